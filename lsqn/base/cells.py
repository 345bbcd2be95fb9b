"""Numbers as people write them in the cells of a table."""

import re
from collections.abc import Iterable

_SIGNS = str.maketrans({"−": "-", "–": "-", "d": "e", "D": "e"})
_GROUPING = " '’\u00a0\u202f\u2009"
# What spreadsheets, R and pandas write where a value is absent or broken.
SPREADSHEET_ERROR = r"#(?:N/A|DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!|SPILL!|CALC!)"
_NO_VALUE = re.compile(rf"[-+]?(nan|inf(inity)?)|n/?a|null|none|[-?.]+|{SPREADSHEET_ERROR}", re.I)


class Spelling:
    """A decimal mark. The other mark, a space or an apostrophe may group the thousands."""

    def __init__(self, name: str, mark: str, other: str) -> None:
        self.name, self.mark, self.other = name, mark, other
        whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GROUPING}]\d{{3}})+)"
        fraction = r"\.\d*" if mark == "." else r",\d+"  # a comma at the end is a delimiter
        digits = rf"(?:{whole}(?:{fraction})?|[{mark}]\d+)"
        self.fits = re.compile(rf"[-+−–]?{digits}(?:[eEdD][-+−]?\d+)?", re.ASCII).fullmatch
        self._plain = _SIGNS | str.maketrans(mark, ".", other + _GROUPING)

    def value(self, cell: str) -> float:
        """The number in a cell that fits."""
        return float(cell.translate(self._plain))


POINT, COMMA = Spelling("point", ".", ","), Spelling("comma", ",", ".")
SPELLINGS = {spelling.name: spelling for spelling in (POINT, COMMA)}


def is_number(cell: str) -> bool:
    return bool(POINT.fits(cell) or COMMA.fits(cell))


def is_no_value(cell: str) -> bool:
    return bool(_NO_VALUE.fullmatch(cell))


def looks_like_data(cell: str) -> bool:
    """Whether a cell is a number, a mistyped one or the mark of a missing one, and not a name."""
    return bool(re.match(r"[-+−–(]?[.,]?\d", cell)) or is_no_value(cell)


def evident_spelling(cells: Iterable[str]) -> Spelling | None:
    """The spelling of the first cell that fits only one, as 0,5 does and 1,234 does not."""
    for cell in cells:
        point, comma = POINT.fits(cell), COMMA.fits(cell)
        if bool(point) != bool(comma):
            return POINT if point else COMMA
    return None

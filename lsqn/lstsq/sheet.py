"""Finds the rows of data in a text file: its delimiter, comments, title and header."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from lsqn.base.cells import SPREADSHEET_ERROR, is_no_value, is_number, looks_like_data
from lsqn.base.errors import InputError
from lsqn.base.text import read_text

SPACES = " "
_COMMENT_LINE = re.compile(rf'"?(?!{SPREADSHEET_ERROR})[#%]|```')
_TRAILING_COMMENT = re.compile(r'\s+#(?=\s|[a-z])[^"]*$')
_DECLARED = re.compile(r'"?sep=(.)"?', re.I)  # Excel's first line
_EMPTY_ROW = re.compile(r'[\s,;|"\x1a]*')
_QUOTED = re.compile(r'"[^"]*"')
_SPACED_CELL = re.compile(r'"([^"]*)"|([^ \t]+)')
# A number with a decimal comma, which two whole numbers would hardly be written as.
_NO_PAIR = re.compile(r"-0,\d+|[-+−]?\d+,(0\d+|\d+[eE][-+]?\d+)")
# The layout is judged on this many lines.
_SAMPLE = 2000


class Line(NamedTuple):
    number: int
    text: str


@dataclass
class Sheet:
    path: Path
    # None if each line is one cell.
    delimiter: str | None
    rows: list[Line]
    # Titles and headers.
    skipped: list[Line]
    width: int
    warnings: list[str]

    @property
    def names(self) -> list[str]:
        """The header's cells, if there is a header with one for each column."""
        headers = (_trimmed(split(line.text, self.delimiter)) for line in self.skipped)
        return next((cells for cells in headers if len(cells) == self.width), [])

    def cells(self) -> Iterator[tuple[int, list[str]]]:
        """The line number and the cells of each row of data."""
        for number, text in self.rows:
            cells = split(text, self.delimiter)
            if len(cells) < self.width or any(cells[self.width :]):
                count = len(_trimmed(cells))
                raise InputError(
                    f"{self.path}, line {number}: the row has {count} cell{'s' * (count != 1)}, "
                    f"but the table has {self.width} column{'s' * (self.width != 1)}"
                )
            yield number, cells


def split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        return [text.strip().strip('"')]
    if delimiter == SPACES:
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(text.strip())]
    try:
        if '"' in text:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            return [cell.strip() for cell in cells]
    except csv.Error:  # a quote that never closes; its cell is reported as not a number
        pass
    return [cell.strip() for cell in text.split(delimiter)]


def read_sheet(path: Path, header: bool, decimal: str | None, one_column: bool) -> Sheet:
    """`header` makes the first row one. `one_column` is the reading to prefer for 1,5."""
    lines = list(_content(_decode(path)))
    warnings: list[str] = []
    if lines and (declared := _DECLARED.fullmatch(lines[0].text.strip())):
        delimiter: str | None = declared[1]
        del lines[0]
    else:
        delimiter = _delimiter(path, lines[-_SAMPLE:], decimal, one_column, warnings)
    rows = [split(line.text, delimiter) for line in lines[:_SAMPLE]]
    numeric = [cells for cells in rows if any(map(is_number, cells))]
    if not numeric:
        first = f" Line {lines[-1].number} is {lines[-1].text[:60]!r}." if lines else ""
        raise InputError(f"{path} holds no table of numbers.{first}")
    # Empty cells at the end of every row are what a trailing delimiter leaves.
    usual = Counter(map(len, numeric)).most_common(1)[0][0]
    width = max(len(_trimmed(cells)) for cells in numeric if len(cells) == usual)

    start = _first_row(rows, width)
    if header and not any(len(_trimmed(cells)) == width for cells in rows[:start]):
        start += 1
    if start and width < len(named := _trimmed(rows[start - 1])) <= usual:
        width = len(named)  # a column with a name is one, even if it is empty
    if start >= len(lines):
        raise InputError(f"{path} has no rows below its header")
    sheet = Sheet(path, delimiter, lines[start:], lines[:start], width, warnings)
    if start and not sheet.names and delimiter != SPACES and len(_trimmed(rows[start - 1])) > 1:
        warnings.append(
            f"{path}, line {lines[start - 1].number}: skipped as a title, since it has "
            f"{len(_trimmed(rows[start - 1]))} cells and the rows below have {width}"
        )
    return sheet


def _decode(path: Path) -> str:
    try:
        text = read_text(path)
    except InputError as error:
        # Digits are the same in every legacy code page, so only names can come out wrong.
        try:
            text = path.read_bytes().decode("cp1252", "replace") if path.is_file() else ""
        except OSError:
            text = ""
        if not text:
            raise error from None
    if "\0" in text:
        raise InputError(f"{path} is not a text table or a .npy file. Export it as CSV.")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _content(text: str) -> Iterator[Line]:
    """The lines that are neither empty nor comments."""
    for number, line in enumerate(text.split("\n"), start=1):
        if not (_EMPTY_ROW.fullmatch(line) or _COMMENT_LINE.match(line.lstrip())):
            yield Line(number, _TRAILING_COMMENT.sub("", line) if "#" in line else line)


def _delimiter(
    path: Path, lines: list[Line], decimal: str | None, one_column: bool, warnings: list[str]
) -> str | None:
    bare = [_QUOTED.sub('0"', line.text).strip() for line in lines]
    data = [text for text in bare if any(map(looks_like_data, re.split(r"[\s,;|]+", text)))]

    def most(pattern: str, share: float = 0.5) -> bool:
        return sum(bool(re.search(pattern, text)) for text in data) >= share * len(data) > 0

    for delimiter in ";|":
        if most(re.escape(delimiter)):
            return delimiter
    if most(r"[^,\s] *\t+ *[^,\s]"):
        # Tabs that line up columns come with spaces between numbers; an empty cell does not.
        return SPACES if most(r"[.,]\d+ +[-+]?\d") else "\t"
    if not any("," in text for text in data):
        return SPACES
    if most(r"\d +[-+−]?\d") and sum(all(map(is_number, t.split())) for t in data) >= len(data) / 2:
        return SPACES
    singles = [text for text in data if is_number(text)]
    doubtful = [text for text in singles if "," in text]  # like 1,5: one number, or two
    if decimal == "point" or not doubtful or len(singles) <= len(data) / 2:
        return ","
    if decimal == "comma":
        return None
    if len(data) < len(bare) and bare[len(bare) - len(data) - 1].count(",") == 1:
        return ","  # the header names two columns
    if any(map(_NO_PAIR.fullmatch, doubtful)) or (one_column and len(doubtful) < len(singles)):
        return None
    warnings.append(
        f"{path}: {doubtful[0]!r} was read as {'one number' if one_column else 'two columns'}. "
        "--decimal comma makes it one number, and --decimal point two columns."
    )
    return None if one_column else ","


def _first_row(rows: list[list[str]], width: int) -> int:
    """Where the data begin, below any titles and headers."""
    start, last = 0, rows[-1]
    for i, cells in enumerate(rows[:-1]):
        if _is_title(cells, last, width):
            start = i + 1
        # `Run 7` could be a damaged row. It is a title only if a header follows.
        elif looks_like_data(cells[0]) or not (cells[0] and is_number(last[0])):
            break
    return start


def _is_title(cells: list[str], last: list[str], width: int) -> bool:
    """Whether a line above the data is a title or a header, and not a damaged row."""
    cells = _trimmed(cells)
    if not cells:
        return True
    if len(cells) == width:
        # pandas numbers the columns that have no names, and leaves its index column unnamed.
        if cells == ["", *map(str, range(width - 1))] and width > 1:
            return True
        numeric = [cell for cell, below in zip(cells, last, strict=False) if is_number(below)]
        return not any(map(looks_like_data, numeric or cells))
    words = sum(bool(cell) and not (is_number(cell) or is_no_value(cell)) for cell in cells)
    return words >= sum(map(is_number, cells)) and words > 0


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells = cells[:-1]
    return cells

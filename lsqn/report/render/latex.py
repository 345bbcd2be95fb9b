"""Tables for pdfLaTeX, with booktabs. A long one runs over pages and a wide one is cut in parts."""

import re
import unicodedata

from lsqn.report.render.markup import visible
from lsqn.report.render.table import Table

PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{lmodern,array,booktabs,longtable,graphicx,float}
\usepackage[labelformat=empty]{caption}
\floatplacement{table}{H}
\floatplacement{figure}{H}
\setlength{\LTcapwidth}{\linewidth}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
"""
_SYMBOLS = {
    **{char: "\\" + char for char in "#$%&_{}"},
    # After the \\ that ends a row, these would be read as its arguments.
    **{char: "{" + char + "}" for char in "[]*"},
    **{
        char: rf"\text{name}{{}}"
        for char, name in {
            "\\": "backslash", "~": "asciitilde", "^": "asciicircum", "<": "less", ">": "greater",
            "|": "bar", "`": "asciigrave", '"': "quotedbl", "–": "endash", "—": "emdash",
            "…": "ellipsis", "‘": "quoteleft", "’": "quoteright", "“": "quotedblleft",
            "”": "quotedblright",
        }.items()
    },
    **{
        char: f"${command}$"
        for char, command in {
            "−": "-", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty",
            "‖": r"\|", "→": r"\to", "√": r"\surd", "∇": r"\nabla", "ε": r"\varepsilon",
            "λ": r"\lambda", "Λ": r"\Lambda", "ᵀ": "^T", "⁻": "^-", "ο": "o",
        }.items()
    },
}  # fmt: skip
_GREEK = "αβγδζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ"
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"
# What fits across an A4 page in \footnotesize, and what the space between two columns takes.
_CHARACTERS_ACROSS, _GAP = 112, 2
_CHARACTERS_ACROSS_IN_SMALL_TYPE = 124
_LONGEST_UNWRAPPED = 66
_MOST_FLOATING_ROWS = 40
# With the first column, these say which row it is. So each part of a wide table repeats them.
_KEY_HEADINGS = ("dim", "n", "seed", "ε", "m")


def latex_text(text: str) -> str:
    escaped = "".join(map(_character, unicodedata.normalize("NFC", visible(text))))
    escaped = re.sub(r"([A-Za-z])\{\[\}U\+0302\{\]\}", r"\\^{\1}", escaped)  # as in X̂
    return re.sub(r"([-,'])(?=\1)", r"\1{}", escaped)  # or -- would become a dash


def _character(char: str) -> str:
    if char in _SYMBOLS:
        return _SYMBOLS[char]
    if char in _GREEK:
        name = unicodedata.name(char).split()[-1]
        return f"$\\{name.capitalize() if char.isupper() else name.lower()}$"
    if char < "\u0180" and char not in _NOT_IN_T1:
        return char
    if "SCRIPT" in unicodedata.name(char, "") and char.isdigit():
        return f"${'^' if 'SUPER' in unicodedata.name(char) else '_'}{unicodedata.digit(char)}$"
    return f"{{[}}U+{ord(char):04X}{{]}}"  # pdfLaTeX would stop at a letter that it has no font for


def as_latex(table: Table) -> str:
    """For a document that loads array, booktabs and longtable."""
    parts = _parts(table)
    return "\n".join(
        _environment(
            table,
            columns,
            table.title + (f" (part {number} of {len(parts)})" if len(parts) > 1 else ""),
            table.notes if number == len(parts) else [],
        )
        for number, columns in enumerate(parts, 1)
    )


def _widths(table: Table) -> list[int]:
    """In characters, with the gap. Sentences share what the short columns leave of the line."""
    columns = zip(table.headings, *table.rows, strict=True)
    widths = [max(map(len, column)) + _GAP for column in columns]
    if not table.prose:
        return [min(width, _LONGEST_UNWRAPPED + _GAP) for width in widths]
    while sum(widths) > _CHARACTERS_ACROSS:
        widths[widths.index(max(widths))] -= 1
    return widths


def _parts(table: Table) -> list[list[int]]:
    """The columns of each part. The paper's figures stay beside ours."""
    widths, headings = _widths(table), table.headings
    if sum(widths) <= _CHARACTERS_ACROSS_IN_SMALL_TYPE:
        return [list(range(len(headings)))]
    keys = next((i for i, h in enumerate(headings) if i and h not in _KEY_HEADINGS), len(headings))
    parts = [list(range(keys))]
    for index in range(keys, len(headings)):
        pair = [index, index + 1] if headings[index + 1 : index + 2] == ["paper"] else [index]
        full = sum(widths[i] for i in parts[-1] + pair) > _CHARACTERS_ACROSS
        if full and len(parts[-1]) > keys and headings[index] != "paper":
            parts.append(list(range(keys)))
        parts[-1].append(index)
    return parts


def _environment(table: Table, columns: list[int], title: str, notes: list[str]) -> str:
    def line(cells: list[str]) -> str:
        return " & ".join(latex_text(cells[i]) for i in columns) + r" \\"

    widths = _widths(table)
    shape = "@{}" + "".join(_column_type(table, i, widths[i]) for i in columns) + "@{}"
    head = [r"\toprule", line(table.headings), r"\midrule"]
    gap = r"\addlinespace " * table.prose
    body = [gap * bool(index) + line(row) for index, row in enumerate(table.rows)]
    if table.has_total:
        body.insert(-1, r"\midrule")
    caption = latex_text(title)
    size = r"\footnotesize\setlength{\tabcolsep}{4pt}"
    if sum(widths[i] for i in columns) > _CHARACTERS_ACROSS:
        size = r"\scriptsize\setlength{\tabcolsep}{3pt}"
    below = [rf"\par\smallskip\parbox{{\linewidth}}{{{latex_text(' '.join(notes))}}}"] * bool(notes)
    if len(table.rows) <= _MOST_FLOATING_ROWS:
        lines = [
            rf"\begin{{table}}\centering{size}", rf"\caption{{{caption}}}",
            rf"\begin{{tabular}}{{{shape}}}", *head, *body, r"\bottomrule", r"\end{tabular}",
            *below, r"\end{table}",
        ]  # fmt: skip
    else:
        lines = [
            rf"\begingroup{size}\setlength{{\LTpost}}{{0pt}}", rf"\begin{{longtable}}{{{shape}}}",
            rf"\caption{{{caption}}} \\", *head, r"\endfirsthead",
            rf"\caption[]{{{caption} (continued)}} \\", *head, r"\endhead",
            r"\bottomrule", r"\endfoot", *body, r"\end{longtable}",
            *(note.replace(r"\parbox", r"\noindent\parbox", 1) for note in below),
            r"\par\endgroup\bigskip",
        ]  # fmt: skip
    return "\n".join(lines) + "\n"


def _column_type(table: Table, index: int, width: int) -> str:
    longest = max(len(row[index]) for row in (table.headings, *table.rows))
    if longest + _GAP <= width:
        return table.alignments[index][0]
    share = (width - _GAP) / _CHARACTERS_ACROSS
    return rf">{{\raggedright\arraybackslash}}p{{{share:.2f}\linewidth}}"

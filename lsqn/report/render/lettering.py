"""Fit a plot's words into its width, in the fonts of the style that is in force."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import matplotlib
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from lsqn.report.render.latex import latex_text
from lsqn.report.render.markup import visible
from lsqn.report.render.wording import label_lines

_POINTS_PER_INCH = 72
_MOST_LINES, _SHORTEST_LINE = 4, 10
# The edges of a legend and the pad beside its key, in units of the font's size.
_LEGEND_EDGES, _KEY_PAD = 2.0, 0.8


def font_inches(size_setting: Any) -> float:
    size = FontProperties(size=matplotlib.rcParams[size_setting])
    return size.get_size_in_points() / _POINTS_PER_INCH


def text_inches(text: str, size_setting: Any) -> float:
    """The width of its longest line."""
    font = FontProperties(size=matplotlib.rcParams[size_setting])
    widths = (
        text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        for line in text.split("\n")
    )
    return max(widths) / _POINTS_PER_INCH


def wrapped(text: str, size_setting: str, inches: float) -> str:
    """In lines that are no wider than this, and of about equal length."""
    text = visible(text)
    needed = text_inches(text, size_setting)
    count = math.ceil(needed / inches) if inches > 0 else _MOST_LINES
    if count <= 1:
        return text
    longest = max(_SHORTEST_LINE, int(len(text) * inches / max(needed, 1e-9)))
    tries = range(min(longest, max(_SHORTEST_LINE, len(text) // count)), longest + 1)
    lines = min((label_lines(text, width) for width in tries), key=_raggedness)
    if len(lines) > _MOST_LINES:
        lines[_MOST_LINES - 1 :] = [lines[_MOST_LINES - 1][:-1] + "…"]
    return "\n".join(lines)


def _raggedness(lines: list[str]) -> tuple[int, int]:
    """Few lines come first, and then few breaks within a word."""
    return len(lines), sum(line[-1] not in ":,/" and " " not in line for line in lines[:-1])


def as_typed(text: str) -> str:
    """A style may hand all text to LaTeX."""
    if not matplotlib.rcParams["text.usetex"]:
        return text
    return "\n".join(map(latex_text, text.split("\n")))


def legend_layout(labels: Sequence[str]) -> tuple[list[str], int, int]:
    """The labels wrapped, the most columns that fit the figure, and the lines of the longest."""
    settings, size = matplotlib.rcParams, font_inches("legend.fontsize")
    room = settings["figure.figsize"][0] - _LEGEND_EDGES * size
    key = (settings["legend.handlelength"] + _KEY_PAD) * size
    gap = settings["legend.columnspacing"] * size
    labels = [wrapped(label, "legend.fontsize", room - key) for label in labels]
    widths = {label: key + text_inches(label, "legend.fontsize") for label in labels}
    columns = [labels]
    for rows in range(len(labels) - 1, 0, -1):
        tried = _in_columns(labels, math.ceil(len(labels) / rows))
        if sum(max(map(widths.__getitem__, column)) + gap for column in tried) - gap <= room:
            columns = tried
    lines = max(sum(label.count("\n") + 1 for label in column) for column in columns)
    return labels, len(columns), lines


def _in_columns(labels: list[str], count: int) -> list[list[str]]:
    """As matplotlib deals them: the first columns are the longer ones."""
    rows, longer = divmod(len(labels), count)
    starts = [column * rows + min(column, longer) for column in range(count + 1)]
    return [labels[start:end] for start, end in pairwise(starts)]

"""Draw a Chart. Colour, dashes and marker all differ between curves, so any one can be lost."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from lsqn.report.render.chart import Chart
from lsqn.report.render.markup import visible

# Okabe and Ito's colours, without the yellow. The three counts share no factor, so that many
# curves go by before a look comes again.
_COLOURS = ("#0072B2", "#D55E00", "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES: tuple[Any, ...] = ("-", (0, (5, 2)), (0, (1, 1.4)), (0, (6, 1.5, 1, 1.5)), (0, (2.5, 1.5)))
_MARKERS = "os^DvPX*<"
_SETTINGS: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
}
# No date or version, so that the same runs give the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "pdf": dict.fromkeys(("CreationDate", "Creator", "Producer")),
    "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    "png": {"Software": None},
}
IMAGE_KINDS = tuple(_METADATA)
_WIDTH, _HEIGHT, _LEGEND_ROW = 6.0, 3.6, 0.2  # inches
_CHARACTERS_ACROSS = 72
# A curve of few points has a marker on each, and any other has this many.
_MOST_MARKED, _MARKS = 12, 6
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def draw(chart: Chart, kinds: Iterable[str] = IMAGE_KINDS) -> dict[str, bytes]:
    """The chart as an image of each kind."""
    settings = _SETTINGS | {"svg.hashsalt": chart.name}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure, images = _figure(chart), {}
        figure.draw_without_rendering()
        figure.set_layout_engine("none")  # laid out once, an image is the same whatever came before
        for kind in kinds:
            figure.savefig(image := io.BytesIO(), format=kind, dpi=150, metadata=_METADATA[kind])
            images[kind] = image.getvalue()
    return images


def _figure(chart: Chart) -> Figure:
    labels = [_wrapped(series.label) for series in chart.series]
    longest = max(map(len, labels), default=0)
    columns = max(1, min(len(labels), 5, _CHARACTERS_ACROSS // (longest + 9)))
    columns = math.ceil(len(labels) / math.ceil(len(labels) / columns)) if labels else 1
    rows = math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)
    figure = Figure((_WIDTH, _HEIGHT + rows * _LEGEND_ROW), layout="constrained")
    axes = figure.add_subplot()
    lines = [_curve(axes, chart, index) for index in range(len(chart.series))]
    _scales(axes, chart)
    axes.set_title(_wrapped(chart.title), parse_math=False)
    axes.set_xlabel(visible(chart.x_label), parse_math=False)
    axes.set_ylabel(visible(chart.y_label), parse_math=False)
    legend = figure.legend(
        lines, ["x"] * len(lines), loc="outside lower center", ncols=columns, frameon=False,
        handlelength=3.6,
    )  # fmt: skip
    # Set afterwards, as matplotlib drops a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, parse_math=False)
    return figure


def _wrapped(text: str) -> str:
    return textwrap.fill(visible(text), _CHARACTERS_ACROSS - 4, max_lines=3, placeholder="…")


def _curve(axes: Axes, chart: Chart, index: int) -> Any:
    series = chart.series[index]
    # Staggered, so that curves which coincide still show each its own marker.
    offset = (index + 0.5) / len(chart.series)
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    marked: Any = (offset / _MARKS, 1 / _MARKS) if len(x) > _MOST_MARKED else None
    if chart.steps and chart.log_x and len(x):  # a long flat stretch has no points to mark
        marks = x[0] * ((chart.x_end or x[-1]) / x[0]) ** ((np.arange(_MARKS) + offset) / _MARKS)
        dense = np.union1d(x, marks)
        x, y = dense, y[np.searchsorted(x, dense, side="right") - 1]
        marked = np.searchsorted(dense, marks).tolist()
    (line,) = axes.plot(
        x,
        y,
        color=_COLOURS[index % len(_COLOURS)],
        linestyle=_DASHES[index % len(_DASHES)],
        linewidth=1.4,
        marker=_MARKERS[index % len(_MARKERS)],
        markersize=5,
        markerfacecolor="white" if index % 2 else None,
        markevery=marked,
        drawstyle="steps-post" if chart.steps else "default",
    )
    return line


def _scales(axes: Axes, chart: Chart) -> None:
    xs = [x for series in chart.series for x in series.x]
    ys = [y for series in chart.series for y in series.y]
    if chart.log_x and any(x > 0 for x in xs):
        axes.set_xscale("log", nonpositive="mask")
        if chart.steps:
            axes.set_xlim(min(xs), chart.x_end or max(xs))
        _plain_ticks(axes.xaxis)
    elif all(float(x).is_integer() for x in xs):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if chart.log_y and any(y > 0 for y in ys):
        axes.set_yscale("log", nonpositive="mask")
        _plain_ticks(axes.yaxis)
    elif ys and 0 < max(ys) - min(ys) < 1e-4 * abs(ys[0]):  # or rounding would look like a trend
        axes.set_ylim(ys[0] - 0.05 * abs(ys[0]), ys[0] + 0.05 * abs(ys[0]))
    if chart.share:
        axes.set_ylim(-0.02, 1.02)


def _plain_ticks(axis: Axis) -> None:
    """A short logarithmic axis reads 1, 2, 5, 10 and not 2×10⁰. Plain text also draws faster."""
    low, high = axis.get_view_interval()
    span = high / low
    if span < 4:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif span < 300:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if span > 16 else (1, 1.5, 2, 3, 5, 7)))
    plain = span < 300 or (low > 1e-4 and high < 1e5)
    axis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:g}" if plain else _power_of_ten(y)))
    axis.set_minor_locator(NullLocator())


def _power_of_ten(value: float) -> str:
    mantissa, exponent = f"{value:e}".split("e")
    factor = "" if float(mantissa) == 1 else f"{float(mantissa):g}×"
    return f"{factor}10{str(int(exponent)).translate(_RAISED)}"

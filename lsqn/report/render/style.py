"""The look of a plot: ours, and what a user's matplotlib style file changes of it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager

from lsqn.base.errors import InputError, unknown
from lsqn.base.text import read_text

# matplotlib's settings, by its names for them.
Style = Mapping[Any, Any]

OWN_STYLE: Style = {
    # 84 mm, a column of a two-column journal. The legend adds to the height.
    "figure.figsize": (3.3, 2.5),
    "font.size": 8,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e4e4e4",
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 3.0,
    "legend.columnspacing": 1.2,
    "legend.labelspacing": 0.3,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.fonttype": "none",
}
# It comes with matplotlib, and has the τ and the raised digits that other fonts may lack.
_SPARE_FONT = "DejaVu Sans"
_BEFORE_COMMENT = re.compile(r'(?:[^"#]|"[^"]*"?)*')
_MOST_BYTES = 1_000_000


def read_style(path: Path) -> Style:
    """matplotlib's own reader skips a line that it cannot use. This one refuses it."""
    style = matplotlib.RcParams()
    for number, line in enumerate(read_text(path, _MOST_BYTES).split("\n"), 1):
        if content := _BEFORE_COMMENT.findall(line)[0].strip():
            try:
                _set(style, content, commented="#" in line)
            except ValueError as error:
                raise InputError(f"{path}:{number}: {error}") from None
    if not style:
        raise InputError(f"{path} has no settings. Write one on each line, as in `font.size: 9`.")
    settings = dict(dict.items(style))  # the items of RcParams itself would load a backend
    if not settings.get("text.usetex"):
        settings["font.family"] = [*_installed_fonts(settings, path), _SPARE_FONT]
    return settings


def _set(style: Any, line: str, commented: bool) -> None:
    key, colon, value = (part.strip() for part in line.partition(":"))
    if not colon:
        raise InputError(f"cannot read {line[:60]!r}. Write a setting as in `font.size: 9`.")
    if key not in matplotlib.rcParams:
        raise unknown("matplotlib setting", key, matplotlib.rcParams, "See matplotlib's rcParams.")
    try:
        style[key] = value[1:-1] if re.fullmatch('".*"', value) else value
    except (ValueError, TypeError) as error:
        hint = " A # begins a comment, so write a colour without it." * commented
        raise InputError(f"{str(error).removeprefix('Key ').rstrip('.')}.{hint}") from None


def _installed_fonts(settings: Style, path: Path) -> list[str]:
    """Those of the style's font families that this machine has."""
    families, found = settings.get("font.family", ["sans-serif"]), []
    with matplotlib.rc_context({k: v for k, v in settings.items() if k.startswith("font.")}):
        for family in families:
            try:
                font_manager.findfont(
                    font_manager.FontProperties(family=[family]), fallback_to_default=False
                )
            except ValueError:
                continue
            found.append(family)
    if not found:
        names = (name for family in families for name in settings.get(f"font.{family}", [family]))
        raise InputError(f"{path}: matplotlib finds no font called {' or '.join(names)}")
    return found

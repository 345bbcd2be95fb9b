"""A report as one HTML page that asks the network for nothing."""

import re
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from lsqn.report.render.contents import Report
from lsqn.report.render.markup import visible
from lsqn.report.render.plot import draw


def to_html(report: Report, drawings: Sequence[bytes] | None = None) -> str:
    """`drawings` are the report's charts as SVG, if they have been drawn already."""
    if drawings is None:
        drawings = [draw(chart, ["svg"], report.style)["svg"] for chart in report.charts]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: visible(value) if type(value) is str else value,
    )
    figures = list(zip(report.charts, map(_inline, drawings), strict=True))
    return environment.get_template("page.html").render(report=report, figures=figures)


def _inline(image: bytes) -> Markup:
    """Without what only a file of its own needs, and without ids that every plot would repeat."""
    svg = image.decode()
    view = re.findall(r'viewBox="[^"]*"', svg)[0]
    body = svg[svg.index(">", svg.index("<svg")) + 1 :]
    return Markup(f"<svg {view}>" + re.sub(r'<g id="[^"]*"', "<g", re.sub(r"\s*\n\s*", " ", body)))

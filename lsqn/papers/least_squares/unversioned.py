"""Measurements from before `study.json`. What it would say is read from the page beside them."""

import re
from html import unescape
from pathlib import Path

from lsqn.base.text import read_text
from lsqn.papers.least_squares.measurements import NAME, PARTS_BY_TABLE, Measurements, parts_of

_UNKNOWN_MATRIX = "X is not on record, nor is it known whether all tables are for the same X."


def describe_from_page(folder: Path) -> Measurements:
    """Without the frames. `planned` names the files that belong to the page."""
    path = folder.resolve().parent / f"{NAME}.html"
    page = read_text(path) if path.is_file() else ""
    matrix = re.search(r'<p class="note">(X is \d+ x \d+, [^<]*)</p>', page)
    if not matrix:
        found = [part for part in parts_of(PARTS_BY_TABLE) if (folder / f"{part}.csv").is_file()]
        return Measurements(_UNKNOWN_MATRIX, {}, planned=found)
    quick = re.search(r">--quick left out ([^<]*)\.<", page)
    machine = {
        unescape(name).replace(" (GiB)", "_gib"): unescape(value)
        for name, value in re.findall(r"<dt>([^<]*)</dt><dd>([^<]*)</dd>", page)
    }
    tables = re.findall(r">Table (I+): ", page)
    left_out = unescape(quick[1]) if quick else ""
    return Measurements(unescape(matrix[1]), {}, left_out, [machine], parts_of(tables))

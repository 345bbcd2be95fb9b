"""What the study measured: all that its tables, claims and figures are made from."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

NAME = "least-squares"
# The experiments, by the table that they come with. Figures 1 to 4 go with II, 5 and 6 with III.
PARTS_BY_TABLE = {"I": ["times"], "II": ["angles", "rates"], "III": ["variants", "memory"]}


@dataclass(frozen=True)
class Measurements:
    # A sentence that gives X's shape, source and condition number.
    matrix: str
    # For each experiment that has ended, its rows.
    frames: Mapping[str, pd.DataFrame]
    # What `--quick` left out.
    left_out: str = ""
    machines: Sequence[dict[str, Any]] = ()
    # The experiments that were asked for.
    planned: Sequence[str] = ()


def parts_of(tables: Collection[str]) -> list[str]:
    return [part for table, parts in PARTS_BY_TABLE.items() if table in tables for part in parts]

"""The measurements on disk: a CSV file for each experiment, and `study.json` to describe them."""

import io
import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import BaseModel, ValidationError

from lsqn.base.errors import InputError
from lsqn.base.files import write_whole
from lsqn.base.text import read_text
from lsqn.papers.least_squares.measurements import NAME, PARTS_BY_TABLE, Measurements, parts_of
from lsqn.papers.least_squares.unversioned import describe_from_page

FORMAT, VERSION = "lsqn least-squares", 1
REMEDY = "`lsqn reproduce least-squares` measures it again."
_INDEX = "study.json"
_PARTS = parts_of(PARTS_BY_TABLE)
_WORD_COLUMNS = ("method", "init", "status")


class _Index(BaseModel):
    matrix: str
    left_out: str
    machines: list[dict[str, Any]]
    planned: list[str]
    # Any other CSV file in the folder is an earlier command's, perhaps for another X.
    finished: list[str]


def files_of(folder: Path, parts: Iterable[str]) -> list[Path]:
    return [*(folder / f"{part}.csv" for part in parts), folder / _INDEX]


def store_part(folder: Path, so_far: Measurements, part: str, rows: pd.DataFrame) -> Measurements:
    """Returns the measurements with this part added."""
    # First, so that an interruption cannot leave new rows under an earlier command's index.
    _write_index(folder, so_far)
    write_whole(folder / f"{part}.csv", rows.to_csv(index=False, lineterminator="\n"))
    measured = replace(so_far, frames={**so_far.frames, part: rows})
    _write_index(folder, measured)
    return measured


def _write_index(folder: Path, measured: Measurements) -> None:
    index = _Index(
        matrix=measured.matrix,
        left_out=measured.left_out,
        machines=list(measured.machines),
        planned=list(measured.planned),
        finished=list(measured.frames),
    )
    written = {"format": FORMAT, "version": VERSION, **index.model_dump()}
    write_whole(folder / _INDEX, json.dumps(written, indent=2) + "\n")


def find_measurements(folder: Path) -> Path | None:
    """Their folder, given that folder or the output folder of `reproduce`."""
    home = (
        folder if folder.resolve().name == NAME and not (folder / NAME).is_dir() else folder / NAME
    )
    return home if any(path.is_file() for path in files_of(home, _PARTS)) else None


def read_measurements(folder: Path) -> Measurements:
    if (folder / _INDEX).exists():
        index = _read_index(folder / _INDEX)
        described = Measurements(index.matrix, {}, index.left_out, index.machines, index.planned)
        parts = index.finished
    else:
        described = describe_from_page(folder)
        parts = list(described.planned)
    frames = {part: _read_rows(folder / f"{part}.csv") for part in _PARTS if part in parts}
    return replace(described, frames=frames)


def _read_index(path: Path) -> _Index:
    text = read_text(path)
    try:
        written = json.loads(text)
    except (RecursionError, ValueError):
        written = None
    damaged = InputError(f"{path} is damaged. {REMEDY}")
    if not isinstance(written, dict) or written.get("format") != FORMAT:
        raise damaged
    version = written.get("version")
    if type(version) is not int or version < 1:
        raise damaged
    if version > VERSION:
        raise InputError(
            f"{path} has format version {version}, and this lsqn reads up to {VERSION}. "
            "Upgrade lsqn."
        )
    try:
        return _Index.model_validate(written)
    except ValidationError:
        raise damaged from None


def _read_rows(path: Path) -> pd.DataFrame:
    text = read_text(path)
    if not text.strip():  # an experiment whose runs all ended at their start
        return pd.DataFrame()
    try:
        rows = pd.read_csv(io.StringIO(text), dtype=str)
        for column in rows.columns.difference(_WORD_COLUMNS):
            # Python's own float gives back every bit, which pandas' parser does not promise.
            whole = rows[column].str.isdigit().eq(True).all()
            rows[column] = rows[column].map(int if whole else float)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {str(error).strip()}. {REMEDY}") from None
    return rows

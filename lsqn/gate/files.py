"""The files that a check writes."""

import os
from pathlib import Path

from lsqn.base.errors import InputError
from lsqn.base.files import write_whole


def require_writable(outputs: list[Path], *inputs: Path) -> None:
    """Refuse now what would otherwise fail, or do harm, after all the runs."""
    taken = {path.resolve() for path in inputs}
    for path in outputs:
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and would be overwritten. Name another file.")
        taken.add(path.resolve())
        home = next(folder for folder in path.resolve().parents if folder.exists())
        if not (_is_stream(path) or (home.is_dir() and os.access(home, os.W_OK))):
            raise InputError(f"cannot write {path}: {home} is not a folder that can be written to")


def _is_stream(path: Path) -> bool:
    return path.exists() and not path.is_file()


def write_output(path: Path, text: str) -> None:
    if _is_stream(path):  # such as /dev/stdout, which must not be replaced
        path.write_text(text, encoding="utf-8")
    else:
        write_whole(path.resolve(), text)

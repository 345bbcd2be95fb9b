"""Which files in a folder a report wrote, so that the next one can take away those it lacks."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path

from lsqn.base.files import write_whole

_VERSION = 1
_ABSENT = "absent"
_REMOVABLE = re.compile(r"(plots|tables)/[\w.=-]+")


def replace_files(folder: Path, stem: str, files: Mapping[str, str | bytes]) -> None:
    """Write a report's files. Remove the earlier one's others, unless the user edited them."""
    manifest = folder / f".lsqn-{stem}.json"
    earlier = _listed(manifest) if manifest.exists() else dict(_unlisted(folder, stem))
    for name, content in files.items():
        if name in earlier and _digest(folder / name) not in (earlier[name], _ABSENT):
            _set_aside(folder / name)
        write_whole(folder / name, content)
    for name, digest in earlier.items():
        if name not in files and _REMOVABLE.fullmatch(name) and _digest(folder / name) == digest:
            (folder / name).unlink(missing_ok=True)
    digests = {name: _digest(folder / name) for name in files}
    write_whole(manifest, json.dumps({"version": _VERSION, "files": digests}, indent=0))


def _set_aside(edited: Path) -> None:
    names = (edited.with_stem(f"{edited.stem}.edited-{number}") for number in count(1))
    edited.rename(next(name for name in names if not name.exists()))


def _listed(manifest: Path) -> dict[str, str]:
    with suppress(ValueError, TypeError, KeyError):
        if (content := json.loads(manifest.read_bytes()))["version"] == _VERSION:
            return dict(content["files"])
    return {}


def _unlisted(folder: Path, stem: str) -> Iterator[tuple[str, str]]:
    """lsqn 0.1.0 kept no list, but its Markdown shows each plot and table that it saved.

    A file that is newer than the report, by more than it took to save, counts as edited.
    """
    document = folder / f"{stem}.md"
    if not (document.is_file() and document.with_suffix(".html").is_file()):
        return
    text, saved = document.read_bytes(), document.stat().st_mtime + 5
    plots = re.findall(rb"\]\((plots/[\w.=-]+)\.svg\)", text)
    names = [f"{plot.decode()}.{kind}" for plot in plots for kind in ("pdf", "svg", "png", "csv")]
    for table in folder.glob("tables/*.md"):
        if (content := table.read_bytes()) and content in text:
            names += [f"tables/{table.stem}.{kind}" for kind in ("txt", "md", "csv", "tex")]
    for name in names:
        if (folder / name).is_file() and (folder / name).stat().st_mtime <= saved:
            yield name, _digest(folder / name)


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else _ABSENT

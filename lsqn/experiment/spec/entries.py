"""What the entries under `solvers:` and `problems:` have in common: a name, options and sweeps."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from lsqn.base.errors import InputError
from lsqn.base.usercode import Source, locate
from lsqn.experiment.spec.yaml_tree import Node
from lsqn.problems.problem_recipe import split_name

MOST_RUNS = 1_000_000


@dataclass
class Entry:
    """`name:key=value`, or a mapping with `name` or `python`."""

    name: str
    # Every option has a list of values. `swept` names those that were written as a list.
    values: dict[str, list[Any]]
    swept: list[str]
    source: Source | None
    label: str | None
    # The keys asked for as `special`, unread.
    special: dict[str, Node]

    def combinations(self) -> Iterator[dict[str, Any]]:
        require_plannable(math.prod(map(len, self.values.values())))
        for choice in product(*self.values.values()):
            yield dict(zip(self.values, choice, strict=True))


def require_plannable(runs: int) -> None:
    if runs > MOST_RUNS:
        raise InputError(f"this makes {runs:,} runs or more, and the limit is {MOST_RUNS:,}")


def read_entry(node: Node, kind: str, folder: Path, special: tuple[str, ...] = ()) -> Entry:
    fields = {"name": node} if isinstance(node.content, str) else node.fields(f"a {kind}")
    reserved = {"name", "python", "label", "depends", *special}
    own = {key.lower(): fields.pop(key) for key in list(fields) if key.lower() in reserved}
    label = own.pop("label").text("label") if "label" in own else None
    if "python" in own and "name" in own and label is None:
        label = own.pop("name").text("name")
    if ("name" in own) == ("python" in own):
        first = next(iter(fields), "NAME")
        raise node.error(
            f"a {kind} needs either `name` or `python`, as in {{name: {first}, ...}}. "
            "In the short form NAME:key=value no space follows the colon."
        )
    is_code = "python" in own
    name, written = split_name(own.pop("python" if is_code else "name").text(f"a {kind}"))
    for key in [key for key in written if key.lower() in special]:
        own[key.lower()] = Node(str(written.pop(key)), node.place)
    if "label" in written:
        label = str(written.pop("label"))
    files = own.pop("depends").items("depends") if "depends" in own else []
    depends = [file.text("depends") for file in files]
    source = None
    if is_code or _names_code(name):
        source = locate(name, folder, depends)
    elif depends:
        raise InputError("`depends` goes only with `python`", key="depends")

    values = {key: [value] for key, value in written.items()}
    for key, field in fields.items():
        if key.lower() in map(str.lower, written):
            raise field.error(f"{key} is given twice")
        values[key] = [item.value(key) for item in field.items(key)]
    swept = [key for key, field in fields.items() if isinstance(field.content, list)]
    return Entry(name, values, swept, source, label, own)


def _names_code(name: str) -> bool:
    """Whether this is `file.py:attribute` or `module:attribute`, and no mistyped `NAME:option`."""
    target, colon, attribute = name.rpartition(":")
    if not colon and name.lower().endswith(".py"):
        raise InputError(f"say which object of {name} is meant, as in {name}:name")
    if target.lower() == "pycutest":
        return False
    if colon and not attribute.replace(".", "_").isidentifier():
        raise InputError(f"cannot read {name!r}: write options as {target}:key=value")
    return bool(colon)

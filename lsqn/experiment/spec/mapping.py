"""A spec given as Python values."""

from collections.abc import Iterator, Mapping
from itertools import count
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import yaml

from lsqn.base.errors import InputError
from lsqn.experiment.spec.reading import Spec, read_spec
from lsqn.experiment.spec.yaml_tree import MOST_DEPTH, MOST_VALUES, Node


def spec_from_mapping(mapping: Mapping[str, Any]) -> Spec:
    """Its paths start from the current folder, and its record is the same spec as YAML."""
    written = _plain(mapping, "the spec", 0, count(1))
    text = yaml.safe_dump(written, sort_keys=False, allow_unicode=True)
    return read_spec(Node.of(written, typed=True), Path(), "study", text)


def _plain(value: Any, what: str, depth: int, counter: Iterator[int]) -> Any:
    """`value` in the types that YAML has, and within the limits on a file."""
    if depth > MOST_DEPTH:
        raise InputError(f"{what} is nested deeper than the limit of {MOST_DEPTH} levels")
    if next(counter) > MOST_VALUES:
        raise InputError(f"with {what}, the spec passes the limit of {MOST_VALUES:,} values")
    if isinstance(value, Mapping):
        given = ((str(key), item) for key, item in value.items() if item is not None)
        return {key: _plain(item, key, depth + 1, counter) for key, item in given}
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        return [_plain(item, what, depth + 1, counter) for item in value]
    if hasattr(value, "ndim"):  # one of NumPy's scalars
        value = value.item()
    if isinstance(value, str | PathLike):
        return str(fspath(value))
    if value is None or type(value) in (bool, int, float):
        return value
    raise InputError(
        f"{what} cannot hold a {type(value).__name__}: a spec is made of text, numbers, lists and "
        "mappings. Name your own code as 'file.py:name', so that other processes can load it."
    )

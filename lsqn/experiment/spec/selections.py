"""The entries `sif` and `pycutest`, which stand for all of CUTEst's problems that pass a test."""

from typing import Any, NamedTuple

from lsqn.base.errors import InputError
from lsqn.base.options import check_options, fold, options_of
from lsqn.experiment.spec.entries import Entry
from lsqn.problems.problem_recipe import CUTEST_PREFIX
from lsqn.problems.pycutest_bridge import decoder
from lsqn.problems.sif import collection
from lsqn.problems.sif.files import SIF_PREFIX


class Member(NamedTuple):
    name: str
    options: dict[str, Any]
    label: str | None = None


def is_selection(entry: Entry) -> bool:
    return entry.source is None and f"{entry.name.lower()}:" in (CUTEST_PREFIX, SIF_PREFIX)


def selects(key: str) -> bool:
    """Whether this option chooses among CUTEst's problems."""
    return fold(key) in options_of(collection.select)


def selected(entry: Entry, options: dict[str, Any]) -> list[Member]:
    chosen = {key: value for key, value in options.items() if selects(key)}
    if f"{entry.name.lower()}:" == CUTEST_PREFIX:
        names = decoder.select(**check_options(options_of(decoder.select), chosen, "option"))
        members = [Member(CUTEST_PREFIX + name, {}) for name in names]
    else:
        listed = collection.select(**check_options(options_of(collection.select), chosen, "option"))
        members = [
            Member(SIF_PREFIX + each.name, each.parameters, each.name)
            if each.sha256
            else Member(each.name, {"n": each.n})
            for each in listed
        ]
    if not members:
        raise InputError("no CUTEst problem that lsqn can solve fits this selection")
    return members

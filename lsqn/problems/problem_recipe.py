"""A problem as a small, picklable description, from which any process can build it."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from lsqn.base.errors import InputError
from lsqn.base.options import Option, Seed, check_options, options_of, parse_assignments
from lsqn.base.seeds import random_stream
from lsqn.base.usercode import Source
from lsqn.problems.catalogue import find_problem
from lsqn.problems.cutest import load_cutest
from lsqn.problems.problem import Problem
from lsqn.problems.sif import find_sif
from lsqn.problems.variants import Variant

CUTEST_PREFIX = "pycutest:"
_COMMON = {**options_of(Variant), "seed": Option("seed", Seed, 0)}
# Stored baselines rest on what a nudge does, so changing it needs a new version of their format.
_NUDGE = 1e-14


@dataclass(frozen=True)
class ProblemRecipe:
    """A built-in problem, one of CUTEst's if there is a `sif_digest`, or a user's from `source`."""

    name: str
    options: tuple[tuple[str, Any], ...]
    variant: Variant = Variant()
    # None where nothing is random.
    seed: int | None = None
    sif_digest: str | None = None
    source: Source | None = None
    # Which of the gate's repeats this is. 0 is the problem as it stands.
    nudge: int = 0

    @property
    def built_in(self) -> bool:
        return self.source is None and self.sif_digest is None

    def build(self) -> Problem:
        options = dict(self.options)
        if self.source is not None:
            plain = _users_problem(self.source, options, self.seed)
        elif self.sif_digest is not None:
            plain = load_cutest(self.name, options)
        else:
            entry = find_problem(self.name)
            plain = entry.make(options | ({"seed": self.seed} if "seed" in entry.options else {}))
        varied = plain if self.variant == Variant() else self.variant.apply(plain, self.seed or 0)
        return _nudged(varied, self.nudge) if self.nudge else varied

    def through_cutest(self) -> "ProblemRecipe":
        """The same built-in problem, evaluated by a real CUTEst."""
        entry, options = find_problem(self.name), dict(self.options)
        if entry.sif is None:
            raise InputError(f"{entry.name} is not a CUTEst problem, so CUTEst cannot evaluate it")
        sif = find_sif(entry.name)
        parameters = sif.check(entry.sif(options["n"]))
        return replace(self, options=tuple(parameters.items()), sif_digest=sif.digest)


def _nudged(problem: Problem, repeat: int) -> Problem:
    """The same problem but for its last digits.

    Every repeat rescales f. Odd ones also rescale each variable, which moves the start and ends
    any symmetry between variables: some changes of rounding do that, and some do not.
    """
    scale_f = 1.0 + _NUDGE * random_stream(repeat, "nudge").uniform(-1, 1)
    return Variant(scale_f=scale_f, scale_x=1.0 + _NUDGE * (repeat % 2)).apply(problem, repeat)


def split_name(text: str) -> tuple[str, dict[str, Any]]:
    """`NAME:key=value,...` as the name and the options. The name may have colons of its own."""
    pieces = [piece.strip() for piece in text.split(":")]
    count = next((i for i, piece in enumerate(pieces) if i and "=" in piece), len(pieces))
    return ":".join(pieces[:count]).rstrip(":"), parse_assignments(":".join(pieces[count:]))


def make_recipe(name: str, given: Mapping[str, Any], source: Source | None = None) -> ProblemRecipe:
    """Check a problem's name and options. A user's options are checked when its code is loaded."""
    if source is not None:
        common = {key: given[key] for key in given if key.lower() in _COMMON}
        own = {key: given[key] for key in given if key not in common}
        return _recipe(name, own, check_options(_COMMON, common, "option"), source=source)
    if name.lower().startswith(CUTEST_PREFIX):
        sif = find_sif(name[len(CUTEST_PREFIX) :])
        own, common = _divide(sif.parameters, given, f"SIF parameter or option of {sif.name}")
        return _recipe(sif.name, sif.check(own), common, sif_digest=sif.digest)
    entry = find_problem(name)
    own, common = _divide(entry.options, given, f"option of {entry.name}")
    if "seed" in entry.options:
        common["seed"] = own.pop("seed", entry.options["seed"].default)
    return _recipe(entry.name, entry.check(own), common)


def _divide(
    options: Mapping[str, Option], given: Mapping[str, Any], kind: str
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The problem's own options, and those that every problem has."""
    own = check_options({**_COMMON, **options}, given, kind)
    return own, {key: own.pop(key) for key in list(own) if key not in options}


def _recipe(name: str, own: dict[str, Any], common: dict[str, Any], **where: Any) -> ProblemRecipe:
    seed = common.pop("seed", None)
    variant = Variant(**common)
    if seed is None and replace(variant, scale_f=1.0) != Variant():
        seed = 0
    return ProblemRecipe(name, tuple(own.items()), variant, seed, **where)


def _users_problem(source: Source, options: dict[str, Any], seed: int | None) -> Problem:
    found = source.load()
    if callable(found):
        if seed is not None and "seed" in inspect.signature(found).parameters:
            options = options | {"seed": seed}
        found = found(**options)
    if not isinstance(found, Problem):
        raise InputError(
            f"{source} should be an lsqn.Problem or a function that returns one, but it gave "
            f"{type(found).__name__}"
        )
    return found

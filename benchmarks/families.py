"""CUTEst's problems by family, so that a design is judged on families that it has not seen."""

import re
from collections.abc import Iterable

# Relatives whose names do not show it.
_RELATIVES = {"NOBNDTOR": "TORSION", "SIM2BQP": "SIMBQP", "n3PK": "PK"}


def family(name: str) -> str:
    """The first four letters of a name, up to any digit."""
    return re.split(r"\d", _RELATIVES.get(name, name))[0][:4]


def every(step: int, names: Iterable[str]) -> set[str]:
    """The problems of every `step`th family, in alphabetical order."""
    names = list(names)
    chosen = sorted(set(map(family, names)))[step - 1 :: step]
    return {name for name in names if family(name) in chosen}

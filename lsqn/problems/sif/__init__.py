"""CUTEst's problems with no Fortran: read a SIF file, and compile its f and g."""

from importlib import import_module
from typing import Any


def __getattr__(name: str) -> Any:
    """A module of this name held the pycutest bridge's `find_sif`, `select` and `installation`."""
    if name in ("INSTALL_GUIDE", "find_sif", "installation", "require_cutest", "select"):
        return getattr(import_module("lsqn.problems.pycutest_bridge.decoder"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

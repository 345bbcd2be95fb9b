"""From YAML to a plan of runs."""

from importlib import import_module
from typing import Any

# Programs import these from here, where `reading` used to be. They are loaded on first use.
_OLD_NAMES = ("KEYS", "Spec", "find_spec", "load_spec", "read_bytes", "read_spec")


def __getattr__(name: str) -> Any:
    if name in _OLD_NAMES:
        return getattr(import_module(f"{__name__}.reading"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

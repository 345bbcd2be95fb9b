"""Runs on disk."""

from importlib import import_module
from typing import Any

# Programs import these from here, where `database` used to be. They are loaded on first use.
_OLD_NAMES = ("FILE_NAME", "FORMAT_VERSION", "Store", "check_format", "open_store", "read_store")


def __getattr__(name: str) -> Any:
    if name in _OLD_NAMES:
        return getattr(import_module(f"{__name__}.database"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

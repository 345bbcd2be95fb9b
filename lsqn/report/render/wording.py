"""Small pieces of text that tables, charts and messages share."""

from collections.abc import Iterable
from typing import Any


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def text(value: Any) -> str:
    return "" if value is None else str(value)


def tolerance(value: float | str) -> str:
    """1e-6, not 1e-06 or 0.000001."""
    mantissa, exponent = f"{float(value):.2e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}" if float(value) else "0"

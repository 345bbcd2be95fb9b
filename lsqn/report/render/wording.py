"""Small pieces of text that tables, charts and messages share."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

# It follows what was imported, and so neither counted nor judged by lsqn.
UNCHECKED = "‡"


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


def with_options(name: str, options: Mapping[str, str]) -> str:
    """As a paper writes it: L-BFGS (m = 5)."""
    inside = ", ".join(f"{key} = {value}" for key, value in options.items())
    return f"{name} ({inside})" if inside else name


def label_lines(label: str, width: int) -> list[str]:
    """Broken after a space, a colon, a comma or a slash where possible, and not within a number."""
    lines = [""]
    for piece in re.findall(rf"[^ :,/]{{0,{width - 1}}}[ :,/]|.{{1,{width}}}", label):
        if len((lines[-1] + piece).rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return [line.strip() for line in lines if line.strip()]

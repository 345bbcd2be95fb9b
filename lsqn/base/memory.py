"""Refuse work that cannot fit in memory, before allocating it."""

from functools import cache
from pathlib import Path

import psutil

from lsqn.base.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def machine_bytes() -> int:
    """The machine's memory, or the container's limit if that is lower."""
    limits = [psutil.virtual_memory().total]
    for name in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(name).read_text()))
        except (OSError, ValueError):
            continue
    return min(limits)


def require_memory(doubles: float, what: str, advice: str = "") -> None:
    """Raise InputError if `what`, which needs this many float64 values, cannot fit."""
    if 8 * doubles > 0.9 * machine_bytes():
        raise InputError(
            f"{what} needs about {8 * doubles / 2**30:,.1f} GiB of memory, and this machine has "
            f"{machine_bytes() / 2**30:,.1f} GiB. {advice}".strip()
        )

"""Where runs were made."""

import platform
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from lsqn.base.memory import machine_bytes
from lsqn.base.version import VERSION
from lsqn.experiment.execution.process import available_cores


def describe_machine() -> dict[str, Any]:
    processor = platform.machine()
    with suppress(OSError, TypeError):
        processor = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[1]  # type: ignore[index]
    return {
        "lsqn": VERSION,
        **{package: version(package) for package in ("numpy", "scipy", "numba")},
        "python": platform.python_version(),
        "system": " ".join((platform.system(), platform.machine(), *platform.libc_ver())).strip(),
        "processor": processor,
        "cores": available_cores(),
        "memory_gib": round(machine_bytes() / 2**30),
    }

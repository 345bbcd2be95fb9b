"""A group of processes that cannot outlive this one: starting it, finding it, and how it ended."""

import signal
import subprocess
from contextlib import suppress

import psutil

# The guard leads a process group and waits for the end of its input, which comes when this
# process closes it or dies in any way. Then it kills the group. A thread in a member could not do
# that, as a native call may hold the interpreter's lock.
_GUARD = ("/bin/sh", "-c", "read line; kill -s KILL 0")


def start_guard() -> subprocess.Popen[bytes]:
    """Its pid names the new group."""
    silent = subprocess.DEVNULL
    return subprocess.Popen(
        _GUARD, stdin=subprocess.PIPE, stdout=silent, stderr=silent, process_group=0
    )


def family_of(process: subprocess.Popen[bytes]) -> list[psutil.Process]:
    """Its descendants and then itself, or nothing once it has been waited for."""
    with suppress(psutil.Error):
        if process.returncode is None:
            parent = psutil.Process(process.pid)
            return [*parent.children(recursive=True), parent]
    return []


def fatal_signal(code: int) -> str | None:
    """As in `signal 11 (SIGSEGV)`, if this return code is that of a process which one killed."""
    with suppress(ValueError):
        return f"signal {-code} ({signal.Signals(-code).name})"
    return None

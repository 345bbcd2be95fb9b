"""A Python process that can be killed with all that it started. Nothing heavy is imported here."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import Pipe

import psutil

from lsqn.base.errors import InputError
from lsqn.base.processes import family_of, fatal_signal, start_guard

_MOST_LOG_BYTES = 2**20
_MOST_HEAD_STARTS = 4
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# Collecting garbage during the imports would only slow them.
_BOOT = (
    "import gc, sys; gc.disable(); descriptor, *sys.path[:] = sys.argv[1:]; del sys.argv[1:];"
    "from lsqn.experiment.execution.child import serve; serve(int(descriptor))"
)


class Process:
    """Runs `child.serve` at the far end of `connection`."""

    def __init__(self) -> None:
        if os.name != "posix":
            raise InputError("studies need Linux or macOS; on Windows, run lsqn under WSL")
        import fcntl

        self._log = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        # Appending, the child writes from the start again each time that the log is emptied.
        fcntl.fcntl(self._log, fcntl.F_SETFL, os.O_APPEND)
        self.connection, far_end = Pipe()
        self._guard = start_guard()
        # One thread each: the workers fill the cores, and a peer's sums keep their order.
        environment = os.environ | dict.fromkeys(_THREAD_VARIABLES, "1")
        environment["GFORTRAN_UNBUFFERED_PRECONNECTED"] = "y"
        with far_end:
            self._child = subprocess.Popen(
                [sys.executable, "-u", "-c", _BOOT, str(far_end.fileno()), *sys.path],
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                env=environment,
                pass_fds=[far_end.fileno()],
                process_group=self._guard.pid,
            )
        self._killing = threading.Lock()

    def __del__(self) -> None:
        self._log.close()

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def kill(self) -> None:
        with self._killing:
            if self._guard.returncode is not None:
                return
            for member in family_of(self._child):  # some may have left the group
                with suppress(OSError):  # or lead one of their own, as a program's guard does
                    os.killpg(member.pid, signal.SIGKILL)
                with suppress(psutil.Error):
                    member.kill()
            self._guard.communicate()
            self._child.kill()
            self._child.wait()

    def resident_bytes(self) -> int:
        total = 0
        for member in family_of(self._child):
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def cause_of_death(self) -> str:
        """For a process that has stopped answering."""
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(timeout=5)
        self.kill()
        code = self._child.returncode
        if killer := fatal_signal(code):
            return f"killed by {killer}"
        return f"the process exited with code {code}"

    def take_log(self) -> str:
        """What was printed since the last call. Of a flood, its start and its end."""
        descriptor, half = self._log.fileno(), _MOST_LOG_BYTES // 2
        if not (size := os.fstat(descriptor).st_size):
            return ""
        data = os.pread(descriptor, size if size <= 2 * half else half, 0)
        if size > 2 * half:
            data += b"\n[%d bytes left out]\n" % (size - 2 * half)
            data += os.pread(descriptor, half, size - half)
        os.ftruncate(descriptor, 0)
        return data.decode(errors="replace")


_STARTED_EARLY: list[Process] = []


def new_process() -> Process:
    try:
        return _STARTED_EARLY.pop()
    except IndexError:
        return Process()


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def head_start(jobs: int | None) -> Iterator[None]:
    """Let the first workers do their imports while the caller does its own and makes its plan."""
    try:
        for _ in range(min(jobs or available_cores(), _MOST_HEAD_STARTS)):
            _STARTED_EARLY.append(Process())
        yield
    finally:
        while _STARTED_EARLY:
            _STARTED_EARLY.pop().kill()

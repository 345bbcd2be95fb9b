"""A reusable process for runs, which can be killed with all that it started."""

import errno
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any, Self

import psutil

from lsqn.experiment.child import DISK_FULL, WORKING
from lsqn.experiment.tasks import Outcome, Solve, Task
from lsqn.status import Status

_POLL_SECONDS = 0.05
_MOST_LOG_BYTES = 2**20
# pycutest never frees a problem, so a process is replaced after this many.
_MOST_CUTEST_PROBLEMS = 40
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
# The guard leads the worker's process group and waits for the end of its input, which comes when
# this process closes it or dies in any way. Then it kills the group. A thread in the worker could
# not do that, as a native call may hold the interpreter's lock.
_GUARD = ("/bin/sh", "-c", "read line; kill -s KILL 0")
_BOOT = (
    "import sys; descriptor, *sys.path[:] = sys.argv[1:]; del sys.argv[1:];"
    "from lsqn.experiment.child import serve; serve(int(descriptor))"
)


class Cancelled(Exception):
    """The worker was closed from another thread."""


class Worker:
    """Performs one task at a time. A task that fails in any way gives an Outcome that says how."""

    def __init__(self) -> None:
        self._process: _Process | None = None
        self._lock = threading.Lock()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Safe to call from any thread, also in the middle of a task."""
        with self._lock:
            self._closed = True
            if self._process is not None:
                self._process.kill()

    def perform(self, task: Task) -> Outcome:
        with self._lock:
            if self._closed:
                raise Cancelled
            if self._process is not None and not self._process.admit(task):
                self._process.kill()
                self._process = None
            if self._process is None:
                self._process = _Process()
                self._process.admit(task)
            process = self._process
        outcome = process.perform(task)
        if self._closed:
            raise Cancelled
        return outcome


class _Process:
    def __init__(self) -> None:
        self._log = tempfile.TemporaryFile("a+b", buffering=0)  # noqa: SIM115
        self._connection, far_end = Pipe()
        self._guard = subprocess.Popen(
            _GUARD, stdin=subprocess.PIPE, stdout=self._log, stderr=self._log, process_group=0
        )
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
        self._folders: set[str] = set()
        self._cutest_problems: set[Any] = set()
        self._killing = threading.Lock()

    def __del__(self) -> None:
        self._log.close()

    def admit(self, task: Task) -> bool:
        """Whether this process is fit for the task. Two folders may hold modules of one name."""
        folders = {source.folder for source in task.sources}
        if self._child.poll() is not None or (folders and self._folders not in (set(), folders)):
            return False
        self._folders = folders or self._folders
        if isinstance(task, Solve) and task.problem.sif_digest:
            self._cutest_problems.add((task.problem.name, task.problem.options))
        return len(self._cutest_problems) <= _MOST_CUTEST_PROBLEMS

    def perform(self, task: Task) -> Outcome:
        stage, outcome = WORKING, Outcome()
        since = time.monotonic()
        try:
            self._connection.send(task)
            while stage == WORKING:
                if self._connection.poll(_POLL_SECONDS):
                    stage, outcome = self._connection.recv()
                    since = time.monotonic()
                elif self._child.poll() is not None and not self._connection.poll():
                    raise EOFError  # a child of its own still holds the pipe open
                else:
                    self._enforce_limits(task, outcome, time.monotonic() - since)
                    if outcome.status is not None:
                        self.kill()
                        break
        except (EOFError, OSError):
            self._explain_crash(outcome)
        if stage == DISK_FULL:  # no fault of the run's, so it must not be recorded as one
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        outcome.log = self._take_log() + outcome.log
        return outcome

    def kill(self) -> None:
        with self._killing:
            if self._guard.returncode is not None:
                return
            for member in self._family():  # some may have left the group
                with suppress(psutil.Error):
                    member.kill()
            self._guard.communicate()
            self._child.kill()
            self._child.wait()

    def _family(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            if self._child.returncode is None:
                child = psutil.Process(self._child.pid)
                return [*child.children(recursive=True), child]
        return []

    def _enforce_limits(self, task: Task, outcome: Outcome, elapsed: float) -> None:
        if outcome.limit is not None and elapsed > outcome.limit:
            outcome.status, outcome.message = Status.TIMEOUT, "killed at the time limit"
            outcome.figures = {"seconds": elapsed}
        elif task.memory is not None and self._resident_bytes() > task.memory:
            outcome.status = Status.CRASHED
            outcome.message = f"killed at the memory limit of {task.memory / 2**20:,.0f} MB"

    def _resident_bytes(self) -> int:
        total = 0
        for member in self._family():
            with suppress(psutil.Error):
                total += member.memory_info().rss
        return total

    def _explain_crash(self, outcome: Outcome) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(timeout=5)
        self.kill()
        code = self._child.returncode
        outcome.status = Status.CRASHED
        outcome.message = f"the process exited with code {code}"
        with suppress(ValueError):
            outcome.message = f"killed by signal {-code} ({signal.Signals(-code).name})"

    def _take_log(self) -> str:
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

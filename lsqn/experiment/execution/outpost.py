"""The part of a study that lives on a Dask worker."""

import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from lsqn.base.errors import InputError
from lsqn.base.usercode import Source
from lsqn.experiment.execution.inputs import code_digest
from lsqn.experiment.execution.repeats import perform_repeats
from lsqn.experiment.execution.tasks import Outcome, Solve
from lsqn.experiment.execution.worker import Cancelled, Worker

_POLL_SECONDS = 0.2
_LEAST_IDLE_SECONDS = 3.0

# A user's files: by folder, each file's relative path and content.
Files = dict[str, dict[str, bytes]]


def files_key(study: str) -> str:
    return f"lsqn-files-{study}"


class _Outpost:
    """One study's presence on a Dask worker: the user's files, and our Workers."""

    def __init__(self, study: str, files: Files, host: Any) -> None:
        self.ended = False
        self._study, self._host = study, host
        self._home = tempfile.TemporaryDirectory(prefix="lsqn-")
        self._idle: list[Worker] = []
        # With the key of the Dask task that each is performing.
        self._busy: dict[Worker, str] = {}
        self._last_used = time.monotonic()
        home = Path(self._home.name).resolve()
        self._folders = {folder: home / str(i) for i, folder in enumerate(files)}
        for folder, contents in files.items():
            for name, content in contents.items():
                path = self._folders[folder] / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)
                path.chmod(0o700)  # it may be a program
        threading.Thread(target=self._watch, daemon=True).start()

    def engage(self, key: str) -> Worker:
        """The caller holds the lock."""
        fresh = Worker(lambda notice: self._host.log_event(self._study, list(notice)))
        worker = self._idle.pop() if self._idle else fresh
        self._busy[worker] = key
        return worker

    def perform(self, worker: Worker, task: Solve) -> Outcome:
        solver, source = task.solver.with_sources(self._localised), task.problem.source
        problem = replace(task.problem, source=source and self._localised(source))
        try:
            outcome = perform_repeats(worker, replace(task, solver=solver, problem=problem))
        finally:
            with _LOCK:
                self._last_used = time.monotonic()
                if self._busy.pop(worker, None):
                    self._idle.append(worker)
        return replace(outcome, used={(self._at_home(name), stamp) for name, stamp in outcome.used})

    def end(self) -> None:
        """The caller holds the lock."""
        self.ended = True
        for worker in (*self._busy, *self._idle):
            worker.close()
        self._busy, self._idle = {}, []
        self._home.cleanup()

    def _watch(self) -> None:
        """A client that is killed cannot end its study. Dask then marks its running tasks as
        cancelled, but lets them go on; and it forgets the files."""
        while not self.ended:
            time.sleep(_POLL_SECONDS)
            tasks = self._host.state.tasks
            with _LOCK:
                for worker, key in list(self._busy.items()):
                    if getattr(tasks.get(key), "state", None) == "cancelled":
                        del self._busy[worker]
                        worker.close()
                rested = time.monotonic() > self._last_used + _LEAST_IDLE_SECONDS
                if rested and not (self.ended or self._busy or files_key(self._study) in tasks):
                    del _OUTPOSTS[self._study, self._host.id]  # a later run gets a new one
                    self.end()

    def _localised(self, source: Source) -> Source:
        return replace(source, folder=str(self._folders.get(source.folder, self._home.name)))

    def _at_home(self, name: str) -> str:
        """The path that a file which was sent here has on the user's machine."""
        for folder, copy in self._folders.items():
            if copy in Path(name).parents:
                return str(Path(folder, Path(name).relative_to(copy)))
        return name


# By study and Dask worker, as several of those may share a process.
_OUTPOSTS: dict[tuple[str, str], _Outpost] = {}
_LOCK = threading.Lock()


def perform_here(study: str, digest: str, task: Solve, files: Files) -> Outcome:
    from distributed import Reschedule, get_worker

    if digest != code_digest():
        raise InputError("a worker of the cluster has another version of lsqn than this machine")
    host = get_worker()
    with _LOCK:
        if (outpost := _OUTPOSTS.get((study, host.id))) is None:
            outpost = _OUTPOSTS[study, host.id] = _Outpost(study, files, host)
        if outpost.ended:
            return Outcome()  # nobody waits for it
        worker = outpost.engage(host.get_current_task())
    try:
        return outpost.perform(worker, task)
    except Cancelled:
        raise Reschedule from None  # Dask may want a task again after it has cancelled it


def end_study(study: str) -> None:
    with _LOCK:
        for (its_study, _), outpost in _OUTPOSTS.items():
            if its_study == study:
                outpost.end()

"""Perform runs on a Dask cluster, each inside a Worker of ours, as on one machine."""

import tempfile
import threading
import uuid
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

from lsqn.base.errors import InputError
from lsqn.experiment.execution.inputs import code_digest
from lsqn.experiment.execution.pool import Outcomes
from lsqn.experiment.execution.repeats import perform_repeats
from lsqn.experiment.execution.tasks import Outcome, Solve
from lsqn.experiment.execution.worker import Worker
from lsqn.kernels.compiler.waiting import Notice, tell

_CONNECT_SECONDS = 10
# The scheduler is given this many runs at a time, which keeps it light on a huge plan.
_WINDOW = 2000

# A user's files: by folder, each file's relative path and content.
Files = dict[str, dict[str, bytes]]


def perform_on_cluster(tasks: Sequence[Solve], address: str) -> Outcomes:
    """As `perform_locally`. Dask gives the runs of a lost worker to another."""
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask: `pip install '.[cluster]'` in lsqn's folder")
    from distributed import Client, KilledWorker, as_completed

    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    study = uuid.uuid4().hex
    # A change of the users' files costs a new process, so tasks with the same go together.
    waiting = iter(sorted(range(len(tasks)), key=lambda i: tasks[i].targets))
    with client:
        client.subscribe_topic(study, lambda event: tell(Notice(*event[1])))
        files = client.submit(dict, _read_files(tasks), key=f"lsqn-files-{study}")
        running = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for i in islice(waiting, count):
                arguments = (study, code_digest(), tasks[i], files)
                running.add(client.submit(_perform, *arguments, key=f"lsqn-{study}-{i}"))

        try:
            submit(_WINDOW)
            for future in running:
                try:
                    yield int(future.key.rpartition("-")[2]), future.result()
                except (KilledWorker, ImportError, OSError) as error:
                    raise InputError(f"the cluster failed: {error}") from None
                except Exception as error:
                    if not future.cancelled():
                        raise
                    raise InputError(f"lost the scheduler at {address}: {error!r}") from None
                submit(1)
        finally:
            running.clear()
            with suppress(Exception):  # the cluster may be what went wrong
                client.run(_end_study, study, on_error="ignore")


def _read_files(tasks: Sequence[Solve]) -> Files:
    files: Files = {}
    for source in {source for task in tasks for source in task.sources}:
        for name in source.files:
            files.setdefault(source.folder, {})[name] = Path(source.folder, name).read_bytes()
    return files


class _Outpost:
    """One study's presence on a Dask worker: the user's files, and a Worker for each thread."""

    def __init__(self, files: Files) -> None:
        self.home = tempfile.TemporaryDirectory(prefix="lsqn-")
        self.workers: dict[int, Worker] = {}
        self.ended = False
        self._folders = {
            folder: Path(self.home.name, str(i)).resolve() for i, folder in enumerate(files)
        }
        for folder, contents in files.items():
            for name, content in contents.items():
                path = self._folders[folder] / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content)

    def localised(self, recipe: Any) -> Any:
        if recipe.source is None:
            return recipe
        folder = self._folders.get(recipe.source.folder, self.home.name)
        return replace(recipe, source=replace(recipe.source, folder=str(folder)))

    def at_home(self, name: str) -> str:
        """The path that a file which was sent here has on the user's machine."""
        for folder, copy in self._folders.items():
            if copy in Path(name).parents:
                return str(Path(folder, Path(name).relative_to(copy)))
        return name


_OUTPOSTS: dict[str, _Outpost] = {}
_LOCK = threading.Lock()


def _perform(study: str, digest: str, task: Solve, files: Files) -> Outcome:
    from distributed import get_worker

    if digest != code_digest():
        raise InputError("a worker of the cluster has another version of lsqn than this machine")
    with _LOCK:
        if study not in _OUTPOSTS:
            _OUTPOSTS[study] = _Outpost(files)
        outpost = _OUTPOSTS[study]
        if outpost.ended:
            return Outcome()  # nobody waits for it
        log_event = get_worker().log_event
        fresh = Worker(lambda notice: log_event(study, list(notice)))
        worker = outpost.workers.setdefault(threading.get_ident(), fresh)
    solver, problem = outpost.localised(task.solver), outpost.localised(task.problem)
    outcome = perform_repeats(worker, replace(task, solver=solver, problem=problem))
    return replace(outcome, used={(outpost.at_home(name), stamp) for name, stamp in outcome.used})


def _end_study(study: str) -> None:
    with _LOCK:
        if (outpost := _OUTPOSTS.get(study)) is None:
            return
        outpost.ended = True
    while outpost.workers:
        outpost.workers.popitem()[1].close()
    outpost.home.cleanup()

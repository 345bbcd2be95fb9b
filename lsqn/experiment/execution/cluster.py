"""Perform runs on a Dask cluster, each inside a Worker of ours, as on one machine."""

import uuid
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

from lsqn.base.errors import InputError
from lsqn.experiment.execution.inputs import code_digest
from lsqn.experiment.execution.outpost import Files, end_study, files_key, perform_here
from lsqn.experiment.execution.pool import Outcomes
from lsqn.experiment.execution.tasks import Solve
from lsqn.kernels.compiler.waiting import Notice, tell

_CONNECT_SECONDS = 10
# The scheduler is given this many runs at a time, which keeps it light on a huge plan.
_WINDOW = 2000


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
        files = client.submit(dict, _read_files(tasks), key=files_key(study))
        running = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for i in islice(waiting, count):
                arguments = (study, code_digest(), tasks[i], files)
                running.add(client.submit(perform_here, *arguments, key=f"lsqn-{study}-{i}"))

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
                client.run(end_study, study, on_error="ignore")


def _read_files(tasks: Sequence[Solve]) -> Files:
    files: Files = {}
    for source in {source for task in tasks for source in task.sources}:
        for name in source.files:
            files.setdefault(source.folder, {})[name] = Path(source.folder, name).read_bytes()
    return files

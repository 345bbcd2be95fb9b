"""Perform runs on this machine's cores."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

from lsqn.experiment.process import available_cores
from lsqn.experiment.tasks import Outcome, Solve
from lsqn.experiment.worker import Worker

Outcomes = Generator[tuple[int, Outcome], None, None]


def perform_locally(tasks: Sequence[Solve], jobs: int | None = None) -> Outcomes:
    """Yield each task's index and outcome as it ends. Closing the generator kills the workers."""
    workers = [Worker() for _ in range(min(jobs or available_cores(), len(tasks)))]
    order = iter(_schedule(tasks))
    finished: SimpleQueue[tuple[int, Outcome] | BaseException] = SimpleQueue()

    def attend(worker: Worker) -> None:
        try:
            for index in order:
                finished.put((index, worker.perform(tasks[index])))
        except BaseException as error:
            finished.put(error)
        finally:
            worker.close()

    with ThreadPoolExecutor(max(len(workers), 1)) as threads:
        try:
            for worker in workers:
                threads.submit(attend, worker)
            for _ in tasks:
                if isinstance(answer := finished.get(), BaseException):
                    raise answer
                yield answer
        finally:
            for worker in workers:
                worker.close()


def _schedule(tasks: Sequence[Solve]) -> list[int]:
    """The plan's order, but for two things that would waste time.

    A change of the users' folders costs a new process, so tasks with the same ones go together.
    The first run on each CUTEst problem builds it, so those go first, and build side by side.
    """
    builds: dict[object, int] = {}
    for index, task in enumerate(tasks):
        if task.problem.sif_digest:
            builds.setdefault((task.problem.name, task.problem.options), index)
    first = set(builds.values())
    return sorted(
        range(len(tasks)), key=lambda i: ([s.folder for s in tasks[i].sources], i not in first)
    )

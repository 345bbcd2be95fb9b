"""Perform runs on this machine's cores."""

import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue

from lsqn.experiment.execution.process import available_cores
from lsqn.experiment.execution.repeats import perform_repeats
from lsqn.experiment.execution.tasks import Outcome, Solve
from lsqn.experiment.execution.worker import Worker

Outcomes = Generator[tuple[int, Outcome], None, None]


def perform_locally(tasks: Sequence[Solve], jobs: int | None = None) -> Outcomes:
    """Yield each task's index and outcome as it ends. Closing the generator kills the workers."""
    workers = [Worker() for _ in range(min(jobs or available_cores(), len(tasks)))]
    queue = _Queue(tasks)
    finished: SimpleQueue[tuple[int, Outcome] | BaseException] = SimpleQueue()

    def attend(worker: Worker) -> None:
        try:
            while (index := queue.next_for(worker)) is not None:
                finished.put((index, perform_repeats(worker, tasks[index])))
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


class _Queue:
    """Hands out tasks so that each problem is built by one worker, if possible.

    A solver's first run may have to compile it. Until that run ends, the other workers are given
    other solvers, as they could only wait.
    """

    def __init__(self, tasks: Sequence[Solve]) -> None:
        groups: dict[object, deque[int]] = {}
        # A change of the users' files costs a new process, so tasks with the same go together.
        for index in sorted(range(len(tasks)), key=lambda i: tasks[i].targets):
            groups.setdefault((tasks[index].targets, tasks[index].problem), deque()).append(index)
        self._unclaimed = deque(groups.values())
        self._claimed: dict[Worker, deque[int]] = {}
        # Only our own solvers are compiled by us.
        self._methods = [None if task.solver.source else task.solver.name for task in tasks]
        self._untried = set(self._methods) - {None}
        self._first_runs: dict[Worker, str | None] = {}
        self._lock = threading.Lock()

    def next_for(self, worker: Worker) -> int | None:
        with self._lock:
            self._first_runs.pop(worker, None)
            if not (group := self._group_for(worker)):
                return None
            index = next(filter(self._is_ready, group), group[0])
            group.remove(index)
            if self._methods[index] in self._untried:
                self._untried.remove(self._methods[index])
                self._first_runs[worker] = self._methods[index]
            return index

    def _is_ready(self, index: int) -> bool:
        return self._methods[index] not in self._first_runs.values()

    def _has_ready(self, group: deque[int]) -> bool:
        return any(map(self._is_ready, group))

    def _group_for(self, worker: Worker) -> deque[int]:
        own = self._claimed.get(worker)
        while self._unclaimed and not self._unclaimed[0]:
            self._unclaimed.popleft()
        if (
            own
            and not self._has_ready(own)
            and self._unclaimed
            and self._has_ready(self._unclaimed[0])
        ):
            self._unclaimed.append(own)
            own = None
        if not own:  # with none unclaimed, help with whatever has the most left
            own = (
                self._unclaimed.popleft()
                if self._unclaimed
                else max(self._claimed.values(), key=len)
            )
        self._claimed[worker] = own
        return own

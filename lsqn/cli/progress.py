"""A study's progress on stderr: a bar on a terminal, and a few plain lines anywhere else."""

import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from lsqn.base.status import Status
from lsqn.base.text import printable
from lsqn.experiment.execution.run import Run
from lsqn.experiment.execution.tasks import Outcome
from lsqn.experiment.runner import Observer
from lsqn.kernels.compiler.waiting import Commentary, listening

# The pause between plain lines grows with the study's age, up to what a CI job bears in silence.
_SHORTEST_PAUSE, _LONGEST_PAUSE, _PAUSE_OVER_AGE = 30, 300, 0.25
_MOST_LISTED = 20


class ProgressBar(Observer):
    def __init__(self, name: str) -> None:
        self._name = printable(name)
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._bar = Progress(
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            disable=not self._console.is_terminal,
        )
        self._task = self._bar.add_task("starting", total=None)
        self._done = self._due = 0
        self._mishaps: Counter[Status] = Counter()
        self._began = self._last_line = time.monotonic()
        self._exits = ExitStack()

    def __enter__(self) -> Self:
        show = self._show if self._console.is_terminal else None
        self._exits.enter_context(listening(Commentary(self._say, show)))
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._exits.close()
        if self._console.is_terminal:
            self._bar.stop()
        if self._mishaps.total() > _MOST_LISTED:
            counts = (f"{status} {count:,}" for status, count in self._mishaps.most_common())
            self._say(f"{self._name}: in all, {', '.join(counts)}")

    def waiting(self, folder: Path) -> None:
        self._say(f"Waiting for another lsqn command that is using {printable(str(folder))}")

    def started(self, due: int, stored: int) -> None:
        self._due = due
        already = f", {stored:,} already stored" if stored else ""
        self._say(f"{self._name}: {due:,} run{'s' * (due != 1)} to do{already}")
        self._bar.update(self._task, total=due, description="loading", refresh=True)

    def finished(self, run: Run, outcome: Outcome) -> None:
        self._done += 1
        what = printable(f"{run.solver} on {run.problem}")
        self._bar.update(self._task, completed=self._done, description=what)
        if outcome.status in (Status.ERROR, Status.CRASHED, Status.TIMEOUT):
            self._mishaps[outcome.status] += 1
            if self._mishaps.total() <= _MOST_LISTED:
                self._say(f"{outcome.status}: {what}. {printable(outcome.message)[:300]}".rstrip())
            elif self._mishaps.total() == _MOST_LISTED + 1:
                self._say("Further errors, crashes and timeouts are listed only in runs.csv.")
        pause = _PAUSE_OVER_AGE * (self._last_line - self._began)
        pause = min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)
        overdue = time.monotonic() > self._last_line + pause
        if overdue and not self._console.is_terminal:
            self._say(f"{self._name}: {self._done:,} of {self._due:,} done")

    def _show(self, status: str) -> None:
        if status:
            self._bar.update(self._task, description=status)

    def _say(self, line: str) -> None:
        self._last_line = time.monotonic()
        self._console.print(line, soft_wrap=True)

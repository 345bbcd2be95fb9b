"""What the benchmarks share."""

from collections.abc import Sequence
from typing import Any

from tabulate import tabulate

from lsqn.experiment.document import Node
from lsqn.experiment.plan import Run, make_plan
from lsqn.experiment.spec import read_spec
from lsqn.problems import Problem
from lsqn.shipped import CONFIGS
from lsqn.solvers.catalogue import find_solver
from lsqn.solvers.driver import drive
from lsqn.solvers.referee import Result
from lsqn.solvers.stop import Stop


def solve(name: str, problem: Problem, stop: Stop, **options: Any) -> Result:
    return drive(find_solver(name), options, problem, stop)


def plan_of(**spec: Any) -> list[Run]:
    return make_plan(read_spec(Node.of(spec), CONFIGS, "benchmark", ""))


def show(title: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """As Markdown, ready for docs/performance.md."""
    align = ["left", *["right"] * (len(headings) - 1)]
    table = tabulate(rows, headings, tablefmt="pipe", disable_numparse=True, colalign=align)
    print(f"{title}\n\n{table}\n", flush=True)

"""What the benchmarks share."""

from collections.abc import Sequence
from typing import Any

from tabulate import tabulate

from lsqn.base.shipped import CONFIGS
from lsqn.experiment.execution.run import Run
from lsqn.experiment.spec.plan import make_plan
from lsqn.experiment.spec.reading import read_spec
from lsqn.experiment.spec.yaml_tree import Node
from lsqn.harness.driver import drive
from lsqn.harness.referee import Result
from lsqn.harness.stop import Stop
from lsqn.problems import Problem
from lsqn.solvers.catalogue import find_solver


def solve(name: str, problem: Problem, stop: Stop, **options: Any) -> Result:
    return drive(find_solver(name), options, problem, stop)


def plan_of(**spec: Any) -> list[Run]:
    return make_plan(read_spec(Node.of(spec), CONFIGS, "benchmark", ""))


def show(title: str, headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """As Markdown, ready for docs/performance.md."""
    align = ["left", *["right"] * (len(headings) - 1)]
    table = tabulate(rows, headings, tablefmt="pipe", disable_numparse=True, colalign=align)
    print(f"{title}\n\n{table}\n", flush=True)

"""The pairs that a plan leaves out, because the solver cannot take the problem's bounds."""

from lsqn.base.errors import InputError
from lsqn.base.text import printable
from lsqn.experiment.execution.run import Run
from lsqn.solvers.catalogue import all_solvers

_MOST_SOLVERS, _MOST_PROBLEMS = 20, 5


class Plan(list[Run]):
    """The runs to make. `left_out` is a sentence on those that cannot be made, if there are any."""

    left_out = ""
    # The programs that failed when they were first started, each with the cause.
    faulty: tuple[tuple[str, str], ...] = ()


def plan_of(runs: list[Run], left_out: list[Run]) -> Plan:
    plan = Plan(runs)
    if not left_out:
        return plan
    solvers = _some([run.solver for run in left_out], _MOST_SOLVERS)
    problems = _some([run.problem for run in left_out], _MOST_PROBLEMS)
    reason = f"{solvers} cannot take the bounds of {problems}"
    if not runs:
        able = ", ".join(name for name, solver in all_solvers().items() if solver.takes_bounds)
        raise InputError(
            f"{reason}, so there is nothing to run. These can: {able}, and a solver of your own "
            "with a parameter `bounds`, or with that word in its greeting."
        )
    plan.left_out = f"Left out {len(left_out):,} of {len(runs) + len(left_out):,} runs: {reason}."
    return plan


def _some(names: list[str], most: int) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - most:,} more" if names[most:] else ""
    return printable(", ".join(names[:most])) + more

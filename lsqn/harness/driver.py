"""Run one solver on one problem."""

from collections.abc import Mapping
from typing import Any

from lsqn.base.options import arguments_for
from lsqn.base.status import Status
from lsqn.harness.black_box import BlackBox, Runaway
from lsqn.harness.objective import Finished, Point
from lsqn.harness.referee import Referee, Result, Watcher
from lsqn.harness.solver import Solver
from lsqn.harness.stop import Stop
from lsqn.problems.problem import Problem

# A method that trusts slopes can wander in rounding error for ever. It has stalled once neither f
# nor |g| has reached a new low for as long as the last one took, and this many iterations more.
_PATIENCE = 200


def drive(
    solver: Solver,
    options: Mapping[str, Any],
    problem: Problem,
    stop: Stop,
    watcher: Watcher | None = None,
    runaway: Runaway | None = None,
) -> Result:
    """Solve with checked `options`. `watcher` sees the referee after each iteration.

    A solver that fails gives a Result. An exception from the objective reaches the caller.
    """
    if problem.bounded:
        solver.require_bounds(problem.name)
    solver.require_room(problem.n, options)
    arguments = arguments_for(solver.function, options)
    referee = Referee(problem, stop, watcher)
    try:
        start = referee.start()
        if solver.black_box:
            return _play_black_box(solver, arguments, referee, BlackBox(referee, start, runaway))
        status = _play(solver, arguments, referee, start)
    except Finished as finished:
        status = finished.status
    except RuntimeError as error:
        if isinstance(error.__cause__, StopIteration):  # the objective's, wrapped by a generator
            raise error.__cause__ from None
        raise
    return referee.result(status)


def _play_black_box(
    solver: Solver, arguments: dict[str, Any], referee: Referee, box: BlackBox
) -> Result:
    try:
        status = box.settle(solver.function(box, **arguments))
    except Finished as finished:
        box.end(finished)
    except Exception:
        if box.result is None:  # otherwise it is only the solver's answer to being stopped
            raise
    return box.result or referee.result(status)


def _play(solver: Solver, arguments: dict[str, Any], referee: Referee, start: Point) -> Status:
    lowest_f, lowest_gnorm, ceiling, improved = start.f, referee.gnorm, start.f, 0
    for itn, step in enumerate(solver.function(referee.objective, start, **arguments)):
        referee.observe(step)
        if step.point.f < lowest_f:
            lowest_f, improved = step.point.f, itn
        if referee.gnorm < lowest_gnorm:
            lowest_gnorm, improved = referee.gnorm, itn
        if step.ceiling < ceiling:
            ceiling, improved = step.ceiling, itn
        if itn > 2 * improved + _PATIENCE:
            break
    return referee.settle(referee.step.point)

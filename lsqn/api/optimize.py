"""The solvers, called as SciPy's are."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from lsqn.api.bounds import onto_bounds, projected_size, read_bounds
from lsqn.base.errors import InputError
from lsqn.base.options import Option, check_options, fold, options_of, overlay, parse_assignments
from lsqn.base.status import Status
from lsqn.harness.driver import drive
from lsqn.harness.objective import Finished
from lsqn.harness.referee import Referee, Result, Watcher
from lsqn.harness.stop import Stop
from lsqn.kernels.compiler.uncompiled import allowed_for
from lsqn.problems.problem import Problem, SplitProblem
from lsqn.solvers.catalogue import find_solver

_STOP_KEYS = ("tol", "max_itn", "max_nfe", "seconds")
_SCIPY_NAMES = {"maxiter": "max_itn", "maxfun": "max_nfe", "maxcor": "m", "gtol": "tol"}
_STOPPED_BY_CALLBACK = 99  # as in SciPy


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    method: str | None = "swift",
    jac: bool | Callable[..., ArrayLike] | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> OptimizeResult:
    """Minimise a smooth function, with or without bounds on its variables.

    Parameters
    ----------
    fun : `fun(x, *args)` returns f, or (f, gradient) if `jac` is True.
    x0 : the start, a vector.
    method : a solver's name, with or without options: "lbfgs" or "lbfgs:m=20".
    jac : True, or `jac(x, *args)` returning the gradient. A gradient is required.
    hess, hessp : not used.
    bounds : a `scipy.optimize.Bounds`, or a (min, max) pair for each variable with None for no
        bound. Finite ones need a method that takes them. Equal bounds fix a variable.
    constraints : refused if given.
    tol : the run succeeds when max |g_i| <= tol. The default is 1e-6. With bounds, g is the
        projected gradient.
    callback : called after each iteration as `callback(x)`, or with an OptimizeResult if its one
        parameter is named `intermediate_result`. It may raise StopIteration to end the run.
    options : the solver's own, and `max_itn`, `max_nfe` and `seconds`. SciPy's `maxiter`,
        `maxfun`, `maxcor` and `gtol` are understood too.

    Returns
    -------
    An OptimizeResult with x, fun, jac, nit, nfev, njev, success, message, a `status` number that
    is 0 on success, and the status's name as `reason`. `success` is true only if the gradient
    test holds at x.
    """
    if constraints is not None and constraints not in ((), []):
        raise InputError("lsqn takes only bounds, so it cannot honour constraints")
    if not isinstance(method, str | None):
        raise InputError(f"method should be a solver's name, not {method!r}")
    name, _, written = (method or "swift").partition(":")
    solver = find_solver(name)
    known: dict[str, Option] = {key: options_of(Stop)[key] for key in _STOP_KEYS} | solver.options
    settings = overlay(_settings(parse_assignments(written)), _settings(options or {}, tol))
    given = {key: value for key, value in settings.items() if key != "disp" and value is not None}
    checked = check_options(known, given, f"option of {solver.name}")
    stop = Stop(**{key: checked.pop(key) for key in _STOP_KEYS if key in checked})

    problem = _problem(fun, x0, args if isinstance(args, tuple) else (args,), jac)
    if bounds is not None:
        problem.set_bounds(*read_bounds(bounds))
    own = solver.check(checked)

    def run(budget: Stop, earlier_itn: int = 0) -> Result:
        return drive(solver, own, problem, budget, _watcher(callback, earlier_itn))

    with allowed_for(problem.n**2 if solver.dense else problem.n):
        result = run(stop)
        if problem.bounded:
            result = onto_bounds(problem, stop, result, run)
    if problem.bounded:
        size = f"projected max |g_i| = {projected_size(problem, result.x, result.g):.3g}"
    else:
        size = f"max |g_i| = {np.abs(result.g).max():.3g}"
    status, number, message = result.status, list(Status).index(result.status), ""
    if status is Status.ERROR:  # only a callback's StopIteration gives this
        number, message = _STOPPED_BY_CALLBACK, "`callback` raised `StopIteration`."
    return OptimizeResult(
        x=result.x,
        fun=result.f,
        jac=result.g,
        nit=result.itn,
        nfev=result.nfe,
        njev=result.nge,
        success=status is Status.CONVERGED,
        status=number,
        reason="stopped" if message else status.value,
        message=message or f"{status.explanation} ({size})",
    )


def scipy_method(method: str = "swift", **options: Any) -> Callable[..., OptimizeResult]:
    """One of our solvers as the `method` of `scipy.optimize.minimize`.

    `options` are defaults: the `tol` and `options` of each call win over them.
    """
    find_solver(method.partition(":")[0])

    def custom_method(
        fun: Callable[..., Any],
        x0: ArrayLike,
        args: Any = (),
        jac: Any = None,
        hess: Any = None,
        hessp: Any = None,
        bounds: Any = None,
        constraints: Any = (),
        callback: Callable[..., Any] | None = None,
        tol: float | None = None,
        **more: Any,
    ) -> OptimizeResult:
        # SciPy splits a function that returns both. Joined again, each call is counted once.
        if getattr(jac, "__self__", None) is fun and type(fun).__name__ == "MemoizeJac":
            fun, jac = fun.fun, True
        settings = overlay(_settings(options), _settings(more, tol))
        return minimize(
            fun, x0, args, method, jac, hess, hessp, bounds, constraints, None, callback, settings
        )

    return custom_method


def _settings(options: Mapping[str, Any], tol: float | None = None) -> dict[str, Any]:
    """What one call says, under our names. As in SciPy, its `options` win over its `tol`."""
    named = {_SCIPY_NAMES.get(fold(key), key): value for key, value in options.items()}
    has_tol = any(fold(key) == "tol" and value is not None for key, value in named.items())
    return named if tol is None or has_tol else overlay(named, {"tol": tol})


def _problem(fun: Callable[..., Any], x0: ArrayLike, args: tuple[Any, ...], jac: Any) -> Problem:
    if callable(jac):
        return SplitProblem("objective", x0, lambda x: fun(x, *args), lambda x: jac(x, *args))
    if jac is not True:
        raise InputError(
            "lsqn needs the gradient: pass jac=True if fun returns (f, gradient), or a function "
            "that returns it as jac"
        )
    return Problem("objective", x0, (lambda x: fun(x, *args)) if args else fun)


def _watcher(callback: Callable[..., Any] | None, earlier_itn: int) -> Watcher | None:
    if callback is None:
        return None
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # compiled code need not have a signature
        wants_result = False

    def watch(referee: Referee) -> None:
        point = referee.step.point
        try:
            if wants_result:
                state = {"x": point.x.copy(), "fun": point.f, "jac": point.g.copy()}
                nit = None if referee.itn is None else earlier_itn + referee.itn
                callback(intermediate_result=OptimizeResult(**state, nit=nit))
            else:
                callback(point.x.copy())
        except StopIteration:
            raise Finished(Status.ERROR) from None

    return watch

"""The functions that a user's solver is given, made fit to be called from compiled code."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from lsqn.base.status import Status
from lsqn.harness.black_box import BlackBox
from lsqn.harness.objective import Finished
from lsqn.kernels.jit import Vector


class Callbacks:
    """An exception cannot pass through C: ctypes and cffi report it, and let the solver go on.

    After that has happened, every point looks stationary, which makes most solvers return.
    """

    def __init__(self, box: BlackBox) -> None:
        self._box = box
        self._lost: BaseException | None = None

    def fg(self, x: Any) -> tuple[float, Vector]:
        return self._box.fg(x) if self._lost is None else (0.0, np.zeros(self._box.x0.size))

    def f(self, x: Any) -> float:
        return self._box.f(x) if self._lost is None else 0.0

    def callback(self, x: Any = None, *_: Any, intermediate_result: Any = None) -> None:
        """SciPy's solvers pass x or a result that holds it, and some add their state."""
        if self._lost is None:
            self._box.iterate(point_in(intermediate_result if x is None else x))

    @contextmanager
    def catching_lost_exceptions(self) -> Iterator[None]:
        earlier_hook = sys.unraisablehook

        def hook(report: Any) -> None:
            error = report.exc_value
            if not isinstance(error, Finished):
                earlier_hook(report)
                if "callback" not in (report.err_msg or ""):  # such as a destructor's
                    return
                error = Finished(Status.ERROR, f"{type(error).__name__}: {error} (in a callback)")
            self._lost = self._lost or report.exc_value
            self._box.end(error)
            self._box.end_was_ignored()

        sys.unraisablehook = hook
        try:
            yield
        finally:
            sys.unraisablehook = earlier_hook
            if isinstance(self._lost, KeyboardInterrupt):
                raise self._lost


def point_in(answer: Any) -> Any:
    """x itself, a result with an `x`, or a tuple that starts with x, as SciPy's `fmin_*` give."""
    if isinstance(answer, dict):
        return answer.get("x", answer)
    if isinstance(answer, tuple) and answer and isinstance(answer[0], np.ndarray | list):
        return answer[0] if np.ndim(answer[0]) else answer
    return getattr(answer, "x", answer)

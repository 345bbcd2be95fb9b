"""How a run can end."""

from enum import StrEnum


class Status(StrEnum):
    CONVERGED = "converged"
    MAX_ITN = "max_itn"
    MAX_NFE = "max_nfe"
    TIMEOUT = "timeout"
    STALLED = "stalled"
    UNBOUNDED = "unbounded"
    NONFINITE = "nonfinite"
    ERROR = "error"
    CRASHED = "crashed"

    @property
    def explanation(self) -> str:
        """What happened, and what to try."""
        return _EXPLANATIONS[self]


_EXPLANATIONS = {
    Status.CONVERGED: "The stop rule holds at the returned point.",
    Status.MAX_ITN: "The iteration limit was reached. Raise max_itn to go on.",
    Status.MAX_NFE: "The evaluation limit was reached. Raise max_nfe to go on.",
    Status.TIMEOUT: "The time limit was reached. Raise seconds to go on.",
    Status.STALLED: (
        "Progress stalled before the stop rule held. Check the gradient; if it is right, rounding "
        "error in f or g is hiding any further decrease."
    ),
    Status.UNBOUNDED: "f keeps falling, and seems to be unbounded below.",
    Status.NONFINITE: "f or its gradient is not finite at the start, or at the returned point.",
    Status.ERROR: "The run raised an exception.",
    Status.CRASHED: "The process that made the run died.",
}

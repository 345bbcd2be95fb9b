"""Which shape of H0 `swift` uses, and when it spends work on trying one.

The *evidence* for a matrix is a fading sum of logarithms: how much better than I it has predicted.
"""

import math
from collections.abc import Sequence

from lsqn.solvers.operators.pairs import Pairs
from lsqn.solvers.operators.shapes import Lesson, Shape

# The evidence is that of about the last 10 pairs, and a lead must amount to a factor of e.
EVIDENCE_DECAY, LEAD_NEEDED = 0.9, 1.0
# A shape has this many steps to prove itself, unless it falls this far behind.
_TRIAL_STEPS, _HOPELESS = 12, 2.0
# Each rest is twice as long as the one before.
_FIRST_REST, _LONGEST_REST = 8, 256


class _Entrant:
    """A shape and its record. While it rests it has no `shape`, and costs no work or memory."""

    def __init__(self, make: type[Shape]) -> None:
        self.make = make
        self.shape: Shape | None = None
        self.evidence, self.y_size = 0.0, math.nan
        # Steps until its trial, or its rest, is over.
        self.steps_left, self.next_rest = make.first_step, _FIRST_REST

    @property
    def usable(self) -> bool:
        return 0.0 < self.y_size < math.inf

    def learn(self, lesson: Lesson, mismatch_of_i: float, level: float) -> None:
        """A shape that could not be tested has the evidence `level`."""
        assert self.shape is not None
        mismatch, self.y_size = self.shape.learn(lesson)
        if not (mismatch > 0.0 and self.usable):
            self.evidence = level
            return
        ratio = mismatch_of_i / mismatch
        gain = math.log(ratio) if 0.0 < ratio < math.inf else 0.0
        self.evidence = EVIDENCE_DECAY * self.evidence + gain

    def rest(self) -> None:
        self.shape, self.steps_left = None, self.next_rest
        self.next_rest = min(2 * self.next_rest, _LONGEST_REST)


class Contest:
    def __init__(self, pairs: Pairs, makers: Sequence[type[Shape]]) -> None:
        self._pairs, self._entrants = pairs, [_Entrant(make) for make in makers]
        # The shape to use, if one beats the diagonal and I, and the τ that scales it.
        self.winner: Shape | None = None
        self.tau = math.nan

    def wants_lesson(self) -> bool:
        """Count a step, and wake each shape whose rest is over."""
        awake = False
        for entrant in self._entrants:
            entrant.steps_left -= 1
            if entrant.shape is None and entrant.steps_left <= 0:
                entrant.shape, entrant.steps_left = entrant.make(self._pairs), _TRIAL_STEPS
            awake = awake or entrant.shape is not None
        return awake

    def judge(self, lesson: Lesson, mismatch_of_i: float, to_beat: float) -> None:
        """`to_beat` is the evidence for the better of the diagonal and I."""
        awake = [entrant for entrant in self._entrants if entrant.shape is not None]
        for entrant in awake:
            entrant.learn(lesson, mismatch_of_i, to_beat)
        best = max(awake, key=lambda entrant: entrant.evidence)
        wins = best.evidence > to_beat + LEAD_NEEDED
        self.winner, self.tau = (best.shape, lesson.sy / best.y_size) if wins else (None, math.nan)
        for entrant in awake:
            if wins and entrant is best:
                entrant.steps_left, entrant.next_rest = _TRIAL_STEPS, _FIRST_REST
            elif entrant.evidence < to_beat - _HOPELESS or (
                entrant.steps_left <= 0 and (wins or entrant.evidence <= to_beat)
            ):
                entrant.rest()

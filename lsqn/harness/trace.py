"""The record of a run's progress, thinned as it grows."""

import math
from bisect import bisect_right
from collections import deque
from typing import Any

from lsqn.harness.objective import Step

COLUMNS = ("itn", "nfe", "nge", "nu", "seconds", "f", "gnorm", "size")
# Every point is kept up to here, and then one for each 2% more: 330 points for 10,000 iterations.
_KEPT_IN_FULL, _GROWTH = 100, 1.02
_PATTERN_LENGTH = 63  # as in Lu's Tables 4.6 and 4.9
_COSINE_BORDERS = (1e-7, 1e-5, 1e-3)  # as in his Table 4.7


class Trace:
    def __init__(self) -> None:
        self._rows: list[tuple[Any, ...]] = []
        self._last: tuple[Any, ...] | None = None
        self._seen = 0
        self._next_kept = 0.0
        self._patterns: deque[tuple[str, bool]] = deque(maxlen=_PATTERN_LENGTH)
        self._cosines = [0] * (len(_COSINE_BORDERS) + 1)

    def add(
        self, itn: int | None, nfe: int, nge: int, seconds: float, gnorm: float, step: Step
    ) -> None:
        self._last = (itn, nfe, nge, step.nu, seconds, step.point.f, gnorm, step.size)
        self._seen += 1
        if self._seen >= self._next_kept:
            self._rows.append(self._last)
            self._next_kept = self._seen * _GROWTH if self._seen > _KEPT_IN_FULL else 0.0
        if step.kind:
            self._patterns.append((step.kind, step.definite))
            if not math.isnan(step.cosine):
                self._cosines[bisect_right(_COSINE_BORDERS, step.cosine)] += 1

    def as_dict(self) -> dict[str, Any]:
        """A list for each of COLUMNS. A trust region adds `kinds`, `definite` and `cosines`."""
        rows = self._rows
        if self._last is not None and rows[-1] is not self._last:
            rows = [*rows, self._last]
        record: dict[str, Any] = {name: [row[i] for row in rows] for i, name in enumerate(COLUMNS)}
        if self._patterns:
            record["kinds"] = "".join(kind for kind, _ in self._patterns)
            record["definite"] = "".join("01"[definite] for _, definite in self._patterns)
            record["cosines"] = self._cosines[::-1]
        return record

"""H of `swift` for a few variables: the starting point for a polynomial model of f."""

import numpy as np

from lsqn.kernels.short import factor_of_pairs
from lsqn.solvers.operators.fitted_bfgs import FittedBfgs
from lsqn.solvers.steps.line import Line
from lsqn.solvers.steps.modelled_line import ModelledLine


class ModelledBfgs(FittedBfgs):
    def aim(self, line: Line) -> float:
        assert isinstance(line, ModelledLine)
        super().aim(line)
        if (pairs := self._pairs).count and line.slope < 0.0:
            n, plain = line.d.size, line.d.copy()
            factors, h0 = np.empty((2, n, n)), (self._tau, self.h0)
            factor_of_pairs(pairs.ring, self._cycles * pairs.count, h0, factors, np.empty((3, n)))
            line.turn(factors, pairs.newest_pair()[0])
            self._r += line.d - plain  # so that d is still r + S b
        return 0.0

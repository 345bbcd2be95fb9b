"""Two forms of H0 that `swift` fits beside its diagonal: a band's inverse, and a convolution."""

import math
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from lsqn.kernels import band, fourier
from lsqn.kernels.jit import Vector
from lsqn.kernels.tiles import aligned_rows
from lsqn.solvers.operators.pairs import Pairs

# The share by which B's diagonal is raised to make it definite starts a tenth as high as last time.
_FIRST_SHIFT, _LEAST_SHIFT, _MOST_SHIFT, _LOWER, _HIGHER = 1e-3, 1e-9, 100.0, 10.0, 5.0
_GAIN_DECAY, _GAIN_PRIOR = 0.95, 1e-3
_NOWHERE = np.empty(0)


class Lesson(NamedTuple):
    """What a step tells of the Hessian. It takes s to y, and r, the part that H0 gave, to z."""

    s: Vector
    y: Vector
    r: Vector
    z: Vector
    sy: float
    yy: float
    # For each slot, s'D⁻¹s of its pair.
    lengths: Vector


class Shape(Protocol):
    """A positive definite matrix H0, of which only the shape counts."""

    # The step at which it is first tried.
    first_step: ClassVar[int]

    def __init__(self, pairs: Pairs) -> None: ...

    def learn(self, lesson: Lesson) -> tuple[float, float]:
        """Test H0 on the lesson, and then fit it again.

        Returns (r'H0⁻¹r)(z'H0 z) of the old H0, which is the less the better it takes z to a
        multiple of r; and y'H0 y of the new one. Either is NaN where there is no such H0.
        """

    def multiply(self, v: Vector) -> None:
        """v = H0 v."""


class Band:
    """H0 = B⁻¹, for a B that joins each variable to the two on either side of it."""

    first_step: ClassVar[int] = 1

    def __init__(self, pairs: Pairs) -> None:
        self._pairs, self._n = pairs, pairs.tiles.n
        self._band = aligned_rows(band.BAND_ROWS, self._n + band.EDGE)
        self._work = aligned_rows(band.WORK_ROWS, band.WORK_WIDTH)
        self._shift = _FIRST_SHIFT
        self._fitted = self._fresh = False

    def learn(self, lesson: Lesson) -> tuple[float, float]:
        mismatch = math.nan
        if self._fitted:
            z_size = band.forward(self._band, lesson.z, _NOWHERE)
            mismatch = band.band_size(self._band, lesson.r) * z_size
        # A fit is most of the work, so each serves for two steps.
        if self._fresh:
            self._fresh = False
        else:
            self._fitted = self._fresh = self._fit(lesson)
        if not self._fitted:
            return mismatch, math.nan
        return mismatch, band.forward(self._band, lesson.y, _NOWHERE)

    def multiply(self, v: Vector) -> None:
        band.solve_band(self._band, v)

    def _fit(self, lesson: Lesson) -> bool:
        pairs, prior = self._pairs, lesson.yy / lesson.sy
        # Steps that keep to a few dimensions cannot tell the entries of a row apart.
        tested = min(pairs.count, band.UNKNOWNS + 1)
        if tested < band.UNKNOWNS or not band.are_independent(pairs.ring, tested, self._work):
            return False
        band.fit_band(pairs.ring, lesson.lengths, prior, self._work, self._band, self._n)
        self._shift = max(self._shift / _LOWER, _LEAST_SHIFT)
        while not band.factorise(self._band, self._n, self._shift, 0.01 * prior):
            if self._shift > _MOST_SHIFT:
                return False
            self._shift *= _HIGHER
        return True


class Convolution:
    """H0 treats all variables alike, and multiplies each frequency by a gain of its own."""

    # The matrix in use chooses the steps that test its rivals, and so is hard to replace. Where
    # the variables are not alike, the diagonal needs the time to take the lead first.
    first_step: ClassVar[int] = 14

    def __init__(self, pairs: Pairs) -> None:
        frequencies = 2 ** ((pairs.tiles.n - 1).bit_length() - 1)
        self._roots, self._z = np.zeros((2, frequencies)), np.zeros((2, frequencies))
        self._fit = np.zeros((3, frequencies))
        self._fit[fourier.GAIN], self._weight = 1.0, 0.0
        fourier.fill_roots(self._roots)

    def learn(self, lesson: Lesson) -> tuple[float, float]:
        mismatch = math.nan
        if self._weight:
            mismatch = self._size(lesson.r, inverse=True) * self._size(lesson.z, inverse=False)
        for v, row in ((lesson.s, fourier.S_POWER), (lesson.y, fourier.Y_POWER)):
            size = self._size(v, inverse=row == fourier.S_POWER)
            if not 0.0 < size < math.inf:
                return mismatch, math.nan
            fourier.add_power(self._z, _GAIN_DECAY, 1.0 / size, self._fit[row])
        self._weight = _GAIN_DECAY * self._weight + 1.0
        return mismatch, fourier.fit_gain(self._z, self._fit, _GAIN_PRIOR * self._weight)

    def multiply(self, v: Vector) -> None:
        fourier.convolve(v, self._roots, self._z, self._fit[fourier.GAIN])

    def _size(self, v: Vector, inverse: bool) -> float:
        return fourier.spectral_size(v, self._roots, self._z, self._fit[fourier.GAIN], inverse)

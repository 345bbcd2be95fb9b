"""The memory of a limited-memory method."""

import numpy as np

from lsqn.kernels.block import project_pass
from lsqn.kernels.jit import Vector
from lsqn.kernels.pairs import GROUPS, SINGLES, Ring, record_gradient, record_products, store_pass
from lsqn.kernels.tiles import Tiles, aligned_rows


class Pairs:
    """The latest `count` <= m pairs (s, y), in a ring of slots that ends at `newest`.

    The first `used` slots have been written. `kernels/pairs.py` gives the layout of `gram`, and
    how much of it each `extent` keeps. `gg` = g'g is kept only with the whole.
    """

    def __init__(self, tiles: Tiles, m: int, extent: int) -> None:
        self.tiles, self.m, self._extent = tiles, m, extent
        self.S, self.Y = aligned_rows(m, tiles.n), aligned_rows(m, tiles.n)
        self._rows = list(self.S[:, : tiles.n])
        self.gram = np.zeros((3, m, m + 1))
        self.partial = tiles.partial(SINGLES + GROUPS * m)
        self.count = self.used = 0
        self.newest = m - 1
        self.gg = 0.0
        self._moved()

    def next_row(self) -> tuple[int, Vector]:
        """The slot and row of S that the next pair will take: once the ring is full, the oldest."""
        slot = (self.newest + 1) % self.m
        return slot, self._rows[slot]

    def push(self, alpha: float, g_old: Vector, g: Vector) -> tuple[float, float, float]:
        """Store s = α times the next row, and y = g - g_old. Returns s's, s'y and y'y."""
        self.claim_slot()
        self.gg = self.tiles.run(store_pass, self.partial, self.ring, alpha, g_old, g, self._extent)
        return self.record()

    def newest_pair(self) -> tuple[Vector, Vector]:
        """Its s and y, as views."""
        return self._rows[self.newest], self.Y[self.newest, : self.tiles.n]

    def claim_slot(self) -> None:
        """Make the next slot the newest, for a pass that is about to fill it."""
        slot = self.newest = (self.newest + 1) % self.m
        if self.count < self.m:
            self.count += 1
            self.used = max(self.used, slot + 1)
        self._moved()

    def record(self) -> tuple[float, float, float]:
        """Take in the sums of that pass. Returns the new pair's s's, s'y and y'y."""
        return record_products(self.partial, self.ring, self._extent)

    def project(self, g: Vector) -> None:
        """Keep S'g for this g, in place of that for the gradient at the newest pair's end."""
        self.tiles.run(project_pass, self.partial, self.S, self.used, g)
        record_gradient(self.partial, self.gram, self.used)

    def drop_newest(self) -> None:
        """Give up an unusable pair. Its slot is cleared, as passes still read it."""
        slot = self.newest
        self.S[slot] = self.Y[slot] = self.gram[:, slot, :] = self.gram[:, :, slot] = 0.0
        self.newest = (slot - 1) % self.m
        self.count -= 1
        self._moved()

    def keep_newest(self, count: int) -> None:
        self.count = count
        self._moved()

    def _moved(self) -> None:
        self.ring: Ring = (self.S, self.Y, self.gram, self.used, self.newest, self.count)

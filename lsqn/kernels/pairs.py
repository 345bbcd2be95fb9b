"""The stored pairs (s, y) of a limited-memory method, and their inner products.

S and Y hold one pair to a slot, and a new pair overwrites the oldest. `gram` is indexed by slot:
gram[SY, i, j] = s_i'y_j, and likewise SS and YY. With m slots, its last column holds the products
with the current gradient: gram[SS, i, m] = s_i'g and gram[YY, i, m] = y_i'g.
"""

from lsqn.kernels.block import row_dots, row_dots_twice
from lsqn.kernels.jit import Matrix, Vector, kernel
from lsqn.kernels.tiles import column_sum, tile_span, tile_sum
from lsqn.kernels.vector import add_scaled, dot

SY, SS, YY = 0, 1, 2
# Columns of `partial`: three single sums, then groups of m.
SINGLES, GROUPS = 3, 6


@kernel
def group(partial: Matrix, tile: int, index: int) -> Vector:
    """One tile's shares of a group of m sums."""
    m = (partial.shape[1] - SINGLES) // GROUPS
    return partial[tile, SINGLES + index * m : SINGLES + (index + 1) * m]


@kernel
def group_sum(partial: Matrix, index: int, slot: int) -> float:
    return tile_sum(partial, SINGLES + index * ((partial.shape[1] - SINGLES) // GROUPS) + slot)


@kernel
def store_pass(
    first: int, last: int, partial: Matrix, S: Matrix, Y: Matrix, used: int, slot: int,
    x_old: Vector, x: Vector, g_old: Vector, g: Vector, whole_gram: bool,
) -> float:  # fmt: skip
    """Store s = x - x_old and y = g - g_old. Sums g'g, s's, y'y, S'g and S'y.

    With `whole_gram` it also sums Y'g, Y'y, S's and Y's.
    """
    s, y = S[slot], Y[slot]
    for tile in range(first, last):
        lo, hi = tile_span(tile, g.size)
        add_scaled(x[lo:hi], -1.0, x_old[lo:hi], s[lo:hi])
        add_scaled(g[lo:hi], -1.0, g_old[lo:hi], y[lo:hi])
        partial[tile, 1] = dot(s[lo:hi], s[lo:hi])
        partial[tile, 2] = dot(y[lo:hi], y[lo:hi])
        row_dots_twice(S, used, lo, hi, g, y, group(partial, tile, 0), group(partial, tile, 1))
        if whole_gram:
            partial[tile, 0] = dot(g[lo:hi], g[lo:hi])
            row_dots(S, used, lo, hi, s, group(partial, tile, 4))
            row_dots_twice(Y, used, lo, hi, g, y, group(partial, tile, 2), group(partial, tile, 3))
            row_dots(Y, used, lo, hi, s, group(partial, tile, 5))
    return column_sum(partial, 0, first, last)


@kernel
def record_products(
    partial: Matrix, gram: Matrix, used: int, slot: int, whole_gram: bool
) -> tuple[float, float, float]:
    """Move the sums of `store_pass` into `gram`. Returns s's, s'y and y'y of the new pair."""
    m = gram.shape[1]
    for i in range(used):
        if whole_gram:
            gram[YY, i, m] = group_sum(partial, 2, i)
            gram[YY, i, slot] = gram[YY, slot, i] = group_sum(partial, 3, i)
            gram[SS, i, slot] = gram[SS, slot, i] = group_sum(partial, 4, i)
            gram[SY, slot, i] = group_sum(partial, 5, i)
        else:
            gram[SY, slot, i] = 0.0  # one round of the two loops never reads it
        gram[SS, i, m] = group_sum(partial, 0, i)
        gram[SY, i, slot] = group_sum(partial, 1, i)
    return tile_sum(partial, 1), gram[SY, slot, slot], tile_sum(partial, 2)

"""Nocedal's two-loop recursion (Al-Baali's Algorithm A), with its loops run on coefficients.

The first loop only ever needs s_i'(g - Y a), and the second y_i'(r + S b). Both follow from S'Y,
S'g and Y'r. So a direction costs one pass over Y and one over S, however many updates it has:

    first_loop:     a, from S'g
    residual_pass:  r = H0 (Y a - g), and Y'r while the tile of Y is still in cache
    second_loop:    b, from Y'r
    direction_pass: d = r + S b

Update l, counted from the newest, uses the pair l mod k steps before the newest.
"""

from lsqn.kernels.block import add_rows, row_dots
from lsqn.kernels.jit import Matrix, Vector, kernel
from lsqn.kernels.pairs import SS, SY, YY, group, group_sum
from lsqn.kernels.tiles import tile_span, tile_sum
from lsqn.kernels.vector import add_scaled, dot


@kernel
def _slot(update: int, newest: int, k: int, m: int) -> int:
    slot = newest - (update if update < k else update % k)
    return slot if slot >= 0 else slot + m


@kernel
def _peel(gram: Matrix, used: int, slot: int, a: Vector) -> float:
    """One turn of the first loop: σ = s'(g - Y a) / s'y is added to that pair's entry of a."""
    value = gram[SS, slot, gram.shape[1]]
    for j in range(used):
        value -= gram[SY, slot, j] * a[j]
    sigma = value / gram[SY, slot, slot]
    a[slot] += sigma
    return sigma


@kernel
def first_loop(
    gram: Matrix, used: int, newest: int, k: int, updates: int, scale: float, sigma: Vector,
    a: Vector,
) -> None:  # fmt: skip
    """Leaves a times `scale`, which spares the next stage a loop."""
    a[:] = 0.0
    for update in range(updates):
        sigma[update] = _peel(gram, used, _slot(update, newest, k, a.size), a)
    for j in range(used):
        a[j] *= scale


@kernel
def residual_pass(
    first: int, last: int, partial: Matrix, Y: Matrix, used: int, a: Vector, scale: float,
    diagonal: Vector, g: Vector, r: Vector,
) -> float:  # fmt: skip
    """r = D (Y a - scale g), where D is `diagonal`, or I if that is empty. Sums g'r and Y'r."""
    for tile in range(first, last):
        lo, hi = tile_span(tile, g.size)
        add_rows(Y, used, lo, hi, a, -scale, g, r)
        part = r[lo:hi]
        if diagonal.size:
            weights = diagonal[lo:hi]
            for i in range(part.size):
                part[i] *= weights[i]
        partial[tile, 0] = dot(g[lo:hi], part)
        row_dots(Y, used, lo, hi, r, group(partial, tile, 0))
    return 0.0


@kernel
def second_loop(
    partial: Matrix, gram: Matrix, used: int, newest: int, k: int, updates: int, sigma: Vector,
    b: Vector,
) -> float:  # fmt: skip
    """Returns g'd = g'r + b'S'g."""
    b[:] = 0.0
    for update in range(updates - 1, -1, -1):
        slot = _slot(update, newest, k, b.size)
        value = group_sum(partial, 0, slot)
        for j in range(used):
            value += gram[SY, j, slot] * b[j]
        b[slot] -= sigma[update] + value / gram[SY, slot, slot]
    slope = tile_sum(partial, 0)
    for j in range(used):
        slope += b[j] * gram[SS, j, b.size]
    return slope


@kernel
def direction_pass(
    first: int, last: int, partial: Matrix, S: Matrix, used: int, b: Vector, r: Vector, d: Vector,
    own_row: int,
) -> float:  # fmt: skip
    """d = r + S b. Unless `own_row` is negative, d is that row of S, which it replaces."""
    others = b.copy()
    if own_row >= 0:
        others[own_row] = 0.0
    for tile in range(first, last):
        lo, hi = tile_span(tile, r.size)
        if own_row >= 0:
            add_scaled(r[lo:hi], b[own_row], d[lo:hi], d[lo:hi])
        add_rows(S, used, lo, hi, others, 1.0, d if own_row >= 0 else r, d)
    return 0.0


@kernel
def whole_direction(
    partial: Matrix, gram: Matrix, S: Matrix, Y: Matrix, used: int, newest: int, k: int,
    updates: int, sigma: Vector, weights: Vector, scale: float, diagonal: Vector, g: Vector,
    r: Vector, d: Vector, own_row: int,
) -> float:  # fmt: skip
    """The four stages in one call, for one thread: at small n the calls cost more than the work."""
    first, last = 0, partial.shape[0]
    first_loop(gram, used, newest, k, updates, scale, sigma, weights)
    residual_pass(first, last, partial, Y, used, weights, scale, diagonal, g, r)
    slope = second_loop(partial, gram, used, newest, k, updates, sigma, weights)
    direction_pass(first, last, partial, S, used, weights, r, d, own_row)
    return slope


@kernel
def updates_needed(
    gram: Matrix, newest: int, gg: float, scale: float, most: int, every: int, eps: float,
    a: Vector,
) -> tuple[int, int]:  # fmt: skip
    """Al-Baali's criterion (26) on a full memory, tested after update m and every `every` more.

    Returns the number of updates to make, and how many values d_l = g'H_l g of (27) it took.
    After l turns of the first loop, d_l = scale |g - Y a|² + Σ σ² s'y.
    """
    m = a.size
    a[:] = 0.0
    peeled, previous, values = 0.0, scale * gg, 0
    for done in range(1, most + 1):
        slot = _slot(done - 1, newest, m, m)
        peeled += _peel(gram, m, slot, a) ** 2 * gram[SY, slot, slot]
        tested = done >= m and (done - m) % every == 0
        if not (tested or (m <= done + 1 <= most and (done + 1 - m) % every == 0)):
            continue
        squares = gg
        for i in range(m):
            row = -2.0 * gram[YY, i, m]
            for j in range(m):
                row += gram[YY, i, j] * a[j]
            squares += a[i] * row
        current = scale * squares + peeled
        values += 1
        if tested and abs(current - previous) <= eps * current:
            return done, values
        previous = current
    return most, values

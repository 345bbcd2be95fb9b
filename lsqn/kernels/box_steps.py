"""The passes that keep `swift` in a box: holding variables at their bounds, and bending a line."""

from lsqn.kernels.box import Box
from lsqn.kernels.jit import Vector, lean_kernel
from lsqn.kernels.pairs import SS, SY, Ring
from lsqn.kernels.vector import dot

_BLOCK = 512
# A step that falls short of a bound by no more than rounding lands exactly on it.
_NEARLY = 1.0 - 2.0**-50
# A pair is given up if newly held variables leave it less than this share of its s'y.
_LEAST_CURVATURE = 0.5


@lean_kernel
def _take_out(ring: Ring, i: int, gi: float) -> None:
    """Set entry i of every stored s to 0, and mend S'Y and S'g."""
    S, Y, gram, used, _, _ = ring
    for j in range(used):
        entry, S[j, i] = S[j, i], 0.0
        if entry != 0.0:
            gram[SS, j, gram.shape[1]] -= entry * gi
            for k in range(used):
                gram[SY, j, k] -= entry * Y[k, i]


@lean_kernel
def _silence(ring: Ring, j: int) -> None:
    """With s = 0 a pair changes no direction, whatever stands for its s'y."""
    S, _, gram, _, _, _ = ring
    S[j, :] = 0.0
    gram[SY, j, :] = 0.0
    gram[SY, j, j], gram[SS, j, gram.shape[1]] = 1.0, 0.0


@lean_kernel
def hold(
    ring: Ring, x: Vector, g: Vector, box: Box, diagonal: Vector, h0: Vector, room: Vector
) -> None:
    """Hold each variable that is on a bound and whose gradient does not lead into the box.

    Its row of H is 0 if that of H0 and of every s is. So `h0` gets 0 for it, and otherwise the
    entry of `diagonal`, or 1 if that is empty. `room` has an entry for each pair.
    """
    (_, _, gram, used, _, _), (lower, upper) = ring, box
    for j in range(used):
        room[j] = gram[SY, j, j]
    for lo in range(0, x.size, _BLOCK):
        hi = min(lo + _BLOCK, x.size)
        xs, gs, low, high, own = x[lo:hi], g[lo:hi], lower[lo:hi], upper[lo:hi], h0[lo:hi]
        scales, newly_held = diagonal[lo:hi] if diagonal.size else xs, 0
        for i in range(xs.size):
            held = ((gs[i] >= 0.0) & (xs[i] <= low[i])) | ((gs[i] <= 0.0) & (xs[i] >= high[i]))
            new, scale = held & (own[i] != 0.0), scales[i] if diagonal.size else 1.0
            own[i] = (-1.0 if new else 0.0) if held else scale
            newly_held += new
        for i in range(xs.size if newly_held else 0):
            if own[i] < 0.0:
                own[i] = 0.0
                _take_out(ring, lo + i, gs[i])
    for j in range(used):
        if gram[SY, j, j] < _LEAST_CURVATURE * room[j]:
            _silence(ring, j)


@lean_kernel
def straighten(x: Vector, g: Vector, box: Box, alpha: float, d: Vector, moving: Vector) -> float:
    """Cut d so that x + αd is in the box, and return g'd. `moving` gets 0 where d is 0, else 1."""
    (lower, upper), slope, inverse = box, 0.0, 1.0 / alpha
    for lo in range(0, x.size, _BLOCK):
        hi = min(lo + _BLOCK, x.size)
        xs, low, high, moves, ds = x[lo:hi], lower[lo:hi], upper[lo:hi], moving[lo:hi], d[lo:hi]
        for i in range(xs.size):
            least, most, value = (low[i] - xs[i]) * inverse, (high[i] - xs[i]) * inverse, ds[i]
            value = least if value < least else value
            value = most if value > most else value
            ds[i], moves[i] = value, 0.0 if value == 0.0 else 1.0
        slope += dot(g[lo:hi], ds)
    return slope


@lean_kernel
def step_inside(x: Vector, alpha: float, d: Vector, box: Box, out: Vector) -> int:
    """out = P(x + αd). Returns how many variables move and end on a bound."""
    (lower, upper), stopped = box, 0
    for i in range(x.size):
        step = alpha * d[i]
        down, up = step <= _NEARLY * (lower[i] - x[i]), step >= _NEARLY * (upper[i] - x[i])
        value = lower[i] if down else x[i] + step
        out[i] = upper[i] if up else value
        stopped += (down | up) & (step != 0.0)
    return stopped


@lean_kernel
def onward_slope(x: Vector, g: Vector, d: Vector, box: Box) -> float:
    """g'd over the variables that d can still move."""
    (lower, upper), slope = box, 0.0
    for i in range(x.size):
        stopped = ((d[i] < 0.0) & (x[i] <= lower[i])) | ((d[i] > 0.0) & (x[i] >= upper[i]))
        slope += 0.0 if stopped else g[i] * d[i]
    return slope


@lean_kernel
def leaves_box(x: Vector, alpha: float, d: Vector, box: Box) -> bool:
    (lower, upper), count = box, 0
    for i in range(x.size):
        count += (alpha * d[i] < lower[i] - x[i]) | (alpha * d[i] > upper[i] - x[i])
    return count > 0

"""A Fourier transform for real vectors, and the passes that fit a convolution with it.

A vector v of length N = 2M is taken as a polynomial modulo x^N + 1. Its values at the M roots of
x^M = i hold all of it. They are found by splitting x^2h - w² into x^h - w and x^h + w again and
again, so a whole block shares one factor w. They come in no natural order, and need none here.

A library's transform would not give the same bits on every processor. This one needs no sine.
A complex array is a matrix of two rows: the real parts, and the imaginary ones.
"""

import math
from typing import Any

from lsqn.kernels.jit import Matrix, Vector, lean_kernel
from lsqn.kernels.lanes import WIDTH, load, splat, square_root, store, total

# Rows of `fit`: the gain at each frequency, and the running sums of the power of s and of y.
GAIN, S_POWER, Y_POWER = 0, 1, 2
# A block of this many entries is finished while it is in cache.
_BLOCK = 1024


@lean_kernel
def fill_roots(roots: Matrix) -> None:
    """The factor w of each block. Block 1 is the whole, and block k splits into 2k and 2k + 1."""
    roots[0, 1] = roots[1, 1] = math.sqrt(0.5)
    for k in range(1, roots.shape[1] // 2):
        cosine, sine = roots[0, k], roots[1, k]
        larger = math.sqrt(0.5 * (1.0 + abs(cosine)))
        smaller = 0.5 * sine / larger
        real, imaginary = (larger, smaller) if cosine >= 0.0 else (smaller, larger)
        roots[0, 2 * k], roots[1, 2 * k] = real, imaginary
        roots[0, 2 * k + 1], roots[1, 2 * k + 1] = -imaginary, real


@lean_kernel
def _butterfly(a: Any, b: Any, w: Any, back: bool) -> Any:
    """a + wb and a - wb, or twice the inverse of that. Each is a pair of numbers or of lanes."""
    if back:
        real, imaginary = a[0] - b[0], a[1] - b[1]
        turned = real * w[0] + imaginary * w[1], imaginary * w[0] - real * w[1]
        return a[0] + b[0], a[1] + b[1], turned[0], turned[1]
    real, imaginary = b[0] * w[0] - b[1] * w[1], b[0] * w[1] + b[1] * w[0]
    return a[0] + real, a[1] + imaginary, a[0] - real, a[1] - imaginary


@lean_kernel
def _level(z: Matrix, roots: Matrix, lo: int, hi: int, size: int, back: bool) -> None:
    """Split, or join, each block of this size between lo and hi."""
    re, im, half, k = z[0], z[1], size // 2, (z.shape[1] + lo) // size
    for start in range(lo, hi, size):
        if half < WIDTH:
            w = roots[0, k], roots[1, k]
            for i in range(start, start + half):
                j = i + half
                re[i], im[i], re[j], im[j] = _butterfly((re[i], im[i]), (re[j], im[j]), w, back)
        else:
            wide = splat(roots[0, k]), splat(roots[1, k])
            for i in range(start, start + half, WIDTH):
                a, b = (load(re, i), load(im, i)), (load(re, i + half), load(im, i + half))
                result = _butterfly(a, b, wide, back)
                store(re, i, result[0])
                store(im, i, result[1])
                store(re, i + half, result[2])
                store(im, i + half, result[3])
        k += 1


@lean_kernel
def transform(v: Vector, roots: Matrix, z: Matrix) -> None:
    """z = the transform of v, which is filled up with zeros. |z|² = M |v|²."""
    M, block = z.shape[1], min(z.shape[1], _BLOCK)
    for i in range(M):
        z[0, i], z[1, i] = v[i], v[M + i] if M + i < v.size else 0.0
    for lo in range(0, M, block):
        size = lo & -lo if lo else M  # the largest block that starts here
        while size > 1:
            _level(z, roots, lo, lo + max(size, block), size, False)
            size //= 2


@lean_kernel
def convolve(v: Vector, roots: Matrix, z: Matrix, gain: Vector) -> None:
    """Multiply each frequency of v by its gain."""
    transform(v, roots, z)
    M, block = z.shape[1], min(z.shape[1], _BLOCK)
    for i in range(M):
        factor = gain[i] * (1.0 / M)
        z[0, i], z[1, i] = factor * z[0, i], factor * z[1, i]
    for hi in range(block, M + 1, block):
        size = 2
        while size <= hi & -hi:  # each block that ends here
            _level(z, roots, hi - max(size, block), hi, size, True)
            size *= 2
    for i in range(M):
        v[i] = z[0, i]
    for i in range(M, v.size):
        v[i] = z[1, i - M]


@lean_kernel
def _power(z: Matrix, i: int) -> Any:
    real, imaginary = load(z, i), load(z, z.shape[1] + i)
    return real * real + imaginary * imaginary


@lean_kernel
def spectral_size(v: Vector, roots: Matrix, z: Matrix, gain: Vector, inverse: bool) -> float:
    """v'Cv for the convolution C, or with the inverse gains. The transform is left in z."""
    transform(v, roots, z)
    size = splat(0.0)
    for i in range(0, gain.size, WIDTH):
        size += _power(z, i) / load(gain, i) if inverse else _power(z, i) * load(gain, i)
    return total(size) / gain.size


@lean_kernel
def add_power(z: Matrix, decay: float, weight: float, sums: Vector) -> None:
    for i in range(0, sums.size, WIDTH):
        store(sums, i, splat(decay) * load(sums, i) + splat(weight) * _power(z, i))


@lean_kernel
def fit_gain(z: Matrix, fit: Matrix, prior: float) -> float:
    """The gains, as `diagonal.fit_pass` finds its diagonal. Returns v'Cv for the v that gave z."""
    gain, c, size = fit[GAIN], splat(prior), splat(0.0)
    for i in range(0, gain.size, WIDTH):
        old, u, v = load(gain, i), load(fit[S_POWER], i), load(fit[Y_POWER], i)
        new = square_root(old * (u + c * old) / (v * old + c))
        store(gain, i, new)
        size += _power(z, i) * new
    return total(size) / gain.size

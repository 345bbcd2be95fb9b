"""Products, triangular solves and quasi-Newton updates on the leading block of a dense matrix."""

import math

import numpy as np

from lsqn.kernels.jit import Matrix, Vector, kernel, lean_kernel
from lsqn.kernels.vector import add_scaled, dot


@lean_kernel
def multiply(A: Matrix, size: int, v: Vector, out: Vector) -> None:
    """out = A v."""
    for i in range(size):
        out[i] = dot(A[i, :size], v[:size])


@lean_kernel
def solve_upper(R: Matrix, size: int, v: Vector) -> None:
    """v = R⁻¹ v."""
    for i in range(size - 1, -1, -1):
        v[i] = (v[i] - dot(R[i, i + 1 : size], v[i + 1 : size])) / R[i, i]


@lean_kernel
def solve_upper_transposed(R: Matrix, size: int, v: Vector) -> None:
    """v = R⁻ᵀ v."""
    for i in range(size):
        v[i] /= R[i, i]
        add_scaled(v[i + 1 : size], -v[i], R[i, i + 1 : size], v[i + 1 : size])


@kernel
def broyden_update(H: Matrix, size: int, delta: Vector, gamma: Vector, psi: float) -> None:
    """Buhmann and Siegel's (1.3): ψ = 0 is BFGS, ψ = 1 is DFP. Skipped unless δ'γ > 0.

    With u = Hγ it adds aδ' + δa' - ψ uu' / γ'u, for one vector a.
    """
    u, a = np.empty(size), np.empty(size)
    multiply(H, size, gamma, u)
    curvature, weight = dot(delta[:size], gamma[:size]), dot(u, gamma[:size])
    if not (curvature > 0.0 and 0.0 < weight < math.inf):
        return
    along_delta = 0.5 * (1.0 + (1.0 - psi) * weight / curvature)
    for i in range(size):
        a[i] = (along_delta * delta[i] - (1.0 - psi) * u[i]) / curvature
    for i in range(size):
        row, ai, di, ui = H[i], a[i], delta[i], u[i]
        for j in range(size):
            row[j] += ai * delta[j] + di * a[j]
        if psi != 0.0:
            for j in range(size):
                row[j] -= psi / weight * (ui * u[j])


@kernel
def sr1_update(B: Matrix, s: Vector, y: Vector, least_cosine: float) -> float:
    """Lu's (2.5), skipped unless (2.17) holds. Returns the cosine (2.16)."""
    r = np.empty(s.size)
    multiply(B, s.size, s, r)
    add_scaled(y, -1.0, r, r)
    eta, length = dot(r, s), math.sqrt(dot(r, r)) * math.sqrt(dot(s, s))
    if not 0.0 < length < math.inf:
        return math.nan
    if abs(eta) > least_cosine * length:
        for i in range(s.size):
            for j in range(s.size):
                B[i, j] += r[i] * r[j] / eta
    return abs(eta) / length

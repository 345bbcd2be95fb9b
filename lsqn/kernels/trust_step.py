"""The trust-region subproblem (Lu's (2.8)) in the eigenvectors of B: his Algorithms 2.5 and 3.7."""

import math

from lsqn.kernels.jit import Vector, lean_kernel
from lsqn.kernels.vector import square


@lean_kernel
def spectral_step(
    omega: Vector, b: Vector, radius: float, c: Vector
) -> tuple[float, float, float, float, bool]:
    """Minimise b'c + ½ Σ ω_i c_i² subject to |c| <= radius, into c.

    Returns ν, |c|, b'c, the predicted decrease, and whether c is the Newton step.
    """
    lowest = 0
    for i in range(omega.size):
        if omega[i] < omega[lowest]:
            lowest = i
    # The unknown is μ = ν + floor. Near the hard case μ is tiny, and ν would round it away.
    floor = min(omega[lowest], 0.0)
    mu = 0.0
    for i in range(omega.size):  # no single component may reach beyond the radius
        mu = max(mu, abs(b[i]) / radius - (omega[i] - floor))
    for _ in range(100):
        squares = cubes = 0.0  # of c / radius, which stays near 1
        for i in range(omega.size):
            c[i] = 0.0
            if b[i] != 0.0:
                shifted = omega[i] - floor + mu
                c[i] = -b[i] / shifted
                squares += square(c[i] / radius)
                cubes += square(c[i] / radius) / shifted
        length = math.sqrt(squares)
        if not length > 1.0 + 1e-13:
            break
        # Newton's method on 1/|c| - 1/radius, which is concave: from the left it never overshoots.
        mu += (length - 1.0) * squares / cubes
    if floor < 0.0 and mu == 0.0 and length < 1.0:  # the hard case
        c[lowest], length = radius * math.sqrt(1.0 - squares), 1.0
    slope = 0.0
    for i in range(omega.size):
        slope += b[i] * c[i]
    nu, length = mu - floor, length * radius
    newton = floor == 0.0 and mu <= 1e-13 * omega[lowest]
    return nu, length, slope, 0.5 * (nu * length * length - slope), newton

"""The paper's claims, each beside what we measure."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from lsqn.papers.least_squares.quantities import (
    PAPER_RATE,
    default_variant,
    linear_rates,
    middle_angles,
)
from lsqn.papers.printed import NEAR

_STABLE = ["numpy-lstsq", "numpy-qr", "structured-qr", "nullspace"]

# What the paper says, what we measure, and whether it holds.
Claim = tuple[str, str, Any]


def _time_claims(times: pd.DataFrame) -> Iterator[Claim]:
    mean = times.groupby("method").seconds.mean()
    gain, lead = mean["qr"] / mean["structured-qr"], mean["numpy-qr"] / mean["structured-qr"]
    yield "QR* is over 20 times as fast as the standard QR.", f"{gain:.3g} times", gain > 20
    lag = mean["qr"] / mean["numpy-qr"]
    says = "NumPy's QR is about 30 times as fast as the standard QR in Python."
    yield says, f"{lag:.3g} times as fast as our compiled one", abs(lag / 30 - 1) <= NEAR
    yield "NumPy's QR also beats QR*.", f"QR* is {lead:.3g} times as fast as it", lead < 1


def _angle_claims(angles: pd.DataFrame) -> Iterator[Claim]:
    stable, lbfgs = angles[angles.method.isin(_STABLE)], angles[angles.method == "lbfgs"]
    share = (stable.error / (stable.bound_x + stable.bound_y)).max()
    found = f"the QR and SVD methods reach {share:.2g} of the sum of the two bounds at ε = 2^-52"
    yield "The error of QR follows the conditioning bounds.", found, share <= 1
    residuals = angles.groupby("theta").squared_residual
    spread = (residuals.max() / residuals.min() - 1).max()
    found = f"they differ by at most {spread:.1e}, relatively"
    yield "All methods reach the same residual at every θ.", found, spread < 1e-6
    steps = middle_angles(lbfgs).steps
    found = f"{steps.min()} to {steps.max()}, mean {steps.mean():.2f}"
    says = "Between π/8 and 3π/8, L-BFGS takes about 11 steps."
    yield says, found, abs(steps.mean() / 11.2143 - 1) <= NEAR
    if len(steps) >= 6:  # fewer times would show only noise
        times = middle_angles(angles).pivot(index="theta", columns="method", values="seconds")
        trend = times[times.index > math.pi / 4].median() / times.loc[: math.pi / 4].median()
        found = f"median time above π/4 over that below: {trend.min():.2f} to {trend.max():.2f}"
        yield "There, each method's time is constant.", found, ((trend - 1).abs() <= NEAR).all()
    failed = lbfgs[lbfgs.status != "converged"]
    found = "it converges at every angle"
    if not failed.empty:
        found = (
            f"it first fails at tan θ = {math.tan(failed.theta.min()):.1g}: "
            f"{' or '.join(failed.status.unique())} after at most {failed.steps.max()} steps"
        )
    yield "Near π/2, L-BFGS does not converge within 2048 steps.", found, not failed.empty


def _variant_claims(variants: pd.DataFrame) -> Iterator[Claim]:
    runs, apart = variants.seed.nunique(), variants.distance.max()
    found = f"over {runs} runs their iterates differ by at most {apart:.1e}, relatively"
    yield "The three variants converge in the same way.", found, apart < 1e-6
    plain = variants[(variants.init == "identity") & (variants.seed == 0)]
    alphas = plain.groupby("steps").alpha
    apart = (alphas.max() / alphas.min() - 1).max()
    found = f"in Table III they differ by at most {apart:.1e}, relatively"
    yield "With H0 = I, L-BFGS and BFGS take the same step lengths.", found, apart < 1e-4
    rate = linear_rates(default_variant(variants), ["seed"]).mean()
    says = f"L-BFGS converges r-linearly, with r near {PAPER_RATE}."
    yield says, f"mean r = {rate:.3f}", abs(rate / PAPER_RATE - 1) <= NEAR


def _memory_claims(memory: pd.DataFrame) -> Iterator[Claim]:
    means = memory.groupby("m")[["squared_residual", "steps", "seconds"]].mean()
    spread = means.squared_residual.max() / means.squared_residual.min() - 1
    found = f"it varies by {spread:.1e}, relatively"
    yield "The memory t does not change the residual.", found, spread < 1e-6
    steps, most = means.steps, means.index[-1]
    found = f"mean steps {steps[1]:.1f} at t = 1, {steps[8]:.1f} at 8, {steps[most]:.1f} at {most}"
    holds = steps[8] < steps[1] and abs(steps[most] / steps[8] - 1) <= NEAR
    yield "A little memory cuts the steps, and more changes nothing.", found, holds
    per_step = means.seconds / steps
    growth = per_step[most] / per_step[8]
    found = f"at t = {most} it is {growth:.2g} times that at 8, with the setting up of the memory"
    yield "The time per step grows with t.", found, growth > 1 + NEAR


CLAIMS: dict[str, Callable[[pd.DataFrame], Iterator[Claim]]] = {
    "times": _time_claims,
    "angles": _angle_claims,
    "variants": _variant_claims,
    "memory": _memory_claims,
}

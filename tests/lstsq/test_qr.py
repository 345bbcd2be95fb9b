"""Our Householder factorisations beside their definitions."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.linalg import norm

from lsqn.lstsq.methods import stacked
from lsqn.lstsq.qr import HouseholderQR

seeds = st.integers(0, 2**32 - 1)


def assert_factors(qr, A):
    m, n = A.shape
    Q, R = np.array([qr.times_q(column) for column in np.eye(m)]).T, qr.triangle()
    assert norm(Q.T @ Q - np.eye(m), 2) < 1e-14
    assert np.array_equal(R, np.triu(R))
    assert (norm(Q[:, :n] @ R - A, axis=0) <= 1e-14 * norm(A, axis=0)).all()
    assert qr.times_q(np.ones(m), transposed=True) == pytest.approx(Q.sum(axis=0), abs=1e-13)


@given(n=st.integers(1, 70), k=st.integers(1, 40), rank=st.integers(0, 40), seed=seeds)
@example(n=64, k=1, rank=1, seed=0)
@example(n=33, k=40, rank=40, seed=0)
@example(n=32, k=5, rank=0, seed=0)
def test_q_is_orthogonal_and_qr_is_the_stacked_matrix(n, k, rank, seed):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, rank)) @ rng.standard_normal((rank, k))
    X *= rng.choice([0.0, 1e-6, 1.0, 1.0, 1e6], k)
    assert_factors(HouseholderQR.structured(X), stacked(X))
    assert_factors(HouseholderQR.dense(stacked(X)), stacked(X))


@given(n=st.integers(1, 70), extra=st.integers(0, 40), seed=seeds)
def test_the_standard_qr_takes_any_tall_or_square_matrix(n, extra, seed):
    A = np.random.default_rng(seed).standard_normal((n + extra, n))
    assert_factors(HouseholderQR.dense(A), A)


def test_short_reflectors_give_lapacks_triangle():
    X = np.random.default_rng(0).standard_normal((100, 7))
    R = HouseholderQR.structured(X).triangle()
    assert pytest.approx(np.linalg.qr(stacked(X), mode="r"), abs=1e-13) == R

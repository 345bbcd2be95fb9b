import pickle

import numpy as np
import pytest
from sif_files import CHAIN

from lsqn import get_problem


def assert_same(copy, problem):
    assert (copy.name, copy.x0.tolist()) == (problem.name, problem.x0.tolist())
    assert np.array_equal(copy.box(), problem.box())
    assert np.array_equal(np.hstack(copy.fg(copy.x0 + 1)), np.hstack(problem.fg(copy.x0 + 1)))


@pytest.mark.parametrize(
    "variant", ["rotate=true", "permute=true", "noise_f=0.1,seed=3", "scale_x=9", "perturb=1"]
)
def test_a_variant_can_be_pickled_with_what_its_user_has_changed(variant):
    problem = get_problem(f"TRIDIA:n=6,{variant}")
    problem.x0[2] = 7.0
    problem.set_bounds(-1, None)
    assert_same(pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(problem)))), problem)


def test_a_pickled_sif_problem_needs_its_file_no_more(tmp_path):
    (path := tmp_path / "CHAIN.SIF").write_text(CHAIN)
    problem = get_problem(f"sif:{path}", N=7, rotate=True)
    pickled = pickle.dumps(problem)
    path.unlink()
    assert_same(pickle.loads(pickled), problem)

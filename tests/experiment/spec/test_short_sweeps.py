import pytest

from lsqn import InputError
from lsqn.experiment.spec.mapping import spec_from_mapping


def labels(*solvers):
    spec = spec_from_mapping({"solvers": list(solvers), "problems": ["ROSENBR"]})
    return [solver.label for solver in spec.solvers]


def test_a_built_in_solver_sweeps_in_the_short_form():
    assert labels("lbfgs:m=3,5,scaling=first,none") == [
        f"lbfgs:m={m},scaling={scaling}" for m in (3, 5) for scaling in ("first", "none")
    ]


def test_a_users_solver_sweeps_and_a_label_keeps_the_swept_values(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").touch()
    assert labels("mine.py:solve:theta=0,0.5,rate=2,label=new") == ["new:theta=0", "new:theta=0.5"]


def test_a_key_of_the_mapping_wins_over_a_short_sweep():
    assert labels({"name": "lbfgs:m=3,5", "m": 7, "label": "one"}) == ["one"]


@pytest.mark.parametrize("solver", ["lbfgs:m=1,000", "lbfgs:m=3,c2", "lbfgs:m=3,m=4", "lbfgs:m=,3"])
def test_a_slip_is_no_sweep(solver):
    with pytest.raises(InputError):
        labels(solver)

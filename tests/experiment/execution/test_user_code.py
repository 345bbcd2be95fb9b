import pytest

import lsqn

CODE = """
import numpy as np, lsqn

def descent(fg, x0, rate=0.25, m=None):
    print("m is", m)
    while True:
        x0 = x0 - rate * fg(x0)[1]

def reporting(fg, x0, callback):
    for _ in range(100):
        x0 = x0 - 0.25 * fg(x0)[1]
        callback(x0)

def swallowing(fg, x0):
    while True:
        try:
            x0 = x0 - 0.25 * fg(x0)[1]
        except Exception:
            pass

def boasting(fg, x0):
    return x0 / 2

def guessing(fg, x0):
    return np.zeros(x0.size)

def confused(fg, x0):
    return 0.0, x0

def bowl(n=2, seed=0):
    return lsqn.Problem("bowl", np.full(n, 1.0 + seed), lambda x: (x @ x, 2 * x))

number = 3
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)

    def run(solvers, problems="mine.py:bowl", more=""):
        (tmp_path / "s.yaml").write_text(f"solvers: {solvers}\nproblems: {problems}\n{more}")
        return lsqn.run(tmp_path / "s.yaml", tmp_path / "out", jobs=1)

    return run


def test_users_solvers_are_counted_and_judged_like_ours(study, tmp_path):
    names = ("descent", "reporting", "swallowing", "boasting", "guessing", "confused")
    with pytest.warns(UserWarning, match="has no parameter `m`, so it does not get m = 7"):
        runs = study([f"mine.py:{name}" for name in names], more="m: 7")
    # Each step halves x, and 2 / 2^21 is the first gradient below 1e-6.
    assert runs[["status", "itn", "nfe"]].fillna(-1).values.tolist() == [
        ["converged", -1, 22],
        ["converged", 21, 21],
        ["converged", -1, 22],
        ["stalled", -1, 0],
        ["converged", -1, 0],
        ["error", -1, -1],
    ]
    assert "where an x of shape (2,) is due" in runs.message[5]
    assert next((tmp_path / "out" / "logs").glob("*descent*")).read_text() == "m is 7\n"


def test_options_sweeps_seeds_variants_and_module_names(study):
    runs = study(
        "{python: 'mine:descent', rate: [0.5, 1e-9], label: gd}",
        "{python: 'mine.py:bowl', n: 3, seeds: 2, scale_f: 1}",
        "stop: {max_nfe: 5}",
    )
    assert runs[["problem", "n", "seed", "solver", "status", "nfe"]].values.tolist() == [
        ["bowl", 3, seed, *rest]
        for seed in (0, 1)
        for rest in (["gd:rate=0.5", "converged", 2], ["gd:rate=1e-9", "max_nfe", 5])
    ]
    assert runs.f.round().tolist() == [0, 3, 0, 12]


def test_two_folders_may_hold_modules_of_the_same_name(study, tmp_path):
    for branch, rate in (("a", 0.5), ("b", 0.25)):
        (tmp_path / branch).mkdir()
        (tmp_path / branch / "tuning.py").write_text(f"RATE = {rate}")
        (tmp_path / branch / "solver.py").write_text(
            "def solve(fg, x0):\n    from tuning import RATE\n"
            "    while True:\n        x0 = x0 - RATE * fg(x0)[1]\n"
        )
    assert study("[a/solver.py:solve, b/solver.py:solve]").nfe.tolist() == [2, 22]


@pytest.mark.parametrize(
    ("solvers", "problems", "message"),
    [
        ("mine.py:decent", "ROSENBR", r"s\.yaml:1: .*Did you mean 'descent'"),
        ("mine.py:descent:rat=1", "ROSENBR", "Did you mean 'rate'"),
        ("mine.py:number", "ROSENBR", "should be a function"),
        ("mine.py", "ROSENBR", "say which object"),
        ("./mine.py", "ROSENBR", r'write "command=python3 \./mine\.py"'),
        ("python mine.py", "ROSENBR", r'as in mine\.py:name.*"command=python mine\.py"'),
        ("build/solver", "ROSENBR", r"as a program, write \./build/solver"),
        ("absent:solve", "ROSENBR", "there is no module 'absent'"),
        ("broken.py:solve", "ROSENBR", "cannot load broken.py:solve: SyntaxError"),
        ("lbfgs", "mine.py:number", r"s\.yaml:2: .*should be an lsqn\.Problem"),
        ("lbfgs", "mine.py:bowl:size=3", "unknown option of mine.py:bowl 'size'"),
    ],
)
def test_code_that_cannot_be_used_is_refused_before_any_run(
    study, tmp_path, solvers, problems, message
):
    (tmp_path / "broken.py").write_text("def solve(:")
    with pytest.raises(lsqn.InputError, match=message):
        study(solvers, problems)
    assert not (tmp_path / "out").exists()

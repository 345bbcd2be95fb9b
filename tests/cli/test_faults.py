import subprocess
import sys

import pytest

BUGGY = """
import lsqn

def solve(fg, x0):
    clue = 6 * 7
    return clue / 0

def misuse(fg, x0):
    clue = 6 * 7
    lsqn.get_problem("nothing")

def interrupted(fg, x0):
    clue = 6 * 7
    raise KeyboardInterrupt

def problem():
    clue = 6 * 7
    return open("absent")
"""


@pytest.fixture
def solve(tmp_path):
    (tmp_path / "buggy.py").write_text(BUGGY)
    (tmp_path / "unloadable.py").write_text("clue = 6 * 7\nclue.nothing")

    def run(*arguments):
        command = [sys.executable, "-m", "lsqn", "solve", *arguments]
        typed = "p f'clue is {clue}'\nquit\n"
        return subprocess.run(
            command, cwd=tmp_path, input=typed, capture_output=True, text=True, check=False
        )

    return run


@pytest.mark.parametrize(
    ("solver", "problem", "code"),
    [
        ("buggy.py:solve", "ROSENBR", 1),
        ("buggy.py:misuse", "ROSENBR", 2),
        ("buggy.py:interrupted", "ROSENBR", 130),
        ("lbfgs", "buggy.py:problem", 1),
        ("unloadable.py:solve", "ROSENBR", 1),
    ],
)
def test_pdb_stops_in_the_users_frame(solve, solver, problem, code):
    done = solve(solver, problem, "--pdb")
    assert "clue is 42" in done.stdout
    assert done.returncode == code


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["buggy.py:solve", "ROSENBR"], 1, "ZeroDivisionError"),
        (["buggy.py:slove", "ROSENBR", "--pdb"], 2, "Did you mean 'solve'"),
    ],
)
def test_no_debugger_opens_unasked_or_for_a_mistyped_command(solve, arguments, code, message):
    done = solve(*arguments)
    assert "(Pdb)" not in done.stdout
    assert message in done.stderr
    assert done.returncode == code

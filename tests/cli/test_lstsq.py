"""lsqn lstsq"""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from lsqn.cli import main
from lsqn.lstsq import METHODS
from lsqn.lstsq.methods import stacked

X = np.random.default_rng(0).standard_normal((12, 3))
Y = np.random.default_rng(1).standard_normal(15)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("X.csv", X, delimiter=",")
    np.savetxt("y.csv", Y)


def lstsq(line):
    return CliRunner().invoke(main, ["lstsq", *line.split()], catch_exceptions=False)


def shown(result, name):
    (line,) = (line for line in result.stdout.splitlines() if line.startswith(f"{name} "))
    return float(line.split()[1])


def test_it_writes_w_and_prints_the_shape_residual_kappa_and_theta():
    result = lstsq("X.csv --y y.csv -o out")
    w, (squares,), *_ = np.linalg.lstsq(stacked(X), Y, rcond=None)
    assert result.exit_code == 0
    assert "X: 12 x 3" in result.stdout
    assert np.loadtxt("out/w.csv") == pytest.approx(w, abs=1e-14)
    assert shown(result, "residual") == pytest.approx(math.sqrt(squares))
    assert shown(result, "κ") == pytest.approx(np.linalg.cond(stacked(X)), rel=1e-5)
    assert math.sin(shown(result, "θ")) ** 2 == pytest.approx(squares / (Y @ Y), rel=1e-4)


def test_without_files_it_solves_the_default_at_the_chosen_angle():
    result = lstsq("--theta 3pi/8 --method lbfgs")
    assert "X: 1765 x 20, generated" in result.stdout
    assert "converged after" in result.stdout
    assert shown(result, "θ") == pytest.approx(3 * math.pi / 8, rel=1e-5)


def test_a_generated_y_is_seeded_and_saved():
    for line in ("--seed 4 -o a", "--seed 5 -o b", "--y a/generated-y.csv -o c"):
        lstsq(f"X.csv {line}")
    a, b, c = (Path(folder, "w.csv").read_text() for folder in "abc")
    assert a == c != b


def test_stopping_short_is_a_result_with_a_warning():
    result = lstsq("X.csv --y y.csv --method lbfgs:max_itn=1")
    assert result.exit_code == 0
    assert "Raise max_itn" in result.stderr


def test_y_can_be_one_column_of_a_table():
    pd.DataFrame({"y": Y}).to_csv("table.csv")
    assert "--y-column" in lstsq("X.csv --y table.csv").stderr
    picked, plain = lstsq("X.csv --y table.csv --y-column y"), lstsq("X.csv --y y.csv")
    assert shown(picked, "residual") == shown(plain, "residual")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.csv", "cannot read absent.csv"),
        (".", "cannot read ."),
        ("X.csv --y y.csv --columns 1-2", "y.csv has 15 values, but X is 12 x 2"),
        ("X.csv --y y.csv --theta 1", "give one"),
        ("X.csv --theta 45", "radians"),
        ("X.csv --theta pi/2", "below pi/2"),
        ("--columns 2-3", "not given"),
        ("X.csv --method svd", "unknown method 'svd'"),
        ("X.csv -o y.csv/out", "not a writable folder"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(line, message):
    result = lstsq(line)
    assert result.exit_code == 2
    assert message in result.stderr
    assert sorted(path.name for path in Path().iterdir()) == ["X.csv", "y.csv"]


def test_a_gap_in_y_is_named():
    Path("y.csv").write_text("1.5\n" * 6 + "\n" + "2.5\n" * 8)
    assert "No value was found on line 7" in lstsq("X.csv --y y.csv").stderr


def test_an_input_is_never_replaced():
    Path("y.csv").rename("w.csv")
    result = lstsq("X.csv --y w.csv -o .")
    assert result.exit_code == 2
    assert np.array_equal(np.loadtxt("w.csv"), Y)


def test_help_and_the_manual_name_every_method():
    manual = (Path(__file__).parents[2] / "docs" / "least-squares.md").read_text(encoding="utf-8")
    words = "".join(lstsq("--help").stdout.split())
    assert all(name in words and f"`{name}`" in manual for name in METHODS)

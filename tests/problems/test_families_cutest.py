"""The built-in CUTEst problems give the values that CUTEst gives."""

import json
from pathlib import Path

import numpy as np
import pytest

from lsqn.problems.catalogue import all_problems, find_problem

LINES = Path(__file__).with_name("reference.jsonl").read_text().splitlines()
REFERENCE = [json.loads(line) for line in LINES]


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: f"{row['name']}-{row['n']}")
def test_instance_matches_cutest(row):
    entry, n = find_problem(row["name"]), row["n"]
    problem = entry.make({"n": n})
    i = np.arange(1, n + 1)
    assert entry.name == row["name"]
    assert entry.sif(n) == row["sif_params"]
    assert np.linalg.norm(problem.x0) == pytest.approx(row["x0_norm"], rel=1e-10, abs=0)
    assert abs(problem.x0 @ np.cos(i) - row["x0_dot_cos"]) <= 1e-10 * row["x0_norm"]

    # CUTEst's decoder keeps 11 digits of a start point or a coefficient.
    x0 = np.array([float(f"{value:.10e}") for value in problem.x0])
    for x, expected in ((x0, row["at_x0"]), (x0 + 0.1 * np.sin(i), row["at_x1"])):
        f, g = problem.fg(x)
        assert f == pytest.approx(expected["f"], rel=1e-10, abs=0)
        measured = [np.linalg.norm(g), g @ np.cos(i), g[0], g[-1]]
        wanted = [expected[key] for key in ("g_norm", "g_dot_cos", "g_first", "g_last")]
        # The floor is for boundary value problems, whose g at x0 is what is left of terms near 1.
        assert measured == pytest.approx(wanted, rel=0, abs=1e-10 * expected["g_norm"] + 2e-11)


def test_every_cutest_problem_has_reference_values():
    from_cutest = {entry.name for entry in all_problems().values() if entry.sif}
    assert from_cutest == {row["name"] for row in REFERENCE}


@pytest.mark.parametrize("name", ["DIXMAANA", "DIXMAANE", "DIXMAANI"])
def test_old_dixmaan_names_are_aliases(name):
    assert find_problem(name) is find_problem(f"{name}1")

"""The shipped sets hold the papers' problems, and those have their known values and minima."""

import csv

import numpy as np
import pytest
import yaml
from scipy.optimize import minimize

from lsqn.base.options import parse_assignments
from lsqn.base.shipped import PUBLISHED, SETS, yaml_files
from lsqn.problems.catalogue import all_problems, find_problem

# f(x0) and |g(x0)|, from a separate NumPy coding of each definition.
AL_BAALI_STARTS = {
    "EX-ROSBRK": (12100, 5207.080),
    "EX-ROSBRKx1": (11601.63055, 5012.978),
    "EX-FRDRTH": (200250, 28450.69),
    "CH-FRDRTH": (337662, 33251.17),
    "EX-POW-SR": (53750, 7253.896),
    "EX-POW-SRx1": (55093.07719, 7516.068),
    "VAR-DIM": (1.241994472e22, 2.719034e21),
    "PENLTY I": (1.114448056e17, 2.439804e13),
    "EX-ENGLV1": (58941, 3918.283),
    "WR-EX-WOOD": (4798000, 259261.3),
    "TRIGS": (8.320832e-5, 0.01079351),
    "TRIDB": (1011, 256.7022),
    "TRIDT": (500508, 36651.63),
    "SP-MXSQRT": (797.0032771, 33.70629),
    "LMS": (27.66982434, 0.3645915),
    "TRIGT": (-65.38036784, 6975.376),
    "VAR(-3.4)": (9832.063091, 2019.604),
    "MXSQRT 1": (212.7162186, 28.88832),
    "MXSQRT 2": (205.0846077, 31.19135),
    "Q12": (2049351205, 8.766712e8),
    "Q20": (2048847760, 8.766713e8),
    "CH-ROSBRK": (99, 19.89975),
    "PE": (4379.60675, 4775.065),
    "BVP": (1.232925121e-6, 4.898471e-4),
    "QOR": (2335.2875, 206.1803),
    "GOR": (5073.786371, 595.9819),
    "PSP": (1827.708571, 108.5314),
}
AL_BAALI_MINIMA = {
    "EX-ENGLV1": 1108.194719,
    "PENLTY I": 0.009686175432,
    "LMS": 9,
    "TRIGT": -123750,
    "VAR(-3.4)": -8.518580302,
    "Q20": 1,
    "PE": -1186.996250,
    "QOR": 1175.472222,
    "GOR": 1373.905461,
    "PSP": 225.5604094,
}
# The minima that Moré, Garbow and Hillstrom give, local ones included.
MGH_MINIMA = {
    "Beale": [0],
    "Biggs": [0, 5.65565e-3],
    "Box 3-D": [0],
    "Brown": [0],
    "Cheby": [0],
    "Dennis": [85822.2],
    "Gaussian": [1.12793e-8],
    "Gulf": [0],
    "Helical": [0],
    "Penalty I": [7.08765e-5],
    "Penalty II": [2.93660e-4],
    "Powell": [0],
    "Tridia": [0],
    "Var Dim": [0],
    "Watson": [1.39976e-6],
    "Wood": [0],
}


def members(set_name):
    """(label, entry, options) for each problem of a set."""
    found = []
    for item in yaml.safe_load((SETS / f"{set_name}.yaml").read_text())["problems"]:
        if isinstance(item, str):
            name, _, assignments = item.partition(":")
            options = parse_assignments(assignments)
        else:
            name, options = item.pop("name"), item
        options.pop("seeds", None)
        label, entry = options.pop("label", name), find_problem(name)
        found.append((label, entry, entry.check(options)))
    return found


def member(set_name, wanted):
    return next(entry.make(given) for label, entry, given in members(set_name) if label == wanted)


def descend(problem, method):
    options = {"gtol": 1e-12, "maxiter": 20_000} | ({"ftol": 0} if method == "L-BFGS-B" else {})
    return minimize(problem.fg, problem.x0, jac=True, method=method, options=options)


@pytest.mark.parametrize(
    "set_name",
    [name for name in yaml_files(SETS) if "sif:" not in yaml_files(SETS)[name].read_text()],
)
def test_a_set_lists_valid_problems_once_each(set_name):
    instances = [(label, options["n"]) for label, _, options in members(set_name)]
    assert len(set(instances)) == len(instances) > 0


@pytest.mark.parametrize(
    ("set_name", "table"),
    [
        ("lu-set1", "lu-4.3"),
        ("lu-set2", "lu-4.1-4.2"),
        ("lu-set3", "lu-6.3-6.14"),
        ("lu-set4", "lu-4.8"),
        ("lu-mgh", "lu-4.7"),
        ("al-baali", "al-baali-5"),
        ("siegel-cutest", "siegel-3"),
    ],
)
def test_a_set_has_the_rows_of_its_published_table(set_name, table):
    rows = csv.DictReader((PUBLISHED / f"{table}.csv").read_text(encoding="utf-8").splitlines())
    published = {(row["problem"], int(row["n"])) for row in rows if row["n"]}
    if set_name == "lu-set1":  # these two are in Table 4.4
        published |= {("SROSENBR", 10), ("SROSENBR", 50)}
    assert {(label, options["n"]) for label, _, options in members(set_name)} == published


def test_all_holds_every_problem_without_bounds_but_the_applications():
    apart = {entry.name for _, entry, _ in members("applications")}
    entries = [e for e in all_problems().values() if not e.bounded and e.name not in apart]
    defaults = {(entry.name, entry.sizes.default) for entry in entries}
    held = [(entry.name, options["n"]) for _, entry, options in members("all")]
    assert sorted(held) == sorted(defaults)


def test_lu_gets_the_functions_of_his_day_at_their_default_sizes():
    entries = {label: entry for label, entry, _ in members("lu-set3")}
    assert (entries["MOREBV"].name, entries["SINQUAD"].name) == ("MOREBVOLD", "SINQUAD2")
    assert all(entry.sizes.default == given["n"] for _, entry, given in members("lu-set3"))


def test_the_stand_ins_are_marked():
    marked = {entry.name for entry in all_problems().values() if entry.stand_in}
    assert marked == {"EX-ROSBRKx1", "EX-POW-SRx1", "WR-EX-WOOD", "TRIDB", "PE", "siegel"}


@pytest.mark.parametrize("label", AL_BAALI_STARTS)
def test_al_baali_values_at_the_start(label):
    problem = member("al-baali", label)
    f, g = problem.fg(problem.x0)
    expected_f, expected_norm = AL_BAALI_STARTS[label]
    # TRIGS loses eight digits in n - sum cos x.
    assert f == pytest.approx(expected_f, rel=1e-6 if label == "TRIGS" else 1e-9, abs=0)
    assert np.linalg.norm(g) == pytest.approx(expected_norm, rel=1e-6)


@pytest.mark.parametrize(("label", "least"), AL_BAALI_MINIMA.items())
def test_al_baali_minima(label, least):
    assert descend(member("al-baali", label), "L-BFGS-B").fun == pytest.approx(least, rel=1e-8)


@pytest.mark.parametrize(("label", "minima"), MGH_MINIMA.items())
def test_mgh_minima(label, minima):
    f = descend(member("lu-mgh", label), "BFGS").fun
    assert any(f == pytest.approx(least, rel=1e-5, abs=1e-15) for least in minima)


@pytest.mark.parametrize(
    ("name", "minimiser"),
    [
        ("MGH-BIGGS", [1, 10, 1, 5, 4, 3]),
        ("MGH-BOX3", [1, 10, 1]),
        ("MGH-GULF", [50, 25, 1.5]),
        ("MGH-HELICAL", [1, 0, 0]),
        ("MGH-TRIG", [0] * 100),
    ],
)
def test_mgh_residuals_vanish_at_the_known_minimisers(name, minimiser):
    assert find_problem(name).make({"n": len(minimiser)}).f(minimiser) < 1e-28


def test_chebyquad_has_its_known_nonzero_minimum_at_n_8():
    problem = find_problem("MGH-CHEBYQUAD").make({"n": 8})
    assert descend(problem, "BFGS").fun == pytest.approx(3.51687e-3, rel=1e-5)


@pytest.mark.parametrize("method", ["L-BFGS-B", "BFGS"])
def test_smoke_problems_are_easy(method):
    for label, entry, options in members("smoke"):
        assert max(abs(descend(entry.make(options), method).jac)) <= 1e-6, label

import pytest

from lsqn import InputError
from lsqn.experiment.spec import counting, entries, reading
from lsqn.experiment.spec.plan import make_plan

HUNDRED = list(range(2, 102))


@pytest.fixture
def load(tmp_path):
    for level in range(9):
        (tmp_path / f"fan{level}.yaml").write_text(str([f"fan{level + 1}.yaml"] * 10))
    (tmp_path / "fan9.yaml").write_text("[ROSENBR]")
    (tmp_path / "cutest.yaml").write_text("[pycutest]")

    def read(text):
        (tmp_path / "s.yaml").write_text(text)
        return reading.load_spec(tmp_path / "s.yaml")

    return read


@pytest.mark.parametrize(
    ("solvers", "problems", "more", "runs"),
    [
        ("lbfgs", f"{{name: siegel, n: {HUNDRED}, seeds: 10000}}", f"m: {HUNDRED}", 10**8),
        (f"{{name: lbfgs, m: {HUNDRED}}}", "{name: siegel, seeds: 1e5}", "", 10**7),
        ("lbfgs", "{name: siegel, seeds: 1e5}", f"stop: {{tol: {HUNDRED}}}", 10**7),
        ("lbfgs", f"{{name: siegel, seeds: 1e5, stop: {{tol: {HUNDRED}}}}}", "", 10**7),
        ("lbfgs", "{name: smoke, perturb: 0.1, seeds: 1e6}", "", 8 * 10**6),
        ("lbfgs", "[siegel:seeds=6e5, quadratic:seeds=6e5]", "", 12 * 10**5),
        ("lbfgs", "fan0.yaml", "", 10**6 + 1),
        ("lbfgs", "{name: cutest.yaml, max_n: [100, 200], seeds: 4000}", "", 12 * 10**5),
        (f"{{name: lbfgs, c1: {HUNDRED}, c2: {HUNDRED}}}", "smoke", f"m: {HUNDRED}", 8 * 10**6),
    ],
    ids=["m", "option", "tol", "own tol", "set", "sum", "nested sets", "selection", "solvers"],
)
def test_too_many_runs_are_refused_before_any_is_made(
    load, monkeypatch, solvers, problems, more, runs
):
    monkeypatch.delattr(reading, "read_problems")
    monkeypatch.delattr(reading, "read_solvers")
    monkeypatch.setattr(counting, "selected", lambda _, choice: range(choice["max_n"]))
    with pytest.raises(InputError, match=rf"yaml:\d: this makes {runs:,} runs or more"):
        load(f"solvers: {solvers}\nproblems: {problems}\n{more}")


def test_the_count_is_the_length_of_the_plan(load, monkeypatch):
    text = """
        solvers: [lbfgs, scipy-cg, swift:M=4, {name: lsr1, scaling: [M1, M2]}]
        m: [3, 4, 5]
        stop: {tol: [1e-2, 1e-3]}
        problems:
          - {name: smoke, perturb: [0.1, 0.2], seeds: 2}
          - {name: ARWHEAD, n: [4, 5], stop: {tol: [1, 2, 3]}}
          - {name: WOODS, stop: {tol: 1}}
    """
    runs = len(make_plan(load(text)))
    assert runs == 11 * (64 + 6 + 1)
    monkeypatch.setattr(entries, "MOST_RUNS", runs)
    load(text)
    monkeypatch.setattr(entries, "MOST_RUNS", runs - 1)
    with pytest.raises(InputError, match=f"makes {runs} runs"):
        load(text)

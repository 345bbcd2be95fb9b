import pytest
from studies import rows

from lsqn import InputError
from lsqn.experiment.spec import entries
from lsqn.experiment.spec.plan import make_plan, warnings_about
from lsqn.experiment.spec.reading import load_spec

CODE = """
def takes(fg, x0, m=30):
    print(m)

def lacks(fg, x0, mem=30, **others):
    print(mem, others)
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "mine.py").write_text(CODE)

    def read(text):
        (tmp_path / "s.yaml").write_text(text)
        return load_spec(tmp_path / "s.yaml")

    return read


@pytest.mark.parametrize(
    ("study", "memories", "warned"),
    [
        ("problems: ROSENBR", [10], False),
        ("problems: lu-set2", [4], True),
        ("problems: ROSENBR\nm: [3, 20]", [3, 20], True),
    ],
)
def test_the_studys_m_goes_to_just_the_functions_that_take_it(load, study, memories, warned):
    spec = load(f"solvers: [lbfgs, mine.py:takes, 'mine.py:takes:m=7', mine.py:lacks]\n{study}")
    plan = make_plan(spec)
    found = {run.solver: run.description()["m"] for run in plan}
    assert list(found.values()) == [*memories, *memories, 7, None]
    assert len(plan) == len(found) * len(spec.cases)
    assert [text.split()[0] for text in warnings_about(spec, plan)] == ["mine.py:lacks"] * warned


def test_the_m_that_is_shown_is_the_m_that_arrived(load, tmp_path, lsqn_cli):
    solvers = ("mine.py:takes", "mine.py:lacks")
    done = lsqn_cli("compare", *solvers, "-p", "ROSENBR", "-m", "3,20", "-j", 1, "-o", "out")
    assert "Warning: mine.py:lacks has no parameter `m`" in done.stderr
    assert rows(tmp_path / "out").m.tolist() == ["3", "20", ""]
    assert {log.read_text() for log in tmp_path.glob("out/logs/*")} == {"3\n", "20\n", "30 {}\n"}
    done = lsqn_cli("compare", *solvers, "-p", "ROSENBR", "-j", 1, "-o", "plain")
    assert "(m = " not in done.stdout
    assert {log.read_text() for log in tmp_path.glob("plain/logs/*")} == {"10\n", "30 {}\n"}


def test_only_a_function_that_takes_m_is_counted_for_each(load, monkeypatch):
    monkeypatch.setattr(entries, "MOST_RUNS", 2)
    assert len(make_plan(load("{solvers: mine.py:lacks, problems: ROSENBR, m: [3, 4, 5]}"))) == 1
    with pytest.raises(InputError, match=r"s\.yaml:1: this makes 3 runs"):
        make_plan(load("{solvers: mine.py:takes, problems: ROSENBR, m: [3, 4, 5]}"))

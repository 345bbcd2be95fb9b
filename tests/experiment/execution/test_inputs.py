import os
import shutil
import subprocess

import pytest
from studies import rows

import lsqn
from lsqn.base.usercode import locate
from lsqn.experiment.runner import Observer, run_plan
from lsqn.experiment.spec.plan import make_plan
from lsqn.experiment.spec.reading import load_spec
from lsqn.experiment.store.database import read_store

PROBLEM = "problem = lsqn.Problem('p', [1.0], lambda x: (x @ x + shift(), 2 * x))\n"
BY_PATH = "import sys; sys.path.insert(0, '../lib')\nfrom helper import shift\n"
WAYS = {
    "sys.path": BY_PATH,
    "lazily": "import sys; sys.path += ['../lib']\nshift = lambda: __import__('helper').shift()\n",
    "runpy": "import runpy; shift = runpy.run_path('../lib/helper.py')['shift']\n",
}


class Tally(Observer):
    def __init__(self):
        self.solvers = []

    def finished(self, run, outcome):
        self.solvers.append(run.solver)


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Runs a spec in the folder `study`, which has `lib` beside it. Returns the solvers run."""
    for name in ("study", "lib"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)

    def run(text):
        write("s.yaml", text)
        spec, tally = load_spec("s.yaml"), Tally()
        run_plan(spec, make_plan(spec), tmp_path / "out", jobs=1, observer=tally)
        return tally.solvers

    return run


def write(path, text):
    """With the same time of change each time, as after a quick edit."""
    with open(path, "w") as file:
        file.write(text)
    os.utime(path, (1e9, 1e9))


@pytest.mark.parametrize("way", WAYS)
def test_a_row_is_redone_when_a_helper_that_it_really_loaded_changes(study, tmp_path, way):
    write("mine.py", f"import lsqn\n{WAYS[way]}{PROBLEM}")
    for shift, due in ((1, ["lbfgs"]), (2, ["lbfgs"]), (2, [])):
        write("../lib/helper.py", f"shift = lambda: {shift}")
        assert study("{solvers: lbfgs, problems: 'mine.py:problem'}") == due
        assert rows(tmp_path / "out").f.tolist() == [f"{shift}.0"]


def test_a_copy_of_the_study_does_not_reuse_the_rows_of_the_originals_helper(
    study, tmp_path, monkeypatch
):
    write("mine.py", f"import lsqn\n{BY_PATH}{PROBLEM}")
    write("../lib/helper.py", "shift = lambda: 1")
    study("{solvers: lbfgs, problems: 'mine.py:problem'}")
    for name in ("study", "lib"):
        shutil.copytree(tmp_path / name, tmp_path / "copy" / name)
    monkeypatch.chdir(tmp_path / "copy" / "study")
    write("../lib/helper.py", "shift = lambda: 2")
    study("{solvers: lbfgs, problems: 'mine.py:problem'}")
    assert rows(tmp_path / "out").f.tolist() == ["2.0"]


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_library_that_ctypes_loads_counts_too(study, tmp_path):
    write("mine.py", f"import ctypes, lsqn\nshift = ctypes.CDLL('../lib/a.so').shift\n{PROBLEM}")
    for shift in (1, 2):
        write("a.c", f"int shift(void) {{ return {shift}; }}")
        subprocess.run(["cc", "-shared", "-fPIC", "-o", "../lib/a.so", "a.c"], check=True)
        study("{solvers: lbfgs, problems: 'mine.py:problem'}")
        assert rows(tmp_path / "out").f.tolist() == [f"{shift}.0"]


def test_an_edit_reruns_only_the_solvers_that_loaded_the_file(study):
    for name in "ab":
        write(f"{name}.py", f"import sys; sys.path.append('../lib')\nfrom {name}_lib import solve")
        write(f"../lib/{name}_lib.py", "def solve(fg, x0): pass")
    spec = "{solvers: [lbfgs, 'a.py:solve', 'b.py:solve'], problems: ROSENBR}"
    assert len(study(spec)) == 3
    write("../lib/a_lib.py", "def solve(fg, x0): return x0")
    assert study(spec) == ["a.py:solve"]


@pytest.mark.parametrize("edited", ["mine.py", "../lib/helper.py", "data.txt"])
def test_an_edit_during_a_study_is_never_stored_under_the_old_key(study, tmp_path, edited):
    # The second run edits the file and dies, so the third is made by a new process.
    edit = f"""
def editing(fg, x0):
    with open({edited!r}, 'a') as file:
        file.write('\\nshift = lambda: 2')
    import os; os._exit(1)
def idle(fg, x0, tag): pass
"""
    write("mine.py", f"import lsqn\n{BY_PATH}{PROBLEM}{edit}")
    write("../lib/helper.py", "shift = lambda: 1")
    write("data.txt", "")
    with pytest.raises(lsqn.InputError, match=f"{edited.lstrip('.')} changed while the study"):
        study(
            "solvers: ['mine.py:idle:tag=1', mine.py:editing, 'mine.py:idle:tag=2']\n"
            "problems: {python: 'mine.py:problem', depends: data.txt}"
        )
    record = read_store(tmp_path / "out")
    assert (record.runs.status.tolist(), record.missing) == (["stalled", "crashed"], 1)


def test_errors_and_crashes_are_tried_again(study, tmp_path):
    write(
        "mine.py",
        "import os\n"
        "def failing(fg, x0): os.listdir('data')\n"
        "def dying(fg, x0): os.path.exists('data') or os._exit(1)\n",
    )
    spec = "{solvers: [lbfgs, 'mine.py:failing', 'mine.py:dying'], problems: ROSENBR}"
    study(spec)
    assert rows(tmp_path / "out").status.tolist() == ["converged", "error", "crashed"]
    os.mkdir("data")
    assert study(spec) == ["mine.py:failing", "mine.py:dying"]
    assert rows(tmp_path / "out").status.tolist() == ["converged", "stalled", "stalled"]
    assert not list(tmp_path.glob("out/logs/*"))


def test_a_users_file_inside_an_installed_package_is_still_the_users(tmp_path):
    folder = tmp_path / "site-packages" / "lsqn" / "_shipped" / "configs"
    folder.mkdir(parents=True)
    (folder / "mine.py").write_text("import helper, numpy")
    (folder / "helper.py").touch()
    assert locate("mine.py:solve", folder).files == ("helper.py", "mine.py")


def test_a_package_that_only_a_helper_imports_counts_by_its_version(study, tmp_path, monkeypatch):
    site = tmp_path / "site-packages"
    (site / "shifts-1.dist-info").mkdir(parents=True)
    monkeypatch.syspath_prepend(site)
    write("mine.py", f"import lsqn\n{BY_PATH}{PROBLEM}")
    write("../lib/helper.py", "from shifts import shift")
    write(site / "shifts.py", "shift = lambda: 1")
    for version, due in ((1, ["lbfgs"]), (1, []), (2, ["lbfgs"])):
        write(site / "shifts-1.dist-info" / "METADATA", f"Name: shifts\nVersion: {version}\n")
        assert study("{solvers: lbfgs, problems: 'mine.py:problem'}") == due

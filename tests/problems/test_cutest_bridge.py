import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from studies import rows

from lsqn import InputError, get_problem
from lsqn.problems import sif

MISSING = [name for name, place, _ in sif.installation() if place is None]
needs_cutest = pytest.mark.skipif(bool(MISSING), reason=f"no real CUTEst: missing {MISSING}")

HEADER = """\
NAME          {name}
*   classification {code}
*IE N                   10             $-PARAMETER
 IE N/2                 5              $-PARAMETER     n = 10
 RE ZETA                2.0            $-PARAMETER
 IE HIDDEN              1
"""


@pytest.fixture
def library(tmp_path, monkeypatch):
    """A folder of SIF headers, which is enough for all that happens before a build."""
    codes = {"FREE": "SUR2-AN-V-0", "TINY": "OUR2-AN-3-0", "BIG": "SUR2-MN-50-0", "ODD": "a"}
    for name, code in (codes | {"BOXED": "OBR2-AN-2-0", "TIED": "NOR2-AN-2-2"}).items():
        (tmp_path / f"{name}.SIF").write_text(HEADER.format(name=name, code=code))
    monkeypatch.setenv("MASTSIF", str(tmp_path))
    monkeypatch.setattr(sif, "require_cutest", lambda: None)


@pytest.mark.usefixtures("library")
def test_parameters_are_checked_against_the_file():
    checked = sif.find_sif("free").check({"n": 500.0, "n/2": "1e2", "Zeta": 3})
    assert repr(checked) == "{'N': 500, 'N/2': 100, 'ZETA': 3.0}"


@pytest.mark.usefixtures("library")
@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("FRE", "Did you mean 'FREE'"),
        ("FREE:ZETTA=1", "Did you mean 'ZETA'"),
        ("FREE:HIDDEN=1", "unknown SIF parameter"),
        ("FREE:N=big", "N should be a valid integer"),
        ("BOXED", "BOXED has bounds"),
        ("TIED", "TIED has general constraints"),
    ],
)
def test_what_cannot_be_built_is_refused_by_name(name, message):
    with pytest.raises(InputError, match=message):
        get_problem(f"pycutest:{name}")


@pytest.mark.usefixtures("library")
def test_selection_by_classification_and_size():
    assert sif.select() == ["BIG", "FREE", "TINY"]
    assert sif.select(classification="su") == ["BIG", "FREE"]
    assert sif.select(size="variable") == ["FREE"]
    assert sif.select(size="fixed", max_n=10) == ["TINY"]
    assert sif.select(classification="????-?N-[0-9]", min_n=10) == ["BIG"]


def test_without_cutest_there_is_one_clear_message(lsqn_cli):
    for arguments in (["-p", "pycutest:GENROSE"], ["--cutest"]):
        done = lsqn_cli("compare", "lbfgs", *arguments, env={"MASTSIF": ""})
        assert done.returncode == 2
        assert done.stderr.count("\n") == 1
        assert sif.INSTALL_GUIDE in done.stderr
    report = lsqn_cli("doctor", env={"MASTSIF": ""}).stdout
    assert any("SIF files" in line and "missing" in line for line in report.splitlines())


@needs_cutest
def test_the_switch_runs_built_in_problems_through_cutest_on_a_cold_cache(lsqn_cli, tmp_path):
    arguments = ["compare", "lbfgs", "lsr1", "-p", "DIXMAANB:n=303", "-p", "SROSENBR:n=14", "-j", 2]
    cold = {"PYCUTEST_CACHE": str(tmp_path / "not" / "there")}
    assert lsqn_cli(*arguments, "--cutest", "-o", "real", env=cold).returncode == 0
    lsqn_cli(*arguments, "-o", "ours")
    same = ["problem", "n", "solver", "status", "itn", "nfe"]
    assert rows(tmp_path / "real")[same].equals(rows(tmp_path / "ours")[same])

    for entry in (tmp_path / "not" / "there").glob(
        "*/*/__init__.py"
    ):  # as a killed build leaves it
        entry.unlink()
    assert lsqn_cli(*arguments, "--cutest", "--force", "-o", "real", env=cold).returncode == 0


@needs_cutest
def test_real_parameters_and_an_edited_file_get_their_own_builds(
    lsqn_python, tmp_path, monkeypatch
):
    shutil.copy(Path(os.environ["MASTSIF"], "TRIDIA.SIF"), tmp_path)
    monkeypatch.setenv("MASTSIF", ".")
    monkeypatch.setenv("PYCUTEST_CACHE", "cache")
    code = """
        import lsqn
        p = lsqn.get_problem("pycutest:tridia:N=7,ALPHA=2.5")
        print(p.n, p.fg([1] * 7)[0], p.f(p.x0))
    """
    expected = float(np.sum(np.arange(2, 8) * 1.5**2))
    assert lsqn_python(code) == f"7 {expected} {expected}\n"
    text = (tmp_path / "TRIDIA.SIF").read_text()
    (tmp_path / "TRIDIA.SIF").write_text(
        text.replace("BETA                1.0", "BETA                2.5")
    )
    assert lsqn_python(code) == "7 0.0 0.0\n"

"""Whatever state the cache is in, a kernel gives the right answer."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from lsqn.base.shipped import PACKAGE

PROGRAM = "from outer import outer; print(outer())"
COMPILES = "lsqn is compiling"


class Project:
    """A kernel that calls another, which reads a constant from a third file."""

    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        self.write()

    def write(self, constant=1, inner=10, outer=100):
        header = "from lsqn.kernels.jit import lean_kernel\n"
        for name, text in {
            "constants": f"SS = {constant}\n",
            "inner": f"from constants import SS\n"
            f"@lean_kernel\ndef inner(k): return {inner} + k * SS",
            "outer": "from inner import inner\n@lean_kernel\n"
            f"def outer(): return {outer} + inner(1) + inner(2) - inner(3) + inner(1)",
        }.items():
            (self.folder / f"{name}.py").write_text(header + text)

    def start(self, program=PROGRAM, **settings):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(self.cache)} | settings
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [sys.executable, "-B", "-c", program]
        return subprocess.Popen(command, cwd=self.folder, env=environment, **pipes)

    def run(self, program=PROGRAM, **settings):
        """What it printed, and whether it compiled."""
        process = self.start(program, **settings)
        printed, self.messages = process.communicate()
        assert process.returncode == 0, self.messages
        return printed.strip(), COMPILES in self.messages

    @property
    def files(self):
        return sorted(self.cache.glob("lsqn/*.kernel"))


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_each_function_compiles_once_whatever_literals_it_is_given(project):
    assert project.run() == ("121", True)
    assert [path.name.partition("-")[0] for path in project.files] == ["inner", "outer"]
    assert project.run() == ("121", False)


def test_an_edit_of_the_kernel_or_its_callee_or_a_constant_compiles_again(project):
    project.run()
    for edit, value in [({"outer": 200}, "221"), ({"inner": 20}, "141"), ({"constant": 2}, "122")]:
        project.write(**edit)
        assert project.run() == (value, True)


def test_a_damaged_file_is_compiled_again_and_doctor_sees_it(project, lsqn_cli):
    project.run()
    inner, outer = project.files
    whole = outer.read_bytes()
    flipped = whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]
    for content in (b"", flipped, inner.read_bytes()):
        outer.write_bytes(content)
        assert project.run() == ("121", True)
    assert project.run() == ("121", False)
    inner.write_bytes(b"")
    report = lsqn_cli("doctor", env={"NUMBA_CACHE_DIR": str(project.cache)}).stdout
    assert "holds 1 compiled functions, and 1 damaged" in report


def test_a_failed_write_never_brings_back_the_old_code(project):
    project.run()
    project.write(outer=200)
    full_disk = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100));"
    assert project.run(full_disk + PROGRAM) == ("221", True)
    assert "NUMBA_CACHE_DIR" in project.messages
    assert project.run() == ("221", True)


def test_without_a_writable_folder_one_line_says_what_to_set(project, lsqn_cli):
    project.cache.write_text("a file in the folder's place")
    assert project.run() == ("121", True)
    assert project.messages.count("NUMBA_CACHE_DIR") == 1
    assert (
        "NUMBA_CACHE_DIR" in lsqn_cli("doctor", env={"NUMBA_CACHE_DIR": str(project.cache)}).stdout
    )


def test_a_cache_restored_beside_a_fresh_copy_of_the_code_is_used(project, tmp_path_factory):
    program = f"{PROGRAM}; import numpy, lsqn.kernels.vector as v; v.norm(numpy.ones(3))"
    project.run(program)
    fresh = Project(tmp_path_factory.mktemp("fresh"))
    for source, copy in ((project.cache, fresh.cache), (PACKAGE, fresh.folder / "lsqn")):
        shutil.copytree(source, copy, copy_function=shutil.copyfile)  # with new dates
    printed, compiled = fresh.run(f"{program}; print(v.__file__)")
    assert printed.split() == ["121", str(fresh.folder / "lsqn/kernels/vector.py")]
    assert not compiled


def test_other_settings_of_the_compiler_get_files_of_their_own(project):
    project.run()
    for setting in ({"NUMBA_CPU_NAME": "generic"}, {"NUMBA_OPT": "0"}):
        assert project.run(**setting) == ("121", True)
    assert project.run() == ("121", False)


def test_switching_numba_off_leaves_our_kernels_working(project):
    program = "import lsqn; p = lsqn.get_problem('POWER', n=40); print(p.fg(p.x0)[0])"
    assert project.run(program, NUMBA_DISABLE_JIT="1") == (str(820.0**2), True)


def test_processes_that_start_together_share_the_work(project):
    count = "print(sum(outer.stats.cache_misses.values()))"
    processes = [project.start(f"from outer import outer; outer(); {count}") for _ in range(3)]
    assert sorted(process.communicate()[0] for process in processes) == ["0\n", "0\n", "1\n"]


def test_files_long_unused_are_dropped(project):
    project.run()
    old, long_ago = project.files[1], time.time() - 100 * 86400
    os.utime(old, (long_ago, long_ago))
    project.write(outer=200)
    project.run()
    assert len(project.files) == 2
    assert not old.exists()

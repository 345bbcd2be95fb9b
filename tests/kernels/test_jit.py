import os
import shutil
import subprocess
import sys

from lsqn.base.shipped import PACKAGE


def test_a_cached_kernel_notices_a_change_in_a_kernel_that_it_calls(tmp_path):
    copy = tmp_path / "lsqn"
    (copy / "kernels").mkdir(parents=True)
    (copy / "__init__.py").touch()
    shutil.copy(PACKAGE / "kernels" / "jit.py", copy / "kernels")
    header = "from lsqn.kernels.jit import kernel\n"
    (copy / "outer.py").write_text(
        f"{header}from lsqn.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    printed = []
    for value in ("1", "22"):
        (copy / "inner.py").write_text(f"{header}@kernel\ndef inner():\n    return {value}\n")
        command = [sys.executable, "-c", "from lsqn.outer import outer; print(outer())"]
        environment = os.environ | {"PYTHONPATH": str(tmp_path)}
        printed.append(subprocess.check_output(command, cwd=tmp_path, env=environment, text=True))
    assert printed == ["1\n", "22\n"]

import os
import subprocess
import sys

import pytest
from hypothesis import settings

# The same examples on every run. The first call of a kernel compiles it, so there is no deadline.
settings.register_profile("lsqn", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("lsqn")


@pytest.fixture
def lsqn_cli(tmp_path):
    """Runs the command as a user would, in a scratch folder."""

    def run(*args, cwd=None, env=None):
        return subprocess.run(
            [sys.executable, "-m", "lsqn", *map(str, args)],
            cwd=cwd or tmp_path,
            env=os.environ | (env or {}),
            capture_output=True,
            text=True,
            timeout=600,
            check=False,
        )

    return run

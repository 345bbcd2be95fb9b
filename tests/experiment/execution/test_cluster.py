import socket
import subprocess
import sys

import psutil
import pytest
from studies import assert_none_left, rows, start, wait_for

distributed = pytest.importorskip("distributed", reason="needs Dask: pip install '.[cluster]'")

# A worker with no nanny to restart it, which listens on loopback only.
WORKER = """
import asyncio, sys
from distributed import Worker

async def main():
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with Worker(sys.argv[1], nthreads=1, **where) as worker:
        await worker.finished()

asyncio.run(main())
"""


@pytest.fixture
def cluster(trouble):
    """A scheduler's address, and two workers whose directory has none of the user's files."""
    (trouble / "elsewhere").mkdir()
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0"
    ) as scheduler:
        command = [sys.executable, "-c", WORKER, scheduler.scheduler_address]
        workers = [subprocess.Popen(command, cwd=trouble / "elsewhere") for _ in range(2)]
        try:
            wait_for(lambda: len(scheduler.scheduler.workers) == 2)
            yield scheduler.scheduler_address, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_a_calm_runs_rows(trouble, cluster, lsqn_cli):
    address, workers = cluster
    (trouble / "front.py").write_text("from trouble import *")
    (trouble / "s.yaml").write_text(
        "solvers: [lbfgs, lsr1]\n"
        "problems: [ROSENBR, front.py:hang_once, front.py:abort, 'siegel:n=6,seeds=3',"
        " {python: 'front.py:hang', stop: {seconds: 1}}]\n"
    )
    with start("run", "s.yaml", "--scheduler", address, "-o", "out", cwd=trouble) as study:
        blocked = trouble / "blocked"
        wait_for(lambda: blocked.exists() and blocked.read_text())
        (trouble / "front.py").rename(trouble / "away.py")  # the workers have their own copy
        host = psutil.Process(int(blocked.read_text())).ppid()
        next(worker for worker in workers if worker.pid == host).kill()
        errors = study.communicate(timeout=240)[1]
    assert (study.returncode, "Traceback" in errors) == (1, False), errors
    assert_none_left(trouble)
    (trouble / "away.py").rename(trouble / "front.py")
    lsqn_cli("run", "s.yaml", "-o", "calm")
    table = rows(trouble / "out")
    assert table.equals(rows(trouble / "calm"))
    assert table.status.value_counts().to_dict() == {"converged": 10, "crashed": 2, "timeout": 2}


def test_a_scheduler_that_is_not_there_is_bad_input(lsqn_cli):
    with socket.socket() as ours:  # bound, so that the port is nobody else's, but not listening
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        done = lsqn_cli("compare", "lbfgs", "-p", "ROSENBR", "--scheduler", address)
    assert done.returncode == 2
    assert f"cannot reach a Dask scheduler at {address}" in done.stderr
    assert "Traceback" not in done.stderr

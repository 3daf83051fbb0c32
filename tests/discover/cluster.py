"""A search and a dataset on a local Dask cluster, one of whose workers is killed on the way."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from distributed import Client, LocalCluster

from modechain import regress


def main():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        pids = client.run(os.getpid)
        command = [sys.executable, "-m", "modechain", "discover", "small.toml", "--out", "out"]
        command += ["--effort", "quick", "--scheduler", cluster.scheduler_address]
        with subprocess.Popen(command) as search:
            journal = Path("out/journal.jsonl")
            busy = []
            while not busy:
                assert search.poll() is None, "the search ended before a worker could be killed"
                time.sleep(0.02)
                if journal.exists() and journal.read_text().count("\n") > 1:
                    busy = [worker for worker, tasks in client.processing().items() if tasks]
            os.kill(pids[busy[0]], signal.SIGKILL)
        assert search.returncode == 0
        family = "amplifier", "g11_1 g22_1 nu12_0 nu21_1", {"gain_rate": (1.5, 2)}
        there = regress.dataset(*family, rows=4, scheduler=cluster.scheduler_address)
    assert there.frame.equals(regress.dataset(*family, rows=4).frame)


if __name__ == "__main__":
    main()

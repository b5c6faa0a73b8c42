"""A cluster of our own, on loopback, that is killed in mid-batch."""

import re
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

import hiddenpop as hp
from hiddenpop.uncertainty import cluster
from hiddenpop.uncertainty.batch import run_batch


@contextmanager
def started(program, *flags):
    call = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host=127.0.0.1", "--no-dashboard", *flags]
    with subprocess.Popen([*call, "--dashboard-address=127.0.0.1:0"], stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(("lost", "words"), [("worker", "no workers|was lost"), ("scheduler", "was lost")])
def test_a_lost_cluster_stops_the_batch_with_a_message(monkeypatch, lost, words):
    with started("scheduler", "--port=0") as scheduler:
        address = next(re.search(r"tcp://\S+", line)[0] for line in scheduler.stderr if "Scheduler at" in line)
        with started("worker", address, "--nthreads=1", "--no-nanny") as worker:
            batch = run_batch(lambda number: time.sleep(0.1) or number, range(300), scheduler=address)
            assert all(number == outcome for number, outcome in (next(batch), next(batch)))
            monkeypatch.setattr(cluster, "WORKER_SECONDS", 2)
            (worker if lost == "worker" else scheduler).kill()
            with pytest.raises(hp.InputError, match=f"({words}).*Finished runs are saved"):
                list(batch)

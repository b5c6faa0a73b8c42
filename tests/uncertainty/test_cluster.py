"""A cluster of our own, on loopback, that goes away in mid-batch."""

import time

import pytest
from distributed import LocalCluster

import hiddenpop as hp
from hiddenpop.uncertainty import cluster
from hiddenpop.uncertainty.batch import run_batch


@pytest.mark.parametrize(("lost", "words"), [("workers", "no workers|was lost"), ("scheduler", "was lost")])
def test_a_lost_cluster_stops_the_batch_with_a_message(monkeypatch, lost, words):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 2)
    monkeypatch.setattr(cluster, "ANSWER_SECONDS", 2)
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp://"}
    with LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as own:
        batch = run_batch(lambda number: time.sleep(0.1) or number, range(300), scheduler=own.scheduler_address)
        assert all(number == outcome for number, outcome in (next(batch), next(batch)))
        own.scale(0) if lost == "workers" else own.sync(own.scheduler.close)
        with pytest.raises(hp.InputError, match=f"({words}).*Finished runs are saved"):
            list(batch)

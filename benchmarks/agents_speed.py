"""Speed and memory of the agent model, beside hivsim. Run with `make bench`."""

from __future__ import annotations

import argparse
import time

from measure import command, peer, process, show, warm

from hiddenpop.models.agents.simulation import Model
from hiddenpop.models.agents.tables import load_tables
from hiddenpop.uncertainty.batch import run_batch

HIVSIM = """
import time, hivsim
sim = hivsim.Sim(n_agents=20000, start=1985, stop=2015, verbose=0)
start = time.perf_counter()
sim.run()
print(time.perf_counter() - start)
"""
COLD = """
import os, tempfile
with tempfile.TemporaryDirectory() as os.environ["NUMBA_CACHE_DIR"]:
    import hiddenpop
    hiddenpop.agents_run(agents=200)
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", help="the Python of an environment with benchmarks/peers.txt installed")
    peers, model = parser.parse_args().peers, Model.of(load_tables(), 2015)
    show("First use, with compiling", process("-c", COLD, repeats=1)[0], "s", 60)
    show("Peak memory of `agents run`", command("agents", "run", repeats=1)[1], "MB", 400)
    one = warm(lambda: model.simulate({}, 1), 9)
    show("20,000 agents, 1985–2015, 48 steps a year", one, "s", 0.75)
    if peers:
        show("`hivsim`, the same size and years, monthly", peer(peers, HIVSIM), "s")
    show("Ten times the agents", warm(lambda: model.simulate({"initial_agents": 200_000}, 1), 3) / one, "times", 15)
    seconds = []
    for workers in (1, 2):
        start = time.perf_counter()
        list(run_batch(lambda number: model.simulate({}, number).totals, range(40), workers=workers))
        seconds.append(time.perf_counter() - start)
    show("Throughput on two cores", seconds[0] / seconds[1], "times", 1.8, at_least=True)

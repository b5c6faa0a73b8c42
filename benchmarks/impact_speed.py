"""Speed and memory of the impact model, beside atomica. Run with `make bench`."""

from __future__ import annotations

import argparse
import tempfile

import numpy as np
from measure import command, peer, show, warm

from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.scenarios import scenario_tables
from hiddenpop.models.impact.calibration.best_fit import calibrate
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.models.impact.workbook.loading import from_tables, tables_of
from hiddenpop.uncertainty.batch import silent
from hiddenpop.workbench import sliders

ATOMICA = """
import time, atomica
project = atomica.demo("hiv", do_run=False)
project.settings.update_time_vector(end=project.settings.sim_start + 20)
times = []
for _ in range(5):
    start = time.perf_counter()
    project.run_sim()
    times.append(time.perf_counter() - start)
print(sorted(times)[2])
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", help="the Python of an environment with benchmarks/peers.txt installed")
    peers, tables = parser.parse_args().peers, sheets.built_in("hai-phong")
    tables["Settings"].loc[tables["Settings"].setting == "end_year", "value"] = 2018
    province = from_tables(sheets.as_tables(tables))
    show("One 20-year run", 1000 * warm(lambda: province.run(np.zeros(len(province.inputs.names))), 200), "ms", 0.5)
    if peers:
        show("`atomica`'s HIV demo, 20 years", 1000 * peer(peers, ATOMICA), "ms")
    show("A calibration", warm(lambda: calibrate(province), 3), "s", 2)
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes = command("impact", "run", "hai-phong", "--out", folder, repeats=1)
        show("`impact run hai-phong`, with its hold-out check", seconds, "s", 30)
        show("Its peak memory", megabytes, "MB", 1000)
        seconds, megabytes = command("impact", "optimise", "vietnam", "--out", folder, repeats=1)
        show("`impact optimise vietnam`: 9 programmes, 100 sets to choose and 100 to judge", seconds, "s", 60)
        show("Its peak memory", megabytes, "MB", 1000)
    planner = Planner(Plan(tables_of("vietnam")), 100, 1, silent)
    show("A slider's answer", 1000 * warm(lambda: sliders.answer(planner, 1.1 * planner.plan.current)), "ms", 300)
    today, rng = np.tile(planner.plan.current, (len(planner.judging.years), 1)), np.random.default_rng(1)
    is_later = np.arange(len(today))[:, None]
    cuts = {
        f"Cut {year}": today * np.where(is_later >= year, rng.uniform(0.4, 1, today.shape[1]), 1) for year in range(10)
    }
    show(
        "Ten scenarios, each with its better use",
        warm(lambda: scenario_tables(planner, cuts, is_advised=True), 3),
        "s",
        5,
    )

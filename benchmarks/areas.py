"""`extrapolate`: its scores on hidden areas of 21 countries, and its speed.

The targets are an error of at most 0.60 and a bias within 0.25 on `rest`, 0.68 on `area`, and coverage of 90% to 98%;
and 1,000 areas in 3 s and 500 MB. The scorer and its data are in the reference folder.
"""

from __future__ import annotations

import argparse
import runpy
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import command, show
from populations import REFERENCE

import hiddenpop as hp


def scores(tasks: tuple[str, ...] = ("rest", "area")) -> pd.DataFrame:
    """As the scorer has them: means within each series, and then over the series."""
    rows = []
    for task, series, known, hidden in runpy.run_path(str(REFERENCE / "areas/score_areas.py"))["cases"](
        REFERENCE / "areas"
    ):
        if task in tasks:
            areas = pd.concat([known.assign(size=known["count"]), hidden])[
                ["area", "population", "size", "kind", "method"]
            ]
            found = hp.extrapolate(areas).table.set_index("area").loc["total predicted"]
            truth = hidden["count"].sum()
            error, width = np.log(max(found.estimate, 1) / truth), np.log(found.upper / max(found.lower, 1))
            rows.append((task, series, abs(error), error, found.lower <= truth <= found.upper, width))
    table = pd.DataFrame(rows, columns=["task", "series", "error", "bias", "coverage", "width"])
    return table.groupby(["task", "series"]).mean().groupby("task").mean()


def speed() -> None:
    rng = np.random.default_rng(1)
    for areas in (1000, 4000):
        adults = np.rint(rng.lognormal(11, 1, areas))
        table = pd.DataFrame({"area": np.arange(areas), "province": np.arange(areas) // 20, "population": adults})
        table["kind"] = rng.choice(["town", "district", "rural"], areas)
        table["size"] = np.ceil(adults * rng.lognormal(-4.5, 0.5, areas)) * np.where(rng.random(areas) < 0.1, 1, np.nan)
        with tempfile.TemporaryDirectory() as folder:
            table.to_csv(Path(folder, "areas.csv"), index=False)
            seconds, megabytes = command("extrapolate", Path(folder, "areas.csv"), "--prevalence", "0.1,0.08,0.13")
        show(f"`extrapolate`, {areas:,} areas", seconds, "s", 3 * areas / 1000)
        show("Its memory", megabytes, "MB", 500 * areas / 1000)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("scores", "speed"))
    if parser.parse_args().part == "speed":
        speed()
    else:
        print(scores().round(3))

"""The compartment model's forecasts of prevalence surveys that it never saw, beside a naive forecast's."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.models.impact.calibration import verdict
from hiddenpop.models.impact.model.province import ALL, CHECK, Province
from hiddenpop.models.impact.workbook.loading import load_province

CITIES = ("hcmc", "ha-noi", "hai-phong")
BEFORE_2021 = 2019  # the last year of Vietnam's figures that the model's structure was chosen with


def after(name: str, year: int, until: int = 2100) -> Province:
    """Every observation after `year` is held out. Behaviour and the numbers on treatment remain as inputs."""
    province = load_province(name)
    seen = province.observations.query(f"year <= {until}")
    return replace(province, observations=seen.assign(use=np.where(seen.year > year, CHECK, seen.use)))


def hold_outs(*, others: bool) -> Iterator[tuple[str, list[Province]]]:
    yield "Vietnam after 2010", [after("vietnam", 2010, BEFORE_2021)]
    yield "Vietnam after 2013", [after("vietnam", 2013, BEFORE_2021)]
    yield "Three Vietnamese cities", [load_province(name) for name in CITIES]
    if others:
        yield "Vietnam in 2021-22", [after("vietnam", BEFORE_2021)]
        yield "Guyana after 2008", [after("guyana", 2008)]
        yield "Sudan after 2007", [after("sudan", 2007)]
        yield "An Giang and Can Tho", [load_province(name) for name in ("an-giang", "can-tho")]


def line(title: str, table: pd.DataFrame) -> str:
    naive = table.value.between(table.naive_lower, table.naive_upper).mean()
    scores = f"{table.score.mean():.2f}, {table.naive_score.mean():.2f}"
    ratio = table.score.mean() / table.naive_score.mean()
    return f"| {title} | {len(table)} | {table.inside.mean():.0%}, {naive:.0%} | {scores} | {ratio:.2f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--others", action="store_true", help="Also the series that played no part in the design.")
    parser.add_argument("--rows", action="store_true", help="Show every observation.")
    options, tables = parser.parse_args(), []
    print("| Hold-out | Surveys | Covered: ours, naive | Score: ours, naive | Ratio |")
    for title, provinces in hold_outs(others=options.others):
        checks = pd.concat(verdict.fit(each, options.sets, options.seed).beside(CHECK) for each in provinces)
        if options.rows:
            columns = "measure group year value model predicted_lower predicted_upper naive_lower naive_upper score"
            print(checks[[*columns.split(), "naive_score"]].round(3).to_string(index=False))
        tables.append(checks[checks.score.notna() & (checks.group != ALL)])
        print(line(title, tables[-1]), flush=True)
        if len(tables) == 3:
            print(line("These three together: targets 90% and 1.00", pd.concat(tables)))

"""In simulated places: does the gain's interval cover the truth, and is the advice as good as the best fit's?"""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.models.impact.budget.advice import Question, best_allocation
from hiddenpop.models.impact.budget.outlook import Outlook
from hiddenpop.models.impact.budget.plan import Plan
from hiddenpop.models.impact.budget.planner import Planner
from hiddenpop.models.impact.budget.search import Search
from hiddenpop.models.impact.calibration.targets import Targets
from hiddenpop.models.impact.workbook import sheets
from hiddenpop.uncertainty.batch import silent

LOCAL = {  # made-up figures for the blank form
    "all": {"sexually_active_population": 4e6, "fraction_tested_per_year": 0.05},
    "fsw": {"population_size": 9000, "condom_use_commercial": 0.8, "fraction_tested_per_year": 0.35},
    "msm": {"population_size": 30000, "condom_use_casual": 0.7, "fraction_tested_per_year": 0.3},
    "tgw": {"population_size": 3000, "condom_use_casual": 0.75, "fraction_tested_per_year": 0.3},
    "idu": {"population_size": 12000, "fraction_sharing_syringes": 0.04, "fraction_tested_per_year": 0.3},
}
ON_TREATMENT = {2005: 0, 2012: 3000, 2018: 8000, 2024: 11000}
SPENDING = [2e5, 5e5, 1.5e5, 2e5, 3e4, 1e5, 3e5, 3.3e6, 2e5, 1e6]  # in the order of the form's programmes
UNIT_COSTS = [50, 350, 50, 45, 60, 120, 15, 300, 35, np.nan]
SURVEYS = [("prevalence", group, year) for group in ("fsw", "msm", "tgw", "idu") for year in (2013, 2018, 2023)]
SURVEYS += [(measure, "all", year) for measure in ("living_with_hiv", "infections") for year in (2012, 2023)]
PEOPLE_WITH_HIV = 12_000, 120_000  # a truth outside these is drawn again


def filled_form() -> dict[str, pd.DataFrame]:
    """The form of `impact new --budget`, for a simulated place with every group."""
    form = sheets.for_budgets()
    settings, inputs = form["Settings"].set_index("setting"), form["Inputs"].query("input != 'people_on_treatment'")
    settings.loc[["name", "advice_from", "end_year"], "value"] = ["A simulated place", 2025, 2039]
    values = [LOCAL.get(row.group, {}).get(row.input, row.value) for row in inputs.itertuples()]
    treated = [("all", "people_on_treatment", year, *[people] * 3) for year, people in ON_TREATMENT.items()]
    observed = [("living_with_hiv", "all", 2023, 24000)]
    observed += [("prevalence", *each) for each in zip(LOCAL, [2023] * 5, (0.006, 0.04, 0.1, 0.15, 0.14), strict=True)][
        1:
    ]
    return form | {
        "Settings": settings.reset_index(),
        "Inputs": pd.concat([inputs.assign(value=values), pd.DataFrame(treated, columns=inputs.columns[:6])]),
        "Observations": pd.DataFrame(observed, columns=["measure", "group", "year", "value"]),
        "Budget": form["Budget"].assign(spending=SPENDING, unit_cost=UNIT_COSTS),
    }


def simulated(number: int) -> tuple[Plan, Outlook]:
    """A plan that holds noisy observations, and the truth: one draw of the epidemic, costs and effects."""
    rng = np.random.default_rng(number)
    design = pd.DataFrame(SURVEYS, columns=["measure", "group", "year"]).assign(value=0.1)
    plan = Plan(sheets.as_tables(filled_form() | {"Observations": design}))
    province, targets = plan.province, Targets(plan.province)
    while True:
        truth = rng.normal(size=(1, len(province.inputs.names)))
        true = targets.expected(truth, province.run(truth, until=targets.last_year)[0])[0]
        if PEOPLE_WITH_HIV[0] < true[SURVEYS.index(("living_with_hiv", "all", 2023))] < PEOPLE_WITH_HIV[1]:
            break
    exact = Targets(replace(province, observations=province.observations.assign(value=true)))
    noisy = exact.errors.back_transform(rng.multivariate_normal(exact.errors.observed, exact.errors.covariance))
    plan.province = replace(province, observations=province.observations.assign(value=noisy))
    return plan, Outlook(province, truth, plan.programmes, rng)


def trial(number: int, sets: int) -> dict[str, float]:
    plan, truth = simulated(number)
    planner = Planner(plan, sets, 1, silent)
    ours, budget = best_allocation(planner, Question("dalys")), plan.current.sum()
    best_fit = Outlook(planner.fit.province, planner.fit.calibration.scores[None], plan.programmes, None)
    starts = [plan.current, np.ones(len(ours))]
    single, ideal = (Search(each, "dalys", plan.limits).best(budget, starts) for each in (best_fit, truth))
    today = truth.total(plan.current, "dalys")[0]
    shares = [1 - truth.total(each, "dalys")[0] / today for each in (ours, single, ideal)]
    gain = planner.gains(ours, plan.current).set_index("measure").loc["dalys"]
    return {
        "The interval covers the DALYs averted": gain.lower <= shares[0] * today <= gain.upper,
        "It covers the share averted": gain.fraction_lower <= shares[0] <= gain.fraction_upper,
        "True share averted by our advice": shares[0],
        "By advice from the single best fit": shares[1],
        "By knowing the truth": shares[2],
        "Our advice does harm": shares[0] < 0,
        "The best fit's does": shares[1] < 0,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--places", type=int, default=60)
    trials = pd.DataFrame([trial(number, 100) for number in range(parser.parse_args().places)])
    for name, value in trials.mean().items():
        print(f"| {name} | {value:.1%} |")
    lead = trials.iloc[:, 2] - trials.iloc[:, 3]
    print(f"| Our lead over the best fit, and its standard error | {lead.mean():.1%}, {lead.sem():.1%} |")

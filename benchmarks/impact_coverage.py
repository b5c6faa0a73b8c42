"""Does the interval for infections averted cover the truth, in provinces simulated from the inputs' ranges?"""

from __future__ import annotations

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.models.impact.calibration.best_fit import calibrate
from hiddenpop.models.impact.calibration.posterior import sample_sets
from hiddenpop.models.impact.calibration.targets import Targets
from hiddenpop.models.impact.counterfactuals import Comparison
from hiddenpop.models.impact.model.indicators import indicator, summary
from hiddenpop.models.impact.model.province import Province
from hiddenpop.models.impact.workbook.loading import load_province
from hiddenpop.uncertainty.batch import silent

BASES = ("hai-phong", "can-tho", "hcmc", "an-giang")
MOST_PREVALENT = 0.05  # a truth with more HIV than this is drawn again
SURVEYS = [("idu", year) for year in (2001, 2003, 2005, 2007, 2009)] + [("fsw", year) for year in (2001, 2005, 2009)]
SURVEYS += [("msm", 2006), ("msm", 2009), ("general_female", 2008)]


def synthetic(number: int) -> tuple[Province, np.ndarray]:
    """A province with noisy surveys of a known truth, and that truth's scores."""
    rng = np.random.default_rng(number)
    design = pd.DataFrame(SURVEYS, columns=["group", "year"]).assign(
        measure="prevalence", value=0.1, se=np.nan, source="simulated", use="fit"
    )
    design["n"] = np.where(design.group == "general_female", 5000, 400)
    province = load_province(BASES[number % len(BASES)])
    province = replace(
        province, observations=design, settings={**province.settings, "survey_error": 0.2, "site_error": 0}
    )
    targets = Targets(province)
    while True:
        truth = rng.normal(size=(1, len(province.inputs.names)))
        history = province.run(truth, until=targets.last_year)[0]
        if indicator(history, "prevalence", province.members["all"]).max() < MOST_PREVALENT:
            break
    odds = (true := targets.expected(truth, history)[0]) / (1 - true) * np.exp(rng.normal(0, 0.2, len(design)))
    return replace(
        province, observations=design.assign(value=rng.binomial(design.n, odds / (1 + odds)) / design.n)
    ), truth


def trial(number: int, sets: int) -> dict[str, float]:
    province, truth = synthetic(number)
    calibration = calibrate(province)
    ours = Comparison(calibration.targets.province, sample_sets(calibration, sets, 1, silent)[0])
    true, prior = Comparison(province, truth), Comparison(province, np.zeros_like(truth))

    def averted(of: Comparison) -> np.ndarray:
        return (
            indicator(of.worlds["both"][0], "infections", province.members["all"])
            - indicator(of.actual, "infections", province.members["all"])
        ) @ of.past

    def curve(of: Comparison) -> np.ndarray:
        return summary(
            indicator(of.actual, "prevalence", province.members["idu"])[
                :, (province.years > 2000) & (province.years < 2010)
            ]
        )

    _, lower, upper = summary(averted(ours))
    return {
        "interval covers infections averted": lower <= averted(true)[0] <= upper,
        "band covers the prevalence of people who inject": (
            (curve(ours)[1] <= curve(true)[0]) & (curve(true)[0] <= curve(ours)[2])
        ).mean(),
        "mean error of that curve": np.abs(curve(ours)[0] - curve(true)[0]).mean(),
        "the same without calibration": np.abs(curve(prior)[0] - curve(true)[0]).mean(),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--provinces", type=int, default=60)
    trials = pd.DataFrame([trial(number, 100) for number in range(parser.parse_args().provinces)])
    for name, value in trials.mean().items():
        print(f"| {name} | {value:.1%} |")

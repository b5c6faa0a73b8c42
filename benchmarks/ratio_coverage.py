"""How often a weighted prevalence ratio's interval holds the population's, and how often `regress` says that both
traits follow communities. The target for coverage is 93%.
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd
from populations import draw_survey
from regression_errors import EFFECT, networks

import hiddenpop as hp

SCENARIOS = {  # the correlation between neighbours, and the outcome's prevalence
    "No correlation": (0, 0.3),
    "Correlation 0.29": (0.29, 0.3),
    "Correlation 0.61": (0.61, 0.3),
    "Correlation 0.29, an outcome of 10%": (0.29, 0.1),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=40, help="for each scenario, on each of the eight networks")
    parser.add_argument("--random-seed", type=int, default=122428)
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.random_seed)
    populations = networks(rng)
    print("| Scenario | Covers, weighted | Unweighted | Communities are mentioned |")
    for name, (correlation, prevalence) in SCENARIOS.items():
        found = []
        for planted in populations * arguments.surveys:
            first, second = planted.pair(correlation, rng)
            x = 1 * (first > np.quantile(first, 0.6))
            y = 1 * (second + EFFECT * x > np.quantile(second + EFFECT * x, 1 - prevalence))
            truth = y[x == 1].mean() / y[x == 0].mean()
            survey = hp.read_survey(draw_survey(planted.network, pd.DataFrame({"x": x, "y": y}), rng))
            fits = [
                hp.regress(survey, "y ~ x", family="prevalence-ratio", weighted=weighted, candidates=[])
                for weighted in (True, False)
            ]
            covers = [fit.table.adjusted_lower[1] <= truth <= fit.table.adjusted_upper[1] for fit in fits]
            found.append([*covers, any(note.kind == "communities" for note in fits[0].notes)])
        print(f"| {name} |", " | ".join(f"{share:.1%}" for share in np.mean(found, axis=0)), "|", flush=True)

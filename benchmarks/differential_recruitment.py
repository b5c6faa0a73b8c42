"""Whether the row of `sensitivity` for the true factor removes the bias of differential recruitment.

python benchmarks/differential_recruitment.py [SURVEYS] [SEED]
"""

from __future__ import annotations

import sys

import numpy as np
import pandas as pd
from populations import REFERENCE, draw_survey, generated, plant, real

import hiddenpop as hp

FACTORS = (0.5, 1.5, 2.0)


def main(surveys: int = 100, seed: int = 1) -> None:
    rng, rows = np.random.default_rng(seed), []
    populations = {kind: generated(kind, rng) for kind in ("mixed", "towns", "two groups")}
    populations |= {name: real(name) for name in ("twitch", "lastfm") if REFERENCE.is_dir()}
    for name, (network, traits) in populations.items():
        trait = traits.side.to_numpy() if name == "two groups" else plant(network, rng, prevalence=0.2)
        truth = trait.mean()
        for factor in FACTORS:
            for _ in range(surveys):
                table = draw_survey(network, pd.DataFrame({"trait": trait}), rng, appeal=factor**trait)
                result = hp.sensitivity(hp.read_survey(table), "trait", factors=[1, factor])
                usual, corrected = (result.table.set_index("factor").loc[own] for own in (1, factor))
                odds = usual.estimate / (1 - usual.estimate) / factor
                rows.append(
                    {
                        "population": name,
                        "factor": factor,
                        "usual bias": usual.estimate - truth,
                        "odds / factor": odds / (1 + odds) - truth,
                        "corrected bias": corrected.estimate - truth,
                        "usual coverage": usual.lower <= truth <= usual.upper,
                        "corrected coverage": corrected.lower <= truth <= corrected.upper,
                    }
                )
    means = 100 * pd.DataFrame(rows).groupby(["population", "factor"], sort=False).mean()
    print(means.round(1).to_string())
    print("\nMean of the absolute values, in points:", means.abs().mean().round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))

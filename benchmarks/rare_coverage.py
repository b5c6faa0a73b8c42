"""Coverage and width of the default interval where cases are few, and for common traits on the same surveys.

The oracle's width is 3.92 times the estimate's true root mean squared error. Rare kinds must cover 94% on average and
88% at worst, at no more than 1.25 times that width. In an outbreak, the cases lie in a few circles of the network.
"""

from __future__ import annotations

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from populations import GENERATED, REAL, draw_survey, generated, plant, plant_number, real

import hiddenpop as hp

OUTBREAK = {"smoothing": 20, "noise": 0.3}
PREVALENCES = (0.1, 0.3)  # of HIV
YEARLY_RATE, MDRI = 0.03, 130


def traits_of(name: str, rng: np.random.Generator) -> tuple:
    """The network; everyone's answers; and the kind and truth of each column."""
    network, own = real(name) if name in REAL else generated(name, rng)
    columns = [("The real networks' own traits", own[trait]) for trait in own if name in REAL]
    columns += [
        ("Planted, 20%", plant(network, rng, 0.2, 8)),
        ("Planted, 10%", plant(network, rng, 0.1, 5)),
        ("Planted, 5%", plant(network, rng, 0.05, 8)),
        ("Traits of 2%", plant(network, rng, 0.02, 6)),
        ("Traits of 2%, outbreak", plant(network, rng, 0.02, **OUTBREAK)),
        ("Traits of 2%, scattered", 1 * (rng.random(len(own)) < 0.02)),
        ("A mean", (35 + 6 * plant_number(network, rng, 8)).round(1)),
        ("A skewed mean", np.exp(plant_number(network, rng, 8).clip(-3, 3)).round(2)),
    ]
    answers = pd.DataFrame({f"q{number}": np.asarray(values) for number, (_, values) in enumerate(columns)})
    truth = {column: (kind, answers[column].mean()) for column, (kind, _) in zip(answers, columns, strict=True)}
    for number, prevalence in enumerate(PREVALENCES):
        hiv = answers[f"hiv{number}"] = plant(network, rng, prevalence)
        for suffix, shape in (("", {}), (", outbreak", OUTBREAK)):
            step, new = f"step{number}_{len(shape)}", f"new{number}_{len(shape)}"
            answers[step] = np.where(hiv, 1 - plant(network, rng, 0.05, **shape), np.nan)
            answers[new] = hiv * plant(network, rng, YEARLY_RATE * (1 - prevalence) / prevalence, **shape)
            truth[step] = f"Steps near 95%{suffix}", answers[step].mean()
            truth[new] = f"Incidence of 3%{suffix}", answers[new].sum() / (1 - hiv).sum() * 365.25 / 365
    return network, answers, truth


def intervals(table: pd.DataFrame, names: list[str], rng: np.random.Generator) -> dict[str, np.ndarray]:
    """By column: the estimate and its limits. The assay sees an infection of the last year with chance MDRI / 365."""
    new = [name for name in names if name.startswith("new")]
    table[new] *= rng.random((len(table), len(new))) < MDRI / 365
    survey, found = hp.read_survey(table), {}
    for name, rows in hp.estimate(survey, [name for name in names if name not in new]).table.groupby("variable"):
        limits = rows[["estimate", "lower", "upper"]].to_numpy()[-1]
        found[name] = 1 - limits[[0, 2, 1]] if rows.level.iloc[-1] == "0" else limits
    for name in new:
        result = hp.incidence(survey, positive=f"hiv{name[3]} == 1", recent=f"{name} > 0", mdri=MDRI, frr=0)
        found[name] = result.table[["estimate", "lower", "upper"]].to_numpy()[0]
    return found


def trial(name: str, surveys: int, seed: list[int]) -> list[dict]:
    rng = np.random.default_rng(seed)
    network, answers, truth = traits_of(name, rng)
    found = [intervals(draw_survey(network, answers, rng), list(truth), rng) for _ in range(surveys)]
    rows = []
    for column, (kind, true) in truth.items():
        estimate, lower, upper = np.array([each[column] for each in found]).T
        oracle = 3.92 * np.sqrt(np.mean((estimate - true) ** 2))
        covers = np.mean((lower <= true) & (true <= upper))
        widths = {"mean": np.mean(upper - lower) / oracle, "median": np.median(upper - lower) / oracle}
        rows.append({"kind": kind, "covers": covers, **widths})
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--surveys", type=int, default=150, help="on each of the eight networks")
    parser.add_argument("--random-seed", type=int, default=122428)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(2) as pool:
        jobs = [
            pool.submit(trial, name, arguments.surveys, [arguments.random_seed, number])
            for number, name in enumerate(REAL + GENERATED)
        ]
        table = pd.DataFrame([row for job in jobs for row in job.result()])
    print("| Kind | Covers | Worst | Mean width over the oracle's | Median |")
    for kind, rows in table.groupby("kind", sort=False):
        coverage = f"{rows.covers.mean():.1%} | {rows.covers.min():.1%}"
        print(f"| {kind} | {coverage} | {rows['mean'].mean():.2f} | {rows['median'].mean():.2f} |")

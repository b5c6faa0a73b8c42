"""How often the intervals hold the truth, in simulated surveys of real and generated networks.

clean      the default interval, for every trait
designs    the default interval under other designs, and for subgroups, differences and means
seeds      whether it covers or warns when all the seeds have a trait, or none has
methods    every interval method, for the reference networks' own traits

Widths are compared on the same surveys with those under the plain arcsine prior, which earlier versions used.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from unittest.mock import patch

import numpy as np
import pandas as pd
from populations import GENERATED, REAL, Population, draw_survey, faux, generated, plant, plant_number, real

import hiddenpop as hp
from hiddenpop.estimation.intervals.correlation import effective_size
from hiddenpop.estimation.intervals.correlation.few_cases import blended_size, weight_of_fit
from hiddenpop.estimation.intervals.formulas import few_case_limits
from hiddenpop.methods.planning.simulation import as_forest

PLANTED = {  # prevalence, rounds of smoothing, fresh noise
    "50%": (0.5, 3, 0.7),
    "35%": (0.35, 20, 0.3),
    "20%": (0.2, 8, 0.5),
    "10%": (0.1, 5, 0.5),
    "5%": (0.05, 8, 0.5),
    "2%": (0.02, 6, 0.5),
}
MEANS = ["mean", "skewed mean"]
DESIGNS: dict[str, dict] = {
    "500 from 10 seeds": {},
    "Misreported degrees": {"misreporting": 0.5},
    "3 to 6 seeds": {"seeds": range(3, 7)},
    "A subgroup of about 60": {"by": "small"},
    "Difference, groups that mix": {"by": "sex", "reference": "0"},
    "Difference, groups apart": {"by": "half", "reference": "0"},
    "150 from 2 seeds": {"n": 150, "seeds": [2]},
    "2,000 from 30 seeds": {"n": 2000, "seeds": [30]},
    "Subgroups that live apart": {"by": "half"},
    "RDS-I": {"estimator": "rds1"},
}


def populations(rng: np.random.Generator) -> Iterator[tuple[str, Population, list[str]]]:
    """Each network's name; the network with planted traits, numbers and groupings; and the names of its own traits."""
    for name in REAL + GENERATED:
        network, traits = real(name) if name in REAL else generated(name, rng)
        own = [trait for trait in traits if trait != "sex"]
        for trait, recipe in PLANTED.items():
            traits[trait] = plant(network, rng, *recipe)
        traits["mean"] = (35 + 6 * plant_number(network, rng, 8)).round(1)
        traits["skewed mean"] = np.exp(plant_number(network, rng, 8).clip(-3, 3)).round(2)
        traits["sex"] = rng.integers(2, size=len(traits))
        traits["half"] = plant(network, rng, 0.5, 30, 0.1)
        traits["small"] = np.where(rng.random(len(traits)) < 0.12, "1", None)
        yield name, (network, traits), own


def trial(
    population: Population, names: list[str], surveys: int, rng: np.random.Generator, arcsine: bool = True, **options
) -> pd.DataFrame:
    """One row for each survey and statistic. `options` are those of `draw_survey`, and of `estimate` or `compare`."""
    network, traits = population
    design = {key: options.pop(key) for key in ("n", "misreporting", "seed_pool") if key in options}
    seeds, by = options.pop("seeds", [10]), options.get("by")
    columns = traits[[*names, by] if by else names]
    truth = traits[names].groupby(traits[by] if by else np.full(len(traits), "")).mean().rename(index=str)
    if "reference" in options:
        truth -= truth.loc[options["reference"]]
    found = []
    for _ in range(surveys):
        survey = hp.read_survey(draw_survey(network, columns, rng, seeds=rng.choice(seeds), **design))
        try:
            rows = intervals(survey, names, options)
        except hp.InputError:  # a subgroup that the survey never reached
            continue
        with patch.object(effective_size, "log_prior", lambda *_: 0):
            plain = intervals(survey, names, options) if arcsine else rows
        found.append(rows.assign(plain_lower=plain.lower, plain_upper=plain.upper))
    rows = pd.concat(found, ignore_index=True)
    true = truth.stack()[list(zip(rows.group, rows.variable, strict=True))].to_numpy()
    missed = (rows.lower - true).clip(lower=0) + (true - rows.upper).clip(lower=0)
    width = rows.upper - rows.lower
    return rows[["variable", "warned"]].assign(
        covered=missed == 0,
        covered_or_warned=(missed == 0) | rows.warned,
        width=width,
        score=width + 40 * missed,
        plain_covered=(rows.plain_lower <= true) & (true <= rows.plain_upper),
        plain_width=rows.plain_upper - rows.plain_lower,
    )


def intervals(survey: hp.Survey, names: list[str], options: dict) -> pd.DataFrame:
    """The rows for each mean and for the share with each trait, even where the survey met nobody who has it."""
    result = (hp.compare if "reference" in options else hp.estimate)(survey, names, **options)
    table = result.table
    no_cases = table.level.eq("0") & ~table.variable.isin(table.variable[table.level.eq("1")])
    whole = 0 if "reference" in options else 1
    table.loc[no_cases, ["lower", "upper"]] = whole - table.loc[no_cases, ["upper", "lower"]].to_numpy()
    lopsided = [note.subject for note in result.notes if note.kind == "lopsided-seeds"]  # a warning, if asked alone
    table["warned"] = table.variable.isin(lopsided)
    return table[no_cases | table.level.ne("0")]


def quick_trial(population: Population, names: list[str], surveys: int, rng: np.random.Generator) -> pd.DataFrame:
    """`trial` for shares in clean surveys, several times as fast: the same limits without tables, as in `plan`."""
    network, traits = population
    everyone, found = traits[names].to_numpy(float), []
    for _ in range(surveys):
        table = draw_survey(network, traits[[]], rng)
        people, forest = as_forest(table.index.to_numpy(), table.recruiter.to_numpy() - 1)
        weights = 1 / network.degree[people]
        weights /= weights.sum()
        shares = weights @ everyone[people]
        residuals = everyone[people] - shares
        uneven = weights**2 @ residuals**2 / np.maximum(weights @ residuals**2 * (weights @ weights), 1e-300)
        sizes = [effective_size.effective_sizes(forest, residuals, weights[:, None], 0.95)[0]]
        with patch.object(effective_size, "log_prior", lambda *_: 0):
            sizes.append(effective_size.effective_sizes(forest, residuals, weights[:, None], 0.95)[0])
        omega = weight_of_fit(forest, everyone[people] == 1, weights > 0)
        blended = blended_size(np.array(sizes), 1 / (weights @ weights), omega)
        found.append(few_case_limits(shares, blended / np.maximum(uneven, 1), 0.95, omega))
    _, lower, upper = np.array(found).transpose(3, 1, 0, 2).reshape(3, 2, -1)  # each is (priors, surveys * traits)
    true = np.tile(everyone.mean(axis=0), surveys)
    missed, width = (lower - true).clip(0) + (true - upper).clip(0), upper - lower
    ours = {"covered": missed[0] == 0, "width": width[0], "score": width[0] + 40 * missed[0]}
    return pd.DataFrame({"variable": names * surveys, **ours, "plain_covered": missed[1] == 0, "plain_width": width[1]})


def by_trait(trials: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """The averages for each trait of each network."""
    traits = pd.concat(trials, names=["network"]).groupby(["network", "variable"], sort=False).mean()
    return traits.assign(ratio=traits.width / traits.plain_width).reset_index()


def show(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def clean(surveys: int, rng: np.random.Generator) -> None:
    trials = {
        name: quick_trial(population, [*own, *PLANTED], 2 * surveys if name in REAL else surveys, rng)
        for name, population, own in populations(rng)
    }
    traits = by_trait(trials)
    planted = traits.variable.isin(PLANTED)
    kinds = {
        "All": traits,
        "The reference networks' own": traits[~planted & traits.network.isin(REAL)],
        "The generated networks' own": traits[~planted & traits.network.isin(GENERATED)],
        **{f"Planted, {name}": traits[traits.variable == name] for name in PLANTED},
    }
    show("Traits", "Coverage", "Worst trait", "Arcsine: coverage", "Worst trait", "Width ratio")
    for kind, own in kinds.items():
        coverages = [own.covered.mean(), own.covered.min(), own.plain_covered.mean(), own.plain_covered.min()]
        show(kind, *(f"{share:.1%}" for share in coverages), f"{own.ratio.mean():.2f}")
    print(traits.round(3).to_string(index=False))


def designs(surveys: int, rng: np.random.Generator) -> None:
    everywhere = list(populations(rng))
    show("Coverage (under the arcsine prior)", "Shares", "Means", "Width ratio")
    for title, design in DESIGNS.items():
        trials = {
            name: trial(population, [own[0], "20%", *MEANS], surveys, rng, **design)
            for name, population, own in everywhere
        }
        traits = by_trait(trials)
        coverage = traits.groupby(traits.variable.isin(MEANS))[["covered", "plain_covered"]].mean()
        show(title, *(f"{ours:.0%} ({plain:.0%})" for ours, plain in coverage.to_numpy()), f"{traits.ratio.mean():.2f}")
    for name in ("madrona", "sycamore"):
        population = faux(name)
        rows = trial(population, ["share"], 8 * surveys, rng, population_size=len(population[1]))
        show(
            f"faux{name}: 500 of {len(population[1]):,}", f"{rows.covered.mean():.0%} ({rows.plain_covered.mean():.0%})"
        )


def seeds(surveys: int, rng: np.random.Generator) -> None:
    everywhere = list(populations(rng))
    show("Seeds", "Covers", "Warns", "Covers or warns", "The same, for the reference networks' own traits")
    for title, answer in (("All have the trait", 1), ("None has it", 0), ("Drawn in proportion to degree", None)):
        trials = {}
        for name, population, own in everywhere:
            names = [*own, "50%", "35%", "20%"]
            if answer is None:
                trials[name] = trial(population, names, 2 * surveys, rng, False)
                continue
            pools = {trait: population[1][trait] == answer for trait in names}
            trials[name] = pd.concat(
                trial(population, [trait], surveys, rng, False, seed_pool=pool) for trait, pool in pools.items()
            )
        traits = by_trait(trials)
        own_traits = traits[traits.network.isin(REAL) & ~traits.variable.isin(PLANTED)]
        shares = [*traits[["covered", "warned", "covered_or_warned"]].mean(), own_traits.covered_or_warned.mean()]
        show(title, *(f"{share:.0%}" for share in shares))


def methods(surveys: int, rng: np.random.Generator) -> None:
    networks = {name: real(name) for name in REAL}
    show("Method", "Mean coverage", "Worst trait", "Mean width", "Score", "Width on Twitch")
    for method in ("auto", "tree", "salganik", "neighbourhood", "design-effect", "gile"):
        trials = {}
        for name, population in networks.items():
            gile = {"population_size": len(population[1]), "estimator": "rds2", "replicates": 200}
            options = gile if method == "gile" else {}
            trials[name] = trial(population, list(population[1]), surveys, rng, False, interval=method, **options)
        traits = by_trait(trials)
        widths = (f"{width:.3f}" for width in (traits.width.mean(), traits.score.mean(), traits.width[0]))
        show(f"`{method}`", f"{traits.covered.mean():.1%}", f"{traits.covered.min():.1%}", *widths)


if __name__ == "__main__":
    parts = {"clean": (clean, 200), "designs": (designs, 12), "seeds": (seeds, 10), "methods": (methods, 500)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--surveys", type=int, help="for each network and design")
    parser.add_argument("--random-seed", type=int, default=2026)
    arguments = parser.parse_args()
    run, usual_surveys = parts[arguments.part]
    run(arguments.surveys or usual_surveys, np.random.default_rng(arguments.random_seed))

"""How often each interval holds the truth, in simulated surveys of real and generated networks."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

import hiddenpop as hp
from hiddenpop.methods.planning.simulation import Network, generate_network, recruit

REFERENCE = Path(os.environ.get("HIDDENPOP_REFERENCE", Path(__file__).parents[2] / "shared" / "reference"))
CHANCES = [1 / 3, 1 / 6, 1 / 6, 1 / 3]
Population = tuple[Network, pd.DataFrame]


def real(name: str) -> Population:
    ties = pd.read_csv(REFERENCE / f"networks/{name}_edges.csv").to_numpy()
    target = pd.read_csv(REFERENCE / f"networks/{name}_nodes.csv").sort_values("id").target
    levels = target.value_counts().index
    traits = {f"{name} {level}": 1 * (target == level) for level in levels[: 4 if len(levels) > 2 else 1]}
    return Network.from_ties(len(target), *ties.T), pd.DataFrame(traits)


def generated(kind: str, rng: np.random.Generator, size: int = 12_000) -> Population:
    """Towns that few ties join, or a map on which people know their neighbours."""
    place, sex = rng.random((size, 2)), rng.integers(2, size=size)
    if kind == "towns":
        town = (place[:, 0] * 12).astype(int)
        network = generate_network(np.ceil(rng.lognormal(2, 0.8, size)).astype(int), [(town, 0.8), (sex, 0.1)], rng)
    else:
        near = KDTree(place).query_pairs(0.018, output_type="ndarray")
        network = Network.from_ties(size, *np.vstack([near, rng.integers(size, size=(3000, 2))]).T)
    traits = {
        "share": 1 * (rng.random(size) < 0.6 * place[:, 0]),
        "rare": 1 * (rng.random(size) < 0.06 * place[:, 0] ** 2),
        "mean": (30 + 15 * place[:, 0] + rng.normal(0, 6, size)).round(1),
        "skewed mean": rng.lognormal(place[:, 0], 1).round(2),
    }
    return network, pd.DataFrame(traits | {"sex": sex, "side": 1 * (place[:, 0] > 0.5)})


def faux(name: str) -> Population:
    ties, people = (pd.read_csv(REFERENCE / f"rds/faux{name}_population_{part}.csv") for part in ("edges", "nodes"))
    return Network.from_ties(len(people), *ties.to_numpy().T - 1), pd.DataFrame(
        {"share": people.sort_values("id").disease}
    )


def trial(
    population: Population,
    surveys: int,
    methods: Sequence[str] = ("auto",),
    n: int = 500,
    seeds: int = 10,
    **options: object,
) -> pd.DataFrame:
    """One row for each survey, method and statistic."""
    (network, traits), rng, found = population, np.random.default_rng(2024), []
    by, difference = options.get("by"), options.pop("difference", False)
    names = [name for name in traits if name not in ("sex", "side")]
    everyone = traits[network.degree > 0]
    truth = everyone.groupby(everyone[by].astype(str) if by else [""] * len(everyone))[names].mean()
    truth = truth - truth.loc["0"] if difference else truth
    for _ in range(surveys):
        people, recruiter = recruit(network, n, seeds, CHANCES, rng)
        links = {"id": np.arange(n) + 1, "recruiter": recruiter + 1, "degree": network.degree[people]}
        survey = hp.read_survey(traits.iloc[people].assign(**links))
        for method in methods:
            run, more = (hp.compare, {"reference": "0"}) if difference else (hp.estimate, {})
            try:
                table = run(survey, names, interval=method, **options, **more).table
            except hp.InputError:  # a subgroup that the survey never reached
                continue
            alone = table.groupby(["variable", "group"])["level"].transform("size").eq(1) & table.level.eq("0")
            table.loc[alone, ["lower", "upper"]] = 1 - table.loc[alone, ["upper", "lower"]].to_numpy()
            found.append(table[alone | table.level.ne("0")].assign(method=method))
    rows = pd.concat(found, ignore_index=True)
    true = truth.stack()[list(zip(rows.group, rows.variable, strict=True))].to_numpy()
    missed = (rows.lower - true).clip(lower=0) + (true - rows.upper).clip(lower=0)
    return rows.assign(covered=missed == 0, width=rows.upper - rows.lower, score=rows.upper - rows.lower + 40 * missed)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["real", "other"])
    parser.add_argument("--surveys", type=int, default=500)
    arguments = parser.parse_args()
    if arguments.part == "real":
        methods = ["auto", "tree", "salganik", "neighbourhood", "design-effect"]
        rows = pd.concat(trial(real(name), arguments.surveys, methods) for name in ("twitch", "lastfm", "facebook"))
        gile = [
            trial(
                p := real(name),
                arguments.surveys,
                ["gile"],
                population_size=len(p[1]),
                estimator="rds2",
                replicates=200,
            )
            for name in ("twitch", "lastfm", "facebook")
        ]
        traits = (
            pd.concat([rows, *gile]).groupby(["method", "variable"], sort=False)[["covered", "width", "score"]].mean()
        )
        for method, own in traits.groupby("method", sort=False):
            print(
                f"| `{method}` | {own.covered.mean():.1%} | {own.covered.min():.1%} | "
                f"{own.width.mean():.3f} | {own.score.mean():.3f} | {own.width.iloc[0]:.3f} |"
            )
        return
    rng = np.random.default_rng(7)
    populations = [generated(kind, rng) for kind in ("towns", "map")]
    designs: dict[str, dict] = {
        "500 from 10 seeds": {},
        "150 from 2 seeds": {"n": 150, "seeds": 2},
        "2,000 from 30 seeds": {"n": 2000, "seeds": 30},
        "1,000 from 2 seeds": {"n": 1000, "seeds": 2},
        "Subgroups that mix": {"by": "sex"},
        "Subgroups that live apart": {"by": "side"},
        "Difference, groups that mix": {"by": "sex", "difference": True},
        "Difference, groups apart": {"by": "side", "difference": True},
        "RDS-I": {"estimator": "rds1"},
        "HCG": {"estimator": "hcg"},
    }
    for name, design in designs.items():
        rows = pd.concat(trial(population, arguments.surveys, **design) for population in populations)
        print(
            f"| {name} |",
            " | ".join(f"{own.covered.mean():.0%}" for _, own in rows.groupby("variable", sort=False)),
            "|",
            flush=True,
        )
    for name in ("madrona", "sycamore"):
        rows = trial(population := faux(name), arguments.surveys, population_size=len(population[1]))
        print(f"| faux{name}: 500 of {len(population[1]):,} | {rows.covered.mean():.0%} | | | |")


if __name__ == "__main__":
    main()

"""How near SS-PSE comes to the truth, and what visibility weights do to an estimate, in simulated surveys.

python benchmarks/size_accuracy.py size --surveys 20
python benchmarks/size_accuracy.py weights
python benchmarks/size_accuracy.py reference
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from populations import REFERENCE, draw_survey, faux, generated, misreport, plant

import hiddenpop as hp
from hiddenpop.methods.size.sspse import SizePrior

SIZE, SAMPLED = 1000, 500
DESIGNS = ("successive", "fauxmadrona", "towns")
ERRORS = {"true": (0, False), "error 0.5": (0.5, False), "error 0.5, heaped": (0.5, True)}
PRIORS = (0.7, 1, 2)  # the prior's median over the truth


def true_survey(design: str, rng: np.random.Generator) -> tuple[pd.DataFrame, int]:
    """A survey of half a population, with true degrees; and the population's size.

    "successive" has no network and no recruitment links: people are drawn in proportion to negative binomial degrees.
    """
    if design == "successive":
        degree = 1 + rng.negative_binomial(3, 0.3, SIZE)
        first = np.argsort(rng.exponential(1 / degree))[:SAMPLED]
        return pd.DataFrame({"id": np.arange(SAMPLED) + 1, "recruiter": 0, "degree": degree[first]}), SIZE
    network, traits = faux("madrona") if design == "fauxmadrona" else generated(design, rng, SIZE)
    return draw_survey(network, traits, rng, SAMPLED), len(traits)


def with_error(table: pd.DataFrame, error: float, heaped: bool, rng: np.random.Generator) -> hp.Survey:
    degree = table.degree.to_numpy()
    plain = np.rint(degree * rng.lognormal(0, error, len(degree))).clip(1)
    return hp.read_survey(table.assign(degree=misreport(degree, error, rng) if heaped else plain))


def fit(survey: hp.Survey, truth: int, model: str, priors: Sequence[float]) -> Iterator[dict[str, object]]:
    """One row for each prior. Only the largest is sampled; its posterior is reweighted for the others, to save time."""
    start = time.process_time()
    result = hp.size(survey, prior_median=round(max(priors) * truth), sspse_model=model)
    seconds = time.process_time() - start
    check = result.details["convergence"].iloc[0]
    converged = check.r_hat < 1.05 and check.effective_draws >= 400
    sizes = result.details["posterior"].posterior.to_numpy()
    sampled = SizePrior.with_median(SAMPLED, round(max(priors) * truth))
    for multiple in priors:
        prior = SizePrior.with_median(SAMPLED, round(multiple * truth))
        weight = np.exp(prior.log_density(sizes) - sampled.log_density(sizes)) * (sizes <= prior.grid()[0][-1])
        estimate, lower, upper = np.interp([0.5, 0.025, 0.975], (weight.cumsum() - weight / 2) / weight.sum(), sizes)
        accuracy = {"ratio": estimate / truth, "covered": lower <= truth <= upper}
        yield {"model": model, "prior": multiple, "converged": converged, "seconds": seconds} | accuracy


def size_trial(rng: np.random.Generator) -> Iterator[dict[str, object]]:
    """One survey of each design, with each kind of error."""
    for design in DESIGNS:
        table, truth = true_survey(design, rng)
        for name, (error, heaped) in ERRORS.items():
            survey = with_error(table, error, heaped, rng)
            priors = (1,) if error and not heaped else PRIORS
            for row in (*fit(survey, truth, "visibility", priors), *fit(survey, truth, "reported", (1,))):
                yield {"design": design, "sizes": name} | row


def size_accuracy(surveys: int, rng: np.random.Generator) -> None:
    summarise(pd.DataFrame(row for _ in range(surveys) for row in size_trial(rng)))


def summarise(fits: pd.DataFrame) -> None:
    for keys in (["design", "sizes", "model", "prior"], ["sizes", "model", "prior"]):
        summary = fits.groupby(keys).agg(ratio=("ratio", "mean"), se=("ratio", "sem"), covered=("covered", "mean"))
        print(summary.round(2).to_string())
    print(fits.groupby("model").agg({"converged": "mean", "seconds": ["median", "max"]}).round(3))


def weight_accuracy(surveys: int, rng: np.random.Generator) -> None:
    """RDS-II on 500 of 12,000, for traits of 30% that go with degree not at all, somewhat and strongly."""
    network, _ = generated("mixed", rng)
    traits = pd.DataFrame(
        {f"degree effect {effect}": plant(network, rng, 0.3, 0, 0.5, effect) for effect in (0, 0.2, 1)}
    )
    rows = []
    for _ in range(surveys):
        survey = hp.read_survey(draw_survey(network, traits, rng, misreporting=0.5))
        for visibility in (False, True):
            table = hp.estimate(survey, list(traits), visibility=visibility).table.query("level == '1'")
            truth = traits.mean()[table.variable].to_numpy()
            covered = (table.lower <= truth) & (truth <= table.upper)
            rows.append(table.assign(visibility=visibility, error=table.estimate - truth, covered=covered))
    groups = pd.concat(rows).groupby(["variable", "visibility"])
    rmse = ("error", lambda errors: np.sqrt((errors**2).mean()))
    print(groups.agg(bias=("error", "mean"), rmse=rmse, covered=("covered", "mean")).round(3))


def beside_r() -> None:
    rows = pd.read_csv(REFERENCE / "methods/reference.csv")
    for name, variable, prior in (("fauxmadrona", "disease", 1000), ("nyjazz", "Gender.MF.", 5000)):
        survey = hp.read_survey(REFERENCE / f"rds/{name}.csv")
        shares = [
            hp.estimate(survey, variable, visibility=on).table.set_index("level").estimate["1"] for on in (False, True)
        ]
        size = hp.size(survey, prior_median=prior, confidence=0.9).table.iloc[0]
        ours = {"visibility_weighted_share": shares[1], "median": size.estimate, "q05": size.lower, "q95": size.upper}
        theirs = rows[(rows.dataset == name) & rows.statistic.isin(ours)]
        print(f"{name}: the share with reported sizes is {shares[0]:.4f}")
        print(theirs.assign(ours=theirs.statistic.map(ours))[["statistic", "value", "tolerance", "ours"]].round(4))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("size", "weights", "reference"))
    parser.add_argument("--surveys", type=int, default=20)
    parser.add_argument("--seed", type=int, default=2026)
    arguments = parser.parse_args()
    if arguments.part == "reference":
        beside_r()
    else:
        run = size_accuracy if arguments.part == "size" else weight_accuracy
        run(arguments.surveys, np.random.default_rng(arguments.seed))

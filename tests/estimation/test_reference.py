"""Every row of R's reference values, at the tolerance that the row states."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest
from surveys import reference

import hiddenpop as hp

FILES = {
    "curitiba": "curitiba.tab",
    "faux": "faux.csv",
    "fauxmadrona": "fauxmadrona.csv",
    "fauxsycamore": "fauxsycamore.csv",
    "fauxtime": "fauxtime.csv",
    "nyjazz": "nyjazz.rdsat",
}
# Facts about the populations, R's tree-blind standard error, and the rows that test_size.py checks.
NOT_OURS = ("true_", "rds2_default_analytic_se", "sspse_")


@cache
def survey(dataset):
    read = hp.read_survey(reference("rds") / FILES[dataset])
    if dataset == "curitiba":
        return hp.read_survey(read.data.assign(NS1_ge_100=(read.data.NS1.astype(int) >= 100).astype(int)))
    if dataset == "faux":
        return hp.read_survey(read.data.assign(subset=read.data.Y != "blue"))
    return read


@cache
def estimates(dataset, variable, **options):
    options = {"missing_degree": "max", "interval": "none"} | options
    return hp.estimate(survey(dataset), variable, **options).table


@cache
def diagnostics(dataset, variable, size):
    return hp.diagnose(survey(dataset), variable, missing_degree="max", population_size=size)


def setting(row, name):
    found = re.search(rf"\b{name}=(\d+)", row.settings)
    return found and int(found[1])


def structure(row):
    summary = survey(row.dataset).summary()
    match row.statistic:
        case "n" | "max_wave":
            return summary[row.statistic]
        case "n_seeds":
            return summary["seeds"]
        case "n_degree_missing_or_zero":
            return summary["missing_degree"]
        case "wave_count":
            return summary["by_wave"][int(row.level)]
        case "n_with_this_many_recruits":
            return summary["by_recruits"][int(row.level)]
        case "tree_size":
            return summary["tree_sizes"][row.level]
        case "n_missing":
            return summary["n"] - estimates(row.dataset, row.variable).n.sum()
        case "ss_weight":
            table = hp.weights(survey(row.dataset), population_size=setting(row, "N")).table
            return table.weight[table.degree == int(row.level)].iloc[0]
    return None


def point(row):
    column, options = {
        "sample_count": ("n", {}),
        "sample_mean": ("raw", {}),
        "rds1": ("estimate", {"estimator": "rds1"}),
        "published_rds1": ("estimate", {"estimator": "rds1"}),
        "rds1_smoothed": ("estimate", {"estimator": "rds1-smoothed"}),
        "rds2": ("estimate", {}),
        "rds2_mean": ("estimate", {}),
        "rds2_drop_missing_degree": ("estimate", {"missing_degree": "drop"}),
        "rds2_subset": ("estimate", {"by": "subset"}),
        "ss": ("estimate", {}),
        "ss_mean": ("estimate", {}),
        "hcg": ("estimate", {"estimator": "hcg"}),
        "hcg_small_fraction": ("estimate", {"estimator": "hcg"}),
    }.get(row.statistic, (None, None))
    if boot := re.fullmatch(r"(\w+)_boot_(se|lower|upper|design_effect)(95)?", row.statistic):
        column, options = boot[2], {"interval": boot[1], "replicates": setting(row, "B")}
    if column is None:
        return None
    table = estimates(row.dataset, row.variable, population_size=setting(row, "N"), **options)
    return table[(table.level == row.level) & table.group.isin(["", "True"])][column].item()


def diagnostic(row):
    result = diagnostics(row.dataset, row.variable, setting(row, "N"))
    if row.statistic == "recruitment_count":
        return result.details["recruitment"].set_index(["recruiter", "recruit"]).n[*row.level.split("->")]
    if row.statistic in ("equilibrium", "harmonic_mean_degree"):
        return result.details["groups"].set_index("level")[row.statistic][row.level]
    if row.statistic.endswith("reported_ties"):
        result = hp.diagnose(survey(row.dataset), row.variable, ties={"0": "tonondiseased", "1": "todiseased"})
    rows = result.table[result.table.diagnostic == re.sub("_(rds2|ss).*", "", row.statistic)]
    return (rows[rows.level == row.level] if row.level else rows).value.iloc[0]


@pytest.mark.parametrize("dataset", FILES)
def test_agrees_with_r(dataset):
    rows = pd.read_csv(reference("rds/reference.csv"), dtype={"level": str}, keep_default_na=False)
    rows = rows[(rows.dataset == dataset) & ~rows.statistic.str.startswith(NOT_OURS)]
    if dataset == "nyjazz":  # these three rows have a test of their own, below
        rows = rows[~rows.statistic.str.startswith("salganik_boot")]
    assert len(rows) > 40
    misses = []
    for row in rows.itertuples():
        ours = next(value for compute in (structure, point, diagnostic) if (value := compute(row)) is not None)
        if not abs(ours - row.value) <= row.tolerance:
            misses.append(f"{row.variable} {row.level} {row.statistic}: {ours} against {row.value} ± {row.tolerance}")
    assert not misses, "\n".join(misses)


def test_rs_salganik_value_for_nyjazz_comes_from_misaligned_rows():
    """R sorts groups and degrees by wave, but reads the outcomes in file order.

    Of the surveys with a Salganik value, only nyjazz is not stored by wave. A plain simulation gives R's
    standard error with that slip, and ours without it.
    """
    rows = pd.read_csv(reference("rds/reference.csv")).query("dataset == 'nyjazz' and statistic == 'salganik_boot_se'")
    people, rng = survey("nyjazz").table, np.random.default_rng(0)
    female = survey("nyjazz").data["Gender(MF)"].astype(float).to_numpy() - 1
    by_wave = np.argsort(people.wave.to_numpy(), kind="stable")
    groups = np.zeros((247, 4000), dtype=int)
    for step in range(1, len(groups)):
        groups[step] = rng.random(4000) < np.array([25 / 152, 40 / 91])[groups[step - 1]]

    def standard_error(outcome, degree):
        drawn = np.zeros_like(groups)
        for group in (0, 1):
            pool = np.flatnonzero(female[by_wave] == group)
            drawn[groups == group] = rng.choice(pool, (groups == group).sum())
        weights = ~np.isnan(outcome[drawn]) / degree[drawn]
        return np.average(np.nan_to_num(outcome[drawn]), axis=0, weights=weights).std()

    degree = people.degree.fillna(people.degree.max()).to_numpy()[by_wave]
    assert standard_error(female, degree) == pytest.approx(rows.value.item(), abs=2 * rows.mc_sd.item())
    ours = estimates("nyjazz", "Gender(MF)", interval="salganik", replicates=4000).se[1]
    assert standard_error(female[by_wave], degree) == pytest.approx(ours, rel=0.05)


def test_both_forms_of_nyjazz_agree():
    as_csv = hp.estimate(hp.read_survey(reference("rds/nyjazz.csv")), ["Gender.MF.", "Age"]).table
    as_rdsat = hp.estimate(survey("nyjazz"), ["Gender(MF)", "Age"]).table
    pd.testing.assert_frame_equal(as_csv.drop(columns="variable"), as_rdsat.drop(columns="variable"))


def test_the_rdstools_survey_reads():
    summary = hp.read_survey(reference("rds/rdstools_toy.csv")).summary()
    assert (summary["n"], summary["seeds"], summary["missing_degree"]) == (251, 10, 14 + 7)

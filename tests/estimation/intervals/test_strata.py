"""One quantity has one interval, and a subgroup pooled over sites has the variance of theory."""

import numpy as np
import pandas as pd
import pytest
from surveys import simulated

import hiddenpop as hp

LIMITS = ["estimate", "lower", "upper"]
SIZES = {"A": 30_000, "B": 90_000}


def two_sites(n, seed):
    """Everyone is a seed of equal weight, so each site is a simple random sample."""
    rng, town = np.random.default_rng(seed), np.repeat(["A", "B"], n)
    hiv = rng.random(2 * n) < np.where(town == "A", 0.4, 0.15)
    treated = np.where(rng.random(2 * n) < np.where(town == "A", 0.9, 0.2), "yes", "no")
    frame = pd.DataFrame({"id": range(1, 2 * n + 1), "recruiter": "", "degree": 5, "town": town, "treated": treated})
    frame = frame.assign(hiv=np.where(hiv, "pos", "neg"), treated_if_pos=frame.treated.where(hiv))
    return hp.read_survey(frame, site="town", site_sizes=SIZES)


def test_a_subgroup_and_a_skipped_question_give_one_interval():
    survey = two_sites(300, 1)
    subgroup = hp.estimate(survey, "treated", by="hiv").table.query("group == 'pos'")
    skipped = hp.estimate(survey, "treated_if_pos").table.query("group == ''")
    assert subgroup[LIMITS].to_numpy() == pytest.approx(skipped[LIMITS].to_numpy())


def test_the_variance_is_that_of_a_stratified_ratio():
    n, size, prevalence, treated = 4000, np.array([*SIZES.values()]), np.array([0.4, 0.15]), np.array([0.9, 0.2])
    share = size * prevalence / (size @ prevalence)
    within = share**2 @ (treated * (1 - treated) / (n * prevalence))
    composition = share**2 @ ((treated - share @ treated) ** 2 * (1 - prevalence) / (n * prevalence))
    assert composition > 0.5 * within  # so leaving it out would show
    table = hp.estimate(two_sites(n, 2), "treated_if_pos", estimator="rds2").table
    assert table.se.iloc[-1] == pytest.approx(np.sqrt(within + composition), rel=0.05)


@pytest.mark.parametrize("options", [{}, {"interval": "tree"}, {"rake": {"age": {"<30": 0.5, "30+": 0.5}}}])
def test_acts_gives_the_intervals_of_estimate(options):
    frame = simulated().assign(partners=np.random.default_rng(3).poisson(1, 200))
    frame = frame.assign(active=frame.partners.where(frame.partners > 0))
    survey = hp.read_survey(frame.assign(acts=frame.active + 2), define={"any": "partners >= 1"})
    acts = hp.acts(survey, partners="partners", acts=["acts"], **options).table.set_index("statistic")
    estimates = hp.estimate(survey, ["any", "active"], numeric="active", **options).table
    assert acts.loc[["any_partner", "mean_partners"], LIMITS].to_numpy() == pytest.approx(
        estimates[LIMITS][1:].to_numpy()
    )

import agent_twin
import numpy as np
import pytest
from scipy import stats

from hiddenpop.models.agents.engine import state
from hiddenpop.models.agents.indicators import Counts, indicators
from hiddenpop.models.agents.parameters import draw_priors
from hiddenpop.models.agents.simulation import Model
from hiddenpop.models.agents.tables import load_tables

TABLES = load_tables()


def test_agrees_in_distribution_with_a_step_by_step_twin():
    # A small, late, fast epidemic with many MSM, so that every process is busy within twelve years.
    changes = {"initial_agents": 900, "msm_share_of_males": 0.3, "start_year": 2000, "seed_year": 2001}
    model = Model.of(load_tables(changes=changes | {"seed_prevalence_high_risk": 0.3, "sex_worker_clients": 150}), 2012)
    theirs = [
        agent_twin.run(model.parameters[0], model.rates, np.zeros(2000, agent_twin.PERSON).view(np.recarray), seed)
        for seed in range(60)
    ]
    ours = []
    for seed in range(600):
        world = model.simulate({}, seed)
        people, msm = world.people[world.people["alive"] == 1], world.surveyed[-1, 0].sum(axis=0)
        on_art = (people["stage"] >= state.ART_EARLY) & (people["stage"] <= state.ART_LATE)
        sums = [people[name].sum() for name in ("experienced", "married", "short_term")]
        ours.append(
            [
                len(people),
                (people["stage"] > 0).sum(),
                *sums,
                on_art.sum(),
                people["sex_worker"].sum(),
                world.infections.sum(),
                world.infections[..., 1].sum(),
                *msm[[0, 1, 6, 3]],
                people["casual"].sum(),
            ]
        )
    report = np.round([np.mean(ours, axis=0), np.mean(theirs, axis=0)], 1)
    for name, a, b in zip(agent_twin.OUTCOMES, np.transpose(ours), np.transpose(theirs), strict=True):
        assert stats.ttest_ind(a, b, equal_var=False).pvalue > 0.001, (name, report)
        assert stats.levene(a, b).pvalue > 0.001, name


@pytest.mark.parametrize("seed", range(6))
def test_partnerships_are_mutual_within_limits_and_among_the_living(seed):
    fitted = draw_priors(TABLES.priors, np.random.default_rng(seed)) | {
        "initial_agents": 4000,
        "msm_share_of_males": 0.2,
    }
    world = Model.of(TABLES, 1990 + 5 * seed).simulate(fitted, seed)
    people, couples = world.people[: world.now["people"]], world.couples[: world.now["couples"]]
    held = {(who, number) for who, numbers in enumerate(people["couples"]) for number in numbers if number >= 0}
    assert held == {(couple[side], number) for number, couple in enumerate(couples) for side in ("one", "other")}
    assert (
        len({frozenset([couple["one"], couple["other"]]) for couple in couples}) == len(couples) == len(held) / 2 > 500
    )
    partners = (people["couples"] >= 0).sum(axis=1)
    assert (partners == people["married"] + people["short_term"]).all()
    assert (partners <= people["alive"] * (1 + people["high_risk"]) * (1 - people["sex_worker"])).all()
    assert people["married"].max() == 1
    one, other = people[couples["one"]], people[couples["other"]]
    assert (one["male"] | other["male"]).all()
    assert ((one["preference"] > 0) & (other["preference"] > 0))[couples["male"] == 1].all()
    assert (np.maximum(one["preference"], other["preference"])[couples["male"] == 0] < 1).all()


@pytest.mark.parametrize(("receptive", "transmits"), [(0, False), (1, False), (0.5, True)])
def test_incompatible_roles_never_transmit(receptive, transmits):
    roles = {
        f"role_{kind}_{role}": share
        for kind in ("gay", "bisexual")
        for role, share in (("receptive", receptive), ("versatile", 0))
    }
    world = Model.of(TABLES, 2005).simulate(roles | {"initial_agents": 5000, "msm_share_of_males": 0.5}, 0)
    assert world.infections[..., 1].any() == transmits


def test_the_heterosexual_checks_of_the_specification():
    model = Model.of(TABLES, 2015)
    found = sum(indicators(Counts.of(model.simulate({}, seed)), model.years) for seed in range(8)) / 8
    in_2012 = found.loc[2012, ["men_married", "prevalence_men", "prevalence_women"]]
    assert list(in_2012) == pytest.approx([0.37, 0.13, 0.21], abs=0.015)
    assert found.short_term_partners_per_man[2012] == pytest.approx(0.55, abs=0.02)
    assert found.population[2015] == pytest.approx(29_500, rel=0.02)

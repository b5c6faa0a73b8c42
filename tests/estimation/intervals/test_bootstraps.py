"""Each fast bootstrap against a slow twin that follows its description word for word."""

import numpy as np
import pytest
from scipy import stats
from surveys import simulated

import hiddenpop as hp
from hiddenpop.answers.variables import Kinds, read_variable
from hiddenpop.estimation.intervals.bootstrap.gile import resample_population
from hiddenpop.estimation.intervals.bootstrap.neighbourhood import resample_neighbourhoods
from hiddenpop.estimation.intervals.bootstrap.salganik import resample_chains
from hiddenpop.estimation.intervals.bootstrap.tree import resample_trees
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.groups import group_by
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.estimation.weights.successive import successive_weights

N, SIZE, RUNS = 40, 70, 1500
SAMPLE = draw_sample(hp.read_survey(simulated(N, 4, seed=3)), EstimationOptions())
FOREST, DEGREE = SAMPLE.people.forest, SAMPLE.degree
GROUPS = group_by(SAMPLE, read_variable(SAMPLE.people.cells, "hiv", Kinds()))
RECRUITS = [np.flatnonzero(FOREST.parent == person) for person in range(N)]


def slow_tree(rng):
    people = list(rng.choice(FOREST.seeds, FOREST.seeds))
    for person in people:
        people.extend(rng.choice(RECRUITS[person], len(RECRUITS[person])))
    return people


def slow_neighbourhood(rng):
    neighbours = [[*RECRUITS[person], *([p] if (p := FOREST.parent[person]) >= 0 else [])] for person in range(N)]
    drawn = rng.choice(N, round(N / np.mean([len(found) for found in neighbours])))
    return [other for person in drawn for other in neighbours[person]]


def slow_salganik(rng):
    people = [rng.integers(N)]
    while len(people) < N - FOREST.seeds + 1:
        recruited = GROUPS.of[(FOREST.parent >= 0) & (GROUPS.of[FOREST.parent] == GROUPS.of[people[-1]])]
        people.append(rng.choice(np.flatnonzero(GROUPS.of == rng.choice(recruited))))
    return people


def slow_gile(rng):
    order = np.lexsort((DEGREE, GROUPS.of))
    copies = np.diff(np.round(successive_weights(DEGREE[order], SIZE).cumsum()), prepend=0).astype(int)
    population = np.repeat(order, copies)
    group, unused = GROUPS.of[population], DEGREE[population].copy()
    stubs = np.bincount(group, unused)
    ties = GROUPS.recruitments / GROUPS.recruitments.sum(axis=1, keepdims=True) * stubs[:, None]
    affinity = (ties + ties.T) / stubs
    people = []

    def take(odds):
        chosen = rng.choice(SIZE, p=odds / odds.sum())
        unused[chosen] = 0
        people.append(population[chosen])

    for _ in range(FOREST.seeds):
        take(unused)
    for recruiter in people:
        for _ in range(min(rng.choice(FOREST.recruits[FOREST.recruits > 0]), N - len(people))):
            take(unused * affinity[GROUPS.of[recruiter], group])
    return people


@pytest.mark.parametrize(
    ("slow", "fast"),
    [
        (slow_tree, lambda rng: resample_trees(FOREST, RUNS, rng)),
        (slow_neighbourhood, lambda rng: resample_neighbourhoods(FOREST, RUNS, rng)),
        (slow_salganik, lambda rng: resample_chains(GROUPS, RUNS, rng)),
        (slow_gile, lambda rng: resample_population(GROUPS, DEGREE, SIZE, RUNS, rng)),
    ],
    ids=["tree", "neighbourhood", "salganik", "gile"],
)
def test_agrees_with_its_twin_in_distribution(slow, fast):
    rng = np.random.default_rng(0)
    expected = np.array([np.bincount(slow(rng), minlength=N) for _ in range(RUNS)])
    found = fast(rng).counts.T
    for weights in (np.ones(N), 1 / DEGREE, GROUPS.of / DEGREE, GROUPS.of):
        assert stats.ks_2samp((expected @ weights).round(9), (found @ weights).round(9), method="asymp").pvalue > 0.001


def test_giles_census_takes_everyone_once():
    assert (resample_population(GROUPS, DEGREE, N, 20, np.random.default_rng(0)).counts == 1).all()

"""Whether the seeds were lopsided: unlike the people whom recruitment leads to in the long run.

The interval takes the seeds to be drawn like any other respondent. Where they were not, the estimate leans their way.
The sample cannot be the yardstick, since it leans with them. So for each answer, having it or not is taken as a Markov
chain down the trees (Heckathorn 1997, Social Problems 44:174), whose equilibrium does not depend on where it started:

    entry       = (recruits with the answer + 1/2) / (recruits + 1), of recruiters without it
    leaving     = (recruits without the answer + 1/2) / (recruits + 1), of recruiters with it
    equilibrium = entry / (entry + leaving)

The seeds are lopsided if their count lies in a 5% tail of the binomial law at the equilibrium. Each site is judged
alone, and the 5% is shared among sites and answers (Bonferroni); multiplicity.py shares it among variables. A number's
answers are its thirds. A chain that seems to forget its start quickly is not excused: seeds can pull
through circles that one step does not show.
"""

from __future__ import annotations

import numpy as np

from hiddenpop.errors import quote
from hiddenpop.estimation.multiplicity import LEVEL
from hiddenpop.estimation.weighted_statistics import Statistics
from hiddenpop.estimation.weights.groups import Groups
from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.results import Note
from hiddenpop.survey.forest import Forest

_FEWEST_RECRUITMENTS = 20  # with fewer, the equilibrium is no yardstick


def seed_notes(sample: Sample, statistics: Statistics) -> list[Note]:
    """A warning if the seeds were lopsided in this variable."""
    forest, sites, groups = sample.people.forest, sample.people.sites, statistics.weighting.groups
    if len(groups) < 2:
        return []
    site_of, names = (sites.of, sites.names) if sites else (np.zeros(len(forest), int), [""])
    comparisons = len(names) * (1 if len(groups) == 2 else len(groups))
    chances = [comparisons * _smallest_tail(forest, groups, site_of == site) for site in range(len(names))]
    lopsided = [name for name, chance in zip(names, chances, strict=True) if chance < LEVEL]
    if not lopsided:
        return []
    summary = (
        f"The seeds{' of some sites' if sites else ''} were lopsided in {quote(statistics.variable.name)}: their "
        "answers are unlike those that recruitment led to. The estimates may lean towards the seeds' answers by more "
        f"than the intervals allow. Check the convergence plot, and compare with {setting('estimator', 'rds1')}"
        f"{' in each site alone' if sites else ''}."
    )
    detail = ", ".join(map(quote, lopsided)) if sites else ""
    name = statistics.variable.name
    note = Note(summary, detail, warning=True, doubt="seeds", columns=[name], kind="lopsided-seeds", subject=name)
    return [note.changed(_chance=min(chances))]


def _smallest_tail(forest: Forest, groups: Groups, in_site: np.ndarray) -> float:
    """Over the answers, in one site. Arrays are (answers,) unless they are of people."""
    answers = len(groups)
    seed_answers = groups.of[: forest.seeds][in_site[: forest.seeds]]
    seed_counts = np.bincount(seed_answers[seed_answers >= 0], minlength=answers)
    seeds = int(seed_counts.sum())
    recruits = np.flatnonzero(in_site & (groups.pair >= 0))
    if not seeds or len(recruits) < _FEWEST_RECRUITMENTS:
        return 1.0

    entry, leaving = _switching_chances(groups.of[forest.parent[recruits]], groups.of[recruits], answers)
    equilibrium = entry / (entry + leaving)
    return float(_binomial_tail(seed_counts, seeds, equilibrium).min())


def _switching_chances(recruiter: np.ndarray, recruit: np.ndarray, answers: int) -> tuple[np.ndarray, np.ndarray]:
    """The chances of entering and of leaving each answer, from the two answers in each recruitment."""
    recruited_by = np.bincount(recruiter, minlength=answers)
    switched = recruiter != recruit
    entered = np.bincount(recruit[switched], minlength=answers)
    left = np.bincount(recruiter[switched], minlength=answers)
    return (entered + 0.5) / (len(recruit) - recruited_by + 1), (left + 0.5) / (recruited_by + 1)


def _binomial_tail(counts: np.ndarray, trials: int, chances: np.ndarray) -> np.ndarray:
    """The smaller of P(X <= count) and P(X >= count). It is summed here to spare a share the import of SciPy."""
    outcomes = np.arange(trials + 1)
    log_factorials = np.log(np.maximum(outcomes, 1)).cumsum()
    log_ways = log_factorials[-1] - log_factorials - log_factorials[::-1]
    masses = np.exp(log_ways + np.log(chances)[:, None] * outcomes + np.log1p(-chances)[:, None] * outcomes[::-1])
    at_most = (masses * (outcomes <= counts[:, None])).sum(axis=1)
    at_least = (masses * (outcomes >= counts[:, None])).sum(axis=1)
    return np.minimum(at_most, at_least)

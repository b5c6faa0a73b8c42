"""Run the model through its years, by fourth-order Runge-Kutta steps. Inputs are constant within a year."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact.model.draws import drawn_values
from hiddenpop.models.impact.model.equations import FILLING_RATE, change
from hiddenpop.models.impact.model.layout import (
    ACUTE_YEARS,
    DROPOUT,
    EARLY_START,
    EXCESS_DEATH,
    EXIT,
    FAILURE,
    FIELDS,
    HOME,
    INFECTIONS,
    LATE_DEATH,
    LATE_DIAGNOSIS,
    LEAVING,
    PLACES,
    RESUPPRESSION,
    SIZE,
    STARTING,
    STATES,
    SUSCEPTIBLE,
    TESTING,
    TREATED_DEATH,
    TREATMENT,
    VIRAL_FAILURE,
    Structure,
    compiled,
)
from hiddenpop.models.impact.model.rates import yearly_rates
from hiddenpop.models.impact.model.start import starting_state
from hiddenpop.models.impact.model.strata import add_strata, stratified

_MOST_STEPS = 10_000.0  # in a year


@compiled
def _steps_a_year(s: Structure, x: np.ndarray, slope: np.ndarray, p: np.ndarray, by_stratum: np.ndarray) -> float:
    """Several steps within the time that an epidemic takes to grow, or a state to empty.

    A brief state, such as acute infection, only follows the others, and needs about one step in its mean stay.
    """
    slow, brief = max(p[LATE_DEATH] + p[LATE_DIAGNOSIS], p[FAILURE] + p[TREATED_DEATH], 0.5) + p[EXIT], p[RESUPPRESSION]
    for i in range(len(x)):
        stratum = by_stratum[i]
        size, home = stratum[SIZE], int(stratum[HOME])
        turnover = stratum[LEAVING] * (1 + size / by_stratum[home, SIZE]) if home >= 0 else 0.0
        at_stake = max(min(x[i, SUSCEPTIBLE], 1.002 * size - x[i, SUSCEPTIBLE]), 1e-300)
        slow = max(slow, slope[i, INFECTIONS] / at_stake + turnover + stratum[EXCESS_DEATH])
        starting = p[TREATMENT] * stratum[STARTING] * max(p[EARLY_START], 1.0)
        brief = max(brief, stratum[TESTING], starting, stratum[DROPOUT] + stratum[VIRAL_FAILURE])
    brief = max(brief, 1 / p[ACUTE_YEARS] if p[ACUTE_YEARS] > 0 else 0.0, FILLING_RATE * (p[PLACES] < np.inf))
    steps = 7 * (slow + brief) if s.as_in_annex else max(3 * slow, slow + brief / 1.5)
    return min(steps, _MOST_STEPS)


@compiled
def _resize(x: np.ndarray, by_stratum: np.ndarray) -> None:
    """A stratum that shrinks sends people of every state home, if it has one. Newcomers are susceptible."""
    sizes = by_stratum[:, SIZE]
    for i in range(len(x)):
        leaving, home = 1 - sizes[i] / x[i, :STATES].sum(), int(by_stratum[i, HOME])
        if home >= 0 and leaving > 0:
            for state in range(STATES):
                x[home, state] += leaving * x[i, state]
                x[i, state] *= 1 - leaving
    for i in range(len(x)):
        people = x[i, :STATES].sum()
        x[i, SUSCEPTIBLE] += sizes[i] - people
        if x[i, SUSCEPTIBLE] < 0:
            x[i, :STATES] *= sizes[i] / (sizes[i] - x[i, SUSCEPTIBLE])
            x[i, SUSCEPTIBLE] = 0


@compiled
def advance(
    s: Structure, x: np.ndarray, p: np.ndarray, by_group: np.ndarray, force: np.ndarray, room: np.ndarray
) -> None:
    """Take `x` through one year. `room` is working space, of shape (5, strata, fields)."""
    by_stratum, by_sex, left = stratified(s, by_group), np.empty((len(by_group), 2)), 1.0
    _resize(x, by_stratum)
    first, second, third, fourth, trial = room[0], room[1], room[2], room[3], room[4]
    while left > 0:
        change(x, p, by_stratum, force, s.as_in_annex, by_sex, first)
        step = min(1 / _steps_a_year(s, x, first, p, by_stratum), left)
        for slope, offset, following in ((first, step / 2, second), (second, step / 2, third), (third, step, fourth)):
            for i in range(len(x)):
                for state in range(STATES):
                    trial[i, state] = x[i, state] + offset * slope[i, state]
            change(trial, p, by_stratum, force, s.as_in_annex, by_sex, following)
        for i in range(len(x)):
            for field in range(FIELDS):
                middle = second[i, field] + third[i, field]
                x[i, field] += step / 6 * (first[i, field] + 2 * middle + fourth[i, field])
        left -= step


@compiled
def simulate_many(
    s: Structure,
    bands: np.ndarray,
    reported: np.ndarray,
    positions: np.ndarray,
    actual: np.ndarray,
    scenario: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of `positions`: each group's fields at each new year, behaviour, and the strata's last state."""
    runs, years, groups = len(positions), len(scenario), len(s.male)
    strata = groups if s.as_in_annex else 2 * groups
    history, behaviour = np.empty((runs, years + 1, groups, FIELDS)), np.empty((runs, years, 2))
    last, room = np.empty((runs, strata, FIELDS)), np.zeros((5, strata, FIELDS))
    for run in range(runs):
        values = drawn_values(bands, reported, positions[run])[:years]
        p, by_group, layers, behaviour[run] = yearly_rates(s, values, actual, scenario)
        force = layers[:, 0] + layers[:, 1]
        x = starting_state(s, values[0][s.initial], p[0], by_group[0], force[0])
        add_strata(x, history[run, 0])
        for year in range(years):
            advance(s, x, p[year], by_group[year], force[year], room)
            add_strata(x, history[run, year + 1])
        last[run] = x
    return history, behaviour, last

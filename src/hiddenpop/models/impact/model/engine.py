"""Run the model through its years, by fourth-order Runge-Kutta steps. Inputs are constant within a year."""

from __future__ import annotations

import numpy as np

from hiddenpop.models.impact.model.equations import FILLING_RATE, change, testing_rates
from hiddenpop.models.impact.model.layout import (
    ACUTE_YEARS,
    DROPOUT,
    EARLY_START,
    EXCESS_DEATH,
    EXIT,
    FAILURE,
    FIELDS,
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
    TREATED_DEATH,
    TREATMENT,
    VIRAL_FAILURE,
    Structure,
    compiled,
)
from hiddenpop.models.impact.model.rates import yearly_rates
from hiddenpop.models.impact.model.start import starting_state

_MOST_STEPS = 10_000.0  # in a year


@compiled
def _steps_a_year(
    s: Structure, x: np.ndarray, slope: np.ndarray, p: np.ndarray, by_group: np.ndarray, testing: np.ndarray
) -> float:
    """Several steps within the time that an epidemic takes to grow, or a state to empty.

    A brief state, such as acute infection, only follows the others, and needs about one step in its mean stay.
    """
    slow, brief = max(p[LATE_DEATH] + p[LATE_DIAGNOSIS], p[FAILURE] + p[TREATED_DEATH], 0.5) + p[EXIT], p[RESUPPRESSION]
    for g in range(len(x)):
        size, home = by_group[g, SIZE], s.returns_to[g]
        turnover = by_group[g, LEAVING] * (1 + size / by_group[home, SIZE]) if home >= 0 else 0.0
        at_stake = max(min(x[g, SUSCEPTIBLE], 1.002 * size - x[g, SUSCEPTIBLE]), 1e-300)
        slow = max(slow, slope[g, INFECTIONS] / at_stake + turnover + by_group[g, EXCESS_DEATH])
        starting = p[TREATMENT] * by_group[g, STARTING] * max(p[EARLY_START], 1.0)
        brief = max(brief, testing[g], starting, by_group[g, DROPOUT] + by_group[g, VIRAL_FAILURE])
    brief = max(brief, 1 / p[ACUTE_YEARS] if p[ACUTE_YEARS] > 0 else 0.0, FILLING_RATE * (p[PLACES] < np.inf))
    steps = 7 * (slow + brief) if s.as_in_annex else max(3 * slow, slow + brief / 1.5)
    return min(steps, _MOST_STEPS)


@compiled
def _resize(x: np.ndarray, sizes: np.ndarray, returns_to: np.ndarray) -> None:
    """A group that shrinks sends people of every state home, if it has one. Newcomers are susceptible."""
    for g in range(len(x)):
        leaving = 1 - sizes[g] / x[g, :STATES].sum()
        if returns_to[g] >= 0 and leaving > 0:
            for state in range(STATES):
                x[returns_to[g], state] += leaving * x[g, state]
                x[g, state] *= 1 - leaving
    for g in range(len(x)):
        people = x[g, :STATES].sum()
        x[g, SUSCEPTIBLE] += sizes[g] - people
        if x[g, SUSCEPTIBLE] < 0:
            x[g, :STATES] *= sizes[g] / (sizes[g] - x[g, SUSCEPTIBLE])
            x[g, SUSCEPTIBLE] = 0


@compiled
def advance(
    s: Structure, x: np.ndarray, p: np.ndarray, by_group: np.ndarray, force: np.ndarray, room: np.ndarray
) -> None:
    """Take `x` through one year. `room` is working space, of shape (5, groups, fields)."""
    _resize(x, by_group[:, SIZE], s.returns_to)
    testing, left = testing_rates(by_group), 1.0
    first, second, third, fourth, trial = room[0], room[1], room[2], room[3], room[4]
    while left > 0:
        change(x, p, by_group, force, testing, s.returns_to, first)
        step = min(1 / _steps_a_year(s, x, first, p, by_group, testing), left)
        for slope, offset, following in ((first, step / 2, second), (second, step / 2, third), (third, step, fourth)):
            for g in range(len(x)):
                for state in range(STATES):
                    trial[g, state] = x[g, state] + offset * slope[g, state]
            change(trial, p, by_group, force, testing, s.returns_to, following)
        for g in range(len(x)):
            for field in range(FIELDS):
                middle = second[g, field] + third[g, field]
                x[g, field] += step / 6 * (first[g, field] + 2 * middle + fourth[g, field])
        left -= step


@compiled
def drawn_values(bands: np.ndarray, positions: np.ndarray, years: int) -> np.ndarray:
    """Years by inputs, at one position within each input's band."""
    values = np.empty((years, len(bands)))
    for index, position in enumerate(positions):
        for year in range(years):
            peak = bands[index, 1, year]
            values[year, index] = peak + abs(position) * (bands[index, 0 if position < 0 else 2, year] - peak)
    return values


@compiled
def simulate_many(
    s: Structure, bands: np.ndarray, positions: np.ndarray, actual: np.ndarray, scenario: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each row of `positions`: the fields at each new year, and the behaviour that `yearly_rates` gives."""
    years, groups = len(scenario), len(s.male)
    history, behaviour = np.empty((len(positions), years + 1, groups, FIELDS)), np.empty((len(positions), years, 2))
    room = np.zeros((5, groups, FIELDS))
    for run in range(len(positions)):
        values = drawn_values(bands, positions[run], years)
        p, by_group, layers, behaviour[run] = yearly_rates(s, values, actual, scenario)
        force = layers[:, 0] + layers[:, 1]
        x = starting_state(s, values[0][s.initial], p[0], by_group[0], force[0])
        history[run, 0] = x
        for year in range(years):
            advance(s, x, p[year], by_group[year], force[year], room)
            history[run, year + 1] = x
    return history, behaviour

"""The model's single values and priors, with what each may be."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import betaincinv, gammaincinv, ndtr, ndtri

from hiddenpop.answers.records import Records
from hiddenpop.errors import InputError, quote, suggest

MOST_AGENTS = 2_000_000
_BY_UNIT = {"proportion": (0, 1), "per act": (0, 1), "year": (1900, 2100), "people": (200, MOST_AGENTS)}
_SPECIAL = {
    "condom_log_odds_per_year_of_age": (-1, 1),
    "sex_worker_clients": (1, 10_000),
    "initial_preference_sd_factor": (0.001, 0.99),
    "preference_change_mean": (-1, 1),
    "casual_prevalence": (0, 0.9999),
    "casual_entry_ratio_per_10_years": (0.01, 10),
}
_SHARES = ("bisexual_share", "initial_male_preference_mean", "p_")
_POSITIVE = ("st_duration", "child_")
DISTRIBUTIONS = ("beta", "gamma", "normal", "uniform")


def allowed(name: str, unit: str) -> tuple[float, float]:
    usual = (0, 1) if name.startswith(_SHARES) else (0.001 if name.startswith(_POSITIVE) else 0, 100)
    return _SPECIAL.get(name) or _BY_UNIT.get(unit, usual)


def impossible(name: str, unit: str, value: float) -> str:
    """Why a value is impossible; empty if it is not."""
    least, most = allowed(name, unit)
    whole = unit in ("year", "people")
    if least <= value <= most and not (whole and value % 1):
        return ""
    return f"{name} must be a {'whole ' * whole}number from {least:g} to {most:g}, not {value:g}."


def read_values(sheet: Records, units: Mapping[str, str]) -> dict[str, float]:
    names, values = sheet.texts("name", list(units)), sheet.numbers("value", -np.inf)
    for row, (name, value) in enumerate(zip(names, values, strict=True)):
        if name and name in names[:row]:
            sheet.fail(row, "name", f"{name} is given twice.")
        elif name and not np.isnan(value) and (why := impossible(name, units[name], value)):
            sheet.fail(row, "value", why)
    for name in units:
        if name not in names:
            sheet.problems.add(f"{sheet.table.source}: add a row for {name}.")
    return dict(zip(names, values.tolist(), strict=True))


def overridden(values: Mapping[str, float], changes: Mapping[str, float], units: Mapping[str, str]) -> dict[str, float]:
    faults = [
        impossible(name, units[name], value)
        if name in units
        else f"{quote(name)} is not a parameter. {suggest(name, list(units))}"
        for name, value in changes.items()
    ]
    values = {**values, **changes}
    faults += [
        f"The receptive and versatile shares of {kind} men add up to more than 1."
        for kind in ("gay", "bisexual")
        if values[f"role_{kind}_receptive"] + values[f"role_{kind}_versatile"] > 1 + 1e-9
    ]
    if not values["start_year"] <= values["seed_year"] < values["report_year"]:
        faults.append("seed_year must be from start_year to before report_year.")
    faults += [
        f"{name} must come after start_year."
        for name in values
        if name.endswith("report_year") and values[name] <= values["start_year"]
    ]
    if any(faults):
        raise InputError(*filter(None, faults))
    return values


@dataclass(frozen=True)
class Prior:
    distribution: str
    a: float
    b: float

    def draw(self, rng: np.random.Generator) -> float:
        return float(getattr(rng, self.distribution)(self.a, 1 / self.b if self.distribution == "gamma" else self.b))

    def quantile(self, share: float) -> float:
        if self.distribution == "uniform":
            return self.a + share * (self.b - self.a)
        if self.distribution == "normal":
            return float(self.a + self.b * ndtri(share))
        return float(
            betaincinv(self.a, self.b, share) if self.distribution == "beta" else gammaincinv(self.a, share) / self.b
        )

    def outside(self, least: float, most: float) -> float:
        rng = np.random.default_rng(0)
        return sum(not least <= self.draw(rng) <= np.ceil(most) for _ in range(400)) / 400


def read_priors(sheet: Records) -> dict[str, Prior]:
    columns = (
        sheet.texts("distribution", DISTRIBUTIONS),
        sheet.numbers("a", -np.inf).tolist(),
        sheet.numbers("b", -np.inf).tolist(),
    )
    priors = [Prior(*row) for row in zip(*columns, strict=True)]
    names = [name.lower() for name in sheet.texts("name")]
    for row, (name, prior) in enumerate(zip(names, priors, strict=True)):
        least, most = allowed(name, "")
        if prior.distribution == "uniform" and not least <= prior.a <= prior.b <= np.ceil(most):
            sheet.fail(row, "a", f"a and b must be in order, from {least:g} to {most:g}.")
        elif prior.distribution != "uniform" and (prior.b <= 0 or (prior.a <= 0 and prior.distribution != "normal")):
            sheet.fail(row, "b" if prior.b <= 0 else "a", f"a {prior.distribution} prior needs this above zero.")
        elif prior.distribution and np.isfinite([prior.a, prior.b]).all() and prior.outside(least, most) > 0.05:
            sheet.fail(row, "a", f"much of this prior lies outside what {name} may be, {least:g} to {most:g}.")
    return dict(zip(names, priors, strict=True))


def draw_priors(priors: Mapping[str, Prior], rng: np.random.Generator) -> dict[str, float]:
    """A draw beyond what its parameter may be is moved to that limit."""
    return {name: float(np.clip(prior.draw(rng), *allowed(name, ""))) for name, prior in priors.items()}


def at_scores(priors: Mapping[str, Prior], scores: np.ndarray) -> dict[str, float]:
    """The parameters at these standard normal scores, so that scores drawn from N(0, I) follow the priors."""
    shares = zip(priors.items(), ndtr(scores).clip(1e-9, 1 - 1e-9).tolist(), strict=True)
    return {name: float(np.clip(prior.quantile(share), *allowed(name, ""))) for (name, prior), share in shares}

"""R0 from a survey's partnerships, with its threshold, its fragility and the effect of protection."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.partners.activity import Activity, read_activity
from hiddenpop.methods.partners.configuration import MODELS, SCENARIOS, Partnerships
from hiddenpop.methods.partners.options import PER_ACT
from hiddenpop.options.estimation import (
    CONFIDENCE,
    DESIGN_EFFECT,
    INTERVAL,
    MISSING_DEGREE,
    RANDOM_SEED,
    REPLICATES,
    SEEDS,
)
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

_CURVE = np.geomspace(1e-4, 1, 37)
_MOST_RISKS, _MOST_SHARES = 1000, 20
_BISECTIONS = 40
_DRIVERS, _SUSPECTS = 3, 12
_FRAGILE = 0.25  # the fall in R0 without the drivers that calls for a warning
_CASES = list(product(MODELS, SCENARIOS, (False, True)))


@takes_study_settings
def r0(
    survey: Survey,
    *,
    partners: str,
    acts: Sequence[str],
    per_act: Sequence[float] = PER_ACT.default,
    protect: Sequence[float] = (),
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    interval: str = INTERVAL.default,
    replicates: int = REPLICATES.default,
    confidence: float = CONFIDENCE.default,
    design_effect: float = DESIGN_EFFECT.default,
    random_seed: int = RANDOM_SEED.default,
    rake: Targets | None = None,
) -> Result:
    """The basic reproductive number over the recall period, in a weighted configuration network.

    It assumes a wholly susceptible population whose partnerships last the period and pair off at
    random among those with the same number of acts. The other options are those of `estimate`.

    Parameters
    ----------
    partners, acts
        The column of the number of partners, and those of the acts with each recent partner.
    per_act
        Risks of transmission in one act, as fractions.
    protect
        Shares of the population to protect completely, at random and by number of partners.

    Returns
    -------
    Result
        Its table has model, scenario, shuffled, per_act, r0, lower and upper. Its details are
        "threshold" (the risk at which R0 is 1), "curve", "influence" and, if asked for, "protection".

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> result = hp.r0(survey, partners="partners", acts=["p1_acts", "p2_acts", "p3_acts"], replicates=200)
    >>> result.table.r0.head(2).round(2).tolist()
    [0.11, 0.24]
    """
    risks, shares = np.array(as_list(per_act), dtype=float), np.array(as_list(protect), dtype=float)
    for flag, values, least, most in (
        (setting("per_act"), risks, 1, _MOST_RISKS),
        (setting("protect"), shares, 0, _MOST_SHARES),
    ):
        if not least <= len(values) <= most or not ((values >= 0) & (values <= 1)).all():
            raise InputError(f"{flag} takes up to {most:,} fractions from 0 to 1: write 1.4% as 0.014.")
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    resampler = Resampler(sample, bootstrap=True)
    activity = read_activity(sample, partners, as_list(acts))
    network = _Network(resampler, activity)
    both = network.curves(np.concatenate([risks, _CURVE]))
    asked = np.tile(np.arange(len(risks) + len(_CURVE)) < len(risks), len(_CASES))
    curve = both[~asked].reset_index(drop=True)
    details = {"threshold": network.thresholds(curve), "curve": curve, "influence": network.influence(risks.max())}
    if len(shares):
        details["protection"] = network.protection(risks, shares)
    settings = {
        "partners": partners,
        "acts": list(as_list(acts)),
        "per_act": risks.tolist(),
        "protect": shares.tolist(),
    }
    return Result(
        method="r0",
        table=both[asked].reset_index(drop=True),
        details=details,
        notes=distinct([*sample.notes, *activity.notes, *network.notes]),
        settings=settings
        | sample.settings
        | resampler.settings
        | {"with_several_partners": int((network.partners > 1).sum())},
        random_seed=resampler.random_seed,
    )


class _Network:
    def __init__(self, resampler: Resampler, activity: Activity) -> None:
        self.resampler, self.groups = resampler, activity.groups
        member = activity.groups.member
        self.weights, self.partners = resampler.sample.weights[member], activity.partners.values[member]
        self.data = {name: Partnerships.impute(self.partners, activity.acts[member], name) for name in SCENARIOS}
        self.notes: list[Note] = []
        if imputed := int((self.partners - activity.reported[member]).sum()):
            summary = (
                f"Acts are unknown for {imputed:,} of {self.partners.sum():,.0f} partnerships. The low scenario gives "
                "each one act; the high one, the smallest number that the respondent reported."
            )
            self.notes.append(Note(summary, kind="acts-imputed"))
        if self.partners.max() < 2:
            self.notes.append(
                Note(
                    "Nobody has two partners, so nobody can pass an infection on: R0 is 0.",
                    warning=True,
                    kind="nobody-transmits",
                )
            )

    def _estimate(self, function: partial[np.ndarray], index: pd.MultiIndex) -> pd.DataFrame:
        value, found = self.resampler.statistic("R0", self.groups, function, positive=True)
        self.notes += found.notes
        columns = {
            "r0": value.ravel(),
            "lower": found.limits[..., 1].clip(min=0).ravel(),
            "upper": found.limits[..., 2].ravel(),
        }
        return pd.DataFrame(columns, index).reset_index()

    def _all_cases(self, infection: dict[str, np.ndarray], weights: np.ndarray, exact: bool) -> np.ndarray:
        shuffled = {name: data.shuffled_r0(weights, infection[name]) for name, data in self.data.items()}
        return np.array(
            [
                shuffled[name] if shuffle else self.data[name].r0(model, weights, infection[name], exact=exact)
                for model, name, shuffle in _CASES
            ]
        )

    def _infection(self, risks: np.ndarray) -> dict[str, np.ndarray]:
        return {name: data.infection(risks) for name, data in self.data.items()}

    def curves(self, risks: np.ndarray) -> pd.DataFrame:
        levels = [MODELS, SCENARIOS, (False, True), risks]
        index = pd.MultiIndex.from_product(levels, names=["model", "scenario", "shuffled", "per_act"])
        return self._estimate(partial(self._all_cases, self._infection(risks)), index)

    def thresholds(self, curve: pd.DataFrame) -> pd.DataFrame:
        """The risk at which R0 is 1; NaN if it never is. Its limits are where R0's limits cross 1."""

        def crossing(values: pd.Series) -> float:
            rising = np.maximum.accumulate(values.fillna(0).to_numpy().clip(min=1e-300))
            return float(np.exp(np.interp(0, np.log(rising), np.log(_CURVE), right=np.nan)))

        def by_bisection(data: Partnerships, model: str, shuffled: bool) -> float:
            r0_at = data.shuffled_r0 if shuffled else partial(data.r0, model)
            low, high = 0.0, 1.0
            for _ in range(_BISECTIONS):
                middle = (low + high) / 2
                if r0_at(self.weights, data.infection(np.array([middle])))[0] < 1:
                    low = middle
                else:
                    high = middle
            return high

        rows = []
        for (model, name, shuffled), band in curve.groupby(["model", "scenario", "shuffled"], sort=False):
            risk = by_bisection(self.data[name], model, shuffled) if band.r0.max() >= 1 else np.nan
            rows.append((model, name, shuffled, risk, crossing(band.upper), crossing(band.lower)))
        return pd.DataFrame(rows, columns=["model", "scenario", "shuffled", "per_act", "lower", "upper"])

    def influence(self, risk: float) -> pd.DataFrame:
        """R0 after taking away, one at a time, the respondent whose absence lowers it most."""
        rows = []
        for model, (name, data) in product(MODELS, self.data.items()):
            infection = data.infection(np.array([risk]))
            onward = (data.counts @ infection[:, 0]) ** 2 - data.counts @ infection[:, 0] ** 2
            # Someone with a rare number of acts can set R0 whatever their weight, so both rankings are tried.
            suspects = np.union1d(*(np.argsort(-score)[:_SUSPECTS] for score in (onward, onward * self.weights)))
            weights, values = self.weights, [data.r0(model, self.weights, infection)[0]]
            for _ in range(_DRIVERS):
                trials = [weights * (np.arange(len(weights)) != person) for person in suspects]
                found = [data.r0(model, trial, infection)[0] for trial in trials]
                weights = trials[int(np.argmin(found))]
                values.append(min(found))
            rows.append((model, name, risk, values[0], values[1], values[-1]))
        table = pd.DataFrame(rows, columns=["model", "scenario", "per_act", "r0", "without_one", "without_three"])
        if (fall := (1 - table.without_three / table.r0.where(table.r0 > 0)).max()) > _FRAGILE:
            summary = (
                f"A few respondents drive R0: without the {_DRIVERS} most influential it falls by up to {fall:.0%}. "
                "Check their answers. The intervals cannot allow for still more active people whom the survey missed."
            )
            self.notes.append(Note(summary, warning=True, kind="few-drive-r0"))
        return table

    def _protected(
        self, infection: dict[str, np.ndarray], shares: np.ndarray, weights: np.ndarray, exact: bool
    ) -> np.ndarray:
        found = []
        for model, (name, data) in product(MODELS, self.data.items()):
            r0_with = partial(data.r0, model, weights, infection[name], exact=exact)
            found.append(
                [np.outer(1 - shares, r0_with()), [r0_with(data.open_share(weights, share)) for share in shares]]
            )
        return np.array(found)

    def protection(self, risks: np.ndarray, shares: np.ndarray) -> pd.DataFrame:
        levels = [MODELS, SCENARIOS, ("random", "activity"), shares, risks]
        index = pd.MultiIndex.from_product(levels, names=["model", "scenario", "strategy", "protected", "per_act"])
        return self._estimate(partial(self._protected, self._infection(risks), shares), index)

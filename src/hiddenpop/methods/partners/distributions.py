"""How partners and acts are distributed, and how they go together (Bengtsson's Figures 1, 2 and S3)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Kinds, Variable, read_subgroups
from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.tabulate import Tabulation
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.files.table import stack_columns
from hiddenpop.messages import setting
from hiddenpop.methods.partners.activity import Activity, read_activity
from hiddenpop.methods.regression.model import Model
from hiddenpop.methods.regression.sites import with_site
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
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

PARTNER_TYPE = "partner type"
IN_ALL, PER_PARTNER = "acts in all", "acts per partner"
_COLUMNS = ["statistic", "n", "raw", "estimate", "lower", "upper"]


@takes_study_settings
def acts(
    survey: Survey,
    *,
    partners: str,
    acts: Sequence[str],
    types: Sequence[str] = (),
    traits: Sequence[str] = (),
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
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Describe the numbers of partners and of acts. Only reported acts count; none is imputed.

    `partners` and `acts` are as in `r0`. `types` names each recent partner's type, in the order of
    `acts`, and `traits` the respondent's own characteristics; acts are shared out by both.

    Returns
    -------
    Result
        Its table has statistic, n (respondents), raw, estimate, lower and upper. Its details are
        "distributions"; "by_partners", with the means; "acts_by_partners", with the whole distribution of acts for
        each number of partners; and, with types or traits, "shares".

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> result = hp.acts(survey, partners="partners", acts=["p1_acts", "p2_acts", "p3_acts"], replicates=200)
    >>> result.table.estimate.head(2).round(1).tolist()
    [0.4, 2.8]
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    resampler = Resampler(sample, bootstrap=True)
    slots, types, traits = as_list(acts), as_list(types), as_list(traits)
    if types and len(types) != len(slots):
        raise InputError(
            f"{setting('types')} needs one column for each column of {setting('acts')}, in the same order."
        )
    activity = read_activity(sample, partners, slots)
    if not np.nansum(activity.acts):
        raise InputError(
            f"No acts are reported, so there is nothing to describe. Check {setting('partners')} and {setting('acts')}."
        )
    notes = [*sample.notes, *activity.notes]
    number = np.where(activity.groups.member, activity.partners.values, np.nan)
    total = np.where(activity.reported > 0, np.nansum(activity.acts, axis=1), np.nan)
    rows = [
        *_averages(Resampler(sample), number, total, notes),
        *_correlation(resampler, activity, notes),
        *_trends(resampler, activity, total),
    ]
    details = {
        "distributions": pd.concat(
            [_distribution(name, values, sample.weights) for name, values in (("partners", number), ("acts", total))],
            ignore_index=True,
        ),
        "by_partners": _by_partners(number, total, activity.reported),
        "acts_by_partners": _acts_by_partners(number, total, activity.acts, sample.weights),
    }
    if types or traits:
        details["shares"] = _shares(
            resampler, activity, _splits(resampler, sample.kinds, types, traits, len(slots)), notes
        )
    settings = {"partners": partners, "acts": list(slots), "types": list(types), "traits": list(traits)}
    return Result(
        method="acts",
        table=pd.DataFrame(rows, columns=_COLUMNS),
        details=details,
        notes=distinct(notes),
        settings=settings | sample.settings | resampler.settings,
        random_seed=resampler.random_seed,
    )


def _averages(resampler: Resampler, number: np.ndarray, total: np.ndarray, notes: list[Note]) -> list[tuple]:
    """These are weighted means and medians, so they take the path of `estimate`, and get its intervals."""
    active = np.where(number > 0, number, np.nan)
    rows = []
    for name, values in (("partners", active), ("acts", total)):
        table = Tabulation(resampler, Variable(name, values), None, [0.5]).estimates()
        rows += [
            (f"{kind}_{name}", *row)
            for kind, row in zip(("mean", "median"), table[_COLUMNS[1:]].to_numpy(), strict=True)
        ]
    any_partner = Tabulation(resampler, Variable("any partner", np.minimum(number, 1), ("no", "yes")), None, ())
    share = any_partner.estimates().iloc[-1]
    notes += [note for note in any_partner.notes if note.warning]
    return [("any_partner", *share[_COLUMNS[1:]]), *((name, int(n), *rest) for name, n, *rest in rows)]


def _correlation(resampler: Resampler, activity: Activity, notes: list[Note]) -> list[tuple]:
    """Pearson's correlation over all ordered pairs of one person's partnerships."""
    acts, m = np.nan_to_num(activity.acts[activity.groups.member]), activity.reported[activity.groups.member]
    sums, squares = acts.sum(axis=1), (acts**2).sum(axis=1)
    moments = np.column_stack([m * (m - 1), (m - 1) * sums, (m - 1) * squares, sums**2 - squares])

    def correlation(weights: np.ndarray, exact: bool = True) -> np.ndarray:
        pairs, first, second, cross = weights @ moments
        variance = pairs * second - first**2
        return ratio(np.array([pairs * cross - first**2]), variance * (variance > 1e-9 * first**2))

    value, found = resampler.statistic("the correlation of acts", activity.groups, correlation)
    notes += found.notes
    return [
        ("correlation", int((m > 1).sum()), correlation(np.ones(len(m)))[0], value[0], *found.limits[0, 1:].clip(-1, 1))
    ]


def _trends(resampler: Resampler, activity: Activity, total: np.ndarray) -> list[tuple]:
    """Unweighted Poisson rate ratios for each further partner, within sites and with `regress`'s tree errors."""
    rows, n = ~np.isnan(total), len(total)
    people, terms = resampler.sample.people, [(activity.partners,)]
    found = []
    for name, offset in (
        ("acts_trend", np.zeros(n)),
        ("acts_per_partner_trend", np.log(activity.reported.clip(min=1))),
    ):
        model = Model(
            "poisson",
            "tree",
            resampler.confidence,
            {},
            rows,
            total,
            np.ones(n),
            offset,
            people.forest,
            sampling=people.design,
        )
        table, _ = with_site(model, people.sites, terms).fit(terms)
        value, lower, upper, _ = table.reindex([(activity.partners.name, "")]).iloc[0]
        found.append((name, int(rows.sum()), value, value, lower, upper))
    return found


def _distribution(name: str, values: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
    """Among those with any: the weighted share at each value, and at or above it."""
    some = values > 0
    value, which, n = np.unique(values[some], return_inverse=True, return_counts=True)
    share = np.bincount(which, weights[some]) / weights[some].sum()
    return pd.DataFrame(
        {"variable": name, "value": value.astype(int), "n": n, "estimate": share, "tail": share[::-1].cumsum()[::-1]}
    )


def _by_partners(number: np.ndarray, total: np.ndarray, reported: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame({"partners": number, "acts": total, "partnerships": reported}).dropna().astype(int)
    table = frame.groupby("partners").agg(
        n=("acts", "size"), partnerships=("partnerships", "sum"), acts=("acts", "sum")
    )
    return table.assign(mean_acts=table.acts / table.n, acts_per_partner=table.acts / table.partnerships).reset_index()


def _acts_by_partners(number: np.ndarray, total: np.ndarray, acts: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
    """For each number of partners: respondents by their acts in all, and partnerships by their acts."""
    tables = []
    for measure, values in ((IN_ALL, total[:, None]), (PER_PARTNER, acts)):
        person, slot = np.nonzero(~np.isnan(values + number[:, None]))
        cases = pd.DataFrame({"partners": number[person], "acts": values[person, slot]}, dtype=int)
        table = cases.assign(n=1, weight=weights[person]).groupby(["partners", "acts"], as_index=False).sum()
        shares = table[["n", "weight"]] / table.groupby("partners")[["n", "weight"]].transform("sum")
        tables.append(table.assign(measure=measure, raw=shares.n, estimate=shares.weight))
    return pd.concat(tables, ignore_index=True)[["measure", "partners", "acts", "n", "raw", "estimate"]]


def _splits(
    resampler: Resampler, kinds: Kinds, types: Sequence[str], traits: Sequence[str], slots: int
) -> list[Variable]:
    """Each way to share out the acts, with a value for each person and slot: type, trait, and both crossed."""
    people = resampler.sample.people
    for name in (*types, *traits):
        refuse_identifying(people.cells, people.roles, name)
    ego_traits = [read_subgroups(people.cells, name, kinds, "traits") for name in traits]
    ego_traits = [replace(trait, values=np.tile(trait.values, slots)) for trait in ego_traits]
    if not types:
        return ego_traits
    kind = read_subgroups(stack_columns(people.cells, {PARTNER_TYPE: types}), PARTNER_TYPE, Kinds(), "types")
    crossed = [
        Variable(
            f"{PARTNER_TYPE} × {trait.name}",
            kind.values * len(trait.levels or ()) + trait.values,
            tuple(f"{first} × {second}" for first in kind.levels or () for second in trait.levels or ()),
        )
        for trait in ego_traits
    ]
    return [kind, *ego_traits, *crossed]


def _shares(resampler: Resampler, activity: Activity, splits: Sequence[Variable], notes: list[Note]) -> pd.DataFrame:
    member, acts, tables = activity.groups.member, np.nan_to_num(activity.acts), []
    for split in splits:
        codes = split.codes.reshape(acts.shape[::-1]).T
        by_level = [(acts * (codes == level)).sum(axis=1) for level in range(len(split.levels or ()))]
        done = np.column_stack(by_level)[member]  # (people, levels)

        def shares(weights: np.ndarray, exact: bool = True, done: np.ndarray = done) -> np.ndarray:
            return ratio(weights @ done, (weights @ done).sum())

        value, found = resampler.statistic(f"acts by {split.name}", activity.groups, shares)
        notes += [*split.notes, *found.notes]
        if unplaced := int(acts.sum() - done.sum()):
            notes.append(
                Note(
                    f"Acts with no answer on {split.name} are left out of its shares: {unplaced:,}.",
                    kind="acts-unplaced",
                )
            )
        lower, upper = found.limits[:, 1:].clip(0, 1).T
        columns = {
            "variable": split.name,
            "level": split.levels,
            "n": (done > 0).sum(axis=0),
            "acts": done.sum(axis=0).astype(int),
        }
        tables.append(
            pd.DataFrame(columns).assign(raw=shares(np.ones(len(done))), estimate=value, lower=lower, upper=upper)
        )
    return pd.concat(tables, ignore_index=True)

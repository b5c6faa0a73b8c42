"""The public function: an infection's prevalence, and the steps of its care."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable
from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError, Problems, count, listing, name_rows, quote
from hiddenpop.estimation.intervals.formulas import product
from hiddenpop.estimation.intervals.resampler import Resampler
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.estimation.shares import COLUMNS, estimate_share, read_breakdowns
from hiddenpop.estimation.weights.raking_targets import Targets
from hiddenpop.estimation.weights.sample import draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.infection.definition import Definition, Stage, define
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
from hiddenpop.survey.blood_tests import mixed_negatives
from hiddenpop.survey.denominators.among import Denominator
from hiddenpop.survey.denominators.subgroups import by_columns
from hiddenpop.survey.meanings.questions import Answers
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

PREVALENCE, TEST, CONDITIONAL, UNCONDITIONAL = "prevalence", "test", "conditional", "unconditional"
_LIMITS = ["estimate", "lower", "upper"]
_MANY_MISSING = 0.2


@takes_study_settings
def infection(
    survey: Survey,
    name: str,
    *,
    positive: str | None = None,
    confirmed: str | None = None,
    steps: Mapping[str, str] | None = None,
    by: str | Sequence[str] | None = None,
    estimator: str | None = None,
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
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    rake: Targets | None = None,
) -> Result:
    """Estimate the prevalence of any infection, and the share who reach each step of its care.

    Someone who skipped a step's question counts as no. Any other blank is left out of that step, which takes such
    people to be like the rest. The arguments from `by` onwards are those of `estimate`.

    Parameters
    ----------
    name
        The infection, as a report should name it. For "hepatitis C", the other arguments come from the meanings
        hepatitis_c_antibody, hepatitis_c_rna, hepatitis_c_told and hepatitis_c_treated.
    positive, confirmed
        Conditions: who tested positive and, if there is a second test, whose infection it shows to be current.
        The prevalence of current infection is the product of the two shares, so a missing second result is no negative.
    steps
        In order, each step's words and its condition. The first is among those who tested positive.

    Returns
    -------
    Result
        Its table has infection, step, basis, group, numerator, denominator, estimate, se, lower, upper, design_effect,
        among, by and largest_weight. The basis is "prevalence" (of everyone), "test" (the second), "conditional" (of
        those at the step before) or "unconditional" (of all who tested positive).

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> result = hp.infection(survey, "HIV", positive="hiv == 'positive'", steps={"Ever tested": "tested == 'yes'"})
    >>> result.table.step.tolist()
    ['Tested positive', 'Ever tested']
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    resampler, people = Resampler(sample), sample.people
    defined = define(name, positive, confirmed, steps or {}, people.meanings)
    for column in by_columns(people.cells, by):
        refuse_identifying(people.cells, people.roles, column)
    resampler.expect(2 + len(defined.steps))
    stages = _Stages(resampler, read_breakdowns(resampler, by), defined)
    table = pd.concat(stages.tables(), ignore_index=True).assign(infection=defined.name)
    settings = {
        "name": defined.name,
        "conditions": {stage.words: stage.condition for stage in stages.truth},
        "current": defined.current if defined.confirmed else None,
        "own_steps": list(steps or ()),
        "by": by_columns(people.cells, by),
        "site": people.roles.site or "",
    }
    return Result(
        method="infection",
        table=table[["infection", "step", "basis", *COLUMNS]],
        notes=distinct([*sample.notes, *stages.notes]),
        settings=sample.settings | resampler.settings | settings,
        random_seed=resampler.random_seed,
        _logs=(sample.log,),
    )


class _Stages:
    """`truth` has each stage's 1, 0 or NaN for each person."""

    def __init__(self, resampler: Resampler, splits: Sequence[Variable | None], defined: Definition) -> None:
        self._resampler, self._splits, self._defined = resampler, splits, defined
        self._people, self._included = resampler.sample.people, resampler.sample.included
        self._answers = Answers(self._people.cells, self._people.roles, self._included)
        self.notes: list[Note] = []
        self.truth: dict[Stage, np.ndarray] = {}
        self._columns: dict[Stage, list[str]] = {}
        self._measured: dict[Stage, np.ndarray] = {}  # as `truth`, and NaN outside the stage's denominator
        problems = Problems()
        for stage in filter(None, (defined.positive, defined.confirmed, *defined.steps)):
            with problems.gather(f"{stage.words}: "):
                condition = self._answers.condition(stage.words, stage.condition, from_blood=stage.from_blood)
                for column in condition.columns:
                    refuse_identifying(self._people.cells, self._people.roles, column)
                self.truth[stage], self._columns[stage] = condition.truth, condition.columns
                self.notes += condition.notes
        problems.raise_any()
        self.notes += self._answers.notes

    def tables(self) -> list[pd.DataFrame]:
        defined, first = self._defined, self.truth[self._defined.positive]
        reached = self._included & (first == 1)
        if not reached.any():
            raise InputError(
                f"Nobody meets {quote(defined.positive.condition)}. Check its codes and spelling against the data.",
                *(note for note in self.notes if note.warning),
            )
        remedy = f"name it with {setting('missing_values')}"
        negative = self._included & (first == 0)
        self.notes += mixed_negatives(
            self._people.cells, self._columns[defined.positive], negative, defined.name, remedy
        )
        prevalence, notes = estimate_share(self._resampler, defined.name, first, None, self._splits)
        self.notes += notes
        self._measured[defined.positive] = first
        tables = [prevalence.assign(step=defined.positive.words, basis=PREVALENCE)]
        if defined.confirmed and (second := self._share(defined.confirmed, reached, defined.positive)) is not None:
            tables += [second.assign(basis=TEST), self._current(prevalence, second, defined.confirmed)]

        before, factors = defined.positive, []
        for stage in defined.steps:
            if (rows := self._share(stage, reached, before)) is None:
                break
            factors.append(rows)
            tables.append(rows)
            reached, before = reached & (self.truth[stage] == 1), stage
        of_all = {"basis": UNCONDITIONAL, "among": defined.positive.people}
        for last in range(2, len(factors) + 1):
            tables.append(_multiplied(factors[:last], self._widening(defined.steps[:last])).assign(**of_all))
        return tables

    def _widening(self, stages: Sequence[Stage]) -> dict[tuple[str, str], float]:
        """For each group, sqrt(V(sum of log shares) / sum of V(log share)), since shares rise together by cluster."""
        design, weights = self._people.design, self._resampler.sample.weights
        if design is None:
            return {}
        groups = {("", ""): self._included}
        for split in filter(None, self._splits):
            groups |= {(split.name, level): split.codes == code for code, level in enumerate(split.levels or ())}
        found = {}
        for group, members in groups.items():
            deviations = []
            for truth in (self._measured[stage] for stage in stages):
                counted = weights * (members & ~np.isnan(truth))
                cases = counted * (truth == 1)
                if cases.any():
                    deviations.append(design.deviations(cases / cases.sum() - counted / counted.sum()))
            if apart := np.square(deviations).sum():
                found[group] = max(1, np.sqrt((np.sum(deviations, axis=0) ** 2).sum() / apart))
        return found

    def _share(self, stage: Stage, eligible: np.ndarray, before: Stage) -> pd.DataFrame | None:
        truth = self.truth[stage]
        if not stage.from_blood:
            skips = self._answers.skips(self._columns[stage], eligible & np.isnan(truth))
            truth = np.where(skips.skipped, 0, truth)
            if skips.skipped.any():
                summary = f"People who skipped a question because {skips.cause()} count as no in {quote(stage.words)}."
                self.notes.append(Note(summary, kind="skip-as-no", subject=stage.words))
        member, blank = eligible & ~np.isnan(truth), eligible & np.isnan(truth)
        if not member.any():
            summary = (
                f"{quote(stage.words)} and any later step have no estimate: nobody who could has an answer for it."
            )
            self.notes.append(Note(summary, warning=True, kind="no-estimate", subject=stage.words))
            return None
        if blank.any():
            summary = f"Some people have no answer for {quote(stage.words)}. They are taken to be like those who have."
            who = f"{count(blank.sum(), 'respondent')}: {name_rows(self._people.cells.rows[blank])}"
            many = blank.sum() > _MANY_MISSING * eligible.sum()
            self.notes.append(Note(summary, who, warning=many, kind="step-missing", subject=stage.words))
        if not (truth[member] == 1).any():
            summary = f"Check the condition of {quote(stage.words)} against the data's codes."
            self.notes.append(Note(summary, "nobody meets it", warning=True, kind="no-cases", subject=stage.words))
        among = Denominator(before.people, member)
        self._measured[stage] = np.where(member, truth, np.nan)
        rows, notes = estimate_share(self._resampler, stage.words, 1.0 * (member & (truth == 1)), among, self._splits)
        self.notes += notes
        return rows.assign(step=stage.words, basis=CONDITIONAL, among=before.people)

    def _current(self, prevalence: pd.DataFrame, second: pd.DataFrame, stage: Stage) -> pd.DataFrame:
        """Pooled, each site's own second tests stand for its missing ones; a site with none takes the pooled share."""
        table = _multiplied([prevalence, second], self._widening([self._defined.positive, stage]))
        nobody = prevalence[prevalence.numerator == 0]  # none is positive, so none is infected
        table = pd.concat([table, nobody], ignore_index=True)
        counts = prevalence.set_index(["by", "group"]).denominator
        table = table.assign(denominator=counts[list(zip(table.by, table.group, strict=True))].to_numpy())
        sites, is_pooled = self._people.sites, table.by == ""
        if sites and is_pooled.any() and table.estimate[is_pooled].iloc[0] > 0:
            first, own = (rows[rows.by == sites.column].set_index("group").estimate for rows in (prevalence, second))
            positives = first * pd.Series(np.bincount(sites.of, self._resampler.sample.weights), sites.names)
            pooled = second.estimate[second.by == ""].iloc[0]
            by_site = (positives * own.reindex(positives.index).fillna(pooled)).sum() / positives.sum()
            table.loc[is_pooled, _LIMITS] = (table.loc[is_pooled, _LIMITS] * by_site / pooled).clip(upper=1)
            if untested := [quote(site) for site in first.index[first > 0] if site not in own]:
                summary = (
                    f"Nobody in {listing(untested)} has a second result, so the other sites' results stand for it."
                )
                self.notes.append(Note(summary, warning=True, kind="step-missing", subject=stage.words))
        if (alone := self._included & (self.truth[stage] == 1) & (self.truth[self._defined.positive] != 1)).any():
            summary = "Some people are positive in the second test and not in the first. They do not count as infected."
            rows = name_rows(self._people.cells.rows[alone])
            self.notes.append(Note(summary, rows, warning=True, kind="confirmed-alone", subject=stage.words))
        return table.assign(step=self._defined.current, basis=PREVALENCE, among=EVERYONE)


def _multiplied(factors: Sequence[pd.DataFrame], widening: Mapping[tuple[str, str], float]) -> pd.DataFrame:
    """Shares, each within the one before, as a share of the first one's denominator; for the groups that all have."""
    indexed = [rows.set_index(["by", "group"]) for rows in factors]
    last = indexed[-1]
    first, *_ = aligned = [rows.reindex(last.index) for rows in indexed]
    limits = [product(each) for each in zip(*(rows[_LIMITS].itertuples(index=False) for rows in aligned), strict=True)]
    estimate, lower, upper = np.array(limits).T
    wider = np.array([widening.get(group, 1) for group in last.index])
    lower, upper = (limit * ratio(limit, estimate, 1) ** (wider - 1) for limit in (lower, upper))
    relative_variance = sum((rows.se / rows.estimate.where(rows.estimate > 0)) ** 2 for rows in aligned)
    return last.assign(
        estimate=estimate,
        lower=lower,
        upper=np.minimum(upper, first.upper),
        se=estimate * np.sqrt(relative_variance) * wider,
        design_effect=np.nan,
        denominator=first.denominator,
        largest_weight=first.largest_weight,
    ).reset_index()

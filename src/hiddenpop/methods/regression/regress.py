"""Unadjusted and adjusted regression side by side, as in Table 1 of Bengtsson and others (2014)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable, read_number
from hiddenpop.arithmetic import ratio
from hiddenpop.errors import InputError, count, listing, quote, require_choice
from hiddenpop.estimation.intervals.resampler import check_confidence
from hiddenpop.estimation.options import EstimationOptions
from hiddenpop.estimation.scope import EVERYONE
from hiddenpop.estimation.weights.sample import Sample, draw_sample
from hiddenpop.messages import setting
from hiddenpop.methods.regression.communities import community_notes
from hiddenpop.methods.regression.formula import Formula, logarithm, read_formula
from hiddenpop.methods.regression.model import INTERCEPT, Model, Term, term_name
from hiddenpop.methods.regression.network_size import SIGNIFICANT, candidate_variables, kruskal_wallis
from hiddenpop.methods.regression.options import ERRORS, OF_YES_OR_NO, PREVALENCE_RATIO
from hiddenpop.methods.regression.outcome import read_outcome
from hiddenpop.methods.regression.sites import site_as_categories, site_notes, with_site
from hiddenpop.options.estimation import CONFIDENCE, MISSING_DEGREE, SEEDS
from hiddenpop.options.reading import CLUSTERS, VENUES
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.denominators.among import read_denominator
from hiddenpop.survey.denominators.skips import find_skips
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.sites import Sites
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey

MEASURES = {
    "logistic": "odds ratio",
    "poisson": "rate ratio",
    "linear": "coefficient",
    PREVALENCE_RATIO: "prevalence ratio",
}
_OVERDISPERSED = 1.5
_CASES_PER_COEFFICIENT = 5


@takes_study_settings
def regress(
    survey: Survey,
    formula: str,
    *,
    among: str | pd.Series | None = None,
    family: str | None = None,
    exposure: str | None = None,
    reference: Mapping[str, str] | None = None,
    candidates: Sequence[str] | None = None,
    weighted: bool = False,
    errors: str | None = None,
    population_size: int | None = None,
    seeds: str = SEEDS.default,
    missing_degree: str = MISSING_DEGREE.default,
    cap_weights: float | None = None,
    visibility: bool = False,
    confidence: float = CONFIDENCE.default,
    numeric: Sequence[str] = (),
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
) -> Result:
    """Fit an outcome to each variable alone and to all together, on the respondents who answered all.

    If the survey has sites, every fit is adjusted for the site, the unadjusted ones too.

    Parameters
    ----------
    formula
        Such as "hiv ~ age + city". The outcome may be a condition ("partners >= 2"), and terms may
        use `a * b`, `C(a)` and `log(a)`.
    among
        A condition: only those who meet it are in the model. Weights and links are those of the whole survey.
    family
        "logistic", "prevalence-ratio", "poisson" or "linear". By default logistic for two values, and else linear.
    exposure
        For a Poisson model, the column of time at risk.
    reference
        Each variable's reference level; by default its first.
    candidates
        Variables to add if a Kruskal-Wallis test ties them to network size. By default, in an
        unweighted model, all with up to ten categories; `[]` adds none.
    weighted
        Use survey weights: successive sampling's with a `population_size`, and else RDS-II's. A venue or cluster
        survey is always weighted.
    errors
        "tree" (the default) allows for likeness between people who are close in a recruitment tree, and
        "design" for clusters, where a survey has those.
        "model" and "robust" take respondents as independent, and so find effects that are not there.

    Returns
    -------
    Result
        Its table has variable, level, n, raw (the outcome's mean in that level), measure, and for each
        of unadjusted and adjusted the estimate, _lower, _upper and _p; then denominator and among.
        The detail "network_size" holds the tests.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> survey = hp.read_survey(hp.demo_data())
    >>> result = hp.regress(survey, "hiv ~ age", candidates=[])
    >>> result.table[["variable", "measure", "adjusted"]].head(1).round(2)
      variable     measure  adjusted
    0      age  odds ratio      1.08
    """
    sample = draw_sample(survey, EstimationOptions.from_arguments(locals()))
    table, kinds = sample.people.cells, sample.kinds
    sites = sample.people.sites
    parsed = read_formula(table, formula, site_as_categories(kinds, sites))
    denominator = read_denominator(sample.people, sample.included, among) if among else None
    eligible = denominator.member if denominator else sample.included
    for name in (*parsed.columns, *(denominator.columns if denominator else ())):
        refuse_identifying(table, sample.people.roles, name)
    outcome = read_outcome(sample, parsed.outcome, family, formula)
    family, y, event = outcome.family, outcome.y, outcome.event
    design = sample.people.design
    require_choice(setting("errors"), errors or "design", ERRORS.choices)
    if errors == "tree":
        sample.people.require_recruitment(setting("errors", errors))
    errors = errors if errors in ("model", "robust") else "design" if design else "tree"
    weighted = weighted or bool({VENUES, CLUSTERS} & set(sample.people.designs))
    if weighted and errors == "model":
        raise InputError(
            "Model-based errors are wrong for survey weights. Use "
            f"{setting('errors', 'design' if design else 'tree')}, the default."
        )
    if family == PREVALENCE_RATIO and errors == "model":
        raise InputError(
            f"A prevalence ratio has no model-based errors. Use {setting('errors', 'tree')}, the default, or robust."
        )
    if exposure and family != "poisson":
        raise InputError(f"{setting('exposure')} belongs to a Poisson model. Add {setting('family', 'poisson')}.")
    offset = logarithm(table, exposure, read_number(table, exposure).values) if exposure else np.zeros(len(y))
    factors = [variable for term in parsed.terms for variable in term]
    weights = _weights(sample) if weighted else np.ones(len(y))
    eligible = eligible & (weights > 0)
    rows = eligible & ~np.isnan(y + offset + sum(variable.values for variable in factors))
    if not rows.any() or np.ptp(y[rows]) == 0:
        raise InputError(
            f"{quote(parsed.outcome.name)} does not vary among those who answered everything in the model."
        )
    notes = [
        *(sample.notes if weighted else sample.exclusions),
        *(denominator.notes if denominator else ()),
        *outcome.notes,
        *_skip_notes(sample, eligible & ~rows, parsed),
        *(n for v in (parsed.outcome, *factors) for n in v.notes),
    ]
    levels = {table[name].name: level for name, level in (reference or {}).items()}
    site_column = {sites.column} if sites else set()
    if strays := set(levels) - {v.name for v in factors if v.levels} - set(as_list(candidates)) - site_column:
        raise InputError(
            f"{setting('reference')} applies to categories on the right of the formula, not to "
            f"{listing(map(quote, strays))}."
        )
    model = Model(
        family,
        errors,
        check_confidence(confidence),
        levels,
        rows,
        y,
        weights,
        offset,
        sample.people.forest,
        sampling=design,
    )

    named = None if candidates is None and not weighted and not design else as_list(candidates)
    if named:
        sample.people.require_recruitment(setting("candidates"))
    pool = candidate_variables(
        sample, kinds, named, {*parsed.columns, *site_column, *(denominator.columns if denominator else ())}
    )
    tests = kruskal_wallis(sample, pool)
    tied = [variable for variable, p in zip(pool, tests.p_value, strict=True) if p < SIGNIFICANT]
    model, added = _add(model, sites, parsed.terms, tied, notes)
    terms = [*parsed.terms, *((variable,) for variable in added)]
    model = with_site(model, sites, terms)
    result = _side_by_side(model, parsed.outcome.name, model.with_site_term(terms), notes)
    notes += site_notes(model, sites, parsed.outcome.name, terms)
    notes += community_notes(model, parsed.outcome.name, parsed.terms, result)
    if family == "poisson" and event and not exposure:
        summary = f"For a yes or no, these are prevalence ratios. {setting('family', PREVALENCE_RATIO)} names them so."
        notes.append(Note(summary, kind="prevalence-ratio", subject=parsed.outcome.name))
    if errors in ("model", "robust"):
        summary = (
            f"With {setting('errors')} {errors}, respondents count as independent, so chance findings can look "
            "significant."
        )
        notes.append(Note(summary, kind="independent-errors"))
    if left := int((eligible & ~model.rows).sum()):
        summary = (
            f"The model of {quote(parsed.outcome.name)} leaves out {count(left, 'respondent')} with a missing value."
        )
        notes.append(Note(summary, warning=left > 0.2 * eligible.sum(), kind="missing", subject=parsed.outcome.name))
    if event:
        notes.append(
            Note(
                f"The model of {quote(parsed.outcome.name)} is for the answer {quote(event)}.",
                kind="outcome",
                subject=parsed.outcome.name,
            )
        )
    settings: dict[str, object] = {
        "formula": formula,
        "among": among,
        "outcome": parsed.outcome.name,
        "event": event,
        "event_assumed": bool(outcome.notes),
        "family": family,
        "errors": errors,
    }
    settings |= {"exposure": exposure, "reference": levels, "weighted": weighted, "confidence": confidence}
    settings |= {"candidates": [v.name for v in pool], "added": [v.name for v in added], "n": int(model.rows.sum())}
    settings["varying"] = _varying(model, parsed.outcome.name, terms)
    settings["adjusted_for_site"] = model.site.name if model.site else None
    return Result(
        method="regress",
        table=result.assign(denominator=int(model.rows.sum()), among=among or EVERYONE),
        details={"network_size": tests.assign(added=tests.variable.isin([v.name for v in added]))},
        notes=distinct(notes),
        settings=settings | sample.settings | kinds.settings(),
    )


def _varying(model: Model, outcome: str, terms: Sequence[Term]) -> dict[str, int]:
    """How many differ from the commonest value: of each variable, and of the outcome in each "variable=level"."""
    y, variables = model.y[model.rows], [variable for term in terms for variable in term]
    values = {outcome: y} | {variable.name: variable.values[model.rows] for variable in variables}
    for variable in (each for each in variables if each.levels):
        values |= {f"{variable.name}={level}": y[members] for level, members in model.levels(variable).items()}
    return {name: int(len(own) - np.unique(own, return_counts=True)[1].max()) for name, own in values.items()}


def _weights(sample: Sample) -> np.ndarray:
    """Weights of different designs have no common scale. Without the sites' sizes, each counts by its respondents."""
    sites, weights = sample.people.sites, sample.weights
    if sites is None or sites.sizes is not None or len(set(sample.people.designs)) == 1:
        return weights
    return weights * ratio(np.bincount(sites.of, weights > 0), np.bincount(sites.of, weights), 0)[sites.of]


def _skip_notes(sample: Sample, left_out: np.ndarray, parsed: Formula) -> list[Note]:
    people = sample.people
    skips = find_skips(people.cells, people.roles, sample.included, sorted(parsed.columns), left_out)
    if not skips.skipped.any():
        return []
    summary = (
        f"The model of {quote(parsed.outcome.name)} leaves out {count(skips.skipped.sum(), 'respondent')} who skipped "
        f"a question, because {skips.cause()}. If they should count as no, make a column with {setting('define')}, "
        f"and name it in {setting('skipped_as_no')}."
    )
    return [Note(summary, warning=True, kind="skipped", subject=parsed.outcome.name)]


def _add(
    model: Model, sites: Sites | None, terms: Sequence[Term], tied: Sequence[Variable], notes: list[Note]
) -> tuple[Model, list[Variable]]:
    """Add each variable that is tied to network size, unless it would cost the user's own terms their estimates."""

    def estimable(trial: Model, extra: Sequence[Variable]) -> int:
        trial = with_site(replace(trial, errors="model"), sites, terms)  # only the estimates matter here
        table, _ = trial.fit([*terms, *((variable,) for variable in extra)])
        is_added = table.index.get_level_values(0).isin([term_name(term) for term in terms])
        return int(table[""][is_added].notna().sum())

    added: list[Variable] = []
    for variable in tied:
        trial = replace(model, rows=model.rows & variable.known)
        if trial.rows.any() and estimable(trial, [*added, variable]) >= estimable(model, added):
            model, added = trial, [*added, variable]
        else:
            summary = (
                f"{quote(variable.name)} is tied to network size, "
                f"but adding it would leave the model without estimates."
            )
            notes.append(Note(summary, kind="not-added", subject=variable.name))
    if added:
        names = listing(quote(variable.name) for variable in added)
        within = " within sites" if sites else ""
        notes.append(
            Note(
                f"Added for being tied to network size{within} (Kruskal-Wallis p < {SIGNIFICANT}): {names}.",
                f"{setting('candidates')} chooses; 'none' adds none",
                kind="added",
            )
        )
    return model, added


def _side_by_side(model: Model, outcome: str, terms: Sequence[Term], notes: list[Note]) -> pd.DataFrame:
    adjusted, fit = model.fit(terms)
    obstacles = model.obstacles(outcome, terms, adjusted, fit)
    if adjusted[""].isna().all():
        raise InputError(
            obstacles[0]
            if obstacles
            else "There are no more respondents than coefficients, so nothing can be estimated."
        )
    notes += obstacles
    if lone := sorted({name for name, _ in model.in_one_cluster(terms)}):
        summary = (
            f"In the model of {quote(outcome)}, a category of {listing(map(quote, lone))} lies in one cluster, so "
            f"comparisons with it have no interval. Merge it with another, using {setting('recode')}."
        )
        notes.append(Note(summary, warning=True, kind="few-clusters", subject=outcome))
    y = model.y[model.rows]
    if model.family == "poisson" and model.errors == "model" and fit.dispersion > _OVERDISPERSED:
        summary = (
            f"{quote(outcome)} varies {fit.dispersion:.1f} times as much as a Poisson count, so its intervals are "
            f"too narrow. Use {setting('errors', 'tree')}, the default."
        )
        notes.append(Note(summary, warning=True, kind="overdispersed", subject=outcome))
    if model.family in OF_YES_OR_NO and min(y.sum(), (1 - y).sum()) < _CASES_PER_COEFFICIENT * (len(adjusted) - 1):
        notes.append(
            Note(
                f"The model of {quote(outcome)} has few cases for its size, so its ratios are unstable.",
                warning=True,
                kind="model-unstable",
                subject=outcome,
            )
        )

    rows, references = [], []
    for term in terms:
        name = term_name(term)
        if len(term) == 1 and term[0].levels:
            levels = model.levels(term[0])
            if not model.is_fixed_by_site(term):
                references.append((name, next(iter(levels))))
            rows += [(name, level, members.sum(), y[members].mean()) for level, members in levels.items()]
        else:
            rows += [
                (name, level, np.count_nonzero(x) if level else len(y), np.nan)
                for (_, level), x in list(model.design([term]).items())[1:]
            ]
    table = pd.DataFrame([*rows, (INTERCEPT, "", len(y), y.mean())], columns=["variable", "level", "n", "raw"])
    table = table.assign(measure=MEASURES[model.family]).set_index(["variable", "level"])
    alone = []
    for term in (term for term in terms if len(term) == 1):
        fitted = adjusted if len(terms) == 1 else model.fit([term])[0]
        alone.append(fitted[fitted.index.get_level_values(0) == term_name(term)])
    for prefix, fitted in (("unadjusted", pd.concat([adjusted.iloc[:0], *alone])), ("adjusted", adjusted)):
        table[[prefix + suffix for suffix in fitted.columns]] = fitted.reindex(table.index).to_numpy()
        table.loc[references, prefix] = float(model.family != "linear")
    return table.reset_index()

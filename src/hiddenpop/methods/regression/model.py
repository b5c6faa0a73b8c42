"""One outcome fitted to terms: the design matrix, the fit, and what stood in its way."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from hiddenpop.answers.variables import Variable, find_level
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.messages import setting
from hiddenpop.methods.regression.glm import Fit, fit_glm
from hiddenpop.methods.regression.options import PREVALENCE_RATIO
from hiddenpop.results import Note
from hiddenpop.survey.design.design import Design
from hiddenpop.survey.forest import Forest

Term = tuple[Variable, ...]
INTERCEPT = "(intercept)"
MOST_COEFFICIENTS = 200


def term_name(term: Term) -> str:
    return " × ".join(variable.name for variable in term)


@dataclass(frozen=True, eq=False)
class Model:
    family: str
    errors: str
    confidence: float
    reference: Mapping[str, object]
    rows: np.ndarray  # the people with every value; the arrays below cover everyone
    y: np.ndarray
    weights: np.ndarray
    offset: np.ndarray
    forest: Forest
    site: Variable | None = None  # if given, every fit is adjusted for it
    sampling: Design | None = None

    def levels(self, variable: Variable) -> dict[str, np.ndarray]:
        """Who is in each level that occurs, with the reference first."""
        codes, names = variable.codes[self.rows], variable.levels or ()
        present = {names[code]: codes == code for code in np.unique(codes)}
        if variable.name in self.reference:
            first = find_level(variable.name, list(present), self.reference[variable.name], variable.spelt)
        else:
            first = min(present, key=(variable.natural or names).index)
        return {first: present[first]} | present

    def with_site_term(self, terms: Sequence[Term]) -> list[Term]:
        """The terms, and after them the site unless it is among them."""
        if self.site is None or any(term_name(term) == self.site.name for term in terms):
            return list(terms)
        return [*terms, (self.site,)]

    def is_fixed_by_site(self, term: Term) -> bool:
        """Whether a term other than the site itself has one value throughout each site."""
        if self.site is None or term_name(term) == self.site.name:
            return False
        sites = self.levels(self.site).values()
        return all(np.ptp(variable.values[self.rows][members]) == 0 for variable in term for members in sites)

    def sites_without_contrast(self) -> list[str]:
        """Sites with no cases or, in a logistic model, with nothing else."""
        if self.site is None or self.family == "linear":
            return []
        y = self.y[self.rows]
        return [
            name
            for name, members in self.levels(self.site).items()
            if not y[members].any() or (self.family == "logistic" and y[members].all())
        ]

    def _reference_is_among(self, sites: Sequence[str]) -> bool:
        return self.site is not None and next(iter(self.levels(self.site))) in sites

    def design(self, terms: Sequence[Term]) -> dict[tuple[str, str], np.ndarray]:
        columns = {(INTERCEPT, ""): np.ones(self.rows.sum())}
        for term in terms:
            parts = [list(self.levels(v).items())[1:] if v.levels else [("", v.values[self.rows])] for v in term]
            for crossed in product(*parts):
                level = " × ".join(label for label, _ in crossed if label)
                columns[term_name(term), level] = np.prod([values for _, values in crossed], axis=0, dtype=float)
                if len(columns) > MOST_COEFFICIENTS:
                    raise InputError(f"The model has over {MOST_COEFFICIENTS} coefficients. Group some categories.")
        return columns

    def in_one_cluster(self, terms: Sequence[Term]) -> set[tuple[str, str]]:
        """Levels that lie in one cluster, or whose reference does. Their errors would leave out that cluster's."""
        if self.sampling is None or self.errors != "design":
            return set()
        cluster, found = self.sampling.cluster[self.rows], set()
        for variable in (term[0] for term in terms if len(term) == 1 and term[0].levels):
            levels = self.levels(variable)
            alone = [np.ptp(cluster[who]) == 0 and cluster[who][0] >= 0 for who in levels.values()]
            found |= {(variable.name, level) for level, own in zip(levels, alone, strict=True) if own or alone[0]}
        return found

    def fit(self, terms: Sequence[Term]) -> tuple[pd.DataFrame, Fit]:
        """Each coefficient's estimate, lower, upper and p, on the scale of ratios unless the model is linear."""
        columns = self.design([term for term in self.with_site_term(terms) if not self.is_fixed_by_site(term)])
        x = np.column_stack(list(columns.values()))
        y, weights, offset = (part[self.rows] for part in (self.y, self.weights, self.offset))
        family = "poisson" if self.family == PREVALENCE_RATIO else self.family  # Zou (2004), Am J Epidemiol 159:702
        fit = fit_glm(family, x, y, weights, offset, self.errors, self.forest, self.rows, self.sampling)
        lone = self.in_one_cluster(terms)
        fit = replace(fit, se=np.where([row in lone for row in columns], np.nan, fit.se))
        half = fit.half_widths(self.confidence)
        values = np.column_stack([fit.coefficients, fit.coefficients - half, fit.coefficients + half])
        values = values if self.family == "linear" else np.exp(values.clip(max=700))
        table = pd.DataFrame(values, pd.MultiIndex.from_tuples(columns), ["", "_lower", "_upper"])
        return table.assign(_p=fit.p_values()), fit

    def obstacles(self, outcome: str, terms: Sequence[Term], table: pd.DataFrame, fit: Fit) -> list[Note]:
        """Why some coefficients have no estimate."""
        idle = self.sites_without_contrast()
        explained = {(self.site.name, level) for level in idle} if self.site else set()
        empty_rows = [row for row in table.index[table[""].isna()] if row not in explained]
        lost = [name for name in dict.fromkeys(name for name, _ in empty_rows) if name != INTERCEPT]
        if not lost:
            return []
        names, y = listing(map(quote, lost)), self.y[self.rows]
        in_idle_site = np.any([self.levels(self.site)[name] for name in idle], axis=0) if self.site else False
        if not (fit.separated & np.logical_not(in_idle_site)).any() and not self._reference_is_among(idle):
            summary = (
                f"In the model of {quote(outcome)}, {names} cannot be estimated: they are constant, repeat each "
                "other (collinear), or cross in an empty cell. Remove one, or merge categories."
            )
            return [Note(summary, warning=True, kind="collinear", subject=outcome)]
        empty = [
            f"{term[0].name} = {quote(level)}"
            for term in terms
            if len(term) == 1 and term[0].levels
            for level, members in self.levels(term[0]).items()
            if fit.separated[members].all() and np.ptp(y[members]) == 0
        ]
        cause = (
            "a category has an empty cell, with everyone's outcome the same"
            if empty
            else "it predicts the outcome perfectly"
        )
        summary = (
            f"Separation in the model of {quote(outcome)}: some ratios for {names} have no finite estimate, because "
            f"{cause}. Merge categories, choose another {setting('reference')}, or remove the variable."
        )
        return [Note(summary, listing(empty), warning=True, kind="separation", subject=outcome)]

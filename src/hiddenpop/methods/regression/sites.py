"""Adjustment for the site. Two traits that are both common in one site would otherwise seem to go together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hiddenpop.answers.variables import Kinds, Variable
from hiddenpop.errors import InputError, listing, quote
from hiddenpop.messages import setting
from hiddenpop.methods.regression.model import Model, Term, term_name
from hiddenpop.results import Note
from hiddenpop.survey.sites import Sites


def site_as_categories(kinds: Kinds, sites: Sites | None) -> Kinds:
    """Sites are categories, even when they are numbered."""
    if sites is None or kinds.overrides(sites.column):
        return kinds
    return replace(kinds, categorical=(*kinds.categorical, sites.column))


def with_site(model: Model, sites: Sites | None, terms: Sequence[Term]) -> Model:
    """The model, adjusted for the site unless only one takes part or the outcome itself tells the sites apart."""
    if sites is None:
        return model
    site = Variable(sites.column, sites.of.astype(float), sites.names)
    if any(term[0].name == site.name and term[0].levels != site.levels for term in terms):
        raise InputError(
            f"{quote(site.name)} is the site, so it must stay in categories. Remove it from {setting('numeric')} and "
            f"{setting('bins')}."
        )
    people = model.levels(site)
    y = model.y[model.rows]
    varied = [name for name, members in people.items() if np.ptp(y[members]) > 0]
    if len(people) < 2 or not varied:
        return model
    # Ratios to a site with no cases would all be infinite.
    return replace(model, site=site, reference={site.name: varied[0], **model.reference})


def site_notes(model: Model, sites: Sites | None, outcome: str, terms: Sequence[Term]) -> list[Note]:
    """What was done about the sites."""
    if sites is None or len(np.unique(sites.of[model.rows])) < 2:
        return []
    site = quote(sites.column)
    if model.site is None:
        summary = f"{quote(outcome)} does not vary within any site, so its model is not adjusted for {site}."
        return [Note(summary, warning=True, kind="site-unadjusted", subject=outcome)]
    notes = [
        Note(
            f"Every ratio or coefficient for {quote(outcome)}, unadjusted too, is adjusted for the site, {site}.",
            kind="site-adjusted",
            subject=outcome,
        )
    ]
    if absorbed := [quote(term_name(term)) for term in terms if model.is_fixed_by_site(term)]:
        summary = (
            f"The model of {quote(outcome)} has no estimate for {listing(absorbed)}: what varies within no site "
            f"cannot be told from the site's own effect. The rows for {site} compare the sites."
        )
        notes.append(Note(summary, warning=True, kind="site-absorbs", subject=outcome))
    if idle := model.sites_without_contrast():
        summary = (
            f"Where everyone in a site has the same value of {quote(outcome)}, "
            "that site has no ratio and adds nothing to the others."
        )
        notes.append(Note(summary, listing(map(quote, idle)), kind="site-constant", subject=outcome))
    return notes

"""The diagnostics that gave cause for worry, as messages."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import pandas as pd

from hiddenpop.errors import listing, quote
from hiddenpop.methods.diagnostics.findings import WORRY
from hiddenpop.results import Note

_CHECK_PLOT = "Look at its convergence plot, and report the doubt with the estimate."
# By diagnostic: the kind of message, the published caution, and the words.
_OF_SURVEY = {
    "early_waves": (
        "short-chains",
        "short_chains",
        "Most respondents are within two waves of a seed, so the choice of seeds may show in every estimate. "
        "Recruit further if you can.",
    ),
    "largest_tree": (
        "one-tree",
        "one_tree",
        "Nearly everyone comes from a single recruitment tree, so other circles may have been missed. "
        "Add seeds from them if you can.",
    ),
    "degree_spread": (
        "unequal-weights",
        "weights",
        "A few people with small networks carry much of the weight. Check their network sizes.",
    ),
}
_OF_VARIABLE = {
    "waves_to_equilibrium": ("short-chains", "short_chains", "The chains were too short to forget the seeds in {}."),
    "late_change": ("drifting", "drifting", "The estimate of {} was still drifting when the survey ended."),
    "bottleneck": (
        "bottleneck",
        "bottleneck",
        "The seeds' trees disagree on {}, so other seeds could give another result.",
    ),
}


def worries(findings: pd.DataFrame, of_hiv: Collection[str]) -> Iterator[Note]:
    """Homophily and differential activity give none: the intervals and the weights allow for them.

    A population is always divided by something, so a variable's worry is a warning only for HIV.
    """
    worrying = findings[findings.verdict == WORRY]
    for (diagnostic, name), rows in worrying.groupby(["diagnostic", "variable"], sort=False):
        sites = listing(map(quote, rows.site.unique())) if "site" in rows else ""
        if diagnostic in _OF_SURVEY:
            kind, doubt, words = _OF_SURVEY[diagnostic]
            yield Note(words, sites, warning=True, doubt=doubt, kind=kind)
        elif diagnostic in _OF_VARIABLE:
            kind, doubt, words = _OF_VARIABLE[diagnostic]
            summary = f"{words.format(quote(name))} {_CHECK_PLOT}"
            yield Note(summary, sites, warning=name in of_hiv, doubt=doubt, columns=[name], kind=kind, subject=name)

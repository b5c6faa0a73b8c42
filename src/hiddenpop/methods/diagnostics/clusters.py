"""How each site without recruitment was sampled, and how uneven its weights are."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.estimation.weights.sample import Sample
from hiddenpop.messages import setting
from hiddenpop.options.reading import RECRUITMENT
from hiddenpop.results import Note, Result

_FEW_DEGREES_OF_FREEDOM = 8
_LARGE_SHARE = 1 / 3  # of the weight, in one cluster
_COLUMNS = [
    "site",
    "design",
    "respondents",
    "strata",
    "clusters",
    "empty_clusters",
    "degrees_of_freedom",
    "weight_effect",
    "largest_cluster",
]


def describe_design(sample: Sample) -> Result:
    """`weight_effect` is Kish's design effect, and `largest_cluster` that cluster's share of the weight."""
    design, sites, rows = sample.people.design, sample.people.sites, []
    assert design is not None
    for index, (name, kind) in enumerate(zip(sites.names if sites else [""], design.kinds, strict=True)):
        here = sample.included & (design.site == index)
        if kind == RECRUITMENT or not sample.weights[here].any():
            continue
        shares = sample.weights * here / sample.weights[here].sum()
        strata = design.stratum_site == index
        clusters = strata[design.stratum]
        counts = (np.count_nonzero(each) for each in (here, strata, clusters, clusters & design.empty))
        unevenness = here.sum() * shares @ shares, design.totals(shares).max()
        rows.append((name, kind, *counts, design.degrees_of_freedom(here), *unevenness))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    thin = table[(table.degrees_of_freedom < _FEW_DEGREES_OF_FREEDOM) | (table.largest_cluster > _LARGE_SHARE)]
    summary = (
        "Few clusters carry the sample, so its intervals are themselves uncertain. Check the weights and "
        f"{setting('psu')}, and quote the interval with each estimate."
    )
    notes = (Note(summary, ", ".join(thin.site), warning=True, kind="few-clusters"),) if len(thin) else ()
    return Result(method="design", table=table, notes=notes)

"""The counts that a study run at sites carries in its export: each row has its site's."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.values.numbers import parse_texts
from hiddenpop.files.table import Table

SITE = "site"
STEPS = ("coupons issued", "coupons returned", "screened", "eligible", "enrolled")
COLUMNS = {step: f"hiddenpop_site_{step.replace(' ', '_')}" for step in STEPS}


def has_flow(table: Table) -> bool:
    return all(name in table.columns for name in (SITE, *COLUMNS.values()))


def site_column(table: Table) -> str | None:
    """If such an export has several sites."""
    return SITE if has_flow(table) and len(table.columns[SITE].texts) > 1 else None


def read_flow(table: Table) -> dict[str, dict[str, int]]:
    """By site and step. Empty unless every site has one count for each step."""
    if not has_flow(table):
        return {}
    sites = table.columns[SITE]
    flow: dict[str, dict[str, int]] = {site: {} for site in sorted(sites.texts)}
    for step, name in COLUMNS.items():
        counts = table.columns[name].spread(parse_texts(table, table.columns[name]))
        for code, site in enumerate(sites.texts):
            site_counts = np.unique(counts[(sites.codes == code) & np.isfinite(counts)])  # an excluded row is blank
            if len(site_counts) != 1:
                return {}
            flow[site][step] = int(site_counts[0])
    return flow


def totals(flow: dict[str, dict[str, int]]) -> dict[str, int]:
    return {step: sum(site_flow[step] for site_flow in flow.values()) for step in STEPS} if flow else {}

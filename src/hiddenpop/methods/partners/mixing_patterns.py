"""Who partners whom: mixing matrices and assortativity (Young, chapter 5)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.answers.conditions import Condition
from hiddenpop.answers.missing_values import blank_codes
from hiddenpop.answers.variables import Kinds, Variable, read_subgroups
from hiddenpop.errors import InputError, Problems, count, name_rows, quote, require_whole
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.estimation.intervals.resampler import MOST_REPLICATES, check_confidence
from hiddenpop.files.read import Source, read_table
from hiddenpop.files.table import Table, bare, shared_start, stack_columns
from hiddenpop.messages import setting
from hiddenpop.methods.partners.assortativity import Clusters, kappa, within_cluster
from hiddenpop.methods.partners.dyads import CLUSTER, INDEX, PARTNER, link_dyads, people_by_role, survey_dyads
from hiddenpop.options.estimation import CONFIDENCE, RANDOM_SEED, REPLICATES
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.survey.assembly.rows import accepted_rows
from hiddenpop.survey.columns import Roles
from hiddenpop.survey.screening import refuse_identifying
from hiddenpop.survey.study_settings import takes_study_settings
from hiddenpop.survey.survey import Survey, marked_rows, respondents
from hiddenpop.uncertainty.streams import check_seed, stream

_FEW_CLUSTERS = 20


@takes_study_settings
def mixing(
    source: Source | Survey,
    *,
    pair: Sequence[str] | Sequence[Sequence[str]] = (),
    cluster: str | None = None,
    attributes: Sequence[str] = (),
    by: str | None = None,
    exclude: Sequence[str] = (),
    replicates: int = REPLICATES.default,
    confidence: float = CONFIDENCE.default,
    random_seed: int = RANDOM_SEED.default,
    categorical: Sequence[str] = (),
    bins: Mapping[str, Sequence[float]] | None = None,
    id: str | None = None,
    recruiter: str | None = None,
    coupon: str | None = None,
    coupons: Sequence[str] = (),
    lineage: str | None = None,
    missing_values: Sequence[str | float] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    partner_id: str | None = None,
) -> Result:
    """Newman's assortativity r: 1 if all partners are alike, 0 for random mixing, negative if unlike.

    Within-cluster resampling ("wcr") counts each index person once, however many partners they
    brought. The "naive" value counts each dyad once and takes dyads as independent.

    Parameters
    ----------
    source
        A table with a row for each dyad, or one with a row for each person, linked as in `read_survey`.
    pair, cluster
        For dyads: the index person's and the partner's columns (or a list of such pairs), and the
        column that identifies the index person.
    attributes
        For people: the columns to compare. In `exclude` they are index_NAME and partner_NAME.
    by, exclude
        A column of strata (for people, the index person's), and conditions on which dyads are left out.
    replicates
        The number of resamples.
    partner_id
        For dyads: the column that identifies the partner, if some are in several dyads.

    Returns
    -------
    Result
        Its table has attribute, group, method, r, se, lower and upper. Its details are "matrices",
        "sizes" and "people", which sets the index people's answers beside their partners', each person once.

    Examples
    --------
    >>> import hiddenpop as hp
    >>> result = hp.mixing(hp.demo_data(), attributes=["region"], replicates=200)
    >>> result.table[["attribute", "r"]].round(2)
      attribute     r
    0    region  0.54
    1    region  0.55
    """
    replicates = require_whole(setting("replicates"), replicates, 10, MOST_REPLICATES)
    z, random_seed = normal_score(check_confidence(confidence)), check_seed(random_seed)
    pairs: list[Any] = list(as_list(pair))
    pairs = [pairs] if pairs and isinstance(pairs[0], str) else pairs
    if bool(pairs) == bool(attributes) or any(len(names) != 2 for names in pairs):
        raise InputError(
            f"Give {setting('pair')} INDEX_COL,PARTNER_COL for a table of dyads, or {setting('attributes')} for a "
            "table of people."
        )
    if isinstance(source, Survey):
        table = respondents(source).cells
    else:
        given = Roles(id, recruiter, coupon, as_list(coupons), lineage=lineage)
        table = accepted_rows(read_table(source, sheet=sheet, encoding=encoding, decimal=decimal))
        table = blank_codes(
            table, as_list(missing_values), spare=[*given.identifiers(), cluster or "", partner_id or ""]
        )
    if pairs:
        named = _attribute_names([[table[name].name for name in names] for names in pairs])
        strata = by and table[by].name
        table = _without_cleaned(
            table, respondents(source).excluded if isinstance(source, Survey) else marked_rows(table)
        )
    else:
        named = {(name := table[column].name): [INDEX + name, PARTNER + name] for column in as_list(attributes)}
        strata, cluster = by and INDEX + table[by].name, CLUSTER
        table = survey_dyads(respondents(source)) if isinstance(source, Survey) else link_dyads(table, given)
    notes = list(table.notes)
    table = _without(table, as_list(exclude), notes)
    owner = _owners(table, cluster, notes)
    variables, group = _read(table, named, strata, by, as_list(categorical), bins or {})

    parts = {"": np.ones(len(table), dtype=bool)}
    if group:
        parts |= {level: group.codes == code for code, level in enumerate(group.levels or ())}
        notes += group.notes
        if unplaced := int((~group.known).sum()):
            notes.append(
                Note(
                    f"{quote(by)} is missing for {count(unplaced, 'dyad')}, in no stratum.",
                    kind="no-subgroup",
                    subject=by or "",
                )
            )
    partner = _owners(table, partner_id, notes) if partner_id and pairs else np.arange(len(table))
    rows, matrices, sizes = [], [], []
    for variable in variables:
        sides = variable.codes.reshape(2, -1)
        complete = (sides >= 0).all(axis=0)
        notes += variable.notes
        if not complete.all():
            notes.append(
                Note(
                    f"{quote(variable.name)} is missing in {count((~complete).sum(), 'dyad')}, left out of its mixing.",
                    kind="missing",
                    subject=variable.name,
                )
            )
        if not set(sides[0, complete]) & set(sides[1, complete]):
            notes.append(
                Note(
                    f"The two sides of {quote(variable.name)} share no category. Are they coded alike?",
                    warning=True,
                    kind="sides-unlike",
                    subject=variable.name,
                )
            )
        for level, part in parts.items():
            if (part & complete).any():
                clusters, order = _clusters(owner[part & complete], sides[:, part & complete])
                labels = {"attribute": variable.name, "group": level}
                rows += [
                    labels | row for row in _coefficients(clusters, variable.name, replicates, random_seed, z, notes)
                ]
                matrices.append(_matrix(clusters, order, variable).assign(**labels))
                sizes.append(labels | {"dyads": len(clusters.cell), "clusters": len(clusters.sizes)})
    if not rows:
        raise InputError("No dyad has an answer from both partners.")
    matrix = pd.concat(matrices, ignore_index=True)[["attribute", "group", "index", "partner", "n", "share"]]
    people = people_by_role(variables, parts, (owner, partner), notes)
    return Result(
        method="mixing",
        table=pd.DataFrame(rows),
        details={"matrices": matrix, "sizes": pd.DataFrame(sizes), "people": people},
        notes=distinct(notes),
        settings={
            "pairs": named,
            "cluster": cluster,
            "by": by,
            "exclude": list(as_list(exclude)),
            "replicates": replicates,
            "confidence": confidence,
        },
        random_seed=random_seed,
    )


def _attribute_names(pairs: list[list[str]]) -> dict[str, list[str]]:
    """index_hiv and partner_hiv are the attribute "hiv"; columns with no whole word in common keep both names."""

    def shared(names: list[str]) -> str:
        words = [name.replace(".", "_").replace(" ", "_").split("_") for name in names]
        common = shared_start(words) or shared_start([part[::-1] for part in words])[::-1]
        return "_".join(common) or "/".join(names)

    short = [shared(names) for names in pairs]
    return {
        name if short.count(name) == 1 else "/".join(names): names for name, names in zip(short, pairs, strict=True)
    }


def _without_cleaned(table: Table, reasons: np.ndarray) -> Table:
    """A table of dyads without the rows that have a reason for exclusion."""
    kept = np.flatnonzero(reasons == "")
    if len(kept) == len(table):
        return table
    if not len(kept):
        raise InputError(f"{table.source}: everyone was cleaned out, so there are no dyads.")
    note = Note(f"{count(len(table) - len(kept), 'dyad')} left out, whose rows were cleaned out.", kind="excluded")
    return replace(table.take(kept), notes=(*table.notes, note))


def _without(table: Table, conditions: Sequence[str], notes: list[Note]) -> Table:
    if not conditions:
        return table
    rules = [Condition(table, text) for text in conditions]
    notes += [note for rule in rules for note in rule.notes]
    dropped = np.any([rule.truth == 1 for rule in rules], axis=0)
    if dropped.all():
        raise InputError(f"{setting('exclude')} leaves no dyads.")
    notes.append(Note(f"{count(dropped.sum(), 'dyad')} left out by the study's conditions.", kind="excluded"))
    return table.take(np.flatnonzero(~dropped))


def _owners(table: Table, cluster: str | None, notes: list[Note]) -> np.ndarray:
    """Each dyad's cluster, numbered in the order of the ids so that the order of rows does not matter."""
    if cluster is None:
        notes.append(
            Note(
                f"With no {setting('cluster')}, every dyad is taken to have its own index person.",
                warning=True,
                kind="no-cluster",
            )
        )
        return np.arange(len(table))
    column = table[cluster]
    table.refuse_faults([column.name])
    if (column.codes < 0).any():
        raise InputError(
            f"{table.source}, column {quote(column.name)}: "
            f"nobody is named in {name_rows(table.rows[column.codes < 0])}. Fill it in."
        )
    return np.argsort(np.argsort(column.texts))[column.codes]


def _read(
    table: Table,
    named: Mapping[str, list[str]],
    strata: str | None,
    by: str | None,
    categorical: Sequence[str],
    bins: Mapping[str, Sequence[float]],
) -> tuple[list[Variable], Variable | None]:
    """Each attribute with the index people's answers first and the partners' after; and the strata."""
    wanted = {name: (columns, set(map(bare, (name, *columns)))) for name, columns in named.items()}
    if strata:
        wanted[f"{by} "] = ([strata], {bare(by or ""), bare(strata)})
    analysed = {alias for _, aliases in wanted.values() for alias in aliases}
    if unknown := [name for name in (*categorical, *bins) if bare(name) not in analysed]:
        raise InputError(
            f"{setting('bins')} or {setting('categorical')} names {quote(min(unknown))}, which is not being analysed."
        )
    problems, variables = Problems(), []
    for name, (columns, aliases) in wanted.items():
        with problems.gather():
            name = name.strip()
            stacked = stack_columns(table, {name: columns})
            refuse_identifying(stacked, Roles(), name)
            cuts = next(({name: bins[alias]} for alias in bins if bare(alias) in aliases), None)
            kinds = Kinds.resolve(stacked, (), [name] if aliases.intersection(map(bare, categorical)) else (), cuts)
            variables.append(read_subgroups(stacked, name, kinds, "Mixing"))
    problems.raise_any()
    return variables[: len(named)], variables[-1] if strata else None


def _clusters(owner: np.ndarray, sides: np.ndarray) -> tuple[Clusters, np.ndarray]:
    """Levels are renumbered by frequency, so that their labels do not steer the random draws."""
    present, times = np.unique(sides, return_counts=True)
    order = present[np.argsort(-times, kind="stable")]
    rank = np.zeros(present.max() + 1, dtype=np.intp)
    rank[order] = np.arange(len(order))
    cell = rank[sides[0]] * len(order) + rank[sides[1]]
    return Clusters(cell[np.lexsort((cell, owner))], np.unique(owner, return_counts=True)[1], len(order)), order


def _coefficients(
    clusters: Clusters, name: str, replicates: int, seed: int, z: float, notes: list[Note]
) -> list[dict[str, Any]]:
    *resampled, why = within_cluster(clusters, replicates, stream(seed, "mixing"))
    if why:
        notes.append(
            Note(
                f"Resampling {quote(name)}: {why}, so the interval comes from a cluster bootstrap.",
                warning=True,
                kind="bootstrap-fails",
                subject=name,
            )
        )
    if len(clusters.sizes) < _FEW_CLUSTERS:
        notes.append(
            Note(
                f"Some intervals for {quote(name)} rest on under {_FEW_CLUSTERS} index people, and may be too narrow.",
                warning=True,
                kind="few-clusters",
                subject=name,
            )
        )
    rows = []
    for method, (r, variance) in (("wcr", resampled), ("naive", kappa(clusters.matrix()))):
        se = float(np.sqrt(variance)) if variance > 1e-15 else np.nan
        if np.isnan(se):
            problem = (
                "is undefined, as there is one category" if np.isnan(r) else "has no interval, as it could not vary"
            )
            notes.append(
                Note(
                    f"In some rows, r for {quote(name)} {problem}.", warning=True, kind="mixing-undefined", subject=name
                )
            )
        lower, upper = np.clip([r - z * se, r + z * se], -1, 1)
        rows.append({"method": method, "r": float(r), "se": se, "lower": lower, "upper": upper})
    return rows


def _matrix(clusters: Clusters, order: np.ndarray, variable: Variable) -> pd.DataFrame:
    back = np.argsort(order)
    counts, levels = clusters.matrix()[np.ix_(back, back)].ravel(), np.array(variable.levels, dtype=object)[order[back]]
    columns = {"index": np.repeat(levels, len(levels)), "partner": np.tile(levels, len(levels)), "n": counts}
    return pd.DataFrame(columns | {"share": counts / counts.sum()})

"""A population to plan a survey on: its ties, and who has the trait."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.answers.conditions import Condition
from hiddenpop.errors import InputError, count, listing, name_rows, quote, require_whole
from hiddenpop.files.read import read_table
from hiddenpop.messages import setting
from hiddenpop.methods.planning.simulation import Network, generate_network
from hiddenpop.results import Note
from hiddenpop.survey.recruitment.codes import loose

Population = tuple[Network, np.ndarray, list[Note]]
_MOST_TIE_ENDS = 10_000_000
_DEGREE_SPREAD = 0.8  # the SD of log network size


def generated_population(
    size: int, mean_degree: float, homophily: float, prevalence: float, rng: np.random.Generator
) -> Population:
    if not 1.5 <= mean_degree <= 1000:
        raise InputError(f"{setting('mean_degree')} must be from 1.5 to 1,000, not {mean_degree:g}.")
    if not 0 <= homophily <= 1:
        raise InputError(f"{setting('homophily')} must be a fraction from 0 to 1, not {homophily:g}.")
    size = require_whole(
        setting("population_size"), size, max(50, int(2 * mean_degree)), int(_MOST_TIE_ENDS / mean_degree)
    )
    degree = 1 + rng.poisson((mean_degree - 1) * rng.lognormal(-(_DEGREE_SPREAD**2) / 2, _DEGREE_SPREAD, size))
    has = rng.permutation(size) < round(prevalence * size)
    return generate_network(degree, [(has, homophily)], rng), has, []


def read_population(
    ties: Any, people: Any, trait: str | None, prevalence: float, rng: np.random.Generator
) -> Population:
    table = read_table(ties)
    if len(table.columns) < 2:
        raise InputError(f"{table.source} needs two columns: the people at each end of a tie.")
    ends = np.array([[*map(loose, table[name].cells())] for name in list(table.columns)[:2]], dtype=object)
    if (blank := (ends == "").any(axis=0)).any():
        raise InputError(f"{table.source}, {name_rows(table.rows[blank])}: a tie needs both its ends.")
    if (people is None) != (not trait):
        raise InputError(
            f"{setting('people')} and {setting('trait')} go together: a table of people, and a condition on it."
        )
    notes = list(table.notes)
    if people is None:
        ids = pd.Index(sorted(set(ends.ravel())))
        has = rng.permutation(len(ids)) < round(prevalence * len(ids))
        notes.append(
            Note(
                f"With no {setting('trait')}, it was given at random. A real trait clusters, and needs a larger "
                "sample.",
                warning=True,
                kind="random-trait",
            )
        )
    else:
        nodes = read_table(people)
        condition = Condition(nodes, trait or "")
        ids, truth = pd.Index(map(loose, nodes[next(iter(nodes.columns))].cells())), condition.truth
        has, notes = truth == 1, [*notes, *nodes.notes, *condition.notes]
        if np.isnan(truth).any():
            raise InputError(
                f"{nodes.source}, {name_rows(nodes.rows[np.isnan(truth)])}: the trait is missing or unknown."
            )
        if ids.has_duplicates:
            raise InputError(f"{nodes.source}, {name_rows(nodes.rows[ids.duplicated()])}: the id is repeated.")
        if unknown := sorted(set(ends.ravel()) - set(ids)):
            raise InputError(f"{nodes.source} lacks people who have ties: {listing(map(quote, unknown))}.")
    network = Network.from_ties(len(ids), *map(ids.get_indexer, ends))
    if alone := int((network.degree == 0).sum()):
        notes.append(
            Note(
                f"No survey can reach the {count(alone, 'person', 'people')} with no ties, who do not count.",
                kind="isolates",
            )
        )
    return network, has, notes

"""Check the Groups, Partnerships and Inputs sheets against each other, and lay them out for the engine."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.model.inputs import drift_bands
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.models.impact.workbook.catalogue import Catalogue, Groups
from hiddenpop.models.impact.workbook.partnerships import read_partnerships

_ONLY_OF_FORMAT_1 = ("art_failure_rate",)
_DRIFT_SCALES = (1, 1, 1, 1 / 3)  # by route: sex in a whole population is better known, and changes more slowly
_OF_COMMODITIES = ("fraction_free_", "fraction_syringes_wasted")


def _shared(groups: Groups, inputs: Catalogue, injecting: np.ndarray, *, optional: tuple[str, ...]) -> list[int]:
    """The inputs of `layout.SHARED` and `layout.INJECTING`. Those whose names start with `optional` may be absent."""

    def look_up(name: str, *owners: str) -> int:
        return (inputs.find if name.startswith(optional) else inputs.need)(name, *owners)

    injectors = dict.fromkeys(owner for g in np.flatnonzero(injecting >= 0) for owner in groups.owners(g))
    shared = [look_up(name, ALL) for name in layout.SHARED]
    shared += [look_up(name, *injectors) if injectors else -1 for name in layout.INJECTING]
    for name in layout.INJECTING:
        for key in [key for owner in injectors if (key := f"{owner}.{name}") in inputs.points][1:]:
            why = f"all who inject form one pool, so give {name} for only one group or family."
            inputs.sheet.fail(inputs.rows[key], "group", why)
    return shared


def _drift(inputs: Catalogue, sides: np.ndarray, anyone_injects: bool, terms: Mapping[str, np.ndarray]) -> np.ndarray:
    """Routes by terms: the numbers of new inputs, for each route that is in use."""
    is_vaginal = np.isin(sides[:, layout.PER_ACT], (layout.TO_MAN, layout.TO_WOMAN))
    is_paid = sides[:, layout.COMMERCIAL] == 1
    in_use = anyone_injects, is_paid.any(), (~is_vaginal & ~is_paid).any(), (is_vaginal & ~is_paid).any()
    numbers = [
        [inputs.add_drift(f"risk_of_{route}.{name}", scale * band) if used else -1 for name, band in terms.items()]
        for route, used, scale in zip(layout.ROUTES, in_use, _DRIFT_SCALES, strict=True)
    ]
    return np.array(numbers, np.int64)


def _strata(groups: Groups, inputs: Catalogue, is_general: np.ndarray) -> list[np.ndarray]:
    """The inputs of `layout.OF_STRATA`, by group. The general population shares its defaults; others have their own."""
    look_ups = [inputs.find if general else inputs.own for general in is_general]
    return [
        np.array([look_up(name, *groups.owners(g)) for g, look_up in enumerate(look_ups)]) for name in layout.OF_STRATA
    ]


def assemble(
    groups: Groups,
    sheets: Mapping[str, Records],
    inputs: Catalogue,
    years: np.ndarray,
    settings: Mapping[str, float],
    *,
    as_in_annex: bool,
) -> layout.Structure:
    everyone, extended = range(len(groups.names)), settings["format"] > 1
    sizes = [groups.size_factors(group, inputs) for group in everyone]
    is_rest = np.array([rest for _, rest in sizes])
    for group in everyone:
        if is_rest[group] and (is_rest & (groups.male == groups.male[group])).sum() > 1:
            why = "only one group of each sex may lack a size. Give population_size in Inputs."
            groups.sheet.fail(group, "group", why)

    def each(name: str, *, required: bool) -> np.ndarray:
        return np.array([(inputs.need if required else inputs.find)(name, *groups.owners(g)) for g in everyone])

    injecting, has_commodities = each("fraction_injecting", required=False), "Programmes" in sheets
    optional = (_ONLY_OF_FORMAT_1 + (() if has_commodities else _OF_COMMODITIES)) if extended else ()
    shared = _shared(groups, inputs, injecting, optional=optional)
    stay = [inputs.need("years_in_group", *groups.owners(g)) if home else -1 for g, home in enumerate(groups.homes)]
    sides, pairs = read_partnerships(sheets["Partnerships"], groups, inputs)
    tested, initial = each("fraction_tested_per_year", required=True), each("initial_prevalence", required=True)
    shared += [inputs.find(name, ALL) if has_commodities and not as_in_annex else -1 for name in layout.EFFECTS]
    anyone = ALL, *groups.members  # one that concerns a single group may stand under it, and go if it does
    shared += [inputs.find(name, *anyone) if extended else -1 for name in layout.ADDITIONS]
    additions = [
        each(name, required=False) if extended else np.full(len(everyone), -1) for name in layout.GROUP_ADDITIONS
    ]
    shared += [-1 if as_in_annex else inputs.find(name, ALL) for name in layout.REVISIONS]
    is_general = is_rest | np.isin(groups.names, groups.homes)
    if as_in_annex:
        additions += [np.full(len(everyone), -1)] * len(layout.OF_STRATA)
    else:
        additions += _strata(groups, inputs, is_general)
        inputs.doubt_reports(years)
    terms = {} if as_in_annex else drift_bands(years, settings["risk_level_error"], settings["behaviour_drift"])
    return layout.Structure(
        shared=np.array(shared),
        male=groups.male,
        size_factors=np.array([[*factors, -1, -1, -1][:4] for factors, _ in sizes]),
        is_rest=is_rest,
        is_general=is_general,
        returns_to=np.array([groups.names.index(home) if home else -1 for home in groups.homes]),
        stay=np.array(stay),
        tested=tested,
        injecting=injecting,
        initial=initial,
        additions=np.column_stack(additions),
        sides=sides,
        pairs=pairs,
        drift=_drift(inputs, sides, bool((injecting >= 0).any()), terms),
        rollout=((years - settings["treatment_from"] + 1) / settings["treatment_rollout_years"]).clip(0, 1),
        for_all=(extended & (years >= settings["treatment_for_all_from"])).astype(float),
        as_in_annex=as_in_annex,
        balance=as_in_annex,
    )

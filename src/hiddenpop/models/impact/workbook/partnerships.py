"""The Partnerships sheet: who pairs with whom, and in which role."""

from __future__ import annotations

from itertools import combinations_with_replacement

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.errors import quote, suggest
from hiddenpop.models.impact.model import layout
from hiddenpop.models.impact.model.inputs import is_fraction
from hiddenpop.models.impact.model.province import ALL
from hiddenpop.models.impact.workbook.catalogue import TRANSGENDER_WOMAN, Catalogue, Groups

_ROLES = {  # in anal sex: the pole, and the risk for each act. A versatile group pairs with every other
    "receptive": (0, layout.RECEPTIVE),
    "insertive": (1, layout.INSERTIVE),
    "versatile": (1, layout.BETWEEN_MEN),
}
_VAGINAL = "vaginal"
_OF_INPUTS = ("partners", "acts", "condom_use")


def _inputs_named(
    sheet: Records, cells: dict[str, str], row: int, owners: tuple[str, ...], inputs: Catalogue
) -> list[int]:
    found = [inputs.find(name, *owners) if name else -1 for name in cells.values()]
    for (column, name), index in zip(cells.items(), found, strict=True):
        if name and index < 0:
            known = sorted({key.partition(".")[2] for key in inputs.points})
            sheet.fail(row, column, f"Inputs has no {quote(name)} for {quote(owners[0])}. {suggest(name, known)}")
    if cells["condom_use"] and not is_fraction(cells["condom_use"].lower().rpartition(".")[2]):
        sheet.fail(row, "condom_use", "the input's name must start with condom_use, so that it is kept within 0 to 1.")
    return found


def _poles(sheet: Records, kind: str, rows: list[int], sexes: list[str], roles: list[str]) -> list[tuple[int, int]]:
    """Each side's pole, and the input of its risk for each act. With no role, men alone have anal sex."""
    if not any(role in _ROLES for role in roles) and TRANSGENDER_WOMAN not in sexes:
        if "male" not in sexes:
            sheet.fail(rows[0], "partnership", "it has no men. Add a row for a group of men, or remove it.")
        elif "female" in sexes and "between men" in kind:
            sheet.fail(rows[0], "partnership", "with women in it, its men would no longer pair with each other.")
        elif "female" not in sexes and _VAGINAL in roles:
            sheet.fail(rows[0], "role", "vaginal sex needs a group of women too.")
        if "female" not in sexes:
            return [_ROLES["versatile"]] * len(rows)
        return [(1, layout.TO_MAN) if sex == "male" else (0, layout.TO_WOMAN) for sex in sexes]
    if set(roles) not in ({"versatile"}, {"receptive", "insertive"}):
        sheet.fail(
            rows[0], "role", "give every group in it a role: some receptive and some insertive, or all versatile."
        )
    return [_ROLES.get(role, _ROLES["versatile"]) for role in roles]


def read_partnerships(sheet: Records, groups: Groups, inputs: Catalogue) -> tuple[np.ndarray, np.ndarray]:
    """The sides and the pairs of a `Structure`."""
    kinds, names = [kind.casefold() for kind in sheet.texts("partnership")], sheet.texts("group", groups.names)
    paid, outreach = (
        {
            kind
            for kind, cell in zip(kinds, sheet.texts(column, ["yes", "no"], required=needed), strict=True)
            if cell == "yes"
        }
        for column, needed in (("commercial", True), ("outreach", False))
    )
    roles = sheet.texts("role", [_VAGINAL, *_ROLES], required=False)
    cells = {column: sheet.texts(column, required=False) for column in _OF_INPUTS}
    sides: list[list[int]] = []
    pairs = []
    for number, kind in enumerate(dict.fromkeys(kinds)):
        if not (rows := [row for row, name in enumerate(names) if name and kinds[row] == kind]):
            continue
        members = [groups.names.index(names[row]) for row in rows]
        poles = _poles(sheet, kind, rows, [groups.sexes[group] for group in members], [roles[row] for row in rows])
        if not any(cells["partners"][row] for row in rows):
            sheet.fail(rows[0], "partners", "at least one group in a partnership must give its number of partners.")
        numbered_sides = list(enumerate(poles, len(sides)))
        for place, (row, group, pole) in enumerate(zip(rows, members, poles, strict=True)):
            if group in members[:place]:
                sheet.fail(row, "group", "this group is already in this partnership.")
            if pole[1] in (layout.RECEPTIVE, layout.INSERTIVE):
                inputs.need(f"transmission_per_act_{roles[row]}_anal", ALL, *groups.members)
            named = {column: texts[row] for column, texts in cells.items()}
            found = _inputs_named(sheet, named, row, groups.owners(group), inputs)
            sides.append([number, group, *found, kind in paid, *pole, kind in paid | outreach])
        one_pole = len({pole for pole, _ in poles}) == 1
        meetings = combinations_with_replacement(numbered_sides, 2)
        pairs += [(a, b) for (a, one), (b, other) in meetings if one_pole or one[0] != other[0]]
    return np.array(sides, np.int64).reshape(-1, layout.OUTREACH + 1), np.array(pairs, np.int64).reshape(-1, 2)

"""The Settings sheet."""

from __future__ import annotations

import numpy as np

from hiddenpop.answers.records import Records
from hiddenpop.errors import InputError
from hiddenpop.models.impact.model.inputs import CURVE, INTERPOLATION
from hiddenpop.models.impact.workbook import sheets

REVISED, ANNEX = "revised", "annex"
_CHOICES = {"method": (REVISED, ANNEX), "trends": (CURVE, INTERPOLATION)}  # the first of each holds if it is absent
_MOST_YEARS = 70


def read_settings(sheet: Records) -> tuple[dict[str, str], dict[str, float]]:
    """Those that are text, and those that are numbers. After a fault, stand-ins let the other sheets be checked."""
    limits = sheets.packaged("setting_limits")
    names = sheet.texts("setting", ["name", "currency", *_CHOICES, *limits.setting])
    texts = dict(zip(names, sheet.texts("value", required=False), strict=True))
    if texts.get("format", "").isdigit() and int(texts["format"]) > sheets.FORMAT:
        raise InputError(
            f"{sheet.table.source}: format {texts['format']} is from a newer hiddenpop. Upgrade to open it."
        )

    def cell(name: str, *, required: bool) -> Records:
        if required and name not in names:
            sheet.problems.add(f"{sheet.table.source}: add a row for the setting {name}.")
        return Records(sheet.table.take(np.flatnonzero(np.equal(names, name))[-1:]), sheet.problems)

    cell("name", required=True).texts("value")
    for name, choices in _CHOICES.items():
        texts[name] = "".join(cell(name, required=False).texts("value", choices, required=False)) or choices[0]
    settings = {}
    for name, least, most, if_absent, whole in limits.itertuples(index=False):
        required = bool(np.isnan(if_absent))
        given = cell(name, required=required).numbers("value", least, most, required=required, whole=whole == "yes")
        stand_in = (most if name == "end_year" else least) if required else if_absent
        settings[name] = float(np.append(given[~np.isnan(given)], stand_in)[0])
    if not 0 < settings["end_year"] - settings["start_year"] <= _MOST_YEARS:
        if "end_year" in names:
            sheet.fail(names.index("end_year"), "value", f"end_year must be 1 to {_MOST_YEARS} years after start_year.")
        settings |= {"start_year": 1970, "end_year": 2100}
    elif texts.get("advice_from") and not settings["start_year"] < settings["advice_from"] < settings["end_year"]:
        sheet.fail(names.index("advice_from"), "value", "advice_from must lie between start_year and end_year.")
    return texts, settings

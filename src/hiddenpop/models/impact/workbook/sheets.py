"""The workbook's sheets: built-in ones, a blank form, and those of a user's file."""

from __future__ import annotations

import re
from dataclasses import replace
from difflib import get_close_matches
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path

import pandas as pd

from hiddenpop.errors import InputError, Problems, quote, suggest
from hiddenpop.files.formats.frames import read_frame
from hiddenpop.files.formats.workbook import is_workbook, read_sheets, sheet_table
from hiddenpop.files.read import read_bytes
from hiddenpop.files.table import Table, tidy
from hiddenpop.spellings import in_ascii

FORMAT = 2
REQUIRED = ("Settings", "Groups", "Partnerships", "Inputs")
OPTIONAL = ("Programmes", "Observations", "Scenarios", "Budget")
FUNDING = "Funding"
BLANK = "blank"  # the folder of the form for budget advice
_DATA = resources.files("hiddenpop.models.impact") / "data"


def packaged(name: str) -> pd.DataFrame:
    with _DATA.joinpath(f"{name.lower()}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def slug(name: str) -> str:
    return re.sub(r"[\W_]+", "-", in_ascii(name.lower()))


def provinces() -> dict[str, str]:
    """The built-in provinces' names, by the spelling used in commands."""
    return {slug(name): name for name in packaged("inputs").province.dropna().unique()}


def find_province(name: str) -> str | None:
    return {short.replace("-", ""): full for short, full in provinces().items()}.get(slug(name).replace("-", ""))


def built_in(name: str | None) -> dict[str, pd.DataFrame]:
    """A province's sheets or, with no name, a form whose local figures are blank."""
    if name and slug(name).replace("-", "") in countries():
        return for_budgets(_DATA / "countries" / slug(name).replace("-", ""))
    province = find_province(name) if name else None
    if name and not province:
        raise InputError(
            f"{quote(name)} is neither a workbook nor a built-in place. {suggest(name, [*provinces(), *countries()])}"
        )
    sheets = {}
    for title in (*REQUIRED, *OPTIONAL[:-1]):
        frame = packaged(title)
        if title == "Inputs" and not province:
            local = frame[frame.province == frame.province[0]].drop_duplicates(["group", "input"])
            frame = pd.concat([local[["group", "input"]], frame[frame.province.isna()]])[frame.columns]
        if "province" in frame:
            frame = frame[frame.province.isna() | (frame.province == province)].drop(columns="province")
        sheets[title] = frame.reset_index(drop=True)
    named = pd.DataFrame([{"setting": "name", "value": province, "note": "The province or city"}])
    return sheets | {"Settings": _typed(pd.concat([named, sheets["Settings"].drop_duplicates("setting", keep="last")]))}


def _typed(settings: pd.DataFrame) -> pd.DataFrame:
    settings = settings.reset_index(drop=True)
    return settings.assign(value=pd.to_numeric(settings.value, errors="coerce").astype(object).fillna(settings.value))


def countries() -> list[str]:
    """The built-in places that have a budget."""
    return sorted(folder.name for folder in (_DATA / "countries").iterdir() if folder.is_dir() and folder.name != BLANK)


def for_budgets(folder: Traversable | None = None) -> dict[str, pd.DataFrame]:
    """A workbook of format 2: a folder's own sheets, with each default that they do not replace. With none, a form."""
    folder, sheets = folder or _DATA / "countries" / BLANK, {}
    for title in (*REQUIRED, "Observations", "Budget", FUNDING):
        if (source := folder.joinpath(f"{title.lower()}.csv")).is_file():
            with source.open(encoding="utf-8") as file:
                sheets[title] = pd.read_csv(file)
    settings, inputs = packaged("countries/settings"), packaged("countries/inputs")
    sheets["Settings"] = _typed(pd.concat([sheets["Settings"], settings]).drop_duplicates("setting"))
    local = sheets["Inputs"]
    is_wanted = inputs.group.isin(["all", *sheets["Groups"].group]) & ~(inputs.group + inputs.input).isin(
        local.group + local.input
    )
    return sheets | {"Inputs": pd.concat([local, inputs[is_wanted]], ignore_index=True)}


def as_tables(sheets: dict[str, pd.DataFrame]) -> dict[str, Table]:
    return {title: replace(read_frame(frame), source=f"Sheet {title}") for title, frame in sheets.items() if len(frame)}


def read_tables(path: Path, further: tuple[str, ...] = ()) -> dict[str, Table]:
    """`further` sheets are read only when they are wanted, since older workbooks may use their names otherwise."""
    data = read_bytes(path)
    if not is_workbook(data):
        raise InputError(f"{path.name} is not a workbook. Make one with: hiddenpop impact new FILE.xlsx")
    grids = {tidy(title).capitalize(): grid for title, grid in read_sheets(path.name, data).items()}
    problems, tables = Problems(), {}
    for title in grids:
        if near := get_close_matches(title, {*REQUIRED, *OPTIONAL, *further}.difference(grids), 1, 0.75):
            problems.add(f"{path.name}: rename the sheet {quote(title)} to {near[0]}, so that it is read.")
    for title in (*REQUIRED, *OPTIONAL, *further):
        with problems.gather():
            if sum(any(map(str, row)) for row in grids.get(title, ())) > 1:
                tables[title] = sheet_table(
                    f"{path.name}, sheet {title}",
                    grids[title],
                    header=["setting", "group", "partnership", "item", "measure", "scenario", "programme"],
                )
            elif title in REQUIRED:
                problems.add(f"{path.name} needs a filled sheet called {title}.")
    problems.raise_any()
    return tables

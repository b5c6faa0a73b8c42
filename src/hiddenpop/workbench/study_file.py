"""From the page's fields to a study file, and back.

Each file has a slot, such as survey.codebook. A study file's paths are never opened: only their last part is kept,
to ask for the file by name. Keys that no field can hold travel in the form as `kept`, each as [section, key, value].
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from pathlib import Path, PureWindowsPath
from typing import Any

from hiddenpop.errors import InputError, Problems
from hiddenpop.files.settings import read_toml, validated
from hiddenpop.messages import Message
from hiddenpop.methods.catalogue import METHODS
from hiddenpop.study.settings import FORMAT, Study
from hiddenpop.workbench.fields import Field, Form
from hiddenpop.workbench.layout import BY_NAME, OF_A_ROUND, SURVEY

Content = dict[str, Any]
FileIn = Callable[[str], str]  # from a slot to its file's name


def sections(form: Form, fields: Iterable[Field], file_in: FileIn) -> Content:
    """The filled fields, by section and key, over any keys that were kept."""
    found: Content = {}
    for section, key, value in map(json.loads, form.get("kept", ())):
        found[section] = value if key is None else found.get(section, {}) | {key: value}
    found["models"] = found.pop("regress", [])  # a study file's own, beside the one that the page builds
    problems = Problems()
    for field in fields:
        if texts := [text.strip() for text in form.get(field.name, ()) if text.strip()]:
            with problems.gather():
                value = file_in(field.name) if field.kind == "file" else field.value(texts)
                found.setdefault(field.section, {})[field.option.name] = value
    problems.raise_any()
    return found


def study_content(form: Form, file_in: FileIn, *, simulated: bool) -> Content:
    content = sections(form, SURVEY, file_in)
    content.setdefault("survey", {})["file"] = file_in("survey")
    report = content.setdefault("report", {})
    report["simulated"] = simulated or report.get("simulated", False)
    report["also"] = list(dict.fromkeys([*report.get("also", ()), "docx"]))
    content.setdefault("estimates", {})
    _require_complete(content)
    models = content.pop("models")
    if model := content.get("regress"):
        outcome, predictors = model.pop("outcome"), model.pop("predictors")
        models.append(model | {"formula": f"`{outcome}` ~ " + " + ".join(f"`{name}`" for name in predictors)})
    content["regress"] = models
    partners = {key: value for key, value in content.get("r0", {}).items() if key in ("partners", "acts")}
    if partners:
        content["acts"] = partners | content.get("acts", {})
    if "egos" in content:
        content["egos"].pop("wanted", None)
        if partners and "file" not in content["egos"]:
            content["egos"].setdefault("partners", partners["partners"])
    if "trend" in content:
        content["trend"] = _trend(content["trend"], file_in)
    return content


def _require_complete(content: Content) -> None:
    needed = {method.name: [option.name for option in method.own if option.required] for method in METHODS}
    meant = content.get("meanings", {})
    for method, keys in (("cascade", ("positive", "aware", "treated")), ("incidence", ("positive", "recent"))):
        needed[method] += [key for key in keys if BY_NAME[f"{method}.{key}"].option.meaning not in meant]
    needed |= {"estimates": ["variables"], "regress": ["outcome", "predictors"], "acts": []}
    needed["trend"] = ["year", "earlier", "variables"]
    lacking = [f"{name}.{key}" for name in content for key in needed.get(name, ()) if key not in content[name]]
    problems = [Message("This is needed too.", place=name) for name in lacking]
    if "acts" in content and not {"partners", "acts"} <= {*content["acts"], *content.get("r0", ())}:
        problems.append(Message("This is needed too, with the acts.", place="r0.partners"))
    if not all(
        indicator.get("title") and indicator.get("numerator")
        for indicator in content.get("indicators", {}).get("own", {}).values()
    ):
        problems.append(Message("Each indicator needs a title, and who counts as yes.", place="indicators.own"))
    if problems:
        raise InputError(*problems)


def _trend(trend: Content, file_in: FileIn) -> Content:
    latest, rounds = trend.pop("year"), trend["earlier"]
    try:
        years = [float(round_["year"]) for round_ in rounds]
    except ValueError:
        raise InputError(Message("Give each round's year as a number, such as 2022.", place="trend.earlier")) from None
    if max(years) >= latest or len(set(years)) < len(years):
        raise InputError(
            Message("Each round needs a year of its own, before the year of this survey.", place="trend.earlier")
        )
    earlier = [_round(round_, file_in) for round_ in sorted(rounds, key=lambda round_: float(round_["year"]))]
    in_order = [int(year) if year.is_integer() else year for year in (*sorted(years), latest)]
    return trend | {"earlier": earlier, "years": in_order}


def _round(entered: Content, file_in: FileIn) -> Content:
    keys = entered["keys"] | {"file": file_in(entered["slot"])}
    if "codebook" in keys:
        keys["codebook"] = file_in(f"{entered['slot']}.codebook")
    for field in OF_A_ROUND:
        if text := entered["typed"].get(field.option.name, "").strip():
            try:
                keys[field.option.name] = field.value([text])
            except InputError as error:
                raise InputError(*(problem.changed(place="trend.earlier") for problem in error.problems)) from None
    return keys


def read_study(path: Path) -> tuple[dict[str, list[str]], dict[str, str]]:
    """A study file as a form, and the names of the files that it needs, by slot."""
    study = validated(Study, read_toml(path, FORMAT), path.name)
    if study.survey is None:
        raise InputError(f"{path.name} has no [survey] section, and this page analyses surveys.")
    for section in (study.survey, *(study.trend.earlier if study.trend else ())):
        if section.join or isinstance(section.file, list) or isinstance(section.sheet, list):
            raise InputError(
                f"{path.name} stacks or joins files, which this page cannot do. Run: hiddenpop analyze {path.name}"
            )
    content = study.model_dump(exclude_unset=True, exclude_none=True)
    form: dict[str, list[str]] = {}
    wanted = {"survey": _last_part(content["survey"].pop("file"))}
    if "trend" in content:
        form |= _entered_rounds(content["trend"], wanted)
    kept: list[tuple[str, str | None, Any]] = []
    for section, keys in content.items():
        if not isinstance(keys, dict) or not keys:
            if keys != [] and section != "survey":
                kept.append((section, None, keys))
            continue
        for key, value in keys.items():
            field = BY_NAME.get(f"{section}.{key}")
            if field and field.kind == "file":
                wanted[field.name] = _last_part(value)
                form[field.name] = [wanted[field.name]]
            elif field and (texts := field.texts(value)):
                form[field.name] = texts
            elif value is not False:
                kept.append((section, key, value))
    return form | {"kept": [json.dumps(entry) for entry in kept]}, wanted


def _entered_rounds(trend: Content, wanted: dict[str, str]) -> dict[str, list[str]]:
    if len(trend["years"]) != len(trend["earlier"]) + 1:
        raise InputError("[trend] needs a year for each earlier round, and one for the study's own survey.")
    *years, latest = trend.pop("years")
    rounds = []
    for number, (year, keys) in enumerate(zip(years, trend.pop("earlier"), strict=True), 1):
        slot, typed = f"round.{number}", {}
        wanted[slot] = _last_part(keys.pop("file"))
        if "codebook" in keys:
            keys["codebook"] = wanted[f"{slot}.codebook"] = _last_part(keys["codebook"])
        for field in OF_A_ROUND:
            if field.option.name in keys and (texts := field.texts(keys[field.option.name])):
                typed[field.option.name] = texts[0]
                del keys[field.option.name]
        rounds.append({"slot": slot, "year": str(year), "keys": keys, "typed": typed})
    return {"trend.year": [str(latest)], "trend.earlier": [json.dumps(rounds)] * bool(rounds)}


def _last_part(path: str) -> str:
    return PureWindowsPath(path).name  # it knows both kinds of slash

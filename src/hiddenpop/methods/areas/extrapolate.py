"""The public function: every area, province and the nation, from the few that were surveyed."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.answers.missing_values import blank_codes
from hiddenpop.errors import InputError, require_choice
from hiddenpop.estimation.intervals.resampler import check_confidence
from hiddenpop.files.read import Source, read_table
from hiddenpop.messages import setting
from hiddenpop.methods.areas import fitting
from hiddenpop.methods.areas.areas import RURAL, TOTAL, TOTAL_PREDICTED, read_areas
from hiddenpop.methods.areas.boundaries import Outline, read_outlines
from hiddenpop.methods.areas.fitting import Fitted
from hiddenpop.methods.areas.nation import PEOPLE, PREVALENCE, national_draws, read_shares
from hiddenpop.methods.areas.options import FAY_HERRIOT, MODEL, RURAL_RATIO, SLOPING, UNAIDS
from hiddenpop.options.estimation import CONFIDENCE, RANDOM_SEED
from hiddenpop.results import Note, Result, distinct
from hiddenpop.spellings import as_list
from hiddenpop.uncertainty.streams import check_seed, stream

SURVEYED, PREDICTED, ASSUMED = "surveyed", "predicted", "assumed"
ASSUMPTIONS = {
    SLOPING: "The share of adults varies with a place's size and kind much as in other countries' surveys, so it is "
    "too high if the surveyed places were chosen for being hotspots.",
    FAY_HERRIOT: "The share of adults varies with a place's size and kind as it does among the surveyed places, so it "
    "is too high if those were chosen for being hotspots.",
    UNAIDS: "Every town and district has the surveyed places' median share of adults, which is too high if those are "
    "hotspots, and too low if they are merely the largest.",
}
_LIMITS = ["estimate", "lower", "upper"]
_MOST_TO_SURVEY = 10
_SURVEY_ERROR = 0.25  # of the log size that a new survey would give


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Extrapolation(Result):
    outlines: tuple[Outline, ...] = ()  # their `area` is a row of the table


def extrapolate(
    areas: Source,
    *,
    size: Result | None = None,
    cascade: Result | None = None,
    model: str = MODEL.default,
    covariates: Sequence[str] = (),
    rural_ratio: float = RURAL_RATIO.default,
    prevalence: Sequence[float] | Result | None = None,
    treated: Sequence[float] | None = None,
    suppressed: Sequence[float] | None = None,
    boundaries: str | os.PathLike[str] | None = None,
    publish_map: bool = False,
    confidence: float = CONFIDENCE.default,
    random_seed: int = RANDOM_SEED.default,
    missing_values: Sequence[str | float] = (),
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Result:
    """Estimate the population's size in every area, province and the nation, from the sizes of a few.

    A sum is made within each of 4,000 draws, so it is larger than the sum of its areas' medians.

    Parameters
    ----------
    areas
        A file or DataFrame with the columns area, population (its adults) and size, which is blank where there was no
        survey. It may have lower and upper (95% limits), kind (town, district or rural), method, province and site.
    size, cascade
        The results of those functions. Each site's size goes to the area of its name, or whose `site` names it.
    model
        "sloping" lets the share of adults vary with an area's size and kind; "fay-herriot" does so with no prior;
        "unaids" gives all the median share.
    covariates
        Further columns of numbers. Each is kept only if it helps to predict hidden areas.
    rural_ratio
        The share of adults in rural areas, over that elsewhere. It is an assumption, and is drawn with an error.
    prevalence, treated, suppressed
        As (fraction, lower, upper) in the surveyed places; the last two are of all with HIV.
    boundaries, publish_map
        A GeoJSON file of areas or provinces, which `plot` and the team's report draw; and whether a published report
        has a map of provinces.

    Returns
    -------
    Result
        Its table has area, estimate, lower, upper, basis (surveyed, predicted or assumed), province, kind and
        population. Its last rows are "total predicted" and "total". The details are "provinces"; "basis"; "nation";
        "models", with UNAIDS's rule beside ours; "hidden", each surveyed area as the others predict it; "survey_next";
        and, with boundaries, "unmatched".

    Examples
    --------
    >>> import hiddenpop as hp
    >>> import pandas as pd
    >>> adults = {"Capital": 900_000, "Port": 300_000, "Border": 80_000, "Market": 40_000}
    >>> areas = pd.DataFrame({"area": list(adults), "population": adults.values(), "size": [9000, 5200, 2100, None]})
    >>> hp.extrapolate(areas.assign(kind="town")).table.basis.tolist()
    ['surveyed', 'surveyed', 'surveyed', 'predicted', 'sum', 'sum']
    """
    confidence, random_seed = check_confidence(confidence), check_seed(random_seed)
    require_choice(MODEL.slot, model, MODEL.choices)
    if not 0 <= rural_ratio <= 1:
        raise InputError(f"{RURAL_RATIO.slot} must be from 0 to 1, such as 0.6, not {rural_ratio:g}.")
    table = read_table(
        areas,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        wanted=lambda header: "area" in map(str.casefold, header),
    )
    table = blank_codes(table, as_list(missing_values))
    notes = list(table.notes)
    listed, mapping_error = fitting.scaled_to_one_method(read_areas(table, as_list(covariates), size, notes), notes)
    if publish_map and (boundaries is None or (listed.province == "").any()):
        raise InputError(f"A published map is of provinces. It needs {setting('boundaries')}, and a column 'province'.")
    shares = read_shares(
        {"prevalence": prevalence, "treated": treated, "suppressed": suppressed}, cascade, listed, notes
    )
    outlines, unmatched = read_outlines(boundaries, listed, notes) if boundaries else ((), None)

    kept = fitting.useful_covariates(listed, as_list(covariates), confidence, notes)
    settings = fitting.Settings(kept, rural_ratio, confidence, mapping_error)
    ours = fitting.choose_model(listed, "auto" if model == UNAIDS else model)
    listed["basis"] = np.select([listed.surveyed, listed.kind == RURAL], [SURVEYED, ASSUMED], PREDICTED)
    compared = {}
    for name in (ours, UNAIDS) if model == UNAIDS else (UNAIDS, ours):  # the last is the one that was asked for
        fitted = fitting.fit_areas(listed, name, settings, stream(random_seed, "areas"))
        compared[name] = _model_row(fitted, confidence)
    notes += [*fitting.doubts(listed, fitted), Note(ASSUMPTIONS[fitted.model], kind="assumption")]
    if publish_map:
        summary = "A map of a criminalised group can direct arrests. Consult its community before you publish this one."
        notes.append(Note(summary, warning=True, kind="published-map"))

    national = national_draws(
        fitted.draws, listed.surveyed.to_numpy(), shares, confidence, stream(random_seed, "nation")
    )
    details = {
        "provinces": _provinces(listed, fitted, confidence),
        "basis": _by_basis(listed, fitted, confidence),
        "nation": _nation(national, fitted, confidence),
        "models": _whole(pd.DataFrame([compared[ours], compared[UNAIDS]])),
        "hidden": _whole(fitted.hidden, ["size", "predicted", "lower", "upper"]).reset_index(drop=True),
        "survey_next": _survey_next(listed, fitted),
    }
    return Extrapolation(
        method="extrapolate",
        table=_table(listed, fitted, confidence),
        details=details | ({} if unmatched is None else {"unmatched": unmatched}),
        notes=distinct(notes),
        settings={
            "model": fitted.model,
            "covariates": kept,
            "rural_ratio": rural_ratio,
            "shares": shares,
            "publish_map": publish_map,
            "confidence": confidence,
        },
        random_seed=random_seed,
        outlines=tuple(
            Outline(each.polygons, None if each.area is None else int(listed.place[each.area]), each.province)
            for each in outlines
        ),
    )


def _quantiles(draws: np.ndarray, confidence: float) -> dict[str, float]:
    return dict(
        zip(_LIMITS, np.quantile(draws, [0.5, 0.5 - confidence / 2, 0.5 + confidence / 2]).tolist(), strict=True)
    )


def _sum(fitted: Fitted, which: np.ndarray | pd.Series, confidence: float) -> dict[str, float]:
    places = np.flatnonzero(which)
    if len(places) == 1:
        return dict(zip(_LIMITS, fitted.limits[places[0]].tolist(), strict=True))
    found = _quantiles(fitted.draws[:, places].sum(axis=1, dtype=float), confidence)
    return found | {"estimate": fitted.limits[places, 0].sum()} if fitted.model == UNAIDS else found


def _everywhere(fitted: Fitted, confidence: float) -> dict[str, float]:
    return _sum(fitted, np.ones(len(fitted.limits), bool), confidence)


def _whole(table: pd.DataFrame, columns: Sequence[str] = (*_LIMITS, "population")) -> pd.DataFrame:
    present = [name for name in columns if name in table]
    return table.round(dict.fromkeys(present, 0)).astype(dict.fromkeys(present, "int64"))


def _table(areas: pd.DataFrame, fitted: Fitted, confidence: float) -> pd.DataFrame:
    rows = areas.assign(**dict(zip(_LIMITS, fitted.limits.T, strict=True))).sort_values("place")
    sums = [
        {
            "area": name,
            **_sum(fitted, which, confidence),
            "basis": "sum",
            "province": "",
            "kind": "",
            "population": areas.population[which].sum(),
        }
        for name, which in ((TOTAL_PREDICTED, areas.basis == PREDICTED), (TOTAL, areas.basis != ""))
    ]
    return _whole(pd.concat([rows[list(sums[0])], pd.DataFrame(sums)], ignore_index=True))


def _provinces(areas: pd.DataFrame, fitted: Fitted, confidence: float) -> pd.DataFrame:
    rows = [
        (
            name,
            *_sum(fitted, areas.province == name, confidence).values(),
            own.population.sum(),
            len(own),
            own.surveyed.sum(),
        )
        for name, own in areas[areas.province != ""].groupby("province")
    ]
    return _whole(pd.DataFrame(rows, columns=["province", *_LIMITS, "population", "areas", "surveyed"]))


def _by_basis(areas: pd.DataFrame, fitted: Fitted, confidence: float) -> pd.DataFrame:
    """`share` is the mean share of the total, over the draws."""
    total, rows = fitted.draws.sum(axis=1, dtype=float), []
    for basis in (SURVEYED, PREDICTED, ASSUMED):
        which = (areas.basis == basis).to_numpy()
        share = (fitted.draws @ np.float32(which) / total).mean()
        rows.append(
            {
                "basis": basis,
                **_sum(fitted, which, confidence),
                "share": share,
                "areas": which.sum(),
                "population": areas.population[which].sum(),
            }
        )
    return _whole(pd.DataFrame(rows))


def _nation(national: dict[str, np.ndarray], fitted: Fitted, confidence: float) -> pd.DataFrame:
    rows = {name: _quantiles(draws, confidence) | {"se": draws.std()} for name, draws in national.items()}
    rows[PEOPLE] |= _everywhere(fitted, confidence)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("quantity")
    return table.round().mask(table.index.to_series() == PREVALENCE, table, axis=0).reset_index()


def _model_row(fitted: Fitted, confidence: float) -> dict[str, object]:
    """`typical_error` is the factor by which a hidden area was missed, as a geometric mean."""
    hidden = fitted.hidden
    check = {"typical_error": np.exp(np.log(hidden.ratio).abs().mean()), "covered": hidden.covered.mean()}
    return {"model": fitted.model, **_everywhere(fitted, confidence), **check, "assumes": ASSUMPTIONS[fitted.model]}


def _survey_next(areas: pd.DataFrame, fitted: Fitted) -> pd.DataFrame:
    """`narrows_by` is 1 - sqrt(1 - r^2), for the correlation r of the log total with a survey's log size there.

    So it counts what the survey would teach of the other areas too.
    """
    open_places = np.flatnonzero(areas.basis == PREDICTED)
    total = np.log(fitted.draws.sum(axis=1, dtype=float))
    total = (total - total.mean()) / (total.std() or 1)
    explained = np.empty(len(open_places))
    for number, place in enumerate(open_places):
        own = np.log(fitted.draws[:, place], dtype=float)
        explained[number] = (own @ total / len(total)) ** 2 / (own.var() + _SURVEY_ERROR**2)
    table = areas.loc[open_places, ["area", "province", "population"]].assign(narrows_by=1 - np.sqrt(1 - explained))
    return _whole(
        table.sort_values(["narrows_by", "population"], ascending=False).head(_MOST_TO_SURVEY).reset_index(drop=True)
    )

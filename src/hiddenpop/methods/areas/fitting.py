"""From the areas to a model, and from the model to each area's people."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.estimation.intervals.formulas import normal_score
from hiddenpop.messages import setting
from hiddenpop.methods.areas.areas import DISTRICT, RURAL, TOWN
from hiddenpop.methods.areas.models import DRAWS, FayHerriot, Median, Model, Problem, Sloping
from hiddenpop.methods.areas.options import FAY_HERRIOT, SLOPING, UNAIDS
from hiddenpop.results import Note

# Fitted to published sizes in 21 African countries (Stevens and others 2024, Lancet Glob Health 12:e1400).
_SLOPE, _SLOPE_OF_TOWNS, _SLOPE_OF_MAPPING, _SLOPE_SD = -0.30, -0.46, 0.28, 0.29
_TOWN, _TOWN_SD = 0.29, 0.5  # a town's log share over a district's, both of the typical size
_MAPPING, _MAPPING_SD = np.log(0.4), 0.4  # a mapping's log size over another method's
_SPREAD, _SPREAD_OF_MAPPING = 0.55, 1.01
_MODELS: dict[str, Callable[[Problem], Model]] = {SLOPING: Sloping, FAY_HERRIOT: FayHerriot, UNAIDS: Median}
_TYPICAL_ADULTS, SMALLEST_SUPPORTED = 100_000, 5000
_COVARIATE_SD = 0.5  # for one standard deviation of it
_LEAST_SPREAD = 0.05
_LEAST_GAIN = 1.0  # in the log score of the hidden areas, for a covariate to be kept
_ASSUMED_ERROR = 0.3  # of a log size, where no area has limits
_RATIO_CONCENTRATION = 8  # Beta(5, 3) has this, and a mean near 0.6
_FEWEST_FOR_REML, _FEWEST_UNASKED, _FEWEST_FOR_COVARIATES = 5, 10, 5


@dataclass(frozen=True, eq=False)
class Fitted:
    """In people. `hidden` has a row for each surveyed town and district, and none if there is only one."""

    model: str
    limits: np.ndarray  # (areas, 3)
    draws: np.ndarray  # (draws, areas)
    hidden: pd.DataFrame
    has_no_spread: bool = False


def choose_model(areas: pd.DataFrame, asked: str) -> str:
    known = areas[areas.surveyed & (areas.kind != RURAL)]
    suits_reml = known.variance.notna().all() and known.population.nunique() > 2
    if asked == FAY_HERRIOT and not (suits_reml and len(known) >= _FEWEST_FOR_REML):
        raise InputError(
            f"{setting('model', asked)} needs {_FEWEST_FOR_REML} surveyed towns or districts or more, of different "
            f"populations, and all with limits. Use {setting('model', SLOPING)}."
        )
    if asked != "auto":
        return asked
    spans_kinds = set(known.kind) == set(areas.kind[areas.kind != RURAL])  # else only a prior can tell the other kind
    return FAY_HERRIOT if suits_reml and spans_kinds and len(known) >= _FEWEST_UNASKED else SLOPING


def _problem(urban: pd.DataFrame, covariates: Sequence[str], confidence: float, model: str) -> Problem:
    known = urban[urban.surveyed]
    smallest = min(SMALLEST_SUPPORTED, known.population.min())
    log_adults = np.log(urban.population.clip(lower=smallest) / _TYPICAL_ADULTS).to_numpy()
    town = urban.kind.map({TOWN: 1, DISTRICT: 0}).fillna(0.5).to_numpy()
    only_mapped = bool(known.mapped.all())
    offset = (_SLOPE + _SLOPE_OF_MAPPING * only_mapped) * log_adults + town * (_TOWN + _SLOPE_OF_TOWNS * log_adults)
    columns = [(np.ones(len(urban)), np.inf), (log_adults, _SLOPE_SD), (town, _TOWN_SD)]
    for values in (urban[f"covariate {name}"].to_numpy() for name in covariates):
        columns.append(((values - values.mean()) / (values.std() or 1), _COVARIATE_SD))
    if model == FAY_HERRIOT:  # it has no prior, so only the data can give a coefficient
        offset = np.zeros(len(urban))
        columns = _independent(columns, urban.surveyed.to_numpy())
    x, deviations = np.column_stack([values for values, _ in columns]), np.array([sd for _, sd in columns])
    variance = urban.variance.fillna(known.variance.median() if known.variance.notna().any() else 0).to_numpy()
    spread = _SPREAD_OF_MAPPING if known.mapped.mean() > 0.5 else _SPREAD
    y = np.log(urban["size"] / urban.population).to_numpy()
    return Problem(y, variance, x, offset, deviations**-2, spread, confidence)


def _independent(columns: list[tuple[np.ndarray, float]], surveyed: np.ndarray) -> list[tuple[np.ndarray, float]]:
    """Those that the surveyed areas can tell apart, with three degrees of freedom to spare."""
    kept: list[tuple[np.ndarray, float]] = []
    for column in columns:
        trial = np.column_stack([values[surveyed] for values, _ in (*kept, column)])
        if np.linalg.matrix_rank(trial) == trial.shape[1] <= surveyed.sum() - 3:
            kept.append(column)
    return kept


def scaled_to_one_method(areas: pd.DataFrame, notes: list[Note]) -> tuple[pd.DataFrame, float]:
    """Beside other methods, mappings are raised to their scale. Also gives the standard error of that log factor."""
    known = areas[areas.surveyed]
    if known.mapped.all() or not known.mapped.any():
        if known.mapped.any():
            summary = (
                "Every size is from a mapping, so the figures are of people at venues. Other methods find about "
                "twice as many."
            )
            notes.append(Note(summary, kind="scaled-to"))
        return areas, 0.0
    others = listing(quote(method) for method in known.method[~known.mapped].unique() if method) or "the other sizes"
    factor = np.exp(-_MAPPING)
    summary = (
        f"The methods are mixed, so the figures are scaled to {others}: each mapping's size is multiplied by "
        f"{factor:.1f}."
    )
    notes.append(Note(summary, listing(map(quote, known.area[known.mapped])), warning=True, kind="scaled-to"))
    sizes = areas[["size", "lower", "upper"]]
    raised = (sizes * factor).clip(upper=0.99 * areas.population, axis=0)
    return areas.assign(**sizes.mask(areas.mapped, raised, axis=0)), _MAPPING_SD


def useful_covariates(
    areas: pd.DataFrame, covariates: Sequence[str], confidence: float, notes: list[Note]
) -> list[str]:
    """Each in turn is kept if it helps to predict hidden areas."""
    urban, kept = areas[areas.kind != RURAL], list[str]()

    def score(names: Sequence[str]) -> float:
        return Sloping(_problem(urban, names, confidence, SLOPING)).score()

    enough = urban.surveyed.sum() >= _FEWEST_FOR_COVARIATES
    for name in covariates if enough else ():
        if score([*kept, name]) > score(kept) + _LEAST_GAIN:
            kept.append(name)
    if left := [quote(name) for name in covariates if name not in kept]:
        why = (
            "they did not help to predict hidden areas"
            if enough
            else f"under {_FEWEST_FOR_COVARIATES} areas were surveyed"
        )
        notes.append(Note(f"These covariates are not used, since {why}: {listing(left)}.", kind="covariates-unused"))
    return kept


@dataclass(frozen=True)
class Settings:
    covariates: Sequence[str]
    rural_ratio: float
    confidence: float
    mapping_error: float


def fit_areas(areas: pd.DataFrame, name: str, settings: Settings, rng: np.random.Generator) -> Fitted:
    is_urban, adults = (areas.kind != RURAL).to_numpy(), areas.population.to_numpy()
    problem = _problem(areas[is_urban], settings.covariates, settings.confidence, name)
    model = _MODELS[name](problem)
    limits, draws = np.zeros((len(areas), 3)), np.zeros((DRAWS, len(areas)), np.float32)
    limits[is_urban], draws[:, is_urban] = model.limits(), model.draws(rng)

    # A size that the model does not hold, or holds as exact, stands as it is with its own or an assumed error.
    stands = (areas.surveyed & (areas.variance.isna() | (areas.kind == RURAL))).to_numpy() & (name != UNAIDS)
    errors = np.sqrt(areas.variance.fillna(assumed_error(areas) ** 2).to_numpy()[stands])
    own = np.log(areas["size"].to_numpy()[stands] / adults[stands])
    limits[stands] = own[:, None] + np.outer(errors * normal_score(settings.confidence), [0, -1, 1])
    draws[:, stands] = own + errors * rng.standard_normal((DRAWS, stands.sum()))
    if settings.mapping_error:  # one factor raised every mapping, so their errors go together
        reliance = np.where(areas.surveyed, areas.mapped, areas.mapped[areas.surveyed].mean()) * settings.mapping_error
        draws += np.outer(rng.standard_normal(DRAWS, np.float32), np.float32(reliance))
        margins = np.hypot(limits[:, 1:] - limits[:, :1], normal_score(settings.confidence) * reliance[:, None])
        limits[:, 1:] = limits[:, :1] + margins * [-1, 1]
    limits = np.exp(limits.clip(max=0)) * adults[:, None]
    draws = np.exp(draws.clip(max=0, out=draws), out=draws)
    draws *= np.float32(adults)

    assumed = ~is_urban & ~stands
    shares = draws @ np.float32(is_urban) / adults[is_urban].sum() * _rural_ratios(settings.rural_ratio, rng)
    draws[:, assumed] = np.outer(np.float32(shares), np.float32(adults[assumed]))
    limits[assumed] = np.outer(adults[assumed], np.quantile(shares, problem.levels))
    if name == UNAIDS:
        limits[assumed, 0] = adults[assumed] * settings.rural_ratio * limits[is_urban, 0][0] / adults[is_urban][0]
    has_no_spread = isinstance(model, FayHerriot) and model.tau2 < _LEAST_SPREAD**2
    return Fitted(name, limits, draws, _hidden(areas[is_urban & areas.surveyed], model), has_no_spread)


def assumed_error(areas: pd.DataFrame) -> float:
    """Of a log size that has no limits: the median of the others'."""
    return float(np.sqrt(areas.variance.median())) if areas.variance.notna().any() else _ASSUMED_ERROR


def _rural_ratios(ratio: float, rng: np.random.Generator) -> np.ndarray:
    """One for all rural areas in each draw."""
    if ratio in (0, 1):
        return np.full(DRAWS, ratio)
    return rng.beta(_RATIO_CONCENTRATION * ratio, _RATIO_CONCENTRATION * (1 - ratio), DRAWS)


def _hidden(known: pd.DataFrame, model: Model) -> pd.DataFrame:
    known = known if len(known) > 1 else known[:0]
    limits = (
        np.exp(model.hidden().clip(max=0)) * known.population.to_numpy()[:, None] if len(known) else np.empty((0, 3))
    )
    table = known[["area", "size"]].assign(**dict(zip(("predicted", "lower", "upper"), limits.T, strict=True)))
    return table.assign(ratio=table.predicted / table["size"], covered=table["size"].between(table.lower, table.upper))


def doubts(areas: pd.DataFrame, fitted: Fitted) -> list[Note]:
    """About what the surveyed areas can support."""
    known, unknown = (areas[(areas.kind != RURAL) & (areas.surveyed == side)] for side in (True, False))
    notes, hidden = [], fitted.hidden
    if len(known) == 1:
        summary = (
            "Only one area has a size. How shares vary is then taken wholly from other countries, and no area can be "
            "hidden to check it. Quote the interval, and survey a second place."
        )
        notes.append(Note(summary, warning=True, kind="one-area"))
    if (missed := int((~hidden.covered).sum())) > max(1, len(hidden) / 4):
        summary = (
            f"Of {len(hidden)} hidden areas, {missed} lay outside their intervals, so the model suits this country "
            "poorly."
        )
        notes.append(Note(summary, warning=True, kind="areas-missed"))
    if fitted.has_no_spread:
        summary = (
            "The surveyed areas differ by no more than their own errors, so the model takes all places to be alike, "
            f"and its intervals are too narrow. Use {setting('model', SLOPING)}."
        )
        notes.append(Note(summary, warning=True, kind="areas-missed"))
    if lacking := int((areas.surveyed & areas.variance.isna()).sum()):
        factor = np.exp(normal_score(0.95) * assumed_error(areas))
        summary = (
            f"{count(lacking, 'size has', 'sizes have')} no limits, and each is taken to be within a factor of "
            f"{factor:.1f}."
        )
        notes.append(Note(summary, kind="no-limits"))
    if small := int((unknown.population < SMALLEST_SUPPORTED).sum()):
        summary = (
            f"{count(small, 'area has', 'areas have')} under {SMALLEST_SUPPORTED:,} adults, where nothing is known of "
            "the share. It stops rising there."
        )
        notes.append(Note(summary, kind="small-areas"))
    if (areas.kind == "").any():
        summary = (
            "Some areas have no kind, and are taken as halfway between a town and a district. None of them counts as "
            "rural."
        )
        notes.append(Note(summary, kind="no-kind"))
    return notes

"""The study file's optional sections. Each holds the arguments of the function that it is named after.

A key that is absent takes the function's default.
"""

from __future__ import annotations

from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator

from hiddenpop.files.settings import Section

Item = TypeVar("Item")


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


Several = Annotated[list[Item], BeforeValidator(_listed)]  # one value stands for a list of one
Bins = dict[str, list[float]]


class DataFile(Section):
    """A table to read. Paths are relative to the study file."""

    file: str | None = None
    sha256: str | None = None
    missing_values: Several[str] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


class Clean(Section):
    seeds: str | None = None
    age: str | None = None
    min_age: float | None = None
    answers: Several[str] | None = None
    contacts: Several[str] | None = None
    exclude: Several[str] | None = None
    ip: str | None = None
    exclude_strict: Several[str] | None = None
    minutes: Several[str] | None = None
    min_minutes: float | None = None
    exclude_extreme: Several[str] | None = None
    sample: str | None = None


class Regress(Section):
    formula: str
    family: str | None = None
    exposure: str | None = None
    reference: dict[str, str] | None = None
    candidates: Several[str] | None = None
    weighted: bool | None = None
    errors: str | None = None
    bins: Bins | None = None


class Acts(Section):
    partners: str
    acts: Several[str]
    types: Several[str] | None = None
    traits: Several[str] | None = None


class R0(Section):
    partners: str
    acts: Several[str]
    per_act: Several[float] | None = None
    protect: Several[float] | None = None


class Mixing(DataFile):
    pair: list[str] | list[list[str]] | None = None
    cluster: str | None = None
    attributes: Several[str] | None = None
    by: str | None = None
    exclude: Several[str] | None = None
    categorical: Several[str] | None = None
    bins: Bins | None = None
    id: str | None = None
    recruiter: str | None = None
    coupon: str | None = None
    coupons: Several[str] | None = None


class Egos(DataFile):
    partner_file: str | None = None
    id: str | None = None
    slots: Several[str] | None = None
    node_type: str | None = None
    partners: str | None = None
    by: Several[str] | None = None
    define: dict[str, str] | None = None
    variables: Several[str] | None = None
    attributes: Several[str] | None = None
    dont_know: Several[str] | None = None
    partner_age: str | None = None
    first_sex: str | None = None
    last_sex: str | None = None
    date: str | None = None
    date_order: str | None = None
    time_unit: str | None = None
    numeric: Several[str] | None = None
    categorical: Several[str] | None = None
    bins: Bins | None = None


class AgeBias(Section):
    variable: str
    age: str | None = None
    older: float | None = None
    shares: Several[float] | None = None


class Size(Section):
    multiplier: dict[str, int] | None = None
    capture: list[int] | None = None
    prior_median: int | None = None
    other: dict[str, list[float]] | None = None


class Plan(Section):
    """On a generated network."""

    population_size: int | None = None
    mean_degree: float | None = None
    homophily: float | None = None
    prevalence: float | None = None
    sample_size: int | None = None
    seeds: int | None = None
    coupons: int | None = None
    response: float | None = None
    precision: float | None = None
    runs: int | None = None

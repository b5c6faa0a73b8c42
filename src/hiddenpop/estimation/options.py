"""The weighting and interval options of one analysis, as they travel inside the package."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from hiddenpop.options.estimation import (
    CONFIDENCE,
    DESIGN_EFFECT,
    INTERVAL,
    MISSING_DEGREE,
    RANDOM_SEED,
    REPLICATES,
    SEEDS,
)


@dataclass(frozen=True, kw_only=True)
class EstimationOptions:
    """Each field is the argument of `estimate` with the same name. `draw_sample` and `Resampler` check them."""

    estimator: str | None = None
    population_size: int | None = None
    seeds: str = SEEDS.default
    missing_degree: str = MISSING_DEGREE.default
    cap_weights: float | None = None
    visibility: bool = False
    rake: Mapping[str, Mapping[str, float]] | None = None
    numeric: Sequence[str] = ()
    categorical: Sequence[str] = ()
    bins: Mapping[str, Sequence[float]] | None = None
    interval: str = INTERVAL.default
    replicates: int = REPLICATES.default
    confidence: float = CONFIDENCE.default
    design_effect: float = DESIGN_EFFECT.default
    random_seed: int = RANDOM_SEED.default

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> EstimationOptions:
        """Those of a public function's `locals()`, or of a study's [estimates], that are options here."""
        return cls(**{field.name: arguments[field.name] for field in fields(cls) if field.name in arguments})

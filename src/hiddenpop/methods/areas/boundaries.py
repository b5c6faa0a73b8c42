"""The user's outlines, matched by name to the areas or the provinces. Points and lines are never read."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hiddenpop.errors import InputError, count, listing, quote
from hiddenpop.files.read import read_bytes
from hiddenpop.methods.areas.areas import name_key
from hiddenpop.results import Note

MOST_BYTES, MOST_FEATURES = 30_000_000, 20_000
Polygon = tuple[np.ndarray, ...]  # its outer ring, then its holes; each is (points, 2)


@dataclass(frozen=True, eq=False)
class Outline:
    polygons: tuple[Polygon, ...]
    area: int | None  # its place among the areas, if it is one
    province: str  # empty if it matches nothing


def read_outlines(
    source: str | os.PathLike[str], areas: pd.DataFrame, notes: list[Note]
) -> tuple[tuple[Outline, ...], pd.DataFrame]:
    """The outlines, and a table of the names that match nothing. The property that matches most names is used."""
    path = Path(source)
    features = _features(path)
    shapes = [
        (feature.get("properties") or {}, polygons) for feature in features if (polygons := _polygons(feature, path))
    ]
    if not shapes:
        raise InputError(f"{path.name} has no polygons. A map needs the outlines of areas, and never draws points.")
    if left := len(features) - len(shapes):
        notes.append(
            Note(f"{count(left, 'feature is', 'features are')} not a polygon, and not drawn.", kind="not-polygons")
        )

    keys = {level: areas[level].map(name_key).where(areas[level] != "") for level in ("area", "province")}
    texts = [
        {name: str(value) for name, value in properties.items() if isinstance(value, str | int)}
        for properties, _ in shapes
    ]
    known = {level: set(names.dropna()) for level, names in keys.items()}
    found = {
        (level, name, key)
        for own in texts
        for name, text in own.items()
        for level in known
        if (key := name_key(text)) in known[level]
    }
    matches = Counter((level, name) for level, name, _ in sorted(found))
    if not matches:
        examples = listing(f"{name} = {quote(text)}" for name, text in texts[0].items())
        raise InputError(
            f"No name in {path.name} is that of an area or a province. Its first outline has "
            f"{examples or 'no properties'}."
        )
    level, label = max(matches, key=lambda key: (matches[key], key[0] == "province"))
    places: dict[str, list[int]] = {}
    for place, key in keys[level].items():
        places.setdefault(key, []).append(place)

    outlines, strays = [], []
    for own, (_, polygons) in zip(texts, shapes, strict=True):
        candidates = places.get(name_key(own.get(label, "")), [])
        if level == "area" and len(candidates) > 1:  # another property may name the province
            candidates = [place for place in candidates if keys["province"][place] in map(name_key, own.values())]
        is_matched = len(candidates) == 1 or (bool(candidates) and level == "province")
        area = candidates[0] if is_matched and level == "area" else None
        outlines.append(Outline(polygons, area, areas.province[candidates[0]] if is_matched else ""))
        strays += [] if is_matched else [own.get(label) or "(no name)"]
    drawn = (
        areas.index.isin([each.area for each in outlines])
        if level == "area"
        else areas.province.isin([each.province for each in outlines])
    )
    unmatched = {"the table": list(areas[level][~drawn].unique()), path.name: strays}
    for where, names in unmatched.items():
        if names:
            fate = "are missing from the map" if where == "the table" else "are left blank"
            summary = (
                f"{count(len(names), 'name')} in {where} match nothing in the other file, and {fate}. Spell them alike."
            )
            notes.append(
                Note(summary, listing(map(quote, names), 30), warning=True, kind="names-unmatched", subject=where)
            )
    notes.append(Note(f"The outlines were matched to each {level} by their property {quote(label)}.", kind="outlines"))
    return tuple(outlines), pd.DataFrame(
        [(name, where) for where, names in unmatched.items() for name in names], columns=["name", "only_in"]
    )


def _features(path: Path) -> list[dict[str, Any]]:
    try:
        content = json.loads(read_bytes(path, MOST_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError):
        content = None
    features = content.get("features", [content]) if isinstance(content, dict) else None
    if not isinstance(features, list) or not all(
        isinstance(each, dict) and isinstance(each.get("properties") or {}, dict) and "geometry" in each
        for each in features
    ):
        raise InputError(
            f"{path.name} is not GeoJSON in UTF-8. QGIS or mapshaper can save a shapefile or TopoJSON as that."
        )
    if len(features) > MOST_FEATURES:
        raise InputError(f"{path.name} has {len(features):,} features, and the limit is {MOST_FEATURES:,}.")
    return features


def _polygons(feature: dict[str, Any], path: Path) -> tuple[Polygon, ...]:
    try:
        polygons = tuple(
            tuple(np.array(ring, float)[:, :2] for ring in rings)
            for rings in _rings(feature["geometry"] or {})
            if rings
        )
        if all(ring.shape[1] == 2 and np.isfinite(ring).all() for rings in polygons for ring in rings):
            return polygons
    except (ValueError, TypeError, IndexError, KeyError, AttributeError, RecursionError):
        pass
    raise InputError(f"{path.name}: the coordinates of {quote(feature.get('properties'))} are not those of a polygon.")


def _rings(geometry: dict[str, Any]) -> Iterator[Sequence[Any]]:
    if geometry.get("type") == "Polygon":
        yield geometry["coordinates"]
    elif geometry.get("type") == "MultiPolygon":
        yield from geometry["coordinates"]
    for part in geometry.get("geometries", ()):
        yield from _rings(part)

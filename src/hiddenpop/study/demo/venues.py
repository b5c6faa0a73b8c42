"""A simulated venue survey of one city over four weeks, and the team's log of its visits."""

from __future__ import annotations

import numpy as np
import pandas as pd

from hiddenpop.uncertainty.streams import stream

_PEOPLE, _DAYS, _VISITS, _QUOTA = 9000, 28, 36, 14  # the visits are those of each stratum
_VENUES = {"bar": 45, "street": 25}
_HOW_OFTEN = {"once a month": 1, "twice a month": 2, "once a week": 4, "twice a week": 8, "most days": 20}
_HOW_MANY = (0.25, 0.25, 0.25, 0.17, 0.08)


def simulate_venues() -> tuple[pd.DataFrame, pd.DataFrame]:
    rng = stream(1, "venues")
    people = _population(rng)
    venues = pd.DataFrame(
        [(f"{kind.title()} {number + 1}", kind) for kind, many in _VENUES.items() for number in range(many)],
        columns=["venue", "kind"],
    )
    appeal = rng.lognormal(0, 0.9, len(venues))
    haunt = rng.choice(len(venues), _PEOPLE, p=appeal / appeal.sum())
    goes_out = rng.random((_PEOPLE, _DAYS)).argsort(axis=1) < people.how_often.map(_HOW_OFTEN).to_numpy()[:, None]
    log, interviews = list[dict](), []
    for kind, own in venues.groupby("kind"):
        frame = len(own) * _DAYS
        for place, day in zip(*np.divmod(np.sort(rng.choice(frame, _VISITS, replace=False)), _DAYS), strict=True):
            present = np.flatnonzero((haunt == own.index[place]) & goes_out[:, day])
            asked = rng.permutation(present)[:_QUOTA]
            visit = {"visit": f"V{len(log) + 1:02d}", "venue": own.venue.iloc[place], "day": f"2025-02-{day + 1:02d}"}
            log.append(
                visit | {"kind": kind, "chance": _VISITS / frame, "counted": len(present), "interviewed": len(asked)}
            )
            interviews.append(people.iloc[asked].assign(**visit))
    survey = pd.concat(interviews, ignore_index=True)
    survey.insert(0, "id", [f"P{number + 1:03d}" for number in range(len(survey))])
    return survey, pd.DataFrame(log)


def _population(rng: np.random.Generator) -> pd.DataFrame:
    """HIV is commoner among those who go out often, so a sample that is not weighted has too much of it."""
    how_often = pd.Series(rng.choice(list(_HOW_OFTEN), _PEOPLE, p=_HOW_MANY))
    age = 18 + rng.gamma(2.5, 4, _PEOPLE).astype(int)
    hiv = rng.logistic(size=_PEOPLE) < -2.3 + 0.45 * np.log(how_often.map(_HOW_OFTEN)) + 0.05 * (age - 28)
    knows = hiv & (rng.random(_PEOPLE) < 0.72)
    treated = knows & (rng.random(_PEOPLE) < 0.8)
    suppressed = treated & (rng.random(_PEOPLE) < 0.85)
    copies = np.where(suppressed, "<40", np.rint(10 ** rng.uniform(3.1, 5.5, _PEOPLE)).astype(int).astype(str))
    return pd.DataFrame(
        {
            "how_often": how_often,
            "age": age,
            "self_status": np.where(knows, "positive", "negative"),
            "on_art": pd.Series(np.where(treated, "yes", "no")).where(knows),
            "hiv": np.where(hiv, "positive", "negative"),
            "viral_load": pd.Series(copies).where(hiv),
        }
    )

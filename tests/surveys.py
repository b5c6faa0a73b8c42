"""Surveys for tests: simulated ones, and other people's from the reference folder."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from hiddenpop.cli.wording import as_flag
from hiddenpop.messages import Message

ROOT = Path(__file__).parents[1]
REFERENCE = Path(os.environ.get("HIDDENPOP_REFERENCE", ROOT.parent / "shared" / "reference"))


def reference(name):
    if not REFERENCE.is_dir():
        pytest.skip("The reference data are absent; set HIDDENPOP_REFERENCE to their folder.")
    return REFERENCE / name


def simulated(n=200, seeds=6, seed=0):
    """Random trees, with a trait that runs in them."""
    rng = np.random.default_rng(seed)
    parent = [-1 if i < seeds else int(rng.integers(max(0, i - 30), i)) for i in range(n)]
    hiv = []
    for recruiter in parent:
        hiv.append(hiv[recruiter] if recruiter >= 0 and rng.random() < 0.3 else "pos" if rng.random() < 0.35 else "neg")
    return pd.DataFrame(
        {
            "id": [f"P{i + 1}" for i in range(n)],
            "recruiter": ["" if recruiter < 0 else f"P{recruiter + 1}" for recruiter in parent],
            "degree": rng.integers(2, 30, n),
            "hiv": hiv,
            "city": rng.choice(["Huế", "Hà Nội", "Vinh"], n),
            "age": rng.integers(18, 60, n),
            "score": rng.normal(10, 3, n).round(2),
            "date": pd.date_range("2024-01-05", periods=n, freq="12h").strftime("%Y-%m-%d"),
        }
    )


def chain(n=60, seed=0):
    return simulated(n, 1, seed).assign(recruiter=["", *(f"P{i}" for i in range(1, n))])


def with_coupons(frame, code=lambda person: f"C{person}"):
    """The same survey with coupons in place of recruiters' ids."""
    recruits = frame.groupby("recruiter").id.agg(list).drop("")
    slots = {
        f"coupon{slot + 1}": [code(mine[slot]) if slot < len(mine := recruits.get(p, [])) else "" for p in frame.id]
        for slot in range(recruits.map(len).max())
    }
    own = [code(person) if recruiter else "" for person, recruiter in zip(frame.id, frame.recruiter, strict=True)]
    return frame.drop(columns="recruiter").assign(coupon=own, **slots)


def small(recruiter, **columns):
    n = len(recruiter)
    return pd.DataFrame({"id": [str(i + 1) for i in range(n)], "recruiter": recruiter, "degree": [4] * n} | columns)


def noted(result, words):
    return [note for note in result.notes if words in note]


def as_printed(said):
    """A message or an error as the command line words it."""
    messages = getattr(said, "problems", [said])
    return "\n".join(message.worded(as_flag) if isinstance(message, Message) else message for message in messages)

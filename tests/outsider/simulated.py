"""Simulated surveys that are hard to publish safely, in the layout of tests/cases/rounds."""

import numpy as np
import pandas as pd


def hard_survey(seed):
    """Small sites of very unequal size, a few very heavy people, and traits that are rare or nearly universal."""
    random = np.random.default_rng(seed)
    names = ["North", "South", "West"][: random.integers(1, 4)]
    survey = pd.concat([_site(name, random) for name in names], ignore_index=True)
    return survey, {name: int(random.choice([1000, 4000, 30000])) for name in names}


def _site(name, random):
    n = int(random.choice([12, 27, 45, 65, 110, 195]))

    def yes(*chances):
        return random.random(n) < random.choice(chances)

    def coded(answer, asked=True):
        return np.where(asked, np.where(answer, "1", "2"), None)

    positive = yes(0.01, 0.06, 0.3, 0.6)
    aware = positive & yes(0.6, 0.85, 0.98)
    treated = aware & yes(0.6, 0.85, 0.98)
    suppressed = (treated & yes(0.7, 0.97)) | yes(0.02, 0.3)
    injected = yes(0.04, 0.5, 0.97, 1)
    degree = np.where(yes(0, 0.02, 0.1), 1, random.choice([4, 6, 10, 15, 20, 40, 100], n))
    coupons = {f"coupon_out{k}": [f"{name}{2 * i + 2 + k}" for i in range(n)] for k in (1, 2)}
    return pd.DataFrame(
        {
            "pid": [f"{name}-{i}" for i in range(n)],
            "city": name,
            "int_date": pd.date_range("2025-03-01", periods=n).strftime("%d/%m/%Y"),
            "coupon_in": [f"{name}{i}" if i > 2 else None for i in range(n)],
            **coupons,
            "q101_age": random.integers(18, 36, n).astype(str),
            "q102_educ": random.choice(["1", "2", "3", "4"], n, p=random.permutation([0.02, 0.08, 0.4, 0.5])),
            "q203_seen30d": degree.astype(str),
            "q305_inject_ever": coded(injected),
            "q306_shared_needle": coded(yes(0.03, 0.4, 0.95), injected),
            "q403_self_status": coded(aware),
            "q404_on_art": coded(treated, aware),
            "hiv_result": coded(positive),
            "vl_copies": np.where(positive, np.where(suppressed, "<40", "25000"), None),
            "syph_result": coded(yes(0, 0.02, 0.1, 0.97)),
        }
    )

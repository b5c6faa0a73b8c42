"""Simulated surveys that are hard to publish safely, in the layout of tests/cases/rounds."""

import numpy as np
import pandas as pd


def hard_survey(seed):
    """Small sites of very unequal size, a few very heavy people, and traits that are rare or nearly universal."""
    random = np.random.default_rng(seed)
    names = ["North", "South", "West"][: random.integers(1, 4)]
    survey = pd.concat([_site(name, random) for name in names], ignore_index=True)
    return survey, {name: int(random.choice([1000, 4000, 30000])) for name in names}


def _site(name, random, n=None):
    n = n or int(random.choice([12, 27, 45, 65, 110, 195]))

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


def with_design(survey, design):
    """The survey as if drawn another way: its table, its keys under [survey], any log of visits, and its weights."""
    if design == "recruitment":
        return survey, {"degree": "q203_seen30d"}, None, None
    visit = survey.city + (survey.groupby("city").cumcount() // 6).astype(str)
    often, busy = pd.to_numeric(survey.q203_seen30d).clip(upper=10), 1 + pd.factorize(visit)[0] % 4
    table = survey.drop(columns=survey.filter(like="coupon").columns).assign(visit=visit, often=often, w=busy / often)
    visits = table.assign(busy=busy).groupby(["city", "visit"]).agg(interviewed=("pid", "size"), busy=("busy", "first"))
    visits = visits.assign(counted=visits.interviewed * visits.busy, chance=0.1).reset_index()
    return {
        "plain": (table, {"design": "simple"}, None, table.w * 0 + 1),
        "weighted": (table, {"weight": "w"}, None, table.w),
        "clusters": (table.assign(w=busy), {"weight": "w", "psu": "visit"}, None, table.w * 0 + busy),
        "venues": (table, {"visits": "visits.csv", "psu": "visit", "attendance": "often"}, visits, table.w),
    }[design]


def ordinary_survey(seed, prevalence):
    """Three sites of 300 to 500, with reported network sizes, and a cascade of about 75-88-88."""
    random, sites = np.random.default_rng(seed), []
    for name in ("North", "South", "West"):
        n = int(random.integers(300, 501))
        positive = random.random(n) < prevalence
        aware = positive & (random.random(n) < 0.75)
        treated = aware & (random.random(n) < 0.88)
        suppressed = random.random(n) < np.where(treated, 0.88, 0.15)
        site = _site(name, random, n).assign(
            q203_seen30d=np.ceil(random.lognormal(2.2, 0.9, n)).astype(int).astype(str),
            hiv_result=np.where(positive, "1", "2"),
            q403_self_status=np.where(aware, "1", "2"),
            q404_on_art=np.where(aware, np.where(treated, "1", "2"), None),
            vl_copies=np.where(positive, np.where(suppressed, "<40", "25000"), None),
            syph_result=np.where(random.random(n) < 0.08, "1", "2"),
        )
        sites.append(site)
    return pd.concat(sites, ignore_index=True), {"North": 30000, "South": 8000, "West": 4000}

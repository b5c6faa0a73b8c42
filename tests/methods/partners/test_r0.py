import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components
from surveys import chain, noted, simulated, small

import hiddenpop as hp
from hiddenpop.methods.partners.configuration import Partnerships

COLUMNS = {"partners": "partners", "acts": ["a1", "a2", "a3"]}


def with_partners(frame, acts=None, seed=0):
    rng, n = np.random.default_rng(seed), len(frame)
    partners, drive = rng.geometric(0.4, n) - 1, rng.gamma(1, 3, n)
    slots = {f"a{k}": np.where(partners >= k, acts or 1 + rng.poisson(drive), np.nan) for k in (1, 2, 3)}
    return frame.assign(partners=partners, **slots)


FRAME = with_partners(simulated(300))
SURVEY = hp.read_survey(FRAME)


def values(survey, per_act, **options):
    table = hp.r0(survey, **COLUMNS, per_act=per_act, interval="none", **options).table
    return table.set_index(["model", "scenario", "shuffled"]).r0


def test_equal_acts_give_the_closed_form():
    frame = with_partners(simulated(300), acts=4)
    d, w = frame.partners, 1 / frame.degree
    excess = np.average(d * (d - 1), weights=w) / np.average(d, weights=w)
    result = hp.r0(hp.read_survey(frame), **COLUMNS, per_act=0.05, interval="none")
    assert list(result.table.query("scenario == 'high'").r0) == pytest.approx([(1 - 0.95**4) * excess] * 4)
    assert list(result.details["threshold"].query("scenario == 'high'").per_act) == pytest.approx(
        [1 - (1 - 1 / excess) ** 0.25] * 4
    )


@pytest.mark.parametrize("scenario", ["low", "high"])
def test_agrees_with_the_matrices_as_published(scenario):
    people = []
    for row in FRAME[FRAME.partners > 0].itertuples():
        acts = [a for a in (row.a1, row.a2, row.a3) if a > 0]
        people.append((1 / row.degree, acts + [min(acts) if scenario == "high" else 1] * (row.partners - len(acts))))
    kinds, degrees = sorted({a for _, acts in people for a in acts}), sorted({len(acts) for _, acts in people})
    pi = {w: 1 - 0.95**w for w in kinds}
    p = {d: sum(omega for omega, acts in people if len(acts) == d) for d in degrees}
    q = {
        (w, d): sum(o * acts.count(w) for o, acts in people if len(acts) == d) / (d * p[d])
        for w in kinds
        for d in degrees
    }
    stubs = {w: sum(q[w, j] * j * p[j] for j in degrees) for w in kinds}
    by_degree = [
        [(d - 1) * sum(pi[w] * q[w, d] * q[w, k] * k * p[k] / stubs[w] for w in kinds) for k in degrees]
        for d in degrees
    ]
    by_ego = [
        [pi[v] * sum(o * a.count(w) * (a.count(v) - (w == v)) for o, a in people) / stubs[w] for v in kinds]
        for w in kinds
    ]
    shuffled = (
        sum(pi[w] * stubs[w] for w in kinds) * sum(d * (d - 1) * p[d] for d in degrees) / sum(stubs.values()) ** 2
    )
    ours = values(SURVEY, 0.05)
    for model, matrix in (("degree", by_degree), ("ego", by_ego)):
        assert ours[model, scenario, False] == pytest.approx(np.linalg.eigvals(matrix).real.max())
        assert ours[model, scenario, True] == pytest.approx(shuffled)


def test_the_ego_threshold_is_where_percolation_begins():
    rng, n = np.random.default_rng(0), 300_000
    partners, busy = rng.choice([1, 2, 3], n, p=[0.3, 0.2, 0.5]), rng.random(n) < 0.3
    acts = np.where(rng.random((n, 3)) < np.where(busy, 0.9, 0.05)[:, None], 12.0, 1.0)
    acts[np.arange(3) >= partners[:, None]] = np.nan
    frame = small([""] * 30_000, partners=partners[:30_000], **{f"a{k + 1}": acts[:30_000, k] for k in range(3)})
    found = (
        hp.r0(hp.read_survey(frame), **COLUMNS, interval="none")
        .details["threshold"]
        .query("scenario == 'low' and not shuffled")
    )
    degree, ego = found.per_act

    def largest_outbreak(per_act):
        ties = []
        for w in (1, 12):
            stubs = rng.permutation((acts == w).nonzero()[0])
            pairs = stubs[: len(stubs) // 2 * 2].reshape(-1, 2)
            ties.append(pairs[rng.random(len(pairs)) < 1 - (1 - per_act) ** w])
        one, other = np.concatenate(ties).T
        return (
            np.bincount(
                connected_components(sparse.coo_array((np.ones(len(one)), (one, other)), (n, n)), False)[1]
            ).max()
            / n
        )

    assert largest_outbreak(0.85 * ego) < 0.005 and largest_outbreak(1.15 * ego) > 0.02
    assert degree > 1.5 * ego


def test_power_iteration_agrees_with_the_exact_eigenvalue():
    data = Partnerships.impute(FRAME.partners.to_numpy(float), FRAME[COLUMNS["acts"]].to_numpy(), "high")
    infection, rng = data.infection(np.geomspace(1e-4, 1, 30)), np.random.default_rng(0)
    for model in ("degree", "ego") * 20:
        weights = rng.poisson(0.2, 300) * 1.0
        assert data.r0(model, weights, infection, exact=False) == pytest.approx(
            data.r0(model, weights, infection), rel=1e-5
        )


def test_protection():
    frame = with_partners(simulated(300), acts=1).assign(degree=5)
    table = hp.r0(hp.read_survey(frame), **COLUMNS, per_act=1, protect=0.1, interval="none").details["protection"]
    d = np.sort(frame.partners)
    expected = [0.9 * (d * (d - 1)).sum() / d.sum(), (d * (d - 1))[:270].sum() / d.sum()]
    assert list(table.r0) == pytest.approx(expected * 4)


def test_intervals_cover_and_a_chain_falls_back():
    truth = values(hp.read_survey(with_partners(small([""] * 40_000))), 0.05)["ego", "low", False]
    covered = []
    for seed in range(25):
        survey = hp.read_survey(with_partners(simulated(400, seed=seed), seed=seed + 1))
        row = hp.r0(survey, **COLUMNS, per_act=0.05, replicates=100).table.iloc[4]
        covered.append(row.lower < truth < row.upper)
    assert sum(covered) >= 21
    result = hp.r0(hp.read_survey(with_partners(chain(200))), **COLUMNS, replicates=50)
    assert noted(result, "single chain") and (result.table.lower < result.table.upper).all()


def test_one_very_active_respondent_is_a_warning():
    frame = with_partners(simulated(2000), acts=2).assign(degree=5)
    assert not noted(hp.r0(hp.read_survey(frame), **COLUMNS, interval="none"), "drive R0")
    frame.loc[9, ["partners", "a1", "a2", "a3"]] = 200, 5, 5, 5
    assert noted(hp.r0(hp.read_survey(frame), **COLUMNS, interval="none"), "drive R0")


def test_zeros_in_unused_slots_are_no_partners():
    assert values(hp.read_survey(FRAME.fillna(0)), 0.05).equals(values(SURVEY, 0.05))


@pytest.mark.parametrize(
    ("cells", "words"),
    [((-1, 1, 1), "negative.*row 8"), ((2, 1.5, 1), "fractional.*row 8"), ((1, 2, 2), "more partnerships.*row 8")],
)
def test_bad_counts_are_named_by_row(cells, words):
    frame = FRAME.copy()
    frame.loc[7, ["partners", "a1", "a2"]] = cells
    with pytest.raises(hp.InputError, match=words):
        hp.r0(hp.read_survey(frame), **COLUMNS)


def test_distributions_correlation_and_shares():
    frame = FRAME.assign(**{f"t{k}": np.where(FRAME[f"a{k}"] % 2 == 0, "even", "odd") for k in (1, 2, 3)})
    result = hp.acts(hp.read_survey(frame), **COLUMNS, types=["t1", "t2", "t3"], traits="hiv", replicates=200)
    table, w = result.table.set_index("statistic"), 1 / frame.degree
    pairs = pd.concat(
        [frame[[a, b]].set_axis(["x", "y"], axis=1) for a in COLUMNS["acts"] for b in COLUMNS["acts"] if a != b]
    ).dropna()
    assert table.raw["correlation"] == pytest.approx(stats.pearsonr(pairs.x, pairs.y).statistic)
    assert table.estimate["any_partner"] == pytest.approx(np.average(frame.partners > 0, weights=w))
    tail = result.details["distributions"].set_index(["variable", "value"])["tail"]
    assert tail["partners", 3] == pytest.approx(w[frame.partners >= 3].sum() / w[frame.partners > 0].sum())
    acts = frame[COLUMNS["acts"]]
    share = result.details["shares"].set_index("level").loc["even × pos"]
    even = acts.where(acts % 2 == 0).sum(axis=1) * (frame.hiv == "pos")
    assert (
        share.lower < share.estimate == pytest.approx(w @ even / (w @ acts.sum(axis=1)))
        and share.estimate < share.upper
    )
    assert result.details["by_partners"].set_index("partners").mean_acts[2] == pytest.approx(
        acts[frame.partners == 2].sum(axis=1).mean()
    )

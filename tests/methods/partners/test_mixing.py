import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.inter_rater import cohens_kappa
from surveys import noted, reference, simulated, with_coupons

import hiddenpop as hp
from hiddenpop.methods.partners.assortativity import kappa


def dyads(counts):
    cells = np.repeat(np.argwhere(np.asarray(counts) >= 0), np.ravel(counts), axis=0)
    return pd.DataFrame({"who": range(len(cells)), "index_x": cells[:, 0], "partner_x": cells[:, 1]})


def mixing(frame, **options):
    return hp.mixing(frame, cluster="who", pair=["index_x", "partner_x"], **options)


def test_youngs_concurrency_counts_by_stratum():
    frame = pd.concat([dyads([[24, 43], [6, 93]]).assign(sex="female"), dyads([[9, 5], [2, 40]]).assign(sex="male")])
    table = mixing(frame.assign(who=range(222)), by="sex").table
    assert list(table.columns) == ["attribute", "group", "method", "r", "se", "lower", "upper"]
    assert list(table.r[2:]) == pytest.approx([0.326767] * 2 + [0.641026] * 2, abs=5e-7)
    assert list(table.se[::2]) == pytest.approx(list(table.se[1::2]))  # with one dyad each, resampling changes nothing


def test_newmans_couples():
    counts = pd.read_csv(reference("partners/amen_counts.csv"), index_col=0).to_numpy()
    naive = mixing(dyads(counts)).table.iloc[1]
    assert naive.r == pytest.approx(0.621446, abs=5e-7)
    assert naive.se == pytest.approx(cohens_kappa(counts).std_kappa)
    without = kappa(counts - np.eye(16).reshape(16, 4, 4))[0]
    jackknife = np.sqrt(counts.ravel() @ (without - naive.r) ** 2)  # in Newman's form
    assert jackknife == pytest.approx(0.013878, abs=5e-7)


def clustered(rng, indexes=145):
    """Those who bring many partners choose like themselves more, so cluster size is informative."""
    many = rng.random(indexes) < 0.3
    who = np.repeat(np.arange(indexes), np.where(many, 4, 1))
    own = rng.integers(2, size=indexes)[who]
    alike = rng.random(len(who)) < np.where(many, 0.8, 0.1)[who]
    return pd.DataFrame({"who": who, "index_x": own, "partner_x": np.where(alike, own, rng.integers(2, size=len(who)))})


def test_resampling_covers_with_informative_cluster_size_and_naive_does_not():
    rng, truth = np.random.default_rng(0), 0.3 * 0.8 + 0.7 * 0.1
    tables = pd.concat([mixing(clustered(rng)).table for _ in range(600)])
    coverage = ((tables.lower < truth) & (truth < tables.upper)).groupby(tables.method).mean()
    assert coverage["wcr"] >= 0.93 and coverage["naive"] < 0.5


def test_agrees_with_a_slow_twin():
    rng = np.random.default_rng(1)
    frame = clustered(rng, 60)
    fits = []
    for _ in range(400):
        drawn = frame.sample(frac=1, random_state=rng).drop_duplicates("who")
        fits.append(cohens_kappa(np.bincount(2 * drawn.index_x + drawn.partner_x).reshape(2, 2)))
    r = np.array([fit.kappa for fit in fits])
    wcr = mixing(frame, replicates=20_000).table.iloc[0]
    assert wcr.r == pytest.approx(r.mean(), abs=4 * r.std() / 20)
    assert wcr.se == pytest.approx(np.sqrt(np.mean([fit.var_kappa for fit in fits]) - r.var()), rel=0.02)


def test_the_order_of_rows_changes_nothing():
    frame = clustered(np.random.default_rng(0))
    pd.testing.assert_frame_equal(mixing(frame).table, mixing(frame[::-1]).table, check_exact=True)


def test_fallbacks_are_announced():
    rare = pd.DataFrame({"who": [0, 0, 1, 1, 2, 3], "index_x": 0, "partner_x": [0, 1, 0, 1, 0, 0]})
    assert noted(mixing(rare), "undefined in resamples with one category")
    noisy = pd.DataFrame(
        {"who": np.repeat(range(4), 2), "index_x": np.repeat([0, 1], 4), "partner_x": [0, 1] * 3 + [1, 1]}
    )
    result = mixing(noisy)
    assert noted(result, "zero or negative") and result.table.se[0] > 0
    assert mixing(rare.assign(partner_x=0)).table.r.isna().all()


def test_people_are_linked_through_coupons():
    people = simulated()
    joined = people.merge(people, left_on="id", right_on="recruiter").query("city_x != 'Vinh'")
    expected = hp.mixing(joined, cluster="id_x", pair=["age_x", "age_y"], by="hiv_x", bins={"age": [35]}).table
    options = {"attributes": "age", "by": "hiv", "bins": {"age": [35]}, "exclude": "index_city == 'Vinh'"}
    for source in (with_coupons(people).drop(columns="degree"), hp.read_survey(people)):
        table = hp.mixing(source, **options).table
        pd.testing.assert_frame_equal(table[1::2], expected[1::2])
        assert list(table.r[::2]) == pytest.approx(list(expected.r[::2]), abs=0.02)


@pytest.mark.parametrize("read", [lambda frame: frame, hp.read_survey])
def test_pairs_of_columns_leave_out_those_who_were_cleaned_out(read):
    frame = simulated()
    frame = frame.assign(who=range(200), index_x=frame.hiv, partner_x=np.roll(frame.hiv, 1))
    marked = frame.assign(hiddenpop_excluded=["Seed"] * 6 + ["Repeated"] * 94 + [""] * 100)
    result = mixing(read(marked), replicates=20)
    pd.testing.assert_frame_equal(result.table, mixing(frame[100:], replicates=20).table)
    assert noted(result, "100 dyads left out")

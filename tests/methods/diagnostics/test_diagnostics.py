import numpy as np
import pytest
from surveys import chain, simulated

import hiddenpop as hp


def found(frame, variable="hiv"):
    table = hp.diagnose(hp.read_survey(frame), variable).table
    assert table.message.str.match("No need to worry: |Take some care: |Cause for worry: |Not checked: ").all()
    return table.drop_duplicates("diagnostic", keep="last").set_index("diagnostic")


def test_the_change_over_the_last_200_is_bengtssons():
    frame = simulated(500).assign(date=range(500)).drop(columns="date")

    def rds2(rows):
        return np.average(rows.hiv == "pos", weights=1 / rows.degree)

    assert found(frame).value["late_change"] == pytest.approx(abs(rds2(frame) - rds2(frame[:300])))


def test_a_late_drift_is_a_worry():
    frame = simulated(500)
    frame.loc[300:, "hiv"] = "pos"
    assert found(frame).verdict["late_change"] == "worry"


def test_waves_to_equilibrium_follow_the_second_eigenvalue():
    rows = found(chain(401).assign(hiv=[*np.repeat(["a", "b"] * 20, 10), "a"]))  # switches one time in ten
    assert rows.value["waves_to_equilibrium"] == np.ceil(np.log(0.02 / 0.5) / np.log(0.8))


def test_trees_in_separate_communities_are_a_bottleneck():
    first, second = simulated(150, 1), simulated(150, 1, seed=1).replace("^P", "Q", regex=True)
    frame = first.assign(hiv="pos").merge(second.assign(hiv="neg"), how="outer")
    verdicts = found(frame).verdict
    assert set(verdicts[["bottleneck", "recruitment_homophily", "waves_to_equilibrium"]]) == {"worry"}


def test_bottlenecks_are_seldom_seen_where_there_are_none():
    verdicts = []
    for seed in range(60):
        frame = simulated(300, 30, seed)
        verdicts.append(
            found(frame, "score").verdict["bottleneck"] if seed % 2 else found(frame, "city").verdict["bottleneck"]
        )
    assert verdicts.count("worry") <= 2
    assert verdicts.count("fine") >= 50


def test_heaping():
    frame = simulated()
    assert found(frame).verdict["degree_heaping"] == "fine"
    heaped = found(frame.assign(degree=frame.degree * 5))
    assert (heaped.value["degree_heaping"], heaped.verdict["degree_heaping"]) == (1, "caution")


def test_a_variable_that_does_not_vary_says_so():
    assert "do not vary" in found(simulated().assign(hiv="neg")).message["recruitment_homophily"]


def test_like_recruiting_like_is_no_bottleneck():
    verdicts = [found(simulated(300, 30, seed)).verdict["bottleneck"] for seed in range(60)]
    assert verdicts.count("fine") >= 52

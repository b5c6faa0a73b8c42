import io

import numpy as np
import pandas as pd
import pytest
from surveys import noted, simulated, small

import hiddenpop as hp

FRAME = small(
    ["", "1", "2", "3", "4", "5", "6", "7", "8"],
    age=[30, 17, None, 25, 25, 25, 25, 25, 25],
    school=["a", "a", None, "a", "a", "a", "a", "none", "b"],
    email=["s@x.org", None, None, "S@X.org", None, None, None, None, None],
    phone=[None, None, None, None, "0912 345 678", None, None, None, None],
    ip=list("abcdeefgh"),
    minutes=[9, 9, 9, 9, 9, 9, 2.9, 9, 3],
)
RULES = {"seeds": "drop", "age": "age", "answers": ["age", "school"], "contacts": ["email", "phone"], "ip": "ip"}
RULES |= {"minutes": "minutes", "exclude_extreme": "school == 'none'"}


def test_each_of_bengtssons_rules_takes_its_own_row():
    cleaning = hp.clean(hp.read_survey(FRAME), **RULES)
    assert list(cleaning.details["excluded"].id) == list("1234678")
    assert list(cleaning.table.remaining) == [8, 7, 6, 5, 4, 3, 2]
    sizes = {name: hp.estimate(survey, "school").table.n.sum() for name, survey in cleaning.samples.items()}
    assert sizes == {"cleaned": 5, "strict": 4, "extreme": 2}


def test_exclusion_breaks_no_link():
    survey = hp.read_survey(FRAME)
    cleaned = hp.clean(survey, **RULES, sample="extreme").survey
    pd.testing.assert_frame_equal(
        cleaned.table[["id", "recruiter", "seed", "wave"]], survey.table[["id", "recruiter", "seed", "wave"]]
    )


def test_the_excluded_count_nowhere():
    frame = simulated()
    frame.loc[50, ["hiv", "degree"]] = "junk", 10**6
    cleaned = hp.clean(hp.read_survey(frame), exclude="id == 'P51'").survey
    kept = frame.drop(50)
    assert hp.estimate(cleaned, "hiv").table.estimate[1] == pytest.approx(
        np.average(kept.hiv == "pos", weights=1 / kept.degree)
    )
    assert set(hp.diagnose(cleaned, "hiv").details["recruitment"].recruit) == {"neg", "pos"}


def test_the_earlier_submission_stays_wherever_its_row_is():
    frame = small(
        ["", "1", "1"], phone=["", "+84 912-345-678", "0912345678"], date=["2024-01-01", "2024-01-09", "2024-01-02"]
    )
    assert list(hp.clean(hp.read_survey(frame), contacts="phone").details["excluded"].id) == ["2"]


def test_time_taken_from_start_and_end():
    frame = small(["", "1", "1"], a="2024-01-01 10:00", b=["2024-01-01 10:03", "2024-01-01 10:02:59", None])
    cleaning = hp.clean(hp.read_survey(frame), minutes=["a", "b"])
    assert list(cleaning.details["excluded"].id) == ["2"]
    assert noted(cleaning, "could not judge 1 respondent")


def test_the_samples_side_by_side():
    frame = simulated()
    result = hp.compare_samples(
        hp.clean(hp.read_survey(frame), exclude_strict="age < 25", exclude_extreme="age < 35"), "hiv"
    )
    shares = [
        np.average((rows := frame[frame.age >= age]).hiv == "pos", weights=1 / rows.degree) for age in (0, 25, 35)
    ]
    gaps = np.abs(np.subtract(shares[1:], shares[0]))
    assert list(result.table.query("level == 'pos'").estimate) == pytest.approx(shares)
    assert list(result.details["differences"].iloc[-1, 1:]) == pytest.approx([gaps.mean(), gaps.max()])


def test_a_saved_cleaning_is_honoured_by_other_commands(run, tmp_path):
    FRAME.to_csv(tmp_path / "s.csv", index=False)
    assert run("clean", "s.csv", "--seeds", "drop", "--age", "age", "--out", "clean.csv")[0] == 0
    _, out, err = run("estimate", "clean.csv", "school", "--format", "csv", "--verbose")
    assert (pd.read_csv(io.StringIO(out)).n.sum(), "2 respondents excluded" in err) == (6, True)


def test_mixing_and_egos_obey_the_marks():
    frame = small(["", "1", "1", "2"], y=list("aabb"), age1=30, age2=None, hiddenpop_excluded=["", "", "Too young", ""])
    assert hp.mixing(frame, attributes="y").details["sizes"].dyads[0] == 2
    assert hp.egos(frame).settings["respondents"] == 3


def test_a_placeholder_is_no_repeated_contact():
    assert hp.clean(hp.read_survey(simulated().assign(phone="không")), contacts="phone").table.excluded[0] == 0
    with pytest.raises(hp.InputError, match="may stand for no answer"):
        hp.clean(hp.read_survey(simulated().assign(phone="x")), contacts="phone")


def test_the_samples_are_compared_within_a_denominator(run, tmp_path):
    frame = simulated()
    frame.to_csv(tmp_path / "s.csv", index=False)
    _, out, _ = run("clean", "s.csv", "hiv", "--exclude-strict", "age < 25", "--among", "age < 35", "--format", "csv")
    strict = pd.read_csv(io.StringIO(out)).query("sample == 'strict' and level == 'pos'").iloc[0]
    rows = frame[frame.age.between(25, 34)]
    assert strict.denominator == len(rows)
    assert strict.estimate == pytest.approx(np.average(rows.hiv == "pos", weights=1 / rows.degree))


def test_cleaning_twice_changes_nothing():
    once = hp.clean(hp.read_survey(simulated()), seeds="drop").survey
    pd.testing.assert_frame_equal(hp.clean(once, seeds="drop").survey.table, once.table)


def test_a_subgroup_that_a_stricter_sample_lacks_is_no_difference():
    cleaning = hp.clean(hp.read_survey(simulated()), exclude_strict="city == 'Vinh'")
    differences = hp.compare_samples(cleaning, "hiv", by="city").details["differences"]
    assert list(differences.largest_difference) == pytest.approx([0, 0, 0])


def test_a_least_time_needs_its_column():
    assert noted(hp.clean(hp.read_survey(FRAME), min_minutes=10), "`min_minutes` was not applied")[0].warning

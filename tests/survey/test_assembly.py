"""Stacking and joining. What the parts give is compared with what the whole table gives."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from surveys import simulated

import hiddenpop as hp

WHOLE = simulated(120)
INTERVIEWS = WHOLE.drop(columns=["hiv", "score"])
LABORATORY = WHOLE[["id", "hiv", "score"]].rename(columns={"id": "Code"})


def estimates(survey):
    return hp.estimate(survey, ["hiv", "score", "age", "city"]).table


def joined(laboratory, interviews=INTERVIEWS, **keys):
    return hp.read_survey(interviews, join=[{"file": laboratory, "on": ["id", "Code"], **keys}])


def statuses(survey):
    table = survey.reconciliation.query("status != 'matched'")
    return list(zip(table.status, table.id, table.survey_id, strict=True))


def kinds(survey):
    return {note.kind: note for note in survey.notes}


def save(frame, path, *, title="", encoding="utf-8", **options):
    path.write_text(title + frame.to_csv(index=False, **options), encoding)
    return path


@given(st.randoms(use_true_random=False), st.integers(2, 4))
def test_any_split_and_order_gives_the_whole(rng, parts):
    def shuffled(frame):
        return frame.iloc[rng.sample(range(len(frame)), len(frame))][rng.sample(list(frame), frame.shape[1])]

    mixed = shuffled(INTERVIEWS)
    survey = joined(shuffled(LABORATORY), [shuffled(mixed.iloc[part::parts]) for part in range(parts)])
    pd.testing.assert_frame_equal(estimates(survey), estimates(hp.read_survey(WHOLE)))


@pytest.mark.parametrize(
    "form",
    [
        {"encoding": "utf-16", "sep": "\t"},
        {"encoding": "utf-8-sig", "sep": ";", "decimal": ","},
        {"title": "Results of 2024\n\n"},
        {"sep": "|"},
    ],
)
def test_each_file_is_read_in_its_own_form(tmp_path, form):
    files = [save(INTERVIEWS[:50], tmp_path / "a.csv"), save(INTERVIEWS[50:].iloc[:, ::-1], tmp_path / "b.csv", **form)]
    results = [save(LABORATORY[:70], tmp_path / "c.csv", **form), save(LABORATORY[70:], tmp_path / "d.csv")]
    pd.testing.assert_frame_equal(estimates(joined(results, files)), estimates(hp.read_survey(WHOLE)))


def test_sheets_are_stacked_and_named(tmp_path):
    with pd.ExcelWriter(tmp_path / "sites.xlsx") as book:
        simulated(60, seed=1).to_excel(book, sheet_name="North", index=False)
        simulated(80, seed=2).to_excel(book, sheet_name="South", index=False)
    survey = hp.read_survey(tmp_path / "sites.xlsx", sheet=["North", "South"], stack_as="site")
    by_site = hp.estimate(survey, "age", by="site").table.set_index("group").estimate
    south = simulated(80, seed=2)
    assert by_site["South"] == pytest.approx(np.average(south.age, weights=1 / south.degree))


def test_colliding_ids_are_never_merged():
    parts = [simulated(60, seed=1), simulated(80, seed=2)]
    with pytest.raises(hp.InputError, match="share values of 'id'") as refusal:
        hp.read_survey(parts)
    (fix,) = refusal.value.problems[0].fix
    assert hp.read_survey(parts, **{fix.key: fix.value}).n == 140


def test_files_that_overlap_are_refused():
    with pytest.raises(hp.InputError, match="overlap"):
        hp.read_survey([WHOLE[:70], WHOLE[60:]])


def test_ids_that_sites_share_are_joined_within_each():
    parts = [simulated(60, seed=1).assign(site="North"), simulated(80, seed=2).assign(site="South")]
    whole = pd.concat(parts)
    interviews, results = [part.drop(columns="hiv") for part in parts], whole[["site", "id", "hiv"]][::-1]
    survey = hp.read_survey(interviews, site="site", join=[{"file": results, "on": "id"}])
    assert list(survey.data.hiv) == list(whole.hiv)
    with pytest.raises(hp.InputError, match="fit several respondents"):
        hp.read_survey(interviews, site="site", join=[{"file": results.drop(columns="site"), "on": "id"}])


def test_a_column_that_one_file_lacks_is_named():
    survey = hp.read_survey([WHOLE[:60], WHOLE[60:].rename(columns={"hiv": "result"})])
    assert [note.columns for note in survey.notes if note.kind == "column-absent"] == [("result",), ("hiv",)]
    mended = hp.read_survey([WHOLE[:60], WHOLE[60:].rename(columns={"hiv": "result"})], rename={"result": "hiv"})
    assert list(mended.data.hiv) == list(WHOLE.hiv)


def test_the_reconciliation_names_everyone_by_row():
    stray = pd.DataFrame({"Code": ["X9", "P3", "P4"], "hiv": ["pos", WHOLE.hiv[2], "other"], "score": np.nan})
    survey = joined(pd.concat([LABORATORY[1:], stray]))
    assert statuses(survey) == [
        ("twice", "P3", "P3"),
        ("conflict", "P4", "P4"),
        ("not in survey", "X9", ""),
        ("twice", "P3", "P3"),
        ("conflict", "P4", "P4"),
        ("not in file", "", "P1"),
    ]
    assert list(survey.reconciliation.query("status == 'conflict'").row) == [3, 122]
    assert list(survey.data.hiv[:5].isna()) == [True, False, False, True, False]
    assert survey.data.score.notna()[3], "only the values that conflict are lost"
    assert kinds(survey)["conflict"].warning and "'other'" in kinds(survey)["conflict"]


@pytest.mark.parametrize(("ours", "theirs"), [("P{:03}", "p {}"), ("{:05}", "{}"), ("{}", "{}.0"), ("A-{:03}", "a-{}")])
def test_ids_are_matched_across_spaces_case_and_zeros(ours, theirs):
    def written(ids, form):
        return [form.format(int(text[1:])) if text else "" for text in ids]

    interviews = INTERVIEWS.assign(id=written(WHOLE.id, ours), recruiter=written(WHOLE.recruiter, ours))
    survey = joined(LABORATORY.assign(Code=written(WHOLE.id, theirs))[::-1], interviews)
    assert list(survey.data.hiv) == list(WHOLE.hiv) and not kinds(survey)["ids-matched-loosely"].warning


def test_an_id_that_fits_two_people_is_given_to_neither():
    interviews = INTERVIEWS.replace({"P119": "Q07", "P120": "Q007"})
    survey = joined(LABORATORY[:-1].replace({"P119": "Q7"}), interviews)
    assert ("ambiguous", "Q7", "") in statuses(survey) and survey.data.hiv[-2:].isna().all()


def test_a_column_in_both_tables_must_agree():
    assert list(joined(LABORATORY.assign(age=WHOLE.age)).data.age) == list(WHOLE.age.astype(str))
    other = LABORATORY.assign(age=WHOLE.age + (WHOLE.index == 5))
    with pytest.raises(hp.InputError, match=r"row 6 .*differ for 1 respondent") as refusal:
        joined(other)
    fix = refusal.value.problems[0].fix[0]
    assert joined(other, **{fix.key: fix.value}).data.shape[1] == WHOLE.shape[1] + 1


def test_a_joined_cell_is_cited_in_its_own_file(tmp_path):
    results = LABORATORY.astype(str)[::-1].reset_index(drop=True)
    results.loc[0, "score"] = "lost"
    with pytest.raises(hp.InputError, match=r"lab\.csv, column 'score'.*row 2 'lost'"):
        hp.estimate(joined(save(results, tmp_path / "lab.csv")), "score")


def test_a_table_that_matches_nobody_is_refused():
    with pytest.raises(hp.InputError, match="matches a respondent"):
        joined(LABORATORY.assign(Code="L" + WHOLE.id))


@pytest.mark.parametrize(
    ("column", "kept", "rejected"),
    [
        ("ReviewState", "approved", "rejected"),
        ("_validation_status", "validation_status_approved", "validation_status_not_approved"),
        ("_validation_status", "", "Not Approved"),
        ("review_status", "APPROVED", "REJECTED"),
        ("RECSTATUS", "1", "0"),
    ],
)
def test_a_rejected_interview_gives_way_to_its_repeat(column, kept, rejected):
    first_tries = WHOLE[10:20].assign(hiv="pos", **{column: rejected})
    survey = hp.read_survey(pd.concat([first_tries, WHOLE.assign(**{column: kept})]))
    pd.testing.assert_frame_equal(estimates(survey), estimates(hp.read_survey(WHOLE)))
    assert list(survey.reconciliation.row) == list(range(1, 11))


def test_a_rejected_recruiter_stays_as_a_link():
    recruiter = WHOLE.recruiter[100]
    survey = hp.read_survey(WHOLE.assign(ReviewState=np.where(WHOLE.id == recruiter, "rejected", "")))
    assert survey.seeds == 6 and hp.estimate(survey, "hiv").table.n.sum() == len(WHOLE) - 1


def test_another_sites_results_are_not_joined():
    north, south = WHOLE.assign(site="North"), WHOLE.assign(site="South", hiv="pos")
    results = pd.concat([north[10:], south[:10]])[["id", "site", "hiv"]]
    survey = hp.read_survey(north.drop(columns="hiv"), site="site", join=[{"file": results, "on": "id"}])
    assert survey.data.hiv[:10].isna().all() and list(survey.data.hiv[10:]) == list(WHOLE.hiv[10:])


def test_many_conflicting_results_give_no_headline(tmp_path):
    repeats = LABORATORY.query("hiv == 'pos'")[:20].assign(hiv="reactive")
    join = [{"file": save(pd.concat([LABORATORY, repeats]), tmp_path / "lab.csv"), "on": ["id", "Code"]}]
    outputs = hp.analyze(save(INTERVIEWS, tmp_path / "survey.csv"), out=tmp_path, join=join)
    assert "No HIV prevalence is given" in outputs.files["report.html"].read_text("utf-8")


def test_a_renamed_review_still_rejects():
    reviewed = pd.concat([WHOLE[:10].assign(ReviewState="rejected"), WHOLE])
    assert hp.read_survey(reviewed, rename={"ReviewState": "review"}).n == len(WHOLE)


def test_a_label_and_a_date_above_a_narrow_sheet_are_a_title(tmp_path):
    sheet = save(LABORATORY[["Code", "hiv"]], tmp_path / "lab.csv", title="Laboratory,\nDate:,2025-03-01\n,\n")
    assert list(joined(sheet).data.hiv) == list(WHOLE.hiv)

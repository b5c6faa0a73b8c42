"""Rounds of a survey, from Python, the command line and a study file."""

import io
import shlex
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
from pages import manual_blocks, visible
from surveys import ROOT

import hiddenpop as hp

FILES = [ROOT / f"tests/cases/rounds/round_{year}.csv" for year in (2022, 2025)]
SIZES = {"Can Tho": 4000, "Da Nang": 9000, "Hanoi": 30000}
FLAGS = ("--degree", "q203_seen30d", "--missing-values", "88,99,999", "--site", "city", "--years", "2022,2025")


def frame(seed, n=300, mean_age=28, network=2.0, sites=("A",)):
    """A simulated round in which the chance of HIV depends on age alone."""
    rng = np.random.default_rng(seed)
    person = np.arange(n)
    age = np.rint(rng.normal(mean_age, 6, n)).clip(16)
    parts = {
        "id": person + 1,
        "recruiter": np.where(person < 12, 0, (person - 12) // 24 * 12 + person % 12 + 1),
        "degree": 3 + np.rint(rng.lognormal(network, 0.5, n)),
        "age": age,
        "hiv": np.where(rng.random(n) < (age - 16) / 40, "positive", "negative"),
        "sex": rng.choice(["male", "female"], n),
        "city": np.array(list(sites))[person % 12 % len(sites)],
    }
    return pd.DataFrame(parts)


def trend(*frames, variables="hiv", reading=None, **options):
    surveys = [hp.read_survey(own, **reading or {}) for own in frames]
    return hp.trend(surveys, variables, **{"years": range(2020, 2020 + len(frames))} | options)


def warned(result, words):
    return any(note.warning and words in note for note in result.notes)


def by_hand(path):
    """Prevalence by city with weights of 1 / degree; a missing degree is the city's harmonic mean."""
    data = pd.read_csv(path)
    weight = 1 / data.q203_seen30d.where(~data.q203_seen30d.isin([0, 88, 99, 999]))
    weight = weight.fillna(weight.groupby(data.city).transform("mean"))
    shares = (weight * (data.hiv_result == 1)).groupby(data.city).sum() / weight.groupby(data.city).sum()
    return {**shares, "": np.average(shares[list(SIZES)], weights=list(SIZES.values()))}


def test_the_rounds_change_by_independent_sums():
    reading = {"degree": "q203_seen30d", "missing_values": [88, 99, 999], "site": "city", "site_sizes": SIZES}
    surveys = [hp.read_survey(path, **reading) for path in FILES]
    result = hp.trend(surveys, "hiv_result", years=[2022, 2025], estimator="rds2")
    before, after = map(by_hand, FILES)
    changes = result.details["changes"].query("level == '1'").set_index("group")
    assert changes.change.to_dict() == pytest.approx({city: after[city] - before[city] for city in after})
    assert after["Can Tho"] == pytest.approx(0.1887, abs=5e-5)
    alone = hp.estimate(surveys[1], "hiv_result", estimator="rds2").table
    assert list(result.table) == ["year", *alone]
    both = result.table.query("year == 2025").merge(alone, on=["level", "group"])
    assert len(both) == len(alone) and np.allclose(both.lower_x, both.lower_y)
    first, last = result.table.query("level == '1' and group == 'Hanoi'").itertuples()
    margin = np.hypot(last.upper - last.estimate, first.estimate - first.lower)
    assert changes.upper["Hanoi"] == pytest.approx(changes.change["Hanoi"] + margin)


def test_three_rounds_among_some_and_by_subgroup():
    frames = [frame(seed) for seed in range(3)]
    result = trend(*frames, variables=["hiv", "age"], among="age >= 25", by="sex")
    changes = result.details["changes"].query("variable == 'age' and group == 'male'")
    assert list(zip(changes.from_year, changes.to_year, strict=True)) == [(2020, 2021), (2021, 2022), (2020, 2022)]
    men = [own.query("age >= 25 and sex == 'male'") for own in frames]
    means = [np.average(own.age, weights=1 / own.degree) for own in men]
    assert changes.change.iloc[-1] == pytest.approx(means[2] - means[0])
    assert set(result.details["tests"].among) == {"age >= 25"}
    assert len(hp.plot(result).axes) == 4


def test_spellings_of_answers_groups_and_sites_are_matched():
    first, second = (frame(seed, sites=("Hanoi", "Hue")) for seed in (1, 2))
    respelt = first.replace({"positive": "Pos", "negative": "NEG", "Hanoi": "Ha Noi", "male": "Male"})
    options = {"reading": {"site": "city"}, "by": "sex", "among": "hiv == 'positive' or age > 20"}
    expected, found = trend(first, second, **options), trend(respelt.rename(columns=str.upper), second, **options)
    pd.testing.assert_frame_equal(found.details["changes"], expected.details["changes"])


def test_an_answer_that_nobody_gave_is_zero_with_an_interval():
    result = trend(frame(1).assign(hiv="negative"), frame(2))
    first = result.table.query("level == 'positive'").iloc[0]
    assert (first.n, first.estimate, first.lower) == (0, 0, 0) and 0 < first.upper < 0.1
    assert warned(result, "count as 0%")


def test_an_answer_under_another_name_is_not_a_change():
    result = trend(frame(1).replace({"positive": "infected"}), frame(2))
    assert set(result.details["changes"].level) == {"negative"} and warned(result, "recode=")
    with pytest.raises(hp.InputError, match="No answer to 'hiv' occurs in every round"):
        trend(frame(1).replace({"positive": "1", "negative": "2"}), frame(2))


def test_a_number_with_few_values_in_one_round_stays_a_number():
    result = trend(frame(1).assign(k=np.arange(300) % 4), frame(2).assign(k=np.arange(300) % 40), variables="k")
    assert list(result.table.level) == ["", ""]


@pytest.mark.parametrize(
    ("seeds", "options", "message"),
    [
        ((1, 2), {"years": [2025, 2022]}, "out of order"),
        ((1, 2), {"years": [2022, 2022]}, "repeats 2022"),
        ((1, 2), {"years": [2022]}, "1 year for 2 rounds"),
        ((1,), {}, "from 2 to 20 rounds"),
        ((1, 2, 1), {}, "2020 and 2022 hold the same survey"),
        ((1, 2), {"variables": "status"}, "rename="),
        ((1, 2), {"among": "age > 200"}, "2020: Nobody meets"),
        ((1, 2), {"standardise_to": 1999}, "year of a round"),
        ((1, 2), {"population_size": {2020: 5000}}, "every round"),
    ],
)
def test_bad_input(seeds, options, message):
    with pytest.raises(hp.InputError, match=message):
        trend(*map(frame, seeds), **options)


def test_only_a_clear_and_large_difference_in_people_is_warned_of():
    assert not warned(trend(frame(1), frame(2)), "reached people")
    assert warned(trend(frame(1), frame(2, network=2.6)), "different network sizes")
    slight = trend(frame(1, n=3000), frame(2, n=3000, mean_age=29))
    assert slight.details["composition"].z.abs().max() > 4 and not warned(slight, "reached people")
    grouped = [own.assign(age=np.where(own.age < 25, "young", "old")) for own in (frame(1), frame(2, mean_age=35))]
    assert warned(trend(*grouped), "different ages")


def test_standardising_as_advised_removes_an_artefact_of_age():
    crude, standardised = [], []
    for seed in range(0, 24, 2):
        frames = frame(seed, 600, 26, sites="AB"), frame(seed + 1, 600, 31, sites="AB")
        reading = {"site": "city", "site_sizes": {"A": 9000, "B": 20000}}
        result = trend(*frames, reading=reading)
        assert warned(result, "give standardise_to=2021.")
        remedied = trend(*frames, reading=reading, standardise_to=2021)
        assert not warned(remedied, "reached people")
        assert np.allclose(remedied.table.query("year == 2021").estimate, result.table.query("year == 2021").estimate)
        for found, own in ((crude, result), (standardised, remedied)):
            found.append(own.details["changes"].query("level == 'positive' and group == ''").iloc[0])
    crude, standardised = pd.DataFrame(crude), pd.DataFrame(standardised)
    assert crude.change.mean() > 0.1 and abs(standardised.change.mean()) < 0.025
    assert ((standardised.lower < 0) & (standardised.upper > 0)).sum() >= 10


def test_standardising_on_both_matches_both():
    frames = frame(1, 600), frame(2, 600, 32, network=2.3)
    options = {"variables": ["age", "degree"], "standardise_to": 2020, "standardise_on": ["age", "network"]}
    assert trend(*frames, **options).details["changes"].change.abs().max() < 0.7


def test_a_round_with_other_names_gives_the_same_changes(run, tmp_path):
    names = {"hiv_result": "q102_educ", "q102_educ": "school", "q203_seen30d": "net", "city": "town", "q101_age": "x"}
    pd.read_csv(FILES[0], dtype=str).rename(columns=names).to_csv(tmp_path / "old.csv", index=False)
    asked = (*FLAGS, "--variables", "hiv", "--define", "hiv=hiv_result == 1", "--among", "q101_age >= 20")
    asked += ("--format", "csv", "--table", "changes")
    code, _, err = run("trend", "old.csv", FILES[1], *asked)
    assert code == 2 and "2022: " in err and '--rename "YEAR:OLD=NEW"' in err
    rename = "2022:" + ",".join(f"{new}={old}" for old, new in names.items())
    code, out, _ = run("trend", "old.csv", FILES[1], *asked, "--rename", rename)
    assert (code, out) == run("trend", *FILES, *asked)[:2] and code == 0


def test_a_new_site_stays_out_of_the_pooled_change(run):
    frame(1, sites=("Ha Noi", "Hue")).to_csv("a.csv", index=False)
    frame(2, sites=("Hanoi", "Hue", "Vinh")).to_csv("b.csv", index=False)
    flags = ("--variables", "hiv", "--years", "2022,2025", "--site", "city", "--format", "csv")
    sizes = ("--site-sizes", "Hanoi=3000,Hue=1000,Vinh=9000", "--site-sizes", "2025:Hue=3000")
    code, out, err = run("trend", "a.csv", "b.csv", *flags, *sizes)
    assert code == 0 and "2022 lacks 'Vinh'" in err
    rows = pd.read_csv(io.StringIO(out)).fillna("").query("level == 'positive'").set_index(["year", "group"]).estimate
    assert rows[2022, ""] == pytest.approx(0.75 * rows[2022, "Hanoi"] + 0.25 * rows[2022, "Hue"])
    assert rows[2025, ""] == pytest.approx(0.5 * rows[2025, "Hanoi"] + 0.5 * rows[2025, "Hue"])


def test_a_study_cleans_pins_and_repeats_its_rounds(tmp_path):
    old = frame(1).assign(rare=["secret"] * 2 + ["usual"] * 298)
    old.rename(columns={"hiv": "status", "id": "pid"}).to_csv(tmp_path / "old.csv", index=False)
    frame(2).assign(rare="usual").to_csv(tmp_path / "new.csv", index=False)
    (tmp_path / "s.toml").write_text(
        'format = 1\n[survey]\nfile = "new.csv"\n[estimates]\nvariables = ["sex"]\n[clean]\nage = "age"\nmin_age = 21\n'
        '[trend]\nvariables = ["hiv", "rare"]\nyears = [2022, 2025]\n'
        '[[trend.earlier]]\nfile = "old.csv"\nrename = { status = "hiv" }\n'
    )
    first = hp.analyze(tmp_path / "s.toml", out=tmp_path / "one")
    assert first.details["trend"].query("year == 2022").denominator.max() <= (old.age >= 21).sum() < 300
    page = first.files["report.html"].read_text("utf-8")
    assert "secret" not in page and "99%" not in visible(page) and "99.3%" not in visible(page)
    assert "Changes between rounds" in first.files["team-report.html"].read_text("utf-8")
    assert len(tomllib.loads(first.files["study.toml"].read_text())["trend"]["earlier"][0]["sha256"]) == 64
    again = hp.analyze(first.files["study.toml"], out=tmp_path / "two")
    pd.testing.assert_frame_equal(again.details["trend changes"], first.details["trend changes"])
    assert not warned(again, "has changed")
    (tmp_path / "old.csv").write_text((tmp_path / "old.csv").read_text().replace("positive", "negative", 1))
    assert warned(hp.analyze(first.files["study.toml"], out=tmp_path / "three"), "round 1 file has changed")


def test_the_manual_runs(run, tmp_path):
    for path in FILES:
        shutil.copy(path, tmp_path)
    command = manual_blocks("docs/trend.md", "sh")[0].replace("\\\n", " ")
    assert run(*shlex.split(command)[1:])[0] == 0
    assert "Bartholomew" in (tmp_path / "team-trend.html").read_text("utf-8")

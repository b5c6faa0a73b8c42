"""A message is data: how it is worded, grouped, accepted and printed."""

import ast
import os
import pty
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pages import visible
from surveys import ROOT, simulated

import hiddenpop as hp
from hiddenpop.cli.main import STAGES, app
from hiddenpop.report.disclosure import cautions
from hiddenpop.report.published.parts.cautions import TEXTS

SOURCE = ROOT / "src/hiddenpop"
CORE = [
    path for path in SOURCE.rglob("*.py") if path.relative_to(SOURCE).parts[0] not in ("cli", "collect", "workbench")
]
STUDY = '[survey]\nfile = "survey.csv"\n[estimates]\nvariables = ["hiv", "education", "age"]\n'
ACCEPTED = '[accepted]\n"lopsided-seeds:education" = "We chose graduates as seeds."\n'


def lopsided():
    """Every seed is a graduate, and few others are."""
    frame = simulated(300, seeds=12)
    graduate = (frame.recruiter == "") | (np.random.default_rng(1).random(300) < 0.2)
    return frame.assign(education=np.where(graduate, "graduate", "school"))


def keys(outputs):
    return [note.key for note in outputs.notes if note.warning]


def nodes(paths):
    return ((path, node) for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8"))))


def test_the_core_names_no_flag():
    """But in a whole command to paste, and in the names that checkpoints store."""
    whole = re.compile(
        r"hiddenpop \w+ |`estimate --|^--(random-seed|method)$|^ --(random-seed|replicates) $|\(or --agents"
    )
    texts = [node.value for _, node in nodes(CORE) if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    assert [text for text in texts if re.search(r"(?<![\w-])--[a-z]", text) and not whole.search(text)] == []


def test_every_note_has_a_kind_and_every_caution_has_words():
    calls = [
        (path.name, node)
        for path, node in nodes(SOURCE.rglob("*.py"))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Note", "Doubt", "SuspectCodes")
    ]
    assert [(name, call.lineno) for name, call in calls if "kind" not in (key.arg for key in call.keywords)] == []
    assert set(cautions.KEYS) == set(TEXTS) and not any("team" in text for text in TEXTS.values())


def test_one_fix_is_worded_as_an_argument_a_flag_and_a_key(run):
    frame = simulated(120)
    frame.assign(age=frame.age.mask(frame.index % 20 == 0, 999)).to_csv("survey.csv", index=False)
    Path("study.toml").write_text('survey.file = "survey.csv"')
    (note,) = (note for note in hp.estimate(hp.read_survey("survey.csv"), "age").notes if note.warning)
    assert (note.kind, note.subject, note.figures) == ("codes", "age", ("estimate",))
    assert 'missing_values=["age=999"]' in note and isinstance(note, str)
    assert '--missing-values "age=999"' in run("estimate", "survey.csv", "age")[2]
    assert 'missing_values = ["age=999"] under [survey]' in run("estimate", "study.toml", "age")[2]


def test_warnings_of_one_kind_are_one_line_with_one_fix(run):
    frame = simulated(120)
    refused = frame.index % 20 == 0
    frame.assign(age=frame.age.mask(refused, 999), score=frame.score.mask(refused, -99)).to_csv("s.csv", index=False)
    (line,) = re.findall("Warning: .*codes.*", run("estimate", "s.csv", "age", "score")[2])
    assert '--missing-values "age=999,score=-99"' in line and "Also in doubt: 'score'" in line
    assert run("estimate", "s.csv", "age", "score", "--verbose")[2].count("like codes") == 2
    assert "like codes" not in run("estimate", "s.csv", "age", "score", "--missing-values", "age=999,score=-99")[2]


def test_what_touches_hiv_comes_first(run):
    frame = lopsided()[["id", "recruiter", "degree", "education", "hiv"]]
    frame.assign(hiv=frame.hiv.mask(frame.index % 3 == 2)).to_csv("survey.csv", index=False)
    first, second = re.findall(r"Warning: .*\[(.*)\]", run("analyze", "survey.csv")[2])
    assert (first, second) == ("missing:hiv", "lopsided-seeds:education")


def test_notes_wait_for_verbose_and_the_table_stays_the_same(run):
    simulated(120).to_csv("survey.csv", index=False)
    (_, quiet, few), (_, loud, many) = (
        run("estimate", "survey.csv", "hiv", "--format", "csv", *more) for more in ([], ["--verbose"])
    )
    assert quiet == loud and "Note:" not in few and "Note: Columns used" in many


def test_chance_is_allowed_for_among_many_variables():
    frame, rng = simulated(400, seeds=10), np.random.default_rng(2)
    noise = {f"q{number}": rng.choice(["yes", "no"], 400) for number in range(120)}
    survey = hp.read_survey(pd.concat([frame, pd.DataFrame(noise)], axis=1))
    of_seeds = [note for note in hp.estimate(survey, list(noise)).notes if note.kind == "lopsided-seeds"]
    assert len(of_seeds) > 1 and not any(note.warning for note in of_seeds)
    table = hp.diagnose(survey, list(noise)).table
    assert table.query("variable != '' and verdict != 'fine'").variable.nunique() <= 1


def test_an_accepted_warning_stays_in_the_teams_report_until_its_data_change(tmp_path):
    def analyzed(frame, accepted=ACCEPTED, out="out"):
        frame.to_csv(tmp_path / "survey.csv", index=False)
        (tmp_path / "mine.toml").write_text(STUDY + accepted)
        return hp.analyze(tmp_path / "mine.toml", out=tmp_path / out)

    frame = lopsided()
    assert keys(analyzed(frame, "")) == ["lopsided-seeds:education"]
    first = analyzed(frame, out="first")
    assert not keys(first) and "We chose graduates" in visible(first.files["team-report.html"].read_text("utf-8"))
    published = visible(first.files["report.html"].read_text("utf-8"))
    assert "(seeds) were much alike" in published and "We chose" not in published
    assert not any(note.warning for note in hp.estimate(hp.read_survey(tmp_path / "mine.toml")).notes)

    assert not keys(analyzed(frame.assign(age=frame.age + 1)[::-1])), "its data are the same"
    frame.loc[200, "education"] = {"school": "graduate", "graduate": "school"}[frame.education[200]]
    assert keys(analyzed(frame, out="elsewhere")) == ["lopsided-seeds:education"]
    assert "lopsided-seeds:education" in keys(hp.analyze(first.files["study.toml"], out=tmp_path / "again"))
    assert not keys(analyzed(frame, ACCEPTED.replace("seeds.", "seeds. Checked again.")))


def test_accepting_a_kind_does_not_accept_its_later_faults(tmp_path):
    def warned(frame):
        frame.to_csv(tmp_path / "survey.csv", index=False)
        return keys(hp.analyze(tmp_path / "mine.toml", out=tmp_path / "out"))

    (tmp_path / "mine.toml").write_text('[survey]\nfile = "survey.csv"\n[accepted]\ncodes = "An age of 999 is real."\n')
    frame = lopsided().assign(score=np.arange(len(lopsided())) % 20)
    frame.loc[20:25, "age"] = 999
    assert "codes:age" not in warned(frame)
    frame.loc[30:35, "score"] = -99
    assert [key for key in warned(frame) if key.startswith("codes")] == ["codes:score"]


def test_a_gross_typo_is_a_warning_and_missing_answers_name_their_site(tmp_path):
    frame = pd.concat([lopsided().assign(site=site) for site in ("North", "South")], ignore_index=True)
    frame.loc[30, "age"], frame.loc[20:120, "hiv"] = 2500, None
    frame.to_csv(tmp_path / "survey.csv", index=False)
    found = {
        note.key: note for note in hp.analyze(tmp_path / "survey.csv", site="site", out=tmp_path).notes if note.warning
    }
    assert "outlier:age" in found and f"101 of {len(frame) // 2} at 'North'" in found["missing:hiv"]


def test_an_accepted_question_gives_the_headline_back_but_hiv_must_be_declared(tmp_path):
    cases = ROOT / "tests/cases/meanings"
    one_place = hp.analyze(cases / "two_sites.csv", out=tmp_path, accepted={"undeclared:site": "One city."})
    assert "23% (" in one_place.files["report.html"].read_text("utf-8")
    unsaid = hp.analyze(cases / "self_report.csv", out=tmp_path, accepted={"undeclared": "Fine.", "typo": "Fine."})
    assert keys(unsaid) == ["undeclared:hiv_positive"] and any(n.kind == "accepted-unused" for n in unsaid.notes)


def test_the_demo_says_little_and_gives_its_figures(run):
    code, out, err = run("demo")
    assert code == 0 and len((out + err).splitlines()) <= 24  # `make demo` may add one
    assert re.search(r"HIV prevalence +11\.3%", out) and "suppressed" in out and "Wrote hiddenpop-demo" in out


def test_on_a_terminal_it_is_the_result_then_the_warnings_then_one_file(tmp_path):
    lopsided().to_csv(tmp_path / "survey.csv", index=False)
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "hiddenpop", "analyze", "survey.csv"]
    child = subprocess.Popen(command, cwd=tmp_path, stdout=terminal, stderr=terminal)
    os.close(terminal)
    shown = b""
    with pytest.raises(OSError):  # the terminal closes
        while True:
            shown += os.read(screen, 65536)
    os.close(screen)
    assert child.wait() == 0
    assert re.search(r"HIV prevalence.*Warning: .*Open \S+report.html", shown.decode(), re.DOTALL)
    assert b"Wrote" not in shown and shown.count(b".html") == 1


def test_help_places_every_command_at_a_stage(run):
    commands = [*(command.name or command.callback.__name__ for command in app.registered_commands)]
    commands += [group.name for group in app.registered_groups]
    assert sorted(commands) == sorted(name for names in STAGES.values() for name in names)
    assert re.search(r"Check the data:\n +check ", run("--help")[1])


def test_a_result_shows_its_warnings_as_warnings_and_raises_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        result = hp.estimate(hp.read_survey(lopsided()), "education")
    assert "Warning: The seeds" in repr(result) and "<strong>Warning:</strong> The seeds" in result._repr_html_()

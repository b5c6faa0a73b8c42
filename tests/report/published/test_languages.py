import re
import tomllib
from pathlib import Path

import pytest
from babel.messages.extract import extract_from_dir
from passed_examples import compose, everything, first_page, in_sites, texts, value

import hiddenpop as hp
from hiddenpop.cli.main import main
from hiddenpop.report import published
from hiddenpop.report.disclosure.passed import Unit
from hiddenpop.report.published.languages.catalogue import catalogue_bytes, forms, placeholders, shipped, words_in
from hiddenpop.survey.meanings.definitions import STANDARD

TRANSLATED = ("fr", "es", "pt", "vi")
PREVALENCE = "La prévalence du VIH est de {share}."


@pytest.fixture(scope="module")
def messages():
    marks = {"say": None, "message": None, "plural": (1, 2)}
    in_code = {found[2] for found in extract_from_dir(Path(published.__file__).parent, keywords=marks)}
    standard = tomllib.loads(STANDARD.read_text("utf-8"))["indicators"].values()
    return in_code | {indicator[key] for indicator in standard for key in ("title", "among")}


@pytest.mark.parametrize("language", TRANSLATED)
def test_every_message_is_translated_with_its_placeholders(language, messages):
    catalogue = shipped(language)
    entries = [entry for entry in catalogue if entry.id]
    assert {entry.id for entry in entries} == messages
    for entry in entries:
        assert len(forms(entry.string)) == (catalogue.num_plurals if entry.pluralizable else 1)
        for form in forms(entry.string):
            assert form
            assert placeholders(form) == placeholders(forms(entry.id)[0]), form
    assert "Machine-translated" in catalogue.header_comment


@pytest.mark.parametrize("sites", [0, 2, 6])
def test_no_english_is_left_in_a_french_report(sites):
    passed = in_sites(everything(), [f"S{n}" for n in range(sites)]) if sites else everything()
    english = re.compile(r"\b(the|of|and|to|in|is|with|among|who|yes|under|over|more|mean|people|Age|Gender|Safe)\b")
    french, original = (compose(passed, language) for language in ("fr", "en"))
    assert [text for text in [french.title, french.footer, *texts(french.blocks[:-1])] if english.search(text)] == []
    assert sum(bool(english.search(text)) for text in texts(original.blocks[:-1])) > 50  # the references come last
    assert any(text.startswith("Traduction automatique") for text in first_page(french))


@pytest.mark.parametrize(
    ("language", "rate", "people", "names", "seeds"),
    [
        ("en", "2.6%", "43,000", "A, B and C", ["1 seed", "2 seeds"]),
        ("fr", "2,6\xa0%", "43\u202f000", "A, B et C", ["1 graine", "2 graines"]),
        ("es", "2,6\xa0%", "43.000", "A, B y C", ["1 semilla", "2 semillas"]),
        ("pt", "2,6%", "43.000", "A, B e C", ["1 semente", "2 sementes"]),
        ("vi", "2,6%", "43.000", "A, B và C", ["1 hạt giống", "2 hạt giống"]),
    ],
)
def test_local_formats(language, rate, people, names, seeds):
    say = words_in(language)
    assert (say.percent(0.026), say.number(43000.0), say.joined("ABC"), say.year(2025.0)) == (
        rate,
        people,
        names,
        "2025",
    )
    assert [say.plural("{count} seed", "{count} seeds", count) for count in (1, 2)] == seeds


def test_no_binary_fraction_shows():
    say = words_in("en")
    for n in range(1, 100):
        assert say.estimate(value(n / 100, n / 100, n / 100), Unit.SHARE, short=True) == f"{n}% ({n}–{n})"
    assert say.amount(-0.0, Unit.POINTS) == "0"


def test_our_labels_are_translated_and_the_studys_are_kept():
    say = words_in("fr")
    labels = {"yes": "oui", "under 25": "moins de 25", "2.5 or more": "2,5 ou plus", "1": "code 1", "{x} 5%": "{x} 5%"}
    assert {label: say.label(label) for label in labels} == labels
    assert say.label("21 to under 23 / no") == "de 21 à moins de 23 / non"
    assert say.standard("Safe injecting") == "Injection à moindre risque"
    assert say.standard("Clean {needles}") == "Clean {needles}"


def corrected(folder, old, new):
    text = catalogue_bytes("fr").decode()
    assert old in text
    (folder / "fr.po").write_text(text.replace(old, new), "utf-8-sig")
    return folder / "fr.po"


def test_an_emptied_message_keeps_our_translation(tmp_path):
    assert words_in("fr", corrected(tmp_path, PREVALENCE, ""))("HIV prevalence is {share}.", share=1).startswith("La p")


@pytest.mark.parametrize("broken", ["{part}", "{share", "rien", "{share.real}", "{share:d}", "{share} {}"])
def test_a_broken_placeholder_is_refused(tmp_path, broken):
    with pytest.raises(hp.InputError, match=r"fr.po, line \d+: .*HIV prevalence is.*untranslated: \{share\}"):
        words_in("fr", corrected(tmp_path, PREVALENCE, broken))


@pytest.mark.parametrize(
    ("old", "new", "language", "problem"),
    [
        (f'msgstr "{PREVALENCE}"', PREVALENCE, "fr", r"line \d+"),
        (f'"{PREVALENCE}"', PREVALENCE, "fr", r"line \d+"),
        (f'"{PREVALENCE}"', f'"{PREVALENCE}', "fr", r"line \d+"),
        ('msgstr[1] "{count} graines"', "", "fr", "plural"),
        (PREVALENCE, PREVALENCE, "es", "Set the language to fr"),
    ],
)
def test_a_broken_catalogue_is_refused(tmp_path, old, new, language, problem):
    with pytest.raises(hp.InputError, match=problem):
        words_in(language, corrected(tmp_path, old, new))


def test_english_can_be_reworded(tmp_path):
    path = tmp_path / "en.po"
    path.write_bytes(catalogue_bytes("en").replace(b'msgstr "Overall"', b'msgstr "National"'))
    assert "National" in texts(compose(everything(), "en", path).blocks)


def test_a_study_keeps_its_corrected_catalogue(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    main_exits(["translations", "fr"], 0)
    main_exits(["translations", "fr"], 2)  # it would overwrite the corrections
    Path("fr.po").write_text(Path("fr.po").read_text("utf-8").replace("Points de vigilance", "Prudence"), "utf-8")
    rows = [f"{n},{n // 2 or ''},{3 + n % 5},{'yes' if n % 3 else 'no'}" for n in range(1, 80)]
    Path("s.csv").write_text("\n".join(["id,recruiter,degree,tested", *rows]))
    main_exits(["analyze", "s.csv", "--language", "fr", "--translations", "fr.po", "--out", "first"], 0)
    assert tomllib.loads(Path("first/study.toml").read_text("utf-8"))["report"]["translations"] == "../fr.po"
    monkeypatch.chdir("first")
    hp.analyze("study.toml", out="again")
    assert "Prudence" in Path("again/report.html").read_text("utf-8")


def main_exits(arguments, status):
    with pytest.raises(SystemExit) as stopped:
        main(arguments)
    assert stopped.value.code == status

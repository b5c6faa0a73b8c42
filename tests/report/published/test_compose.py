from dataclasses import replace

import pytest
from passed_examples import DESIGN, compose, everything, first_page, in_sites, measure, texts, value

from hiddenpop.options.estimation import ESTIMATES
from hiddenpop.report.disclosure.cautions import KEYS
from hiddenpop.report.disclosure.passed import WITHHELD, Caution, Estimate, Part, Row, Shown
from hiddenpop.report.published.cover import Chapter
from hiddenpop.report.published.document import Bullets, Chart, Contents, Figure, Heading, Paragraph, Table
from hiddenpop.report.published.parts.cautions import TEXTS


def only(*parts):
    return replace(everything(), measures=tuple(own for own in everything().measures if own.part in parts), cautions=())


def headings(document):
    return [block.anchor for block in document.blocks if isinstance(block, Heading) and block.level == 2]


def test_the_first_page_says_the_main_figures():
    page = first_page(compose(everything(), "en"))
    for sentence in (
        "These data are simulated. They describe no real people.",
        "HIV prevalence is 19% (15% to 23%).",
        "Of people with HIV, 62% (50% to 73%) know it. Of those who know, over 90% are on treatment. "
        "Of those on treatment, 85%* (70% to 96%) are virally suppressed. The target for each step is 95%. "
        "The target is clearly missed for diagnosis.",
        "The population's size is estimated at 43,000 (34,000 to 55,000). "
        "The number living with HIV is estimated at 8,200 (6,000 to 11,000).",
        "q1 (yes). There was a fall between 2022 and 2025: −7 (−13 to −2) percentage points.",
        "Each year, the share of people without HIV who acquire it is 2.6% (0.9% to 6.9%).",
        "* marks a rough estimate, from fewer than 55 respondents.",
    ):
        assert sentence in page


@pytest.mark.parametrize(("limits", "verdict"), [((0.01, 0.09), "a rise"), ((0, 0.09), "no clear change")])
def test_a_change_is_clear_only_if_its_interval_excludes_zero(limits, verdict):
    passed = only(Part.ROUNDS, Part.CHANGE)
    rounds, change = passed.measures
    change = replace(change, rows=(replace(change.rows[0], estimate=value(0.05, *limits)),))
    assert f"There was {verdict} between" in " ".join(
        first_page(compose(replace(passed, measures=(rounds, change)), "en"))
    )


def test_unpooled_sites_are_told_one_by_one():
    page = first_page(compose(in_sites(everything(), ["Huế", "Vinh"]), "en"))
    assert "HIV prevalence is 19% (15% to 23%) in Huế and 19% (15% to 23%) in Vinh." in page
    assert any(text.startswith("Vinh: Of people with HIV, 62%") for text in page)


def test_a_pooled_prevalence_is_followed_by_the_sites():
    total, sites = only(Part.PREVALENCE), in_sites(only(Part.PREVALENCE), ["A", "B"])
    both = replace(total.measures[0], rows=sites.measures[0].rows + total.measures[0].rows)
    assert (
        "HIV prevalence is 19% (15% to 23%). By site, it is 19% (15% to 23%) in A and 19% (15% to 23%) in B."
        in first_page(compose(replace(total, measures=(both,)), "en"))
    )


def test_the_first_page_does_not_grow_with_the_sites():
    few, many = (first_page(compose(in_sites(everything(), [f"S{n}" for n in range(k)]), "en")) for k in (5, 40))
    assert len("".join(many)) < 1.05 * len("".join(few))


def test_with_no_hiv_result_it_leads_with_what_there_is():
    page = first_page(compose(only(Part.INDICATOR, Part.QUESTION), "en"))
    assert "Safe injecting, among people who injected within a month: 40% (30% to 50%)." in page
    assert not any("HIV" in text for text in page)


def test_a_caution_names_few_variables_at_first_and_more_later():
    names = tuple(f"Label {letter}" for letter in "ABCDE")
    document = compose(replace(everything(), cautions=(Caution("drifting", names),)), "en")
    assert any(text.endswith("“Label A”, “Label B”, “Label C” and 2 other questions.") for text in first_page(document))
    assert any(text.endswith("“Label D” and “Label E”.") for text in texts(document.blocks))


def test_every_caution_and_setting_has_words():
    assert set(TEXTS) == set(KEYS)
    for option in ESTIMATES:
        for choice in option.choices if option.name in ("estimator", "interval", "missing_degree") else ():
            passed = replace(everything(), design=replace(DESIGN, **{option.name: choice}))
            assert "methods" in headings(compose(passed, "en"))


def test_indicators_come_before_the_other_questions():
    assert " ".join(headings(compose(everything(), "en"))) == (
        "sample priority prevalence cascade incidence size numbers indicators change further questions cautions "
        "methods reading checklist references"
    )


def test_questions_say_among_whom_and_how_many():
    tables = [block for block in compose(only(Part.QUESTION), "en").blocks if isinstance(block, Table)]
    assert [tuple(cell.replace("\xa0", " ") for cell in row) for row in tables[0].rows[:3]] == [
        ("Age: mean", "26 (25–28) n≈300"),
        ("q2, among people with q1 = yes | code 2; those who answered", "n≈300"),
        ("– code 1", "40% (30–50)"),
    ]


def test_wide_tables_are_split_and_lose_no_group():
    sites = [f"S{n}" for n in range(12)]
    blocks = compose(in_sites(only(Part.QUESTION), sites), "en").blocks
    headers = [block.header[1:] for block in blocks if isinstance(block, Table) and block.header[0] == "Question"]
    assert [site for header in headers for site in header] == sites
    assert max(map(len, headers)) <= 5


def test_charts_hold_the_printed_numbers_within_their_axes():
    charts = {block.kind: block for block in compose(everything(), "en").blocks if isinstance(block, Chart)}
    assert [point.text for point in charts["bars"].series[0].points] == ["62%", "over 90%", "85%*"]
    assert [point.value for point in charts["bars"].targets.points] == [0.95] * 3
    assert [point.value for point in charts["lines"].series[0].points] == [0.26, 0.19]
    for chart in charts.values():
        limits = [limit for series in chart.series for point in series.points for limit in (point.lower, point.upper)]
        assert chart.ticks[0][0] <= min(limits) <= max(limits) <= chart.ticks[-1][0]


def test_a_single_method_is_short_and_whole():
    document = compose(replace(only(Part.CASCADE), design=None), "en")
    assert headings(document) == ["cascade", "methods", "reading"]


def test_a_report_with_everything_withheld_says_so():
    hidden = [replace(m, rows=tuple(replace(row, estimate=WITHHELD) for row in m.rows)) for m in everything().measures]
    document = compose(replace(everything(), measures=tuple(hidden)), "en")
    assert "HIV prevalence is withheld, to protect respondents." in first_page(document)
    assert not any(isinstance(block, Chart) for block in document.blocks)
    empty = compose(replace(everything(), measures=(measure(Part.QUESTION, WITHHELD, title="q1"),)), "en")
    assert any(text.startswith("No estimate can be published") for text in first_page(empty))


def test_the_checklist_is_filled_in_where_we_know():
    rows = next(block for block in compose(everything(), "en").blocks if getattr(block, "prose", False)).rows
    answers = {topic.partition(".")[0]: answer for topic, answer in rows}
    assert "12 seeds and ran for up to 1 wave. About 900 people took part, and about 890" in answers["13"]
    assert all(answers.values()) and not {"2", "3", "22"} & set(answers)
    blocks = compose(everything(), "en", checklist={"22": "None."}).blocks
    assert next(block for block in blocks if getattr(block, "prose", False)).rows[-1] == ("22. Funding", "None.")


@pytest.mark.parametrize("between", [WITHHELD, Estimate(Shown.OVER, lower=0.9, respondents=60)])
def test_no_line_passes_through_a_round_that_is_withheld_or_a_bound(between):
    (rounds,) = only(Part.ROUNDS).measures
    rows = (rounds.rows[0], Row(between, at=(2023.0,)), rounds.rows[1])
    document = compose(replace(everything(), measures=(replace(rounds, rows=rows),)), "en")
    (chart,) = (block for block in document.blocks if isinstance(block, Chart))
    assert [(point.x, point.value) for point in chart.series[0].points] == [(2022, 0.26), (2023, None), (2025, 0.19)]


def test_the_team_names_fills_and_orders_chapters():
    chapters = (
        Chapter("Why", "One\nline.\n\n- a\n- b"),
        Chapter("HIV", parts=("prevalence", "cascade")),
        Chapter("How many", parts=("incidence",)),
        Chapter("", parts=("rest",)),
        Chapter("Next", "Act."),
        Chapter("Empty", parts=("nation",)),
    )
    blocks = compose(everything(), "en", chapters=chapters).blocks
    (contents,) = (block for block in blocks if isinstance(block, Contents))
    names = [chapter.numbered for chapter in contents.chapters]
    assert names[:4] == ["1. Why", "2. HIV", "3. How many", "4. The sample"]
    assert [name.partition(" ")[2] for name in names[-2:]] == ["Next", "References"]
    start = blocks.index(contents.chapters[0])
    assert blocks[start + 1 : start + 3] == (Paragraph("One line."), Bullets(("a", "b")))
    assert Heading("The treatment cascade", 3, "cascade") in blocks
    for kind, word in ((Table, "Table"), (Figure, "Figure")):
        captions = [block.caption.partition(".")[0] for block in blocks if isinstance(block, kind)]
        assert captions == [f"{word} {number}" for number in range(1, len(captions) + 1)]


@pytest.mark.parametrize(
    ("language", "term"),
    [
        ("en", "confidence interval"),
        ("fr", "de confiance"),
        ("es", "de confianza"),
        ("pt", "de confiança"),
        ("vi", "khoảng tin cậy"),
    ],
)
def test_every_language_says_confidence_interval(language, term):
    assert any(term in text for text in first_page(compose(everything(), language)))

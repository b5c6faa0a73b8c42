import datetime
import random
from zoneinfo import ZoneInfo

import pytest
from surveys import reference
from web import write_form

import hiddenpop as hp
from hiddenpop.collect.questionnaire.form import load_form
from hiddenpop.collect.questionnaire.instance import Clock
from hiddenpop.collect.questionnaire.interview import Interview


def form(tmp_path, rows, choices=(), **options):
    return load_form(write_form(tmp_path / "f.xlsx", rows, choices), **options)


def answer(interview, **values):
    fields = [field for field in interview.fields if field.column in values]
    return list(
        interview.answer(fields, {field.key: str(values[field.column]).split("|") for field in fields}).values()
    )


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("if(${n} > 2, 'many', 'few')", "many"),
        ("round(${n} div 7, 2)", "0.43"),
        ("int(-${n} div 2)", "-1"),
        ("selected(${pets}, 'cat') and count-selected(${pets}) = 2", "1"),
        ("jr:choice-name(selected-at(${pets}, 1), '${pets}')", "A dog"),
        ("${day} - date('2024-01-01')", "60"),
        ("${day} > '2024-02-29' and ${day} < today()", "1"),
        ("format-date(${day} + 1, '%d/%m/%Y')", "02/03/2024"),
        ("date(${day} + 31)", "2024-04-01"),
        ("sum(${x})", "60"),
        ("indexed-repeat(${x}, ${r}, 2)", "20"),
        ("concat(join('-', ${x}), substr('abcd', 1, 3), max(${x}))", "10-20-30bc30"),
        ("coalesce(${later}, 'none')", "7"),
        ("regex('ab1', '^[a-z]+$')", "0"),
        ("concat(regex('ab1', '[a-z]+'), regex('ab1', '^[a-z]+'))", "falsetrue"),
        ("substr(${day}, 0, 4) + 1", "2025"),
        ("${day} = '2024-03-01' and ${day} = date('2024-03-01') and ${day} != ''", "1"),
        ("if(${n} > 2, ${day}, '')", "2024-03-01"),
        ("format-date-time('2024-03-01T23:05:09.120Z', '%a %e %b %y, %H:%M:%S.%3')", "Fri 1 Mar 24, 23:05:09.120"),
        ("count(${r}[x > 15]) + sum(${r}[position() < last()]/x)", "32"),
        ("count(${r}[2]/preceding-sibling::r) + count(//x)", "4"),
        ("instance('pet')/root/item[name = 'dog']/label", "A dog"),
        ("checklist(2, 2, selected(${pets}, 'cat'), ${n} > 5, ${day})", "1"),
        ("digest('abc', 'MD5', 'hex')", "900150983cd24fb0d6963f7d28e17f72"),  # RFC 1321
        ("string-length(uuid()) + string-length(uuid(8))", "44"),
    ],
)
def test_calculations(tmp_path, expression, expected):
    rows = [
        {"type": "integer", "name": "n"},
        {"type": "select_multiple pet", "name": "pets"},
        {"type": "date", "name": "day"},
        {"type": "begin repeat", "name": "r", "repeat_count": "${n}"},
        {"type": "calculate", "name": "x", "calculation": "10 * position(..)"},
        {"type": "note", "name": "shown"},
        {"type": "end repeat"},
        {"type": "calculate", "name": "result", "calculation": expression},
        {"type": "calculate", "name": "later", "calculation": "${n} + 4"},
    ]
    interview = Interview(form(tmp_path, rows, [("pet", "cat", "A cat", ""), ("pet", "dog", "A dog", "")]), {})
    assert not answer(interview, n=3, pets="cat|dog", day="2024-03-01")
    assert interview.record()["result"] == expected


def test_checks_filters_and_skips(tmp_path):
    rows = [
        {"type": "integer", "name": "n", "required": "yes", "constraint": ". < 5"},
        {"type": "begin repeat", "name": "r", "repeat_count": "${n}"},
        {"type": "text", "name": "wanted", "relevant": "position(..) != 2"},
        {"type": "select_one pet", "name": "pet", "choice_filter": "kind = ${wanted} and ${n} > 0"},
        {"type": "end repeat"},
    ]
    interview = Interview(form(tmp_path, rows, [("pet", "cat", "Cat", "furry"), ("pet", "eel", "Eel", "wet")]), {})
    assert [answer(interview, n=n) for n in ("", "2.5", "9", "3")] == [["required"], ["integer"], ["constraint"], []]
    assert answer(interview, wanted_1="furry", pet_1="eel", wanted_3="wet", pet_3="eel") == ["choice"]
    assert list(interview.record()) == ["n", "wanted_1", "pet_1", "pet_2", "wanted_3", "pet_3"]
    answer(interview, n=1)
    assert list(interview.record()) == ["n", "wanted_1", "pet_1"]


def test_unsupported_rows_are_listed_together_or_left_out(tmp_path):
    rows = [
        {"type": "deviceid", "name": "device"},
        {"type": "geopoint", "name": "where"},
        {"type": "calculate", "name": "c", "calculation": "pulldata('a', 'b', 'c', 'd')"},
        {"type": "begin group", "name": "g", "relevant": "area(${where}) > 1"},
        {"type": "text", "name": "inner", "constraint": "regex(., '[a-')"},
        {"type": "end group"},
        {"type": "text", "name": "kept", "relevant": "${where} = '' and ${inner} = ''"},
    ]
    with pytest.raises(hp.InputError, match=r"(?s)^f.xlsx, sheet survey, row 4.*a\.csv.*row 5.*area.*row 6.*pattern"):
        form(tmp_path, rows)
    assert list(Interview(form(tmp_path, rows, skip_unsupported=True), {}).record()) == ["kept"]
    assert ["Dropped" in note.summary for note in form(tmp_path, rows[:2]).notes] == [True, True]


@pytest.mark.parametrize(
    "rows",
    [
        [{"type": "calculate", "name": "eligible", "calculation": "vendor(1)"}],
        [{"type": "geopoint", "name": "at"}, {"type": "calculate", "name": "eligible", "calculation": "${at} != ''"}],
        [
            {"type": "begin group", "name": "g", "relevant": "vendor()"},
            {"type": "calculate", "name": "eligible", "calculation": "0"},
            {"type": "end group"},
        ],
        [
            {"type": "integer", "name": "age", "constraint": "vendor(.)"},
            {"type": "calculate", "name": "adult", "calculation": "not(${age} < 18)"},
            {"type": "calculate", "name": "eligible", "calculation": "${adult}"},
        ],
    ],
)
def test_eligibility_is_never_skipped(tmp_path, rows):
    with pytest.raises(hp.InputError, match="cannot be left out"):
        form(tmp_path, rows, skip_unsupported=True)


def test_mistakes_that_would_pass_in_silence_are_told(tmp_path):
    with pytest.raises(hp.InputError, match="never settle"):
        form(tmp_path, [{"type": "calculate", "name": "c", "calculation": "coalesce(., 0) + 1"}])
    rows = [{"type": "text", "name": "t"}, {"type": "select_one pet", "name": "p", "choice_filter": "knd = ${t}"}]
    assert "no row or column 'knd'" in form(tmp_path, rows, [("pet", "cat", "Cat", "furry")]).notes[0].summary


def test_a_repeat_with_no_count_asks_for_more(tmp_path):
    rows = [
        {"type": "begin repeat", "name": "r"},
        {"type": "text", "name": "who"},
        {"type": "end repeat"},
        {"type": "text", "name": "who_1"},
        {"type": "select_one ${who}", "name": "closest"},
        {"type": "calculate", "name": "eligible", "calculation": "count(${r}) > 1"},
    ]
    interview = Interview(form(tmp_path, rows), {"/r[1]/who": "An", "/r[2]/who": "Binh", "/who_1": "other"})
    assert interview.grounds_to_refuse("eligible", ["/r[1]/who"]) is None  # they may yet add a round
    assert interview.answer(interview.pages()[1], {}) == {"/r[1]/+": "required"}
    interview.answer(interview.pages()[1], {"/r[1]/+": ["yes"]})
    assert list(interview.choices(interview.pages()[-1][0])) == ["An", "Binh"]
    assert interview.record() == {"r_who_1": "An", "r_who_2": "Binh", "who_1": "other", "closest": "", "eligible": "1"}
    interview.answer(interview.pages()[1], {"/r[1]/+": ["no"]})
    assert "r_who_2" not in interview.record() and interview.grounds_to_refuse("eligible", ["/r[1]/+"])


@pytest.mark.parametrize("mark", [",", ";"])
def test_choices_and_values_from_files(tmp_path, mark):
    (tmp_path / "media").mkdir()
    towns = "name,label,region,size\n007,Huế,NA,300\n008,Vinh,north,500\n".replace(",", mark)
    (tmp_path / "media/towns.csv").write_text(towns, "utf-8-sig")
    rows = [
        {"type": "text", "name": "region"},
        {"type": "select_one_from_file towns.csv", "name": "town", "choice_filter": "region = ${region}"},
        {"type": "calculate", "name": "size", "calculation": "pulldata('towns', 'size', 'name', ${town}) + 1"},
        {"type": "calculate", "name": "said", "calculation": "jr:choice-name(${town}, '${town}')"},
    ]
    interview = Interview(form(tmp_path, rows), {})
    assert [answer(interview, region="NA", town=town) for town in ("008", "007")] == [["choice"], []]
    assert interview.record() == {"region": "NA", "town": "007", "size": "301", "said": "Huế"}


def test_scales_times_and_ranks(tmp_path):
    rows = [
        {"type": "range", "name": "scale", "parameters": "start=0 end=1 step=0.1"},
        {"type": "time", "name": "woke"},
        {"type": "dateTime", "name": "met", "constraint": ". <= now()"},
        {"type": "date", "name": "born", "appearance": "year"},
        {"type": "rank pet", "name": "order"},
        {
            "type": "calculate",
            "name": "hours",
            "calculation": "round(24 * (${met} - date(${met}) - decimal-time(${woke})))",
        },
    ]
    loaded = form(tmp_path, rows, [("pet", "cat", "Cat"), ("pet", "dog", "Dog")])
    interview = Interview(loaded, {}, clock=Clock(ZoneInfo("Asia/Ho_Chi_Minh")))
    wrong = answer(interview, scale="0.35", woke="25:00", met="2999-01-01T10:00", born="90", order="cat|cat")
    assert wrong == ["range", "time", "constraint", "year", "rank"]
    assert not answer(interview, scale="0,3", woke="6:30", met="2024-03-01T23:30", born="١٩٩٠", order="dog|cat")
    expected = ["0.3", "06:30:00.000+07:00", "2024-03-01T23:30:00.000+07:00", "1990-01-01", "dog cat", "17"]
    assert list(interview.record().values()) == expected


@pytest.mark.parametrize(("zone", "day"), [("Pacific/Auckland", "2025-04-06"), ("America/Lima", "2025-04-05")])
def test_today_is_the_studys_and_days_are_whole_across_summer_time(tmp_path, zone, day):
    calculations = {
        "day": "today()",
        "same": "date(now()) = today()",
        "week": "date('2025-04-10') - date('2025-04-03')",
    }
    rows = [{"type": "calculate", "name": name, "calculation": source} for name, source in calculations.items()]
    clock = Clock(ZoneInfo(zone), stopped=datetime.datetime(2025, 4, 5, 18, tzinfo=datetime.UTC))
    assert Interview(form(tmp_path, rows), {}, clock=clock).record() == {"day": day, "same": "1", "week": "7"}


def test_a_trigger_sets_a_value_when_its_question_changes(tmp_path):
    rows = [
        {"type": "integer", "name": "a"},
        {"type": "integer", "name": "b", "trigger": "${a}", "calculation": "${a} * 2"},
    ]
    interview, seen = Interview(form(tmp_path, rows), {}), []
    for typed in ({"a": 2}, {"b": 5}, {"a": 2}, {"a": 3}):
        answer(interview, **typed)
        seen.append(interview.record()["b"])
    assert seen == ["4", "5", "5", "6"]


def run_through(loaded, seed):
    """Answer at random until each page is accepted."""
    rng, interview, passed = random.Random(seed), Interview(loaded, {}, secret=str(seed)), set()
    while page := next((page for page in interview.pages() if any(field.key not in passed for field in page)), None):
        typed, faults = {}, {field.key for field in page}
        for attempt in range(200):
            for field in (field for field in page if field.key in faults):
                assert interview.words(field.item.texts["label"], field.node) is not None
                day = datetime.date.today() - datetime.timedelta(rng.randrange(1500))
                options = list(interview.choices(field)) or [
                    day.isoformat()
                    if field.item.kind == "date"
                    else str(rng.choice([1, 2, 3, 10, 14, 25, 60, 90, 150][: 3 + attempt]))
                ]
                typed[field.key] = [rng.choice(options)]
            if not (faults := interview.answer(page, typed)):
                break
        assert not faults
        passed |= {field.key for field in page}
    return interview


def test_the_mozambique_form_runs_to_its_end():
    loaded = load_form(reference("forms/mozambique_sofala_s3m.xlsx"))
    assert [item.name for item in loaded.items if item.left_out] == ["audit", "GPS"]
    interviews = [run_through(loaded, seed) for seed in range(3)]
    assert len({frozenset(interview.record()) for interview in interviews}) == 3  # other answers, other paths
    assert any("[2]" in field.key for interview in interviews for field in interview.fields)
    assert max(len(interview.record()) for interview in interviews) > 100


def test_the_other_real_forms_run_or_list_their_rows():
    assert len(run_through(load_form(reference("forms/liberia_coverage_r2.xlsx")), 0).record()) > 10
    with pytest.raises(hp.InputError) as refusal:
        load_form(reference("forms/pma_uganda_r5_female.xlsx"))
    *faults, _ = refusal.value.problems  # a vendor's own function, and three brackets that were never opened
    assert ["trim()" in faults[0], *("goes wrong at ')'" in fault for fault in faults[1:])] == [True] * 4


def row(kind, name=None, **more):
    return {"type": kind} | ({"name": name} if name else {}) | more


def resumed(interview, **values):
    answer(interview, **values)
    return Interview(interview.form, interview.answers)


@pytest.mark.parametrize(("age", "expected"), [(30, "1"), (12, "0")])
def test_a_triggered_truth_value_is_one_still_after_it_was_stored(tmp_path, age, expected):
    rows = [
        row("integer", "age"),
        row("calculate", "adult", calculation="${age} >= 18", trigger="${age}"),
        row("calculate", "as_text", calculation="${adult} = 'true'"),
        row("calculate", "as_condition", calculation="if(${adult}, 1, 0)"),
    ]
    record = resumed(Interview(form(tmp_path, rows), {}), age=age).record()
    assert record["as_text"] == record["as_condition"] == expected


def test_a_required_note_in_a_conditional_group_stops_and_awkward_ones_are_named(tmp_path):
    rows = [
        row("integer", "age"),
        row("begin group", "minor", relevant="${age} < 18"),
        row("text", "why"),
        row("note", "stop", required="yes"),
        row("end group"),
        row("integer", "partners"),
        row("calculate", "eligible", calculation="${age} >= 18 and ${partners} > 0"),
    ]
    loaded = form(tmp_path, rows)
    assert resumed(Interview(loaded, {}), age=12).faults({"/minor/stop"}) == {"/minor/stop": "stop"}
    assert any("before 'partners', which 'eligible' needs" in note.summary for note in loaded.notes)


def test_an_answer_goes_when_its_cascade_offers_nothing(tmp_path):
    rows = [row("select_one r", "region"), row("select_one d", "district", choice_filter="kind = ${region}")]
    loaded = form(tmp_path, rows, [("r", "a", "A"), ("r", "b", "B"), ("d", "d1", "D1", "a")])
    chosen = resumed(resumed(Interview(loaded, {}), region="a"), district="d1")
    assert chosen.record()["district"] == "d1"
    assert resumed(chosen, region="b").record()["district"] == ""


def test_each_call_of_random_is_its_own_draw(tmp_path):
    arms = "if(random() < 0.5, if(random() < 0.5, 'A', 'B'), if(random() < 0.5, 'C', 'D'))"
    loaded = form(tmp_path, [row("text", "q"), row("calculate", "arm", calculation=arms)])
    drawn = [Interview(loaded, {}, secret=str(number)).record()["arm"] for number in range(400)]
    assert all(70 < drawn.count(arm) < 130 for arm in "ABCD")


def test_a_default_is_worked_out_once(tmp_path):
    loaded = form(tmp_path, [row("hidden", "day", default="today()"), row("integer", "n")])
    start = datetime.datetime(2024, 1, 1, 9, tzinfo=datetime.UTC)
    interview = Interview(loaded, {}, clock=Clock(stopped=start))
    answer(interview, n=1)
    later = Interview(loaded, interview.answers, clock=Clock(stopped=start + datetime.timedelta(2)))
    assert later.record()["day"] == "2024-01-01"


def test_a_multiple_choice_from_a_repeat_is_refused_by_row(tmp_path):
    rows = [row("begin repeat", "r"), row("text", "who"), row("end repeat"), row("select_multiple ${who}", "many")]
    with pytest.raises(hp.InputError, match="row 5: only a select_one"):
        form(tmp_path, rows)


def test_a_cell_that_another_column_hides_is_pointed_out(tmp_path):
    rows = [{"type": "integer", "name": "n", "constraint": ". > 1", "Constraint": ". < 9"}]
    (note,) = form(tmp_path, rows).notes
    assert note.warning and "'constraint'" in note and "row 2" in note

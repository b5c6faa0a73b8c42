import io
import re

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pages import figures, visible
from surveys import chain, reference, simulated, with_coupons

import hiddenpop as hp
from hiddenpop.report.disclosure.suppression import hidden_cells


def report(tmp_path, frame, **options):
    frame.to_csv(tmp_path / "s.csv", index=False)
    return (
        hp.analyze(tmp_path / "s.csv", out=tmp_path / "out", replicates=200, **options).files["report.html"].read_text()
    )


def test_the_real_survey(tmp_path):
    outputs = hp.analyze(reference("rds/nyjazz.rdsat"), out=tmp_path, missing_degree="max")
    page = outputs.files["report.html"].read_text()
    assert re.findall(r'<h2 id="(\w+)"', page)[:5] == ["findings", "warnings", "sample", "estimates", "diagnostics"]
    assert "2 68 26.3% 259 27.9%" in visible(page)  # women: R's count, share and RDS-II estimate
    assert "7 coupons were redeemed twice" in page
    assert not re.search(r"1425\d{4}|\brows? \d", visible(page))
    assert not re.search(r'<script|<link|url\(|(src|href)="(?!data:|#)', page)


def test_nothing_personal_appears(tmp_path):
    n = 200
    frame = with_coupons(simulated(n), lambda person: f"KQ{person}").assign(
        phone=[f"09{12345000 + 37 * i}" for i in range(n)],
        q7=[f"user{i % 40}@example.org" for i in range(n)],
        q8=[f"I met him at place {i}" if i % 9 == 0 else "" for i in range(n)],
        q9=[84912345000 + 977 * i for i in range(n)],
        peer=["Lan 0912345678"] * 8 + [""] * (n - 8),
        origin=["P17"] * 100 + ["unknown"] * 100,
        comments=["call me Minh"] * 6 + [""] * (n - 6),
        job=["clerk"] * 100 + ["driver"] * 60 + ["cook"] * 39 + ["mayor of Vinh"],
        latitude=np.linspace(21.01, 21.02, n),
    )
    frame.loc[3, "coupon"] = "KQSTRAY"
    page = report(tmp_path, frame, by="job")
    assert not re.search(
        r"\bP\d|KQ|0912|912,?345|example\.org|met him|Minh|mayor|21\.0", visible(page).replace("21.0%", "")
    )
    assert "clerk" in page
    assert "'phone'" in visible(page)
    for column in ("id", "coupon1", "phone", "q7", "q9"):
        with pytest.raises(hp.InputError, match="never shows"):
            report(tmp_path, frame, variables=[column])


def test_small_cells_cannot_be_read_or_worked_out(tmp_path):
    frame = simulated().assign(y=["aaa"] * 120 + ["bbb"] * 77 + ["ccc"] * 3, z=["no"] * 198 + ["yes"] * 2)
    text = visible(report(tmp_path, frame, variables=["y", "z"]))
    assert "aaa 120 60.0%" in text
    assert re.search(r"bbb · · \d\d\.\d%", text)
    assert "no suppressed" in text
    assert "z is not shown" in text
    assert not re.search(r"ccc|\b77\b|\b198\b|99\.0%", text)
    assert "ccc" in (tmp_path / "out" / "estimates.csv").read_text()
    text = visible(report(tmp_path, frame, variables=["y"], min_cell=0))
    assert "ccc 3 1.5%" in text
    assert "CONFIDENTIAL" in text


@given(arrays(int, array_shapes(min_dims=2, max_dims=2, min_side=2, max_side=5), elements=st.integers(0, 30)))
def test_no_row_or_column_gives_a_hidden_cell_away(counts):
    hidden = hidden_cells(counts, 5)
    assert hidden[counts < 5].all()
    assert hidden.any() == (counts < 5).any()
    assert 1 not in (*hidden.sum(axis=0), *hidden.sum(axis=1))


def test_two_blocks_of_hidden_cells_do_not_give_away_the_cell_between_them():
    hidden = hidden_cells(np.array([[20, 12, 40, 50], [20, 20, 50, 40], [30, 4, 8, 8], [20, 40, 2, 4]]), 5)
    cells = np.argwhere(hidden)
    margins = np.array([cells[:, axis] == index for axis in (0, 1) for index in range(4)], dtype=float)
    the_four = (cells == [2, 1]).all(axis=1)
    assert np.linalg.matrix_rank(np.vstack([margins, the_four])) > np.linalg.matrix_rank(margins)


def test_colouring_trees_by_an_answer_is_opt_in_and_confidential(tmp_path):
    plain = report(tmp_path, simulated(), variables=["hiv"])
    other_answers = report(tmp_path, simulated().assign(hiv=simulated(seed=5).hiv), variables=["hiv"])
    coloured = report(tmp_path, simulated(), variables=["hiv"], colour_by="hiv")
    assert figures(plain)[0] == figures(other_answers)[0] != figures(coloured)[0]
    assert ("CONFIDENTIAL" in plain, "CONFIDENTIAL" in coloured) == (False, True)


def test_users_text_stays_text(tmp_path):
    label = "=<script>$x^$</script>"
    page = report(tmp_path, simulated().replace("pos", label).rename(columns={"hiv": "<b>"}), title="<i>", by="<b>")
    assert not re.search("<script|<b>|<i>", page + "".join(figures(page)))
    assert label in visible(page)
    sheet = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")["estimates"]
    assert {cell.data_type for cell in sheet["B"] if cell.value == label} == {"s"}


def test_the_methods_follow_the_settings(tmp_path):
    options = {"population_size": 4321, "interval": "gile", "seeds": "drop", "confidence": 0.9}
    text = visible(report(tmp_path, simulated(), variables=["hiv"], **options))
    for words in ("successive sampling estimator", "4,321", "Seeds were excluded", "90% confidence", "200 replicates"):
        assert words in text
    assert "Baraff" not in text
    text = visible(report(tmp_path, chain(), variables=["hiv"], interval="tree"))
    assert "Where the tree method degenerated" in text
    assert "Baraff" not in text


def test_plots_show_the_results():
    survey = hp.read_survey(simulated())
    result = hp.estimate(survey, "hiv", by="city")
    assert list(hp.plot(result).axes[0].lines[0].get_xdata()) == list(result.table.estimate)
    assert len(hp.plot(survey).axes[0].collections[1].get_offsets()) == 200
    for other in (hp.compare(survey, "age", by="city"), hp.diagnose(survey, ["city", "age"]), hp.diagnose(survey)):
        image = io.BytesIO()
        hp.plot(other).savefig(image, format="png")
        assert image.getvalue().startswith(b"\x89PNG")
    with pytest.raises(hp.InputError, match="no plot"):
        hp.plot(hp.weights(survey))

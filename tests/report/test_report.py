import io
import re

import numpy as np
import openpyxl
import pytest
from pages import figures, visible
from surveys import chain, reference, simulated, with_coupons

import hiddenpop as hp
from hiddenpop.report.documents.page import SEARCH


def report(tmp_path, frame, name="team-report.html", **options):
    frame.to_csv(tmp_path / "s.csv", index=False)
    return hp.analyze(tmp_path / "s.csv", out=tmp_path / "out", replicates=200, **options).files[name].read_text()


def test_the_real_survey(tmp_path):
    outputs = hp.analyze(reference("rds/nyjazz.rdsat"), out=tmp_path, missing_degree="max")
    page = outputs.files["team-report.html"].read_text()
    assert re.findall(r'<h2 id="(\w+)"', page)[:4] == ["findings", "warnings", "sample", "estimates"]
    assert "2 68 26.3% 259 27.9%" in visible(page)  # women: R's count, share and RDS-II estimate
    assert "7 coupons were redeemed twice" in page
    published = outputs.files["report.html"].read_text()
    assert not re.search(r"1425\d{4}|\brows? \d", visible(published))
    assert not re.search(
        r'<script|<link|url\((?!#)|(src|href)="(?!data:|#)', page.replace(f"<script>{SEARCH}</script>", "") + published
    )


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
    page = report(tmp_path, frame, "report.html", by="job")
    assert not re.search(
        r"\bP\d|KQ|0912|912,?345|example\.org|met him|Minh|mayor|21\.0", visible(page).replace("21.0%", "")
    )
    page = (tmp_path / "out" / "team-report.html").read_text()
    assert "clerk" in page
    assert "'phone'" in visible(page)
    for column in ("id", "coupon1", "phone", "q7", "q9"):
        with pytest.raises(hp.InputError, match="never shows"):
            report(tmp_path, frame, variables=[column])


def test_small_cells_cannot_be_read_or_worked_out(tmp_path):
    frame = simulated().assign(y=["aaa"] * 120 + ["bbb"] * 77 + ["ccc"] * 3, z=["no"] * 198 + ["yes"] * 2)
    text = visible(report(tmp_path, frame, "report.html", variables=["y", "z"], min_cell=0))
    assert not re.search(r"ccc|\b77\b(?![%)])|\b198\b|99\.0%|CONFIDENTIAL", text)  # an interval may end at 77%
    assert "ccc" in (tmp_path / "out" / "estimates.csv").read_text()
    text = visible((tmp_path / "out" / "team-report.html").read_text())
    assert all(words in text for words in ("aaa 120 60.0%", "ccc 3 1.5%", "no 198 99.0%", "CONFIDENTIAL"))


def test_colouring_trees_by_an_answer_is_opt_in_and_confidential(tmp_path):
    plain = report(tmp_path, simulated(), variables=["hiv"])
    other_answers = report(tmp_path, simulated().assign(hiv=simulated(seed=5).hiv), variables=["hiv"])
    coloured = report(tmp_path, simulated(), variables=["hiv"], colour_by="hiv")
    assert figures(plain)[0] == figures(other_answers)[0] != figures(coloured)[0]
    assert "CONFIDENTIAL" in coloured
    published = (tmp_path / "out" / "report.html").read_text()
    assert published == report(tmp_path, simulated(), "report.html", variables=["hiv"])


def test_users_text_stays_text(tmp_path):
    label = "=<script>$x^$</script>"
    page = report(tmp_path, simulated().replace("pos", label).rename(columns={"hiv": "<b>"}), title="<i>", by="<b>")
    assert not re.search("<script|<b>|<i>", page.replace(f"<script>{SEARCH}</script>", "") + "".join(figures(page)))
    assert label in visible(page)
    assert not re.search("<script|<b>|<i>", (tmp_path / "out" / "report.html").read_text())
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

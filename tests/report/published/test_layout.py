"""How a published document looks: as a page, on paper, in Word and as figure files."""

import io
import re
import shutil
import subprocess
import time
import zipfile
from dataclasses import replace

import docx
import lxml.etree
import lxml.html
import pytest

import hiddenpop as hp
from hiddenpop.report.documents.other_formats import other_files
from hiddenpop.report.figures.style import embed, embedded_figures, new_figure
from hiddenpop.report.published.charts import PAGE_WIDTH, PHONE_WIDTH, draw
from hiddenpop.report.published.document import (
    Bullets,
    Chart,
    Document,
    Heading,
    Highlights,
    Paragraph,
    Point,
    Series,
    Table,
)
from hiddenpop.report.published.files import document_files

WORD = {"w": "http://schemas.openxmlformats.org/wordprocessingml/2006/main"}
SENTENCE = "Of the people who know that they have HIV, most are on treatment, though fewer than the target asks. "
TICKS = ((0, "0%"), (0.5, "50%"), (1, "100%"))
POINTS = (Point("a", 0.2, 0.1, 0.4, "20%"), Point("b", None, 0.9, 1, "over 90%"), Point("c", None, None, None, "‡"))
BARS = Chart(
    "bars", (Series("Hà Nội", POINTS),), "Steps", TICKS, targets=Series("Target", (replace(POINTS[0], value=0.95),))
)


def table(rows, columns=4):
    header = ("HEAD group", *(f"Column {n}" for n in range(1, columns)))
    body = [
        ("HEAD of a group",) if n % 9 == 0 else (f"Row {n}", *["19% (13–27) n≈300"] * (columns - 1))
        for n in range(rows)
    ]
    return Table(header, (*body, ("Last", *["5%"] * (columns - 2), "edge")), note="A note.")


def report(length, cautions=4):
    """Every heading starts with HEAD, so that it can be found on paper."""
    opening = [
        Paragraph(SENTENCE, "banner"),
        Paragraph(SENTENCE, "lead"),
        Highlights(
            (("plus de 75 %", "Sous traitement, parmi les personnes qui connaissent leur statut", "4 % à 11 %"),) * 4
        ),
        Bullets((SENTENCE * 2,) * 5),
        Heading("HEAD cautions", 3),
        Bullets((SENTENCE * 2,) * cautions, "cautions"),
        Paragraph("The opening ends here."),
    ]
    parts = []
    for n in range(5):
        parts += [Heading(f"HEAD {n}", anchor=f"part{n}", new_page=n == 0), Heading("HEAD within", 3)]
        parts += [Paragraph(SENTENCE), table(length + 5 * n, columns=3 + 2 * n), *[BARS] * (n % 2)]
    closing = [Heading("HEAD references"), Bullets((SENTENCE,) * 2, "numbered")]
    return Document("vi", "Khảo sát ở Đà Nẵng", (*opening, *parts, *closing), "Made with hiddenpop.")


SHAPES = [(2, 1), (7, 4), (13, 6), (20, 8), (26, 10), (33, 13)]


def part(content, name):
    return lxml.etree.fromstring(zipfile.ZipFile(io.BytesIO(content)).read(name))


def check_pages(pdf):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.run(["pdftotext", "-layout", pdf, "-"], capture_output=True, text=True, check=True).stdout
    pages = [[line.strip() for line in page.splitlines() if line.strip()] for page in text.split("\f")[:-1]]
    assert "Khảo sát ở Đà Nẵng" in pages[0][0] and "The opening ends here." in pages[0]
    assert text.count("edge") == 5, "a table's last column is off the page"
    for number, (*lines, foot) in enumerate(pages, 1):
        assert foot == str(number)
        assert len(lines) >= 10, f"page {number} of {pdf.name} is nearly empty"
        assert not lines[-1].startswith("HEAD"), f"page {number} of {pdf.name} ends in a heading"
        assert not lines[0].startswith(("Row", "Last", "A note")), (
            f"page {number} of {pdf.name} lacks its table's header"
        )


def test_word_pages_break_well_in_libreoffice(tmp_path):
    if not shutil.which("lowriter"):
        pytest.skip("LibreOffice Writer is not installed")
    files = [tmp_path / f"{length}.docx" for length, _ in SHAPES]
    for file, shape in zip(files, SHAPES, strict=True):
        file.write_bytes(document_files(report(*shape), ["docx"])["tables.docx"])
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["lowriter", profile, "--headless", "--convert-to", "pdf", "--outdir", tmp_path, *files]
    subprocess.run(command, capture_output=True, check=True, timeout=240)
    for file in files:
        check_pages(file.with_suffix(".pdf"))


def test_the_page_fits_a_phone_and_prints_well(browser, tmp_path):
    page = browser.new_page(viewport={"width": 360, "height": 700})
    for shape in SHAPES:
        page.set_content(document_files(report(*shape), [])["report.html"].decode())
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.pdf(path=tmp_path / f"{shape[0]}.pdf", prefer_css_page_size=True)
        check_pages(tmp_path / f"{shape[0]}.pdf")
    page.close()


def test_word_has_its_language_styles_figures_and_whole_rows(monkeypatch):
    content = document_files(report(20), ["docx"])["tables.docx"]
    body, opened = part(content, "word/document.xml"), docx.Document(io.BytesIO(content))
    assert not body.xpath("//w:tr[not(w:trPr/w:cantSplit)]", namespaces=WORD)
    assert len(body.xpath("//w:tbl/w:tr[1][w:trPr/w:tblHeader]", namespaces=WORD)) == 5
    assert not body.xpath("//w:insideH", namespaces=WORD), "LibreOffice can lose the rows of a ruled table"
    assert set(part(content, "word/styles.xml").xpath("//w:lang/@w:val", namespaces=WORD)) == {"vi-VN"}
    headings = [paragraph.style for paragraph in opened.paragraphs if paragraph.text.startswith("HEAD")]
    assert {style.name for style in headings} == {"Heading 1", "Heading 2"}
    assert all(style.paragraph_format.keep_with_next for style in headings)
    assert opened.paragraphs[0].text == "Khảo sát ở Đà Nẵng"
    assert body.xpath("//*[local-name()='docPr']/@descr") == ["Hà Nội. a: 20%; b: over 90%; c: ‡."] * 2
    paper = opened.sections[0]
    assert (round(paper.page_width.mm), round(paper.page_height.mm)) == (210, 297)
    text_width = paper.page_width - paper.left_margin - paper.right_margin
    assert all(sum(column.width for column in each.columns) <= text_width for each in opened.tables)
    assert {lxml.etree.QName(each).localname for each in part(content, "docProps/core.xml")} == {"title", "language"}
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert document_files(report(20), ["docx"])["tables.docx"] == content


def test_hostile_labels_stay_text():
    label = "\"'><script>alert(1)</script></style>&amp; $x^{$ {{ 7*7 }}"
    raw = label + "\x00\x0b\ufffe"
    series = Series(raw, (Point(raw, 0.2, 0.1, 0.4, raw),))
    charts = [
        Chart(kind, (series, series), raw, ((0, raw), (1, raw)), targets=series) for kind in ("bars", "intervals")
    ]
    blocks = (Heading(raw, anchor=raw), Paragraph(raw), Bullets((raw,)), Highlights(((raw, raw, raw),)))
    document = Document("en", raw, (*blocks, Table((raw, raw), ((raw,), (raw, raw)), note=raw), *charts), raw)
    files = document_files(document, ["docx", "svg", "png"])
    page = lxml.html.fromstring(files["report.html"].decode())
    assert not page.xpath("//script") and page.findtext(".//td").startswith(label)
    assert page.xpath("//meta[@http-equiv]/@content")[0].startswith("default-src 'none'")
    assert docx.Document(io.BytesIO(files["tables.docx"])).tables[1].cell(2, 1).text.strip() == label
    assert not lxml.etree.fromstring(files["figure-01.svg"]).xpath("//*[local-name()='script']")
    assert files["figure-02.png"].startswith(b"\x89PNG")


@pytest.mark.parametrize("width", [PAGE_WIDTH, PHONE_WIDTH])
def test_a_chart_shows_a_bound_as_a_range_and_a_gap_as_nothing(width):
    drawing = draw(Chart("intervals", (Series("", POINTS),), "", TICKS), width)
    at = {label.text: label.x for label in drawing.labels}
    interval, marker, bound = [shape for shape in drawing.outlines if shape.colour == "#0072B2"]

    def span(shape):
        values = [(x - at["0%"]) / (at["100%"] - at["0%"]) for x, _ in shape.corners]
        return min(values), max(values)

    assert span(interval) == pytest.approx((0.1, 0.4)) and sum(span(marker)) / 2 == pytest.approx(0.2)
    assert bound.dashed and span(bound) == pytest.approx((0.9, 1))
    assert {"20%", "over 90%", "‡"} <= at.keys()


def test_a_target_is_at_its_height_and_no_line_crosses_a_gap():
    drawing = draw(BARS)
    grid = [shape.corners[0][1] for shape in drawing.outlines if shape.corners[-1][0] == PAGE_WIDTH]
    target = [shape for shape in drawing.outlines if shape.dashed and shape.fill == "none"][-1]
    assert (target.corners[0][1] - grid[0]) / (grid[-1] - grid[0]) == pytest.approx(0.95)

    years = tuple(Point(2020 + n, value, None, None, "") for n, value in enumerate([0.1, 0.2, None, 0.3]))
    outlines = draw(Chart("lines", (Series("", years),), "", TICKS)).outlines
    assert sum(shape.colour == "#0072B2" and shape.fill == "none" for shape in outlines) == 1


def test_a_team_page_keeps_its_figures_headers_and_marking_in_word():
    with embedded_figures() as figures:
        tall, low = embed(new_figure(3)), embed(new_figure(1))
    page = f"""<html lang="en"><head><title>T</title></head><body><p class="banner confidential">Secret</p>
    <figure><img src="{low}" alt="Low"></figure><figure><img src="{tall}" alt="Tall"></figure>
    <table><thead><tr><td></td><th class="num">n</th><td></td></tr></thead>
    <tbody><tr><th>Cần Thơ <span class="soft">men</span></th><td class="num">12</td><td class="plot"></td></tr></tbody>
    </table></body></html>"""
    files = other_files(page.encode(), figures, ["docx", "svg"])
    opened = docx.Document(io.BytesIO(files["tables.docx"]))
    assert [round(7.2 * shape.height / shape.width) for shape in opened.inline_shapes] == [1, 3]
    assert re.search(rb'height="72pt"', files["figure-01.svg"])
    assert [[cell.text for cell in row.cells] for row in opened.tables[0].rows] == [["", "n"], ["Cần Thơ (men)", "12"]]
    assert len(part(files["tables.docx"], "word/document.xml").xpath("//w:tblHeader", namespaces=WORD)) == 1
    assert opened.sections[0].header.paragraphs[0].text == "CONFIDENTIAL"


def test_an_unknown_format_is_refused_before_anything_is_read(tmp_path):
    with pytest.raises(hp.InputError, match=r"`also` cannot be .pdf"):
        hp.analyze(tmp_path / "absent.csv", also=["docx", "pdf"])
    with pytest.raises(hp.InputError, match=r"`also` cannot be .pdf"):
        hp.impact_run(tmp_path / "absent.xlsx", also=["pdf"])

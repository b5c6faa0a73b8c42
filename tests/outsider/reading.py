"""The tables and figures of published files, from their bytes alone."""

import base64
import io
import re
import zipfile
from typing import NamedTuple

import numpy as np
from lxml import etree, html

_WORD = "{http://schemas.openxmlformats.org/wordprocessingml/2006/main}"


class Printed(NamedTuple):
    """A cell of a table, with all that says what it is."""

    headings: str
    row: str
    column: str
    text: str


def _plain(pieces):
    return " ".join("".join(pieces).replace("\u2060", "").split())


def _cells(blocks):
    """`blocks` are headings, as (level, text), and tables, as (0, rows)."""
    section = subsection = ""
    for level, content in blocks:
        if level:
            section, subsection = (content, "") if level <= 2 else (section, content)
            continue
        header, above = content[0], ""
        for row in content[1:]:
            is_answer = row[0].startswith("– ")
            above = above if is_answer or (len(row) > 1 and above.endswith("/")) else row[0] + "/" * (len(row) == 1)
            headings = " | ".join([section, subsection, above if above.endswith("/") else ""])
            name = f"{above}: {row[0][2:]}" if is_answer else row[0]
            yield from (Printed(headings, name, *pair) for pair in zip(header[1:], row[1:], strict=False))


def page_cells(page):
    def rows(table):
        return [[_plain(cell.itertext()) for cell in row] for row in table.iter("tr")]

    parts = html.fromstring(page.decode()).iter("h2", "h3", "table")
    return list(_cells((0, rows(e)) if e.tag == "table" else (int(e.tag[1]), _plain(e.itertext())) for e in parts))


def word_cells(content):
    def text(element):
        return _plain(run.text or " " for run in element.iter(f"{_WORD}t", f"{_WORD}br"))

    blocks, levels = [], {"Heading1": 2, "Heading2": 3}
    for element in etree.fromstring(zipfile.ZipFile(io.BytesIO(content)).read("word/document.xml"))[0]:
        style = element.find(f"{_WORD}pPr/{_WORD}pStyle")
        if element.tag == f"{_WORD}tbl":
            blocks.append((0, [[text(cell) for cell in row.iter(f"{_WORD}tc")] for row in element.iter(f"{_WORD}tr")]))
        elif style is not None and style.get(f"{_WORD}val") in levels:
            blocks.append((levels[style.get(f"{_WORD}val")], text(element)))
    return list(_cells(blocks))


def embedded_figures(page):
    return [base64.b64decode(data) for data in re.findall(rb'image/svg\+xml;base64,([^"]+)"', page)]


def numbers(text):
    return re.findall(r"\d+(?:\.\d+)?", text)


def percentages(text):
    return {float(number) for number in re.findall(r"([\d.]+)%", text)}


def text_outside_tables(page):
    """With the figures' own text, and what is read aloud in their place."""
    root = html.fromstring(page.decode())
    etree.strip_elements(root, "table", "style")
    figures = (text for svg in embedded_figures(page) for text in _labels(svg) if not _is_tick(text))
    return " ".join([*root.itertext(), *root.xpath("//img/@alt"), *(label.text for label in figures)])


def _labels(svg):
    return list(etree.fromstring(svg).iter("{*}text"))


def _is_tick(label):
    return bool(re.fullmatch(r"[\d.]+%", label.text)) and label.get("font-weight") != "bold"


def tick_percentages(svg):
    return [float(label.text[:-1]) for label in _labels(svg) if _is_tick(label)]


def drawn_percentages(svg):
    """Where a chart's marks lie on its axis, and how closely their coordinates tell it."""
    ticks = np.array([[float(t.get("x")), float(t.get("y")), float(t.text[:-1])] for t in _labels(svg) if _is_tick(t)])
    along = int(np.ptp(ticks[:, 1]) > np.ptp(ticks[:, 0]))
    places, rules = [], []
    for shape in etree.fromstring(svg).iter("{*}polygon", "{*}polyline"):
        corners = np.array([point.split(",") for point in shape.get("points").split()], float)
        is_marker = shape.tag.endswith("polygon") and max(len(set(axis)) for axis in corners.T) > 2
        if shape.get("stroke-dasharray") is None or len(corners) > 2:  # a dashed line is a target
            places += [corners[:, along].mean()] if is_marker else list(corners[:, along])
        if len(corners) == 2 and np.ptp(corners[:, along]) == 0:
            rules.append(corners[0, along])
    scale = (ticks[-1, along] - ticks[0, along]) / (ticks[-1, 2] - ticks[0, 2])
    origin = min(rules, key=lambda rule: abs(rule - ticks[0, along]))  # a label sits a little off its grid line
    values = ticks[0, 2] + (np.array(places) - origin) / scale
    return values[(values > -1) & (values < ticks[-1, 2] + 1)], 0.2 / abs(scale)  # the rest is the legend


def running_estimates(svg):
    """The points (respondents so far, share) of a convergence plot that Matplotlib drew; none for another figure."""
    panel = etree.fromstring(svg).find(".//{*}g[@id='axes_1']")
    if panel is None or b"As the sample grew" not in svg:
        return []

    def reader(axis):
        ticks = [group for group in panel.iter("{*}g") if group.get("id", "").startswith(f"{axis}tick")]
        places = [float(tick.find(".//{*}use").get(axis)) for tick in ticks]
        return np.poly1d(np.polyfit(places, [float(tick.findtext(".//{*}text").rstrip("%")) for tick in ticks], 1))

    line = max((path.get("d") for path in panel.iter("{*}path")), key=len)
    x, y = np.array(re.findall(r"([\d.]+) ([\d.]+)", line), float).T
    return list(zip(reader("x")(x).round().astype(int), reader("y")(y) / 100, strict=True))

"""Write a report for Word, block by block. The published, team and impact reports share this."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Sequence
from typing import Any
from xml.sax.saxutils import quoteattr

from docx.enum.text import WD_TAB_ALIGNMENT
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, Twips

from hiddenpop.report.documents.word_styles import blank_document
from hiddenpop.report.documents.word_tables import TEXT_WIDTH, Row, highlights_xml, table_xml
from hiddenpop.report.figures.drawing import printable

_TALLEST_PICTURE = Mm(215)  # leaves room for a heading and a caption
_LOGO_HEIGHT, _LOGO_WIDTH = Mm(15), Mm(56)
_LAST_PAGE_LINES = 20
_LETTERS_PER_LINE = 110


class WordFile:
    def __init__(self, title: str, language: str, marking: str = "") -> None:
        self._document = blank_document(title, language, marking)
        self._end = self._document.element.body.sectPr
        self._styles = {style.name: style for style in self._document.styles}
        self._after_table, self._bookmarks = False, 0
        self.scale = 1.0  # of the type in the paragraphs that follow

    def heading(self, text: str, level: int, new_page: bool = False, anchor: str = "") -> None:
        """The title is level 1."""
        paragraph = self._add(text, "Title" if level == 1 else f"Heading {level - 1}")
        if new_page:
            paragraph.paragraph_format.page_break_before = True
        if anchor:
            self._bookmarks += 1
            for tag in (f"bookmarkStart w:name={quoteattr(printable(anchor))}", "bookmarkEnd"):
                paragraph._p.append(parse_xml(f'<w:{tag} {nsdecls("w")} w:id="{self._bookmarks}"/>'))

    def contents(self, title: str, chapters: Sequence[tuple[str, str]]) -> None:
        """Each chapter's name and anchor. The program that lays out the pages fills in their numbers."""
        self._add(title, "Contents Heading").paragraph_format.page_break_before = True
        for name, anchor in chapters:
            paragraph = self._add(name, "Contents")
            paragraph.paragraph_format.tab_stops.add_tab_stop(Twips(TEXT_WIDTH), WD_TAB_ALIGNMENT.RIGHT)
            link = parse_xml(f'<w:hyperlink {nsdecls("w")} w:anchor="{anchor}"/>')
            link.extend([run._r for run in paragraph.runs])
            paragraph._p.append(link)
            paragraph.add_run().add_tab()
            page = f'<w:fldSimple {nsdecls("w")} w:instr="PAGEREF {anchor} \\h"><w:r><w:t></w:t></w:r></w:fldSimple>'
            paragraph._p.append(parse_xml(page))

    def logo(self, png: bytes) -> None:
        picture = self._add("", "Normal").add_run().add_picture(io.BytesIO(png), height=_LOGO_HEIGHT)
        if picture.width > _LOGO_WIDTH:
            picture.width, picture.height = _LOGO_WIDTH, int(picture.height * _LOGO_WIDTH / picture.width)

    def paragraph(self, text: str, style: str = "Normal", keep_with_next: bool = False) -> None:
        paragraph = self._add(text, style)
        if keep_with_next:
            paragraph.paragraph_format.keep_with_next = True
        if len(text) < 5 * _LETTERS_PER_LINE:
            paragraph.paragraph_format.keep_together = True

    def table(self, rows: Sequence[Row], keep_with_next: bool = False) -> None:
        if any(row.cells for row in rows):
            self._add_table(table_xml(rows, keep_with_next))

    def highlights(self, items: Sequence[tuple[str, str, str]]) -> None:
        if items:
            self._add_table(highlights_xml(items))

    def picture(self, png: bytes, description: str, caption: str) -> None:
        paragraph = self._add("", "Normal")
        paragraph.paragraph_format.line_spacing = 1.0
        paragraph.paragraph_format.keep_with_next = bool(caption)
        picture = paragraph.add_run().add_picture(io.BytesIO(png), width=Twips(int(TEXT_WIDTH * min(self.scale, 1))))
        if picture.height > _TALLEST_PICTURE:
            picture.width, picture.height = int(picture.width * _TALLEST_PICTURE / picture.height), _TALLEST_PICTURE
        for side in "TBLR":
            picture._inline.set(f"dist{side}", "0")
        picture._inline.docPr.set("descr", printable(description))
        if caption:
            self.paragraph(caption, "Caption")

    def content(self) -> bytes:
        """The same report gives the same bytes."""
        self._fill_last_page()
        saved, undated = io.BytesIO(), io.BytesIO()
        self._document.save(saved)
        with zipfile.ZipFile(saved) as source, zipfile.ZipFile(undated, "w") as target:
            for name in source.namelist():
                target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
        return undated.getvalue()

    def _add(self, text: str, style: str) -> Any:
        paragraph = self._document.add_paragraph(printable(text))
        paragraph._p.style = self._styles[style].style_id
        if self.scale != 1:
            spacing = self._styles[style].paragraph_format
            paragraph.paragraph_format.space_after = Pt(self.scale**2 * spacing.space_after.pt)
            for run in paragraph.runs:
                run.font.size = Pt(int(2 * self.scale * self._styles[style].font.size.pt) / 2)
        if self._after_table and not style.startswith(("Heading", "Note")):
            paragraph.paragraph_format.space_before = Pt(8)
        self._after_table = False
        return paragraph

    def _add_table(self, xml: str) -> None:
        if self._after_table:  # Word would join the two
            self._add("", "Note")
        self._end.addprevious(parse_xml(xml))
        self._after_table = True

    def _fill_last_page(self) -> None:
        """Keep the last lines together, so that the report does not end on a nearly empty page."""
        lines = 0
        for block in reversed(self._document.element.body.xpath("w:p | w:tbl/w:tr")):
            paragraphs = list(block.iter(qn("w:p")))
            for paragraph in paragraphs if lines else ():
                paragraph.get_or_add_pPr().keepNext_val = True
            lines += 1 + sum(len(paragraph.text) for paragraph in paragraphs) // _LETTERS_PER_LINE
            if lines >= _LAST_PAGE_LINES or block.xpath(".//w:drawing | .//w:pageBreakBefore"):
                return

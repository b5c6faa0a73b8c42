"""An empty Word document in the reports' look: A4, with named styles, a language and page numbers."""

from __future__ import annotations

from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Mm, Pt, RGBColor

from hiddenpop.report.documents.word_tables import NAVY
from hiddenpop.report.figures.drawing import printable

_FONT = "Arial"  # every system has it or its twin, with all the Vietnamese accents
_INK, _SOFT, _RED = "1C2430", "566070", "A8230F"
_REGIONS = {"en": "en-GB", "fr": "fr-FR", "es": "es-ES", "pt": "pt-BR", "vi": "vi-VN"}
_STYLES = {  # type size, colour, bold, and the points before and after
    "Normal": (10, _INK, False, 0, 5),
    "Title": (20, NAVY, True, 0, 8),
    "Heading 1": (14, NAVY, True, 14, 5),
    "Heading 2": (11, NAVY, True, 10, 4),
    "Heading 3": (10, NAVY, True, 8, 3),
    "Contents Heading": (14, NAVY, True, 0, 5),
    "Contents": (10, _INK, False, 0, 2),
    "Table Caption": (8.5, _SOFT, False, 6, 3),
    "Message": (10, _INK, False, 0, 3),
    "Lead": (10.5, _INK, False, 0, 5),
    "Banner": (9, _INK, False, 0, 6),
    "Note": (8.5, _SOFT, False, 2, 5),
    "Caption": (8.5, _SOFT, False, 2, 9),
    "List Bullet": (10, _INK, False, 0, 3),
    "List Number": (8.5, _SOFT, False, 0, 3),
    "Caution": (10, _INK, False, 0, 3),
    "Table Text": (9, _INK, False, 2, 2),
    "Table Heading": (9, "FFFFFF", True, 2.5, 2.5),
    "Table Subheading": (9, NAVY, True, 2, 2),
    "Key Figure": (18, NAVY, True, 6, 0),
    "Header": (9, _RED, True, 0, 0),
    "Footer": (8.5, _SOFT, False, 0, 0),
}
_PANELS = {
    "Banner": ("8A5A00", "FFF6E0"),
    "Caution": ("D55E00", "FFF6EF"),
    "Message": ("0072B2", "EEF3F8"),
}  # the edge and the ground


def blank_document(title: str, language: str, marking: str) -> Any:
    """`marking`, such as CONFIDENTIAL, heads every page."""
    document = docx.Document()
    language = _REGIONS.get(language, language)
    _set_properties(document, title, language)
    _set_styles(document, language)

    page = document.sections[0]
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = page.top_margin = Mm(18)
    page.bottom_margin, page.header_distance, page.footer_distance = Mm(19), Mm(9), Mm(9)
    if marking:
        page.header.paragraphs[0].text = marking
        page.header.paragraphs[0].alignment = 1
    number = page.footer.paragraphs[0]
    number.alignment = 2
    number._p.append(parse_xml(f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'))
    return document


def _set_properties(document: Any, title: str, language: str) -> None:
    """No author, date or thumbnail; and today's Word, not its compatibility mode."""
    properties = document.core_properties
    properties._element[:] = []
    properties.title, properties.language = printable(title)[:255], language
    links = document.part.package.rels
    for key in [key for key, link in links.items() if link.reltype.endswith(("thumbnail", "extended-properties"))]:
        del links[key]
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), "15")


def _set_styles(document: Any, language: str) -> None:
    styles = document.styles
    for unused in [style for style in styles.element.findall(qn("w:style")) if _is_spare_table_style(style)]:
        styles.element.remove(unused)
    for default in styles.element.iter(qn("w:lang")):
        default.set(qn("w:val"), language)

    for name, (size, colour, bold, before, after) in _STYLES.items():
        if name in styles:
            style = styles[name]
        else:
            style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=False)
            style.base_style = styles["List Bullet" if name in ("Caution", "Message") else "Normal"]
        for inherited in style.element.xpath("w:rPr | w:pPr/w:contextualSpacing | w:link"):
            inherited.getparent().remove(inherited)
        if name in _PANELS:
            edge, ground = _PANELS[name]
            border = f'<w:left w:val="single" w:sz="24" w:space="5" w:color="{edge}"/>'
            layout = style.element.get_or_add_pPr()
            layout.append(parse_xml(f"<w:pBdr {nsdecls('w')}>{border}</w:pBdr>"))
            layout.append(parse_xml(f'<w:shd {nsdecls("w")} w:val="clear" w:color="auto" w:fill="{ground}"/>'))
            style.paragraph_format.left_indent = Pt(18 if name in ("Caution", "Message") else 8)
            style.paragraph_format.first_line_indent = Pt(-10 if name in ("Caution", "Message") else 0)
        font, spacing = style.font, style.paragraph_format
        font.name, font.size, font.bold, font.color.rgb = _FONT, Pt(size), bold, RGBColor.from_string(colour)
        spacing.space_before, spacing.space_after = Pt(before), Pt(after)
        spacing.line_spacing = 1.0 if name.startswith(("Table", "Key")) else 1.1
        spacing.widow_control = True
        if name in ("Title", "Heading 1", "Heading 2", "Heading 3"):
            spacing.keep_with_next = spacing.keep_together = True


def _is_spare_table_style(style: Any) -> bool:
    """python-docx's template has a hundred, which make every look-up of a style slow."""
    return bool(style.get(qn("w:type")) == "table" and not style.get(qn("w:default")))

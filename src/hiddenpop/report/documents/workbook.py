"""Tables as an Excel workbook. The same tables always give the same bytes."""

from __future__ import annotations

import datetime
import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping
from html import escape
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from openpyxl import Workbook

CONFIDENTIAL = "CONFIDENTIAL: for the study team only"
_NO_DATE = datetime.datetime(2000, 1, 1)
_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_TEXT = 32_767
_ROWS_MEASURED = 199  # for a column's width

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f'xmlns="{_SCHEMAS}/spreadsheetml/2006/main"'
_RELATION = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_BOLD, _DECIMALS, _DATE, _DATE_AND_TIME = 1, 2, 3, 4  # places in cellXfs
_STYLES = (
    f'<styleSheet {_MAIN}><numFmts count="3"><numFmt numFmtId="164" formatCode="0.0000"/>'
    '<numFmt numFmtId="165" formatCode="yyyy-mm-dd"/><numFmt numFmtId="166" formatCode="yyyy-mm-dd h:mm:ss"/></numFmts>'
    '<fonts count="2"><font><sz val="11"/><name val="Calibri"/></font>'
    '<font><b/><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    '</fills><borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs><cellXfs count="5">'
    + "".join(
        f'<xf numFmtId="{form}" fontId="{font}" fillId="0" borderId="0" xfId="0" applyNumberFormat="1" applyFont="1"/>'
        for form, font in ((0, 0), (0, 1), (164, 0), (165, 0), (166, 0))
    )
    + '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
)


def workbook_bytes(
    sheets: Mapping[str, pd.DataFrame], *, decimals: bool = True, opening: str = "", confidential: bool = False
) -> bytes:
    """The file is written as the XML of ECMA-376, in a tenth of the time that openpyxl takes over each cell.

    It opens on the sheet `opening`, or else on the first. If it is `confidential`, every printed page says so, and a
    last column of the sheet that it opens on. No cell of another sheet moves.
    """
    active = list(sheets).index(opening) if opening in sheets else 0
    if confidential and opening in sheets:
        sheets = {**sheets, opening: sheets[opening].assign(**{CONFIDENTIAL: ""})}
    paths = [f"worksheets/sheet{number}.xml" for number in range(1, len(sheets) + 1)]
    kinds = dict.fromkeys(paths, "worksheet") | {"styles.xml": "styles"}
    overrides = "".join(
        f'<Override PartName="/xl/{path}" ContentType="{_CONTENT}.{kind}+xml"/>'
        for path, kind in (kinds | {"workbook.xml": "sheet.main"}).items()
    )
    tabs = "".join(
        f'<sheet name="{escape(title)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(sheets, 1)
    )
    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_SCHEMAS}/package/2006/content-types">'
        '<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>',
        "_rels/.rels": _relationships({"xl/workbook.xml": "officeDocument"}),
        "xl/workbook.xml": f'<workbook {_MAIN} xmlns:r="{_RELATION}"><bookViews><workbookView activeTab="{active}" '
        f'firstSheet="{max(active - 2, 0)}"/></bookViews>'
        f"<sheets>{tabs}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": _relationships(kinds),
        "xl/styles.xml": _STYLES,
    }
    for number, (path, (name, frame)) in enumerate(zip(paths, sheets.items(), strict=True)):
        parts[f"xl/{path}"] = _sheet(frame, decimals and name != opening, number == active, confidential)
    declaration = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
    return _zipped((name, (declaration + xml).encode()) for name, xml in parts.items())


def _relationships(kinds: Mapping[str, str]) -> str:
    links = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATION}/{kind}" Target="{path}"/>'
        for number, (path, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{links}</Relationships>'


def _sheet(frame: pd.DataFrame, decimals: bool, is_open: bool, confidential: bool) -> str:
    columns, widths = [], []
    for place, (name, column) in enumerate(frame.items(), 1):
        values = column.astype(object).where(column.notna(), None).tolist()
        texts = {value: _cell(value, decimals) for value in set(values) if isinstance(value, str)}
        cells = [_text(str(name), _BOLD), *(texts.get(value) or _cell(value, decimals) for value in values)]
        letters = _letters(place)
        columns.append([cell and f'<c r="{letters}{row}"{cell}</c>' for row, cell in enumerate(cells, 1)])
        measured = [name, *values[:_ROWS_MEASURED]]
        longest = max(len(str(value)) if isinstance(value, str | datetime.date) else 8 for value in measured)
        widths.append(f'<col min="{place}" max="{place}" width="{min(longest + 3, 110)}" customWidth="1"/>')
    rows = "".join(
        f'<row r="{row}">{"".join(row_cells)}</row>' for row, row_cells in enumerate(zip(*columns, strict=True), 1)
    )
    return (
        f'<worksheet {_MAIN}><dimension ref="A1:{_letters(len(columns) or 1)}{len(frame) + 1}"/>'
        f'<sheetViews><sheetView tabSelected="{int(is_open)}" workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>'
        + (f"<cols>{''.join(widths)}</cols>" if widths else "")
        + f"<sheetData>{rows}</sheetData>"
        + f"<headerFooter><oddHeader>&amp;C{CONFIDENTIAL}</oddHeader></headerFooter>" * confidential
        + "</worksheet>"
    )


def _letters(place: int) -> str:
    """A for the first column, and AA for the 27th."""
    return _letters((place - 1) // 26) + chr(ord("A") + (place - 1) % 26) if place else ""


def _cell(value: Any, decimals: bool) -> str:
    """What follows a cell's address in its element; nothing for an empty cell."""
    if value is None or value == "":
        return ""
    if isinstance(value, float) and math.isfinite(value):
        style = _DECIMALS if decimals and not value.is_integer() else 0
        return f' s="{style}"><v>{value:.16g}</v>'
    if isinstance(value, bool | np.bool_):
        return f' t="b"><v>{int(value)}</v>'
    if isinstance(value, int | Real) and math.isfinite(value):
        return f"><v>{value:.16g}</v>"
    if isinstance(value, datetime.date):
        from openpyxl.utils.datetime import to_excel

        return f' s="{_DATE_AND_TIME if isinstance(value, datetime.datetime) else _DATE}"><v>{to_excel(value)}</v>'
    return _text(str(value))


def _text(text: str, style: int = 0) -> str:
    """Text that starts with "=" is still text."""
    legal = escape(_ILLEGAL.sub("\ufffd", text[:_LONGEST_TEXT]), quote=False)
    return f' s="{style}" t="inlineStr"><is><t xml:space="preserve">{legal}</t></is>'


def _zipped(parts: Iterable[tuple[str, bytes]]) -> bytes:
    """A zip file without dates."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as target:
        for name, part in parts:
            target.writestr(zipfile.ZipInfo(name), part, zipfile.ZIP_DEFLATED, compresslevel=3)
    return content.getvalue()


def saved(book: Workbook) -> bytes:
    """The workbook's file, without the time of saving."""
    from openpyxl.writer.excel import ExcelWriter

    book.properties.creator = "hiddenpop"
    book.properties.created = book.properties.modified = _NO_DATE
    dated = io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(dated, "w")).save()
    with zipfile.ZipFile(dated) as source:
        return _zipped((name, source.read(name)) for name in source.namelist())

"""Tables as an Excel workbook. The same tables always give the same bytes."""

from __future__ import annotations

import datetime
import io
import math
import zipfile
from collections.abc import Mapping

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.writer.excel import ExcelWriter

from hiddenpop.files.write import plain_rows

_NO_DATE = datetime.datetime(2000, 1, 1)


def workbook_bytes(sheets: Mapping[str, pd.DataFrame], *, decimals: bool = True) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for title, frame in sheets.items():
        sheet = book.create_sheet(title)
        rows = [list(frame.columns), *plain_rows(frame)]
        for row_number, row in enumerate(rows, 1):
            for column, value in enumerate(row, 1):
                if isinstance(value, float) and math.isinf(value):
                    value = str(value)
                if isinstance(value, str) and value:
                    cell = sheet.cell(row_number, column, ILLEGAL_CHARACTERS_RE.sub("\ufffd", value))
                    cell.data_type = "s"  # text that starts with "=" is still text
                elif value not in (None, ""):
                    cell = sheet.cell(row_number, column, value)
                    if decimals and isinstance(value, float) and not value.is_integer():
                        cell.number_format = "0.0000"
        for column, cells in enumerate(zip(*rows[:200], strict=True), 1):
            longest = max(len(str(cell)) if isinstance(cell, str | datetime.date) else 8 for cell in cells)
            sheet.column_dimensions[get_column_letter(column)].width = min(longest + 3, 110)
            sheet.cell(1, column).font = Font(bold=True)
        sheet.freeze_panes = "A2"
    return saved(book)


def saved(book: Workbook) -> bytes:
    """The workbook's file, without the time of saving."""
    book.properties.creator = "hiddenpop"
    book.properties.created = book.properties.modified = _NO_DATE
    dated, undated = io.BytesIO(), io.BytesIO()
    ExcelWriter(book, zipfile.ZipFile(dated, "w")).save()
    with zipfile.ZipFile(dated) as source, zipfile.ZipFile(undated, "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return undated.getvalue()

"""Writing workbooks. Text is always written as text, never as a formula or a link."""

import math
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import pandas as pd

from sparopt.errors import refusal

MAX_SHEET_ROWS = 1_048_575


class Sheet(NamedTuple):
    table: pd.DataFrame
    formats: Mapping[str, str]  # Excel's number format, by column.
    notes: Mapping[str, str]  # Shown on the headers.
    # What a header shows, while it holds its column's name.
    headings: Mapping[str, str] = MappingProxyType({})


class Figure(NamedTuple):
    """A number with its own format, for a column of mixed figures."""

    value: float
    number_format: str


def check_rows(name: str, rows: int) -> None:
    """Refuse a table that is too long for a sheet."""
    if rows > MAX_SHEET_ROWS:
        text = (
            f'"{name}" has more rows than a sheet holds ({rows:,}, against {MAX_SHEET_ROWS:,}); '
            "write a .csv file"
        )
        raise refusal("too-large", text, sheet=name, size=rows, limit=MAX_SHEET_ROWS)


def _heading_style(name: str, shown: str) -> dict[str, object]:
    """Return the style of a header that holds `name`, which programs read, but shows `shown`.

    The last part of a number format says how text is shown.
    """
    style: dict[str, object] = {"bold": True, "font_color": "white", "bg_color": "#1f5fa8"}
    plain = shown == name or '"' in shown or len(shown) > 200
    return style if plain else style | {"num_format": f'General;General;General;"{shown}"'}


def write_sheets(sheets: Mapping[str, Sheet], path: Path, temporary_folder: str) -> None:
    import xlsxwriter

    for name, sheet in sheets.items():
        check_rows(name, len(sheet.table))
    book = xlsxwriter.Workbook(str(path), {"constant_memory": True, "tmpdir": temporary_folder})
    for name, sheet in sheets.items():
        _write_sheet(book, name, sheet)
    try:
        book.close()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise refusal("cannot-write", f"the workbook cannot be written: {error}") from None


def _write_sheet(book: Any, name: str, sheet: Sheet) -> None:
    table, formats, notes, headings = sheet
    page = book.add_worksheet(name)
    styles = [book.add_format({"num_format": formats.get(column, "General")}) for column in table]
    for place, column in enumerate(table):
        widths = (len(cell) if isinstance(cell, str) else 9 for cell in table[column].head(500))
        shown = headings.get(column, column)
        width = max(len(shown) + 4, max(widths, default=0) + 2)
        page.set_column(place, place, min(width, 110), styles[place])
        page.write_string(0, place, column, book.add_format(_heading_style(column, shown)))
        if column in notes:
            page.write_comment(0, place, notes[column], {"x_scale": 2})
    page.freeze_panes(1, 0)
    if len(table.columns) > 2:
        page.autofilter(0, 0, len(table), len(table.columns) - 1)
    for row, cells in enumerate(zip(*(table[column].tolist() for column in table), strict=True), 1):
        for place, cell in enumerate(cells):
            if isinstance(cell, str) and cell:
                page.write_string(row, place, cell, styles[place])
            elif isinstance(cell, Figure):
                own = book.add_format({"num_format": cell.number_format, "align": "left"})
                page.write_number(row, place, cell.value, own)
            elif isinstance(cell, int | float) and math.isfinite(cell):
                page.write_number(row, place, cell, styles[place])

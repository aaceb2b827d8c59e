"""Writing workbooks. Text is always written as text, never as a formula or a link."""

import math
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import pandas as pd

from sparopt.errors import InputError, require

MAX_SHEET_ROWS = 1_048_575


class Sheet(NamedTuple):
    table: pd.DataFrame
    formats: Mapping[str, str]  # Excel's number format, by column.
    notes: Mapping[str, str]  # Shown on the headers.
    headings: Mapping[str, str] = MappingProxyType(
        {}
    )  # What a header shows, while it holds its column's name.


class Figure(NamedTuple):
    """A number with its own format, for a column of mixed figures."""

    value: float
    number_format: str


def check_rows(name: str, rows: int) -> None:
    require(
        rows <= MAX_SHEET_ROWS,
        f'"{name}" has more rows than a sheet holds ({rows:,}, against {MAX_SHEET_ROWS:,}); '
        "write a .csv file",
    )


def _heading_style(name: str, shown: str) -> dict[str, object]:
    """The last part of a number format says how text is shown. Programs still read the name."""
    style: dict[str, object] = {"bold": True, "font_color": "white", "bg_color": "#1f5fa8"}
    plain = shown == name or '"' in shown or len(shown) > 200
    return style if plain else style | {"num_format": f'General;General;General;"{shown}"'}


def write_sheets(sheets: Mapping[str, Sheet], path: Path, temporary_folder: str) -> None:
    import xlsxwriter

    for name, sheet in sheets.items():
        check_rows(name, len(sheet.table))
    book = xlsxwriter.Workbook(str(path), {"constant_memory": True, "tmpdir": temporary_folder})
    for name, (table, formats, notes, headings) in sheets.items():
        page = book.add_worksheet(name)
        styles = [book.add_format({"num_format": formats.get(column, "General")}) for column in table]
        for n, column in enumerate(table):
            widest = max(
                (len(cell) if isinstance(cell, str) else 9 for cell in table[column].head(500)), default=0
            )
            shown = headings.get(column, column)
            page.set_column(n, n, min(max(len(shown) + 4, widest + 2), 110), styles[n])
            page.write_string(0, n, column, book.add_format(_heading_style(column, shown)))
            if column in notes:
                page.write_comment(0, n, notes[column], {"x_scale": 2})
        page.freeze_panes(1, 0)
        if len(table.columns) > 2:
            page.autofilter(0, 0, len(table), len(table.columns) - 1)
        for row, cells in enumerate(zip(*(table[column].tolist() for column in table), strict=True), 1):
            for n, cell in enumerate(cells):
                if isinstance(cell, str) and cell:
                    page.write_string(row, n, cell, styles[n])
                elif isinstance(cell, Figure):
                    own = book.add_format({"num_format": cell.number_format, "align": "left"})
                    page.write_number(row, n, cell.value, own)
                elif isinstance(cell, int | float) and math.isfinite(cell):
                    page.write_number(row, n, cell, styles[n])
    try:
        book.close()
    except xlsxwriter.exceptions.XlsxFileError as error:
        raise InputError(f"the workbook cannot be written: {error}") from None

"""Writes one table as a workbook, in which 00123 stays a name and no text can act as a formula."""

from pathlib import Path

import pandas as pd
import xlsxwriter

from sparopt.app import views

_WIDEST_PIXELS = 400


def write(table: pd.DataFrame, title: str, path: Path) -> None:
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        sheet = book.add_worksheet(title)
        sheet.set_row(0, cell_format=book.add_format({"bold": True}))
        sheet.freeze_panes(1, 0)
        for row, cells in enumerate([list(table), *views.cells(table)]):
            for column, cell in enumerate(cells):
                if isinstance(cell, int | float):
                    sheet.write_number(row, column, cell)
                elif cell:
                    sheet.write_string(row, column, cell)
        sheet.autofit(_WIDEST_PIXELS)

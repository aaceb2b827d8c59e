"""Reading an .xls workbook, through xlrd."""

import io
from collections.abc import Callable
from typing import Any

from sparopt.tables.files.workbooks.limits import check_span
from sparopt.tables.files.workbooks.number_formats import meaningful_styles
from sparopt.tables.files.workbooks.survey import ERRORS, Rows, Sheets, Survey

SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")


def open_xls(data: bytes) -> Sheets:
    import xlrd

    # Each row ends at its last cell, so a stray one far from the table costs nothing.
    book = xlrd.open_workbook(
        file_contents=data,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,  # Several exporters chain their sectors loosely.
    )
    shown = meaningful_styles(
        [style.format_key for style in book.xf_list],
        {key: number_format.format_str or "" for key, number_format in book.format_map.items()},
    )

    def date(serial: float) -> Any:
        if not 1 <= serial < 2_900_000:
            return serial
        moment = xlrd.xldate_as_datetime(serial, book.datemode)
        return moment.date() if serial % 1 == 0 else moment

    readers: dict[int, Callable[[Any], Any]] = {
        xlrd.XL_CELL_DATE: date,
        xlrd.XL_CELL_BOOLEAN: bool,
        xlrd.XL_CELL_ERROR: lambda code: ERRORS.get(code, "#error"),
    }

    def rows(name: str) -> Rows:
        sheet = book.sheet_by_name(name)
        found = []
        check_span(getattr(sheet, "_dimnrows", 0) % 2**32, getattr(sheet, "_dimncols", 0))  # As claimed.
        survey = Survey(
            merged=[((top, left), (end - 1, edge - 1)) for top, end, left, edge in sheet.merged_cells]
        )
        for row in range(sheet.nrows):
            cells = sheet.row_values(row)
            found.append(cells)
            for column, kind in enumerate(sheet.row_types(row)):
                if kind in readers:
                    cells[column] = readers[kind](cells[column])
                elif kind == xlrd.XL_CELL_NUMBER and (code := shown.get(sheet.cell_xf_index(row, column))):
                    survey.formats[row, column] = code
        return survey.applied(found)

    return Sheets({sheet.name: not sheet.visibility for sheet in book.sheets()}, rows)

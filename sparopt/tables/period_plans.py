"""A plan's table with a period column: the stock that each period holds, or what each buys."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from sparopt.errors import Findings
from sparopt.tables.files.own_sheets import PERIODS_SHEET
from sparopt.tables.files.sources import Source, book_grid, file_and_sheet, file_errors
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.table_area import find_header
from sparopt.tables.loading import load_table, table_grid
from sparopt.tables.schema import PLAN, Column, Kind
from sparopt.tables.table import Table
from sparopt.tables.values.text import as_text

_BY_PERIOD = replace(
    PLAN,
    key=(*PLAN.key, "period"),
    columns=(*PLAN.columns, Column("period", Kind.TEXT, "The period from which the row holds")),
)
_MARK_OF_BUYS = "order_by"  # Only the purchases that `phase` writes have this column.


class PeriodRows(NamedTuple):
    table: Table
    are_buys: bool  # Whether each row adds to what is owned, and is not all that is held.


def _grid(source: Source, instructions: Instructions, findings: Findings) -> Grid:
    """Return the plan's grid. In the workbook of `phase`, that is the stock by period."""
    if isinstance(source, str | Path):
        path, sheet = file_and_sheet(source)
        with file_errors(path):
            book = Book(path, instructions.encoding, Findings())
        if not sheet and PERIODS_SHEET in book.names:
            return book_grid(book, PERIODS_SHEET)
    return table_grid(source, PLAN.name, instructions, findings)


def load_period_plan(source: Source, instructions: Instructions, findings: Findings) -> PeriodRows | None:
    """Read a plan that has a period column. Return None for any other plan."""
    instructions = replace(instructions, header_rows={})
    on_the_file = Findings()  # A plain plan is read again, and then gives these warnings itself.
    grid = _grid(source, instructions, on_the_file)
    headers = {
        as_text(cell).lower().replace(" ", "_") for cell in find_header(grid, PLAN, instructions).cells
    }
    if "period" not in headers:
        return None
    findings.warnings += on_the_file.warnings
    return PeriodRows(load_table(grid, _BY_PERIOD, findings, instructions), _MARK_OF_BUYS in headers)

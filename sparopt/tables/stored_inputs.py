"""Reading back the inputs that a plan's workbook stores, so that a later plan's changes get their causes."""

from typing import NamedTuple

import pandas as pd

from sparopt.errors import Findings
from sparopt.tables.files.own_sheets import GOAL_SHEET, INPUTS_SHEET
from sparopt.tables.files.workbooks.reading import Book
from sparopt.tables.values.text import as_text

GOAL_KEY = ("target", "group", "site", "system")


class StoredInputs(NamedTuple):
    """What a plan's levels rest on."""

    by_site: pd.DataFrame  # It has part, site and a column for each input.
    goal: pd.DataFrame | None  # It has the GOAL_KEY and value. It is None for a plan that was given.


def _frame(
    book: Book, sheet: str, names: tuple[str, ...], figures: tuple[str, ...], findings: Findings
) -> pd.DataFrame | None:
    """Return a sheet with text under the `names` and numbers elsewhere, unless it is missing or damaged."""
    if sheet not in book.names:
        return None
    grid = book.grid(sheet)
    frame = pd.DataFrame(grid.rows[1:])
    frame = frame.rename(columns=dict(enumerate(map(as_text, grid.rows[0]))) if grid.rows else {})
    frame = frame.loc[:, ~frame.columns.duplicated()]
    lacking = [name for name in (*names, *figures) if name not in frame]
    if lacking:
        text = f"{grid.origin} has no {lacking[0]} column, so it is not used to tell the causes of changes"
        findings.warn("stored-inputs-damaged", text, file=grid.origin, columns=lacking)
        return None
    for name in frame:
        cells = frame[name]
        frame[name] = cells.map(as_text).astype(object) if name in names else pd.to_numeric(cells, "coerce")
    return frame


def stored_inputs(book: Book, findings: Findings) -> StoredInputs | None:
    """Return the inputs in a workbook, or None if it has none."""
    figures = ("demand_per_year", "supply_days", "price")
    by_site = _frame(book, INPUTS_SHEET, ("part", "site"), figures, findings)
    if by_site is None:
        return None
    return StoredInputs(by_site, _frame(book, GOAL_SHEET, GOAL_KEY, ("value",), findings))

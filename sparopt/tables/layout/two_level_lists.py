"""A list in two levels, as SAP prints its movements: each material on a line above its own."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import HISTORY
from sparopt.tables.values.dates import is_date
from sparopt.tables.values.text import as_text

_ROWS_SEARCHED = 50


def with_one_level(grid: Grid, instructions: Instructions) -> Grid:
    """Return the grid with each movement beside the cells of its material, if the header has a
    line for each.
    """
    top = [[as_text(cell) for cell in row[:200]] for row in grid.rows[:_ROWS_SEARCHED]]
    named = [
        (
            index,
            {
                meaning.column.name: place
                for place, meaning in meanings_of(row, HISTORY, instructions).items()
            },
        )
        for index, row in enumerate(top)
        if any(row)
    ]
    for (first, outer), (second, inner) in pairwise(named):
        if "part" in outer:
            # Item, on the second line, is the movement's number in its document.
            nested = "period" not in outer and {"period", "failures"} <= inner.keys()
            return _flattened(grid, first, second, inner["period"]) if nested else grid
    return grid


def _flattened(grid: Grid, first: int, second: int, dated: int) -> Grid:
    """Flatten a list whose header is in the rows `first` and `second`. A movement has a date at `dated`."""
    header = grid.rows[first]
    rows: list[list[object]] = [[] for _ in grid.rows]
    above = [""] * len(header)  # The cells of the latest material.
    known: dict[object, bool] = {}  # Whether each cell is a date.
    material = False
    rows[second] = [*header, *grid.rows[second]]
    for index, row in enumerate(grid.rows[second + 1 :], second + 1):
        cell = row[dated] if dated < len(row) else ""
        if cell not in known:
            known[cell] = is_date(as_text(cell))
        if known[cell]:
            rows[index] = [*above, *row]
        elif not _is_furniture(row) and row not in (header, grid.rows[second]):
            above = [*row, *[""] * len(header)][: len(header)]
            material = True
    return replace(grid, rows=rows, rearranged=True) if material else grid


def _is_furniture(row: Sequence[Any]) -> bool:
    """Return whether a row is a blank line, a subtotal or a page's title."""
    texts = [text for text in map(as_text, row) if text]
    return not texts or texts[0].startswith("*") or is_date(texts[0].partition(" ")[0])

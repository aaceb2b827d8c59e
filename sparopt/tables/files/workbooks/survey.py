"""What a cell shows beyond its value, and the limits on what a workbook may hold."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sparopt.tables.files.workbooks.number_formats import formatted

UNCALCULATED = "#formula saved without its value"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

Place = tuple[int, int]  # Row and column, from 0.
Rows = list[list[Any]]


class Sheets(NamedTuple):
    """A workbook's sheets of cells. Chart sheets are left out."""

    visible: dict[str, bool]
    rows: Callable[[str], Rows]


@dataclass
class Survey:
    """What a sheet's cells show that their bare values do not.

    As a bare value, an error such as #N/A is a blank, 5% is 0.05, and 007 is 7.
    """

    errors: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # The first and last cell of each.
    # The archive's members that had to be put in a form that the reader takes, by path.
    mended: dict[str, bytes] = field(default_factory=dict)

    def applied(self, rows: Rows) -> Rows:
        """Put the errors, the formats and the merged cells into the bare rows, and return those."""

        def inside(row: int, column: int) -> bool:
            return row < len(rows) and column < len(rows[row])

        def put(row: int, column: int, cell: Any) -> None:
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = cell

        for place, text in self.errors.items():
            put(*place, text)
        for (row, column), code in self.formats.items():
            if inside(row, column) and type(rows[row][column]) in (int, float):
                rows[row][column] = formatted(rows[row][column], code)
        for (top, left), (bottom, right) in self.merged:
            # Merged down a column, a cell speaks for each of its rows.
            if left == right and inside(top, left):
                for row in range(top + 1, min(bottom + 1, len(rows))):
                    put(row, left, rows[top][left])
        return rows

"""What a cell shows beyond its value, and the limits on what a workbook may hold."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

from sparopt.tables.table import Percentage, Shown

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_EXPANSION = 200
MAX_CELLS = 30_000_000
PERCENT = "%"
UNCALCULATED = "#formula saved without its value"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_PIECE = re.compile(r'"([^"]*)"|\\(.)|([0#])|([-/ ()+:])|[_*].|(.)')

Place = tuple[int, int]  # Row and column, from 0.
Rows = list[list[Any]]


class OversizedError(Exception):
    """Reading on would take too much memory."""


class Sheets(NamedTuple):
    """A workbook's sheets of cells. Chart sheets are left out."""

    visible: dict[str, bool]
    rows: Callable[[str], Rows]


@dataclass
class Survey:
    """Read as bare values, an error such as #N/A is a blank, 5% is 0.05, and 007 is 7."""

    errors: dict[Place, str] = field(default_factory=dict)
    formats: dict[Place, str] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # The first and last cell of each.
    mended: dict[str, bytes] = field(
        default_factory=dict
    )  # Members in a form that the reader takes, by path.

    def applied(self, rows: Rows) -> Rows:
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


def check_span(rows: int, columns: int) -> None:
    """A reader allocates the whole rectangle up to the farthest cell that holds something."""
    if rows * columns > MAX_CELLS:
        raise OversizedError(
            f"a sheet spans {rows * columns:,} cells, and the limit is {MAX_CELLS:,}; "
            "delete any stray cell far from the table"
        )


def check_unpacked(unpacked: int, size: int) -> None:
    if unpacked > min(MAX_UNPACKED_BYTES, max(MAX_EXPANSION * size, 20_000_000)):
        raise OversizedError(f"{size:,} bytes would unpack to {unpacked:,}, which is too much; use CSV files")


def _pieces(code: str) -> list[tuple[str, str, str]]:
    """A number format as (literal text, digit placeholder, anything else)."""
    found = _PIECE.findall(re.sub(r"\[[^\]]*\]", "", code).partition(";")[0])
    return [(quoted + escaped + plain, digit, other) for quoted, escaped, digit, plain, other in found]


@lru_cache(maxsize=1000)
def telling(code: str) -> str:
    pieces = _pieces(code)
    literal, digits, other = ("".join(piece[n] for piece in pieces) for n in range(3))
    if "%" in other:
        return PERCENT
    labelled = bool(pieces) and pieces[0][0][:1].isalpha() and digits == "0"
    return code if not other and (1 < digits.count("0") <= 30 or labelled) and "$" not in literal else ""


def telling_styles(styles: Sequence[int], codes: Mapping[int, str]) -> dict[int, str]:
    """The styles that show 0.05 as 5% (PERCENT), or 7 as an identifier such as 000-0007 (their code).

    `styles` has each one's number format, and `codes` the codes of custom formats.
    """
    shown = {9: PERCENT, 10: PERCENT} | {n: telling(code) for n, code in codes.items()}
    return {n: shown[style] for n, style in enumerate(styles) if shown.get(style)}


def formatted(value: float, code: str) -> float:
    if code == PERCENT:
        return Percentage(value)
    if value < 0 or not float(value).is_integer():
        return value
    pieces, digits, text = _pieces(code), str(int(value)), ""
    first = next(n for n, piece in enumerate(pieces) if piece[1])
    for n, (literal, placeholder, _) in reversed(list(enumerate(pieces))):
        if placeholder:
            cut = 0 if n == first else -1
            literal, digits = digits[cut:] or placeholder.strip("#"), digits[:cut]
        text = literal + text
    return Shown.of(value, text.strip())

"""Finding the table in a grid: its header under any titles, and its rows without blanks and totals."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import Findings, InputError
from sparopt.tables.cells import as_text
from sparopt.tables.headers import understand
from sparopt.tables.numbers import cell_value
from sparopt.tables.schema import TableSpec
from sparopt.tables.table import Grid

_ROWS_SEARCHED = 50
_TOTAL = re.compile(
    r"(grand |sub-? ?)?(totals?|sum|summe|gesamt|totaal|totale)( \(?\w+\)?)?:?", re.IGNORECASE
)


class Layout(NamedTuple):
    header: list[Any]
    columns: list[Sequence[Any]]
    rows: Ints  # As a spreadsheet numbers them.


def _blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def find_table(grid: Grid, spec: TableSpec, mapping: Mapping[str, str], findings: Findings) -> Layout:
    def recognised(row: Sequence[Any]) -> int:
        meanings = (understand(cell, spec, mapping) for cell in row[:200] if isinstance(cell, str) and cell)
        return len({meaning.column.name for meaning in meanings if meaning})

    filled = [n for n, row in enumerate(grid.rows) if not all(map(_blank, row))]
    if not filled:
        raise InputError(f"{grid.origin}: empty; it needs a header row")
    top = max(filled[:_ROWS_SEARCHED], key=lambda n: recognised(grid.rows[n]))
    header = list(grid.rows[top])
    body = [n for n in filled if n > top and grid.rows[n] != grid.rows[top]]
    while body and _is_footer(grid, body, header):
        findings.warnings.append(f"{grid.origin}, row {body.pop() + 1}: left out as a total or a footnote")
    width = max(n for n, cell in enumerate(header) if not _blank(cell)) + 1
    if grid.delimiter:
        for n in body:
            if len(grid.rows[n]) > len(header) and not all(map(_blank, grid.rows[n][len(header) :])):
                findings.errors.append(
                    f"{grid.origin}, row {n + 1}: {len(grid.rows[n])} cells under {width} headers; "
                    f'put quotation marks around a value with "{grid.delimiter}" in it'
                )
    columns: list[Sequence[Any]] = list(zip_longest(*(grid.rows[n] for n in body), fillvalue=""))
    columns += [("",) * len(body)] * (len(header) - len(columns))
    header += [""] * (len(columns) - len(header))
    return Layout(header, columns, np.array(body, dtype=np.int64) + 1)


def _is_footer(grid: Grid, body: list[int], header: list[Any]) -> bool:
    """Whether the last row sums or annotates the others. A part that is called Total does neither."""
    last, others = grid.rows[body[-1]], body[:-1]
    filled = [n for n, cell in enumerate(last) if not _blank(cell)]
    label = as_text(last[filled[0]])
    if not others:
        return False
    if len(filled) == 1 and re.match(
        r"(notes?|source|generated|printed|exported)\b.*[ :]|[#*] ", label, re.I
    ):
        return True
    first = next(n for n, cell in enumerate(header) if not _blank(cell))
    labelled = bool(_TOTAL.fullmatch(label))
    if not labelled and (filled[0] <= first or len(others) < 2):
        return False
    above = [grid.rows[n] for n in others]
    sums = [_sums(last[n], [row[n] for row in above if n < len(row)]) for n in filled[labelled:]]
    if not labelled:
        return all(sums)
    return any(sums) or len(filled) < min(sum(not _blank(cell) for cell in row) for row in above)


def _sums(total: Any, cells: list[Any]) -> bool:
    if isinstance(total, str) and total.upper().startswith("=SUM"):
        return True
    for mark in ".,":
        stated = cell_value(total, mark)[0]
        added = np.nansum([cell_value(cell, mark)[0] or 0.0 for cell in cells])
        if stated and math.isclose(stated, added, rel_tol=1e-4):
            return True
    return False

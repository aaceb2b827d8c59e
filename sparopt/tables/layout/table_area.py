"""Finding the table in a grid: its header under any titles, and its rows without blanks and totals."""

from functools import partial
from itertools import chain, compress, islice, takewhile, zip_longest
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, InputError, minor, some
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.stacked_headers import MOST_ABOVE, MOST_BELOW, stacked_header
from sparopt.tables.layout.total_rows import TOTAL, Row, filled, find_asides, label_of
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import PARTS, TableSpec
from sparopt.tables.values.headers import understand
from sparopt.tables.values.text import as_text

_ROWS_SEARCHED = 50


class Heading(NamedTuple):
    cells: list[Any]
    first: int  # The row that names most columns, and the last of those stacked under it.
    last: int


class Layout(NamedTuple):
    header: list[Any]
    columns: list[Row]
    rows: Ints  # As a spreadsheet numbers them.
    titles: tuple[str, ...] = ()  # What stands above the rows, but for the columns that are recognised.

    def take(self, chosen: Bools) -> "Layout":
        kept = chosen.tolist()
        columns: list[Row] = [tuple(compress(cells, kept)) for cells in self.columns]
        return self._replace(columns=columns, rows=self.rows[chosen])


def _header_as_told(grid: Grid, row: int) -> Heading:
    if row == 0:
        return Heading([""] * max(map(len, grid.rows), default=1), -1, -1)
    if row > len(grid.rows) or label_of(grid.rows[row - 1]) is None:
        raise InputError(f"{grid.origin}: --header-row names row {row}, which is empty")
    return Heading(list(grid.rows[row - 1]), row - 1, row - 1)


def find_header(grid: Grid, spec: TableSpec, dialect: Dialect) -> Heading:
    """The row that names most columns, joined with those that are stacked on it."""
    if (told := dialect.header_row(spec.name, grid)) is not None:
        return _header_as_told(grid, told)
    dialect = dialect.within(spec.name, grid.origin)
    meaning_of = partial(understand, spec=spec, mapping=dialect.mapping)
    lettered = [n for (name, n), target in dialect.letters.items() if (name, target) == (spec.name, "part")]

    def likeness(n: int) -> tuple[bool, bool, int, int]:
        texts = (cell for cell in grid.rows[n][:200] if isinstance(cell, str) and cell)
        meanings = list(filter(None, map(meaning_of, texts)))
        sure = {meaning.column for meaning in meanings if not meaning.tentative}
        columns = {meaning.column for meaning in meanings}
        keyed = spec.columns[0] in columns and len(filled(grid.rows[n])) > 1
        return keyed, spec.columns[0] in columns, len(columns), len(sure)

    used = list(
        islice(
            (n for n, row in enumerate(grid.rows) if label_of(row) is not None), _ROWS_SEARCHED + MOST_BELOW
        )
    )
    if not used:
        raise InputError(f"{grid.origin}: empty; it needs a header row")
    top = max(used[:_ROWS_SEARCHED], key=likeness)
    if not likeness(top)[2]:  # Nothing is recognised, so it is the first row that is no title.
        widest = max(len(filled(grid.rows[n])) for n in used)
        top = next(n for n in used if 2 * len(filled(grid.rows[n])) > widest)
    above = list(takewhile(used.__contains__, range(top - 1, top - 1 - MOST_ABOVE, -1)))[::-1]
    below = [n for n in used if n > top][:MOST_BELOW]
    header = stacked_header(
        [grid.rows[n] for n in above], grid.rows[top], [grid.rows[n] for n in below], meaning_of, lettered
    )
    return Heading(header.cells, top, [top, *below][header.below])


def _by_column(rows: list[Row]) -> list[Row]:
    if len(widths := set(map(len, rows))) != 1:
        return list(zip_longest(*rows, fillvalue=""))
    cells, width = tuple(chain.from_iterable(rows)), widths.pop()  # Several times as quick.
    return [cells[n::width] for n in range(width)]


def find_table(grid: Grid, spec: TableSpec, dialect: Dialect, findings: Findings) -> Layout:
    header, top, last = find_header(grid, spec, dialect)
    repeated = [row for row in grid.rows[top : last + 1] if label_of(row) is not None]
    labels = {
        n: label
        for n, row in enumerate(islice(grid.rows, last + 1, None), last + 1)
        if (label := label_of(row)) is not None and row not in repeated
    }
    body, meanings = list(labels), meanings_of(list(map(as_text, header)), spec, dialect)
    recognised = {n: meaning.column for n, meaning in meanings.items()}
    if spec.columns[0] not in recognised.values() and not as_text(header[0]):
        recognised[0] = spec.columns[0]  # A table of periods often leaves its corner blank.
    account = findings.account.open(grid.origin, spec.name, len(body))
    if asides := find_asides(grid.rows, labels, recognised, spec):
        rows = some([n + 1 for n in sorted(asides)])
        findings.warnings.append(minor(f"{grid.origin}, row {rows}: left out as a total or a footnote"))
        account.leave_out("a total or a footnote", len(asides))
        body = [n for n in body if n not in asides]
    if spec is PARTS and body and TOTAL.fullmatch(name := as_text(labels[body[-1]])):
        findings.warnings.append(
            f'{grid.origin}, row {body[-1] + 1}: "{name}" was read as a part; delete it if it is a total'
        )
    if grid.delimiter:
        findings.errors += [
            f"{grid.origin}, row {n + 1}: {len(grid.rows[n])} cells under {len(header)} headers; "
            f'put quotation marks around a value with "{grid.delimiter}" in it'
            for n in body
            if len(grid.rows[n]) > len(header) and filled(grid.rows[n][len(header) :])
        ]
    columns = _by_column([grid.rows[n] for n in body])
    columns += [("",) * len(body)] * (len(header) - len(columns))
    header += [""] * (len(columns) - len(header))
    titles = [
        text
        for k, row in enumerate(grid.rows[: last + 1])
        for n, cell in enumerate(row)
        if (k < top or (n not in meanings and last > top)) and (text := as_text(cell))
    ]
    return Layout(header, columns, np.array(body, dtype=np.int64) + 1, tuple(titles))

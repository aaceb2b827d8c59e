"""Finding the table in a grid: its header under any titles, and its rows without blanks and totals."""

from functools import partial
from itertools import chain, compress, islice, takewhile, zip_longest
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, Location, Weight, refusal
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.stacked_headers import MOST_ABOVE, MOST_BELOW, stacked_header
from sparopt.tables.layout.total_rows import TOTAL, Row, filled, find_totals_and_notes, label_of
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import PARTS, Column, TableSpec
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
        raise refusal(
            "empty-header-row",
            f"{grid.origin}: --header-row names row {row}, which is empty",
            file=grid.origin,
            row=row,
        )
    return Heading(list(grid.rows[row - 1]), row - 1, row - 1)


def find_header(grid: Grid, spec: TableSpec, instructions: Instructions) -> Heading:
    """Return the row that names most columns, joined with those that are stacked on it."""
    told = instructions.header_row(spec.name, grid)
    if told is not None:
        return _header_as_told(grid, told)
    instructions = instructions.within(spec.name, grid.origin)
    meaning_of = partial(understand, spec=spec, mapping=instructions.mapping)
    lettered = [
        index
        for (name, index), target in instructions.letters.items()
        if (name, target) == (spec.name, "part")
    ]

    def likeness(index: int) -> tuple[bool, bool, int, int]:
        """Score a row as the header. The third figure counts the columns that it names."""
        texts = (cell for cell in grid.rows[index][:200] if isinstance(cell, str) and cell)
        meanings = list(filter(None, map(meaning_of, texts)))
        sure = {meaning.column for meaning in meanings if not meaning.tentative}
        columns = {meaning.column for meaning in meanings}
        keyed = spec.columns[0] in columns and len(filled(grid.rows[index])) > 1
        return keyed, spec.columns[0] in columns, len(columns), len(sure)

    filled_rows = (index for index, row in enumerate(grid.rows) if label_of(row) is not None)
    used = list(islice(filled_rows, _ROWS_SEARCHED + MOST_BELOW))
    if not used:
        raise refusal("empty-file", f"{grid.origin}: empty; it needs a header row", file=grid.origin)
    top = max(used[:_ROWS_SEARCHED], key=likeness)
    if not likeness(top)[2]:  # Nothing is recognised, so it is the first row that is no title.
        widest = max(len(filled(grid.rows[index])) for index in used)
        top = next(index for index in used if 2 * len(filled(grid.rows[index])) > widest)
    above = list(takewhile(used.__contains__, range(top - 1, top - 1 - MOST_ABOVE, -1)))[::-1]
    below = [index for index in used if index > top][:MOST_BELOW]
    header = stacked_header(
        [grid.rows[index] for index in above],
        grid.rows[top],
        [grid.rows[index] for index in below],
        meaning_of,
        lettered,
    )
    return Heading(header.cells, top, [top, *below][header.below])


def _by_column(rows: list[Row]) -> list[Row]:
    widths = set(map(len, rows))
    if len(widths) != 1:
        return list(zip_longest(*rows, fillvalue=""))
    # Several times as quick.
    cells = tuple(chain.from_iterable(rows))
    width = widths.pop()
    return [cells[place::width] for place in range(width)]


def find_table(grid: Grid, spec: TableSpec, instructions: Instructions, findings: Findings) -> Layout:
    """Find a grid's header and its rows of data, and open the file's account."""
    header, top, last = find_header(grid, spec, instructions)
    labels = _body_labels(grid, top, last)
    meanings = meanings_of(list(map(as_text, header)), spec, instructions)
    recognised = {place: meaning.column for place, meaning in meanings.items()}
    if spec.columns[0] not in recognised.values() and not as_text(header[0]):
        recognised[0] = spec.columns[0]  # A table of periods often leaves its corner blank.
    body = _without_totals(grid, labels, recognised, spec, findings)
    if grid.delimiter:
        _check_widths(grid, body, len(header), findings)
    columns = _by_column([grid.rows[index] for index in body])
    columns += [("",) * len(body)] * (len(header) - len(columns))
    header += [""] * (len(columns) - len(header))
    titles = [
        as_text(cell)
        for index, row in enumerate(grid.rows[: last + 1])
        for place, cell in enumerate(row)
        if index < top or (place not in meanings and last > top)
    ]
    return Layout(header, columns, np.array(body, dtype=np.int64) + 1, tuple(filter(None, titles)))


def _body_labels(grid: Grid, top: int, last: int) -> dict[int, Any]:
    """Return the first cell of each row under the header, leaving out blank rows and repeats of
    the header.
    """
    header_rows = [row for row in grid.rows[top : last + 1] if label_of(row) is not None]
    labels = {}
    for index, row in enumerate(islice(grid.rows, last + 1, None), last + 1):
        label = label_of(row)
        if label is not None and row not in header_rows:
            labels[index] = label
    return labels


def _without_totals(
    grid: Grid, labels: dict[int, Any], recognised: dict[int, Column], spec: TableSpec, findings: Findings
) -> list[int]:
    """Return the rows of the body that are neither totals nor footnotes."""
    body = list(labels)
    account = findings.account.open(grid.origin, spec.name, len(body))
    left_out = find_totals_and_notes(grid.rows, labels, recognised, spec)
    if left_out:
        where = Location(grid.origin, rows=[index + 1 for index in sorted(left_out)])
        findings.warnings.append(where.note("total", "left out as a total or a footnote", Weight.MINOR))
        account.leave_out("a total or a footnote", len(left_out))
        body = [index for index in body if index not in left_out]
    last_name = as_text(labels[body[-1]]) if body else ""
    if spec is PARTS and TOTAL.fullmatch(last_name):
        where = Location(grid.origin, rows=[body[-1] + 1])
        text = f'"{last_name}" was read as a part; delete it if it is a total'
        findings.warnings.append(where.note("perhaps-total", text, part=last_name))
    return body


def _check_widths(grid: Grid, body: list[int], width: int, findings: Findings) -> None:
    for index in body:
        row = grid.rows[index]
        if len(row) > width and filled(row[width:]):
            text = (
                f"{len(row)} cells under {width} headers; "
                f'put quotation marks around a value with "{grid.delimiter}" in it'
            )
            findings.errors.append(Location(grid.origin, rows=[index + 1]).note("too-many-cells", text))

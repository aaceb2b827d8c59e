"""Finding the table in a grid: its header under any titles, and its rows without blanks and totals."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import compress, islice, takewhile, zip_longest
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, InputError, minor, some
from sparopt.tables.cells import as_text
from sparopt.tables.headers import understand
from sparopt.tables.numbers import cell_value
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import PARTS, Column, TableSpec
from sparopt.tables.stacking import MOST_ROWS, stacked_header
from sparopt.tables.table import Dialect, Grid

Row = Sequence[Any]

_ROWS_SEARCHED = 50
_FALSE_ALARMS = 5  # After this many parts with names like "Total seal", stop adding up the rows above each.
_TOTAL_WORD = r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt|totaal|totale)"
_TOTAL = re.compile(rf"{_TOTAL_WORD}:?", re.IGNORECASE)
_PERHAPS_TOTAL = re.compile(rf"{_TOTAL_WORD}(?::| .*)?|.* total", re.IGNORECASE)
_ALL = re.compile(rf"all(?: \w+)?|-|{_TOTAL_WORD}", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(?:notes?|sources?) ?:|(?:generated|printed|exported)[ :]|[#*] ", re.IGNORECASE)


class Heading(NamedTuple):
    cells: list[Any]
    first: int  # The row that names most columns, and the last of those stacked under it.
    last: int


class Layout(NamedTuple):
    header: list[Any]
    columns: list[Row]
    rows: Ints  # As a spreadsheet numbers them.

    def take(self, chosen: Bools) -> "Layout":
        kept = chosen.tolist()
        return Layout(
            self.header, [tuple(compress(cells, kept)) for cells in self.columns], self.rows[chosen]
        )


def _blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _cell(row: Row, n: int) -> Any:
    return row[n] if n < len(row) else ""


def _filled(row: Row) -> list[int]:
    return [n for n, cell in enumerate(row) if not _blank(cell)]


def _label(row: Row) -> Any:
    """The first cell that holds something, if any does."""
    for cell in row:
        if not _blank(cell):
            return cell
    return None


def find_header(grid: Grid, spec: TableSpec, dialect: Dialect) -> Heading:
    """The row that names most columns, joined with those that are stacked on it."""
    meaning_of = partial(understand, spec=spec, mapping=dialect.mapping)

    def likeness(n: int) -> tuple[bool, bool, int, int]:
        texts = (cell for cell in grid.rows[n][:200] if isinstance(cell, str) and cell)
        meanings = list(filter(None, map(meaning_of, texts)))
        sure = {meaning.column for meaning in meanings if not meaning.tentative}
        columns = {meaning.column for meaning in meanings}
        keyed = spec.columns[0] in columns and len(_filled(grid.rows[n])) > 1
        return keyed, spec.columns[0] in columns, len(columns), len(sure)

    filled = list(
        islice((n for n, row in enumerate(grid.rows) if _label(row) is not None), _ROWS_SEARCHED + MOST_ROWS)
    )
    if not filled:
        raise InputError(f"{grid.origin}: empty; it needs a header row")
    top = max(filled[:_ROWS_SEARCHED], key=likeness)
    if not likeness(top)[2]:  # Nothing is recognised, so it is the first row that is no title.
        widest = max(len(_filled(grid.rows[n])) for n in filled)
        top = next(n for n in filled if 2 * len(_filled(grid.rows[n])) > widest)
    above = list(takewhile(filled.__contains__, range(top - 1, top - 1 - MOST_ROWS, -1)))[::-1]
    below = [n for n in filled if n > top][:MOST_ROWS]
    header = stacked_header(
        [grid.rows[n] for n in above], grid.rows[top], [grid.rows[n] for n in below], meaning_of
    )
    return Heading(header.cells, top, [top, *below][header.below])


def find_table(grid: Grid, spec: TableSpec, dialect: Dialect, findings: Findings) -> Layout:
    header, top, last = find_header(grid, spec, dialect)
    repeated = [row for row in grid.rows[top : last + 1] if _label(row) is not None]
    labels = {
        n: label
        for n, row in enumerate(islice(grid.rows, last + 1, None), last + 1)
        if (label := _label(row)) is not None and row not in repeated
    }
    body, meanings = list(labels), meanings_of(list(map(as_text, header)), spec, dialect)
    recognised = {n: meaning.column for n, meaning in meanings.items()}
    if asides := _asides(grid, body, labels, recognised, spec):
        rows = some([n + 1 for n in sorted(asides)])
        findings.warnings.append(minor(f"{grid.origin}, row {rows}: left out as a total or a footnote"))
        body = [n for n in body if n not in asides]
    if spec is PARTS and body and _TOTAL.fullmatch(name := as_text(labels[body[-1]])):
        findings.warnings.append(
            f'{grid.origin}, row {body[-1] + 1}: "{name}" was read as a part; delete it if it is a total'
        )
    if grid.delimiter:
        findings.errors += [
            f"{grid.origin}, row {n + 1}: {len(grid.rows[n])} cells under {len(header)} headers; "
            f'put quotation marks around a value with "{grid.delimiter}" in it'
            for n in body
            if len(grid.rows[n]) > len(header) and _filled(grid.rows[n][len(header) :])
        ]
    columns: list[Row] = list(zip_longest(*(grid.rows[n] for n in body), fillvalue=""))
    columns += [("",) * len(body)] * (len(header) - len(columns))
    header += [""] * (len(columns) - len(header))
    return Layout(header, columns, np.array(body, dtype=np.int64) + 1)


def _asides(
    grid: Grid, body: list[int], labels: Mapping[int, Any], columns: Mapping[int, Column], spec: TableSpec
) -> set[int]:
    """The rows that sum or annotate the others."""
    found, body = set(), list(body)
    while len(body) > 1 and _is_footnote(grid.rows[body[-1]]):
        found.add(body.pop())
    suspects = {
        label
        for label in set(labels.values())
        if isinstance(label, str) and _PERHAPS_TOTAL.fullmatch(label.strip())
    }
    if len(body) < 2:
        return found
    keys = [n for n, column in columns.items() if column.name in spec.key]
    required = [n for n, column in columns.items() if column.required]
    plain = [grid.rows[n] for n in body if labels[n] not in suspects]
    group: list[Row] = []
    alarms = 0
    for n in body if suspects else ():
        row = grid.rows[n]
        worth_adding = alarms < _FALSE_ALARMS or n == body[-1]
        if labels[n] in suspects and plain and worth_adding and not _names_a_pair(row, keys):
            lacking = any(_blank(_cell(row, k)) for k in required)
            if _is_total(row, group or plain, lacking) or (n == body[-1] and _is_total(row, plain, lacking)):
                found.add(n)
                group = []
                continue
            alarms += 1
        group.append(row)
    last = grid.rows[body[-1]]
    unlabelled = len(plain) > 2 and keys and all(_blank(_cell(last, k)) for k in keys)
    if unlabelled and all(_sums(last, n, plain[:-1]) for n in _filled(last)):
        found.add(body[-1])
    return found


def _is_footnote(row: Row) -> bool:
    return len(_filled(row)) == 1 and bool(_FOOTNOTE.match(as_text(_label(row))))


def _names_a_pair(row: Row, keys: Sequence[int]) -> bool:
    """A part that is called Total has a site, or whatever else its table's rows are keyed by."""
    names = [as_text(_cell(row, n)) for n in keys]
    return len(names) > 1 and all(names) and not all(map(_ALL.fullmatch, names))


def _is_total(row: Row, others: Sequence[Row], lacking: bool) -> bool:
    label, *rest = _filled(row)
    sparse = all(len(_filled(other)) > len(rest) + 1 for other in others)
    if _TOTAL.fullmatch(as_text(row[label])) and (lacking or (sparse and len(rest) == 1)):
        return True
    sums = [_sums(row, n, others) for n in rest if not _ALL.fullmatch(as_text(row[n]))]
    return any(sums) and (all(sums) or lacking or sparse)  # In a full row, one sum may be chance.


def _sums(row: Row, n: int, others: Sequence[Row]) -> bool:
    if isinstance(row[n], str) and row[n].upper().startswith(("=SUM", "=SUBTOTAL")):
        return True
    for mark in ".,":
        if stated := cell_value(row[n], mark)[0]:
            added = np.nansum([cell_value(_cell(other, n), mark)[0] or 0.0 for other in others])
            if math.isclose(stated, added, rel_tol=1e-4):
                return True
    return False

"""Finding the table in a grid: its header under any titles, and its rows without blanks and totals."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import Findings, InputError, some
from sparopt.tables.cells import as_text
from sparopt.tables.headers import is_unit, understand
from sparopt.tables.numbers import cell_value
from sparopt.tables.schema import PARTS, Column, Kind, TableSpec
from sparopt.tables.table import Grid

Row = Sequence[Any]

_ROWS_SEARCHED = 50
_FALSE_ALARMS = 5  # After this many parts with names like "Total seal", stop adding up the rows above each.
_TOTAL_WORD = r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt|totaal|totale)"
_TOTAL = re.compile(rf"{_TOTAL_WORD}:?", re.IGNORECASE)
_PERHAPS_TOTAL = re.compile(rf"{_TOTAL_WORD}(?::| .*)?|.* total", re.IGNORECASE)
_ALL = re.compile(rf"all(?: \w+)?|-|{_TOTAL_WORD}", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(?:notes?|sources?) ?:|(?:generated|printed|exported)[ :]|[#*] ", re.IGNORECASE)


class Layout(NamedTuple):
    header: list[Any]
    columns: list[Row]
    rows: Ints  # As a spreadsheet numbers them.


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


def find_table(grid: Grid, spec: TableSpec, mapping: Mapping[str, str], findings: Findings) -> Layout:
    def recognised(row: Row) -> dict[int, Column]:
        texts = ((n, cell) for n, cell in enumerate(row[:200]) if isinstance(cell, str) and cell)
        return {n: meaning.column for n, cell in texts if (meaning := understand(cell, spec, mapping))}

    def likeness(n: int) -> tuple[bool, int]:
        columns = set(recognised(grid.rows[n]).values())
        return spec.columns[0] in columns, len(columns)

    labels = {n: label for n, row in enumerate(grid.rows) if (label := _label(row)) is not None}
    if not labels:
        raise InputError(f"{grid.origin}: empty; it needs a header row")
    top = max(list(labels)[:_ROWS_SEARCHED], key=likeness)
    header = list(grid.rows[top])
    body = [n for n in labels if n > top and grid.rows[n] != grid.rows[top]]
    if body and (with_units := _with_units(header, grid.rows[body[0]], recognised(header))):
        header, body = with_units, body[1:]
    if asides := _asides(grid, body, labels, recognised(header), spec):
        rows = some([n + 1 for n in sorted(asides)])
        findings.warnings.append(f"{grid.origin}, row {rows}: left out as a total or a footnote")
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


def _with_units(header: Row, row: Row, columns: Mapping[int, Column]) -> list[Any] | None:
    """The header joined with the row under it, if that row names nothing and holds only units."""
    own = {n: as_text(cell) for n, cell in enumerate(row) if not _blank(cell) and cell != _cell(header, n)}
    named = any(columns[n].kind is Kind.TEXT and columns[n].required for n in own if n in columns)
    if named or not all(map(is_unit, own.values())):
        return None
    return [
        f"{as_text(cell)} ({own[n].strip('()[]')})" if own.get(n, "-") != "-" and n in columns else cell
        for n, cell in enumerate(header)
    ]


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

"""The rows that sum or annotate the others."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from sparopt.tables import dialects
from sparopt.tables.schema import Column, Kind, TableSpec
from sparopt.tables.values.numbers import cell_value
from sparopt.tables.values.text import as_text

Row = Sequence[Any]

_FALSE_ALARMS = 5  # After this many parts with names like "Total seal", stop adding up the rows above each.
_MOST_NOTES = 30  # Rows without a name, at either end of a table.
_TOTAL_WORD = rf"(?:grand |sub-? ?)?{dialects.any_of('total')}"
TOTAL = re.compile(rf"{_TOTAL_WORD}:?", re.IGNORECASE)
_PERHAPS_TOTAL = re.compile(rf"{_TOTAL_WORD}(?::| .*)?|.* total", re.IGNORECASE)
_STARS = re.compile(r"\*+(?: +|$)")
_ALL = re.compile(rf"all(?: \w+)?|-|{_TOTAL_WORD}", re.IGNORECASE)
_FOOTNOTE = re.compile(rf"{dialects.any_of('footnote')}|[#*] ", re.IGNORECASE)


def is_blank(cell: Any) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _cell(row: Row, index: int) -> Any:
    return row[index] if index < len(row) else ""


def filled(row: Row) -> list[int]:
    """Return the places of the cells that hold something."""
    return [index for index, cell in enumerate(row) if not is_blank(cell)]


def label_of(row: Row) -> Any:
    """Return the first cell that holds something, if any does."""
    for cell in row:
        if not isinstance(cell, str) or cell.strip():
            return cell
    return None


def find_totals_and_notes(
    rows: Sequence[Row], labels: Mapping[int, Any], columns: Mapping[int, Column], spec: TableSpec
) -> set[int]:
    """Return the indices of the rows that are totals or footnotes.

    `labels` has the first cell of each row of the body.
    """
    found = set()
    body = list(labels)
    while len(body) > 1 and _is_footnote(rows[body[-1]]):
        found.add(body.pop())
    if len(body) < 2:
        return found
    texts = {label for label in labels.values() if isinstance(label, str)}
    texts = {text for text in texts if not text.isdecimal()}
    keys = [place for place, column in columns.items() if column.name in spec.key]
    part = [place for place, column in columns.items() if column.name == "part"]
    starred = {text for text in texts if _STARS.match(text.strip())} if part else set()
    if starred:
        found |= _starred(rows, body, {index for index in body if labels[index] in starred}, part[0], keys)
        body = [index for index in body if index not in found]
    plain = body
    suspects = {text for text in texts if _PERHAPS_TOTAL.fullmatch(text.strip())}
    if suspects:
        plain = [index for index in body if labels[index] not in suspects]
        required = [place for place, column in columns.items() if column.required]
        found |= _named_totals(rows, body, plain, keys, required)
    if keys:
        found |= _unnamed(rows, plain, keys, columns)
    return found


def _starred(rows: Sequence[Row], body: list[int], starred: set[int], part: int, keys: list[int]) -> set[int]:
    """Return the subtotals that SAP marks with stars.

    Each names the part above it or none, and says less than that row does.
    """
    found = set()
    above = None
    for index in body:
        if index in starred and above:
            name = _STARS.sub("", as_text(_cell(rows[index], part)), 1)
            vague = len(keys) == 1 or any(is_blank(_cell(rows[index], place)) for place in keys)
            says_less = any(is_blank(_cell(rows[index], place)) for place in filled(above))
            if not name or (name == as_text(_cell(above, part)) and vague and says_less):
                found.add(index)
                continue
        above = rows[index]
    return found


def _named_totals(
    rows: Sequence[Row], body: list[int], plain: list[int], keys: list[int], required: list[int]
) -> set[int]:
    """Return the rows with a name like Total that do sum the group above them, or the whole table."""
    found = set()
    others = [rows[index] for index in plain]
    unsuspected = set(plain)
    group: list[Row] = []
    alarms = 0
    for index in body:
        row = rows[index]
        worth_adding = alarms < _FALSE_ALARMS or index == body[-1]
        if index not in unsuspected and others and worth_adding and not _names_a_pair(row, keys):
            lacking = any(is_blank(_cell(row, place)) for place in required)
            if _is_total(row, group or others, lacking) or (
                index == body[-1] and _is_total(row, others, lacking)
            ):
                found.add(index)
                group = []
                continue
            alarms += 1
        group.append(row)
    return found


def _unnamed(
    rows: Sequence[Row], body: list[int], keys: list[int], columns: Mapping[int, Column]
) -> set[int]:
    """Return the rows with no name at either end of the table that are totals, or a few cells of workings.

    There may be a total for each unit of measure.
    """

    def nameless(index: int) -> bool:
        return all(is_blank(_cell(rows[index], place)) for place in keys)

    first = list(takewhile(nameless, body[:_MOST_NOTES]))
    last = list(takewhile(nameless, reversed(body[-_MOST_NOTES:])))
    named = body[len(first) : len(body) - len(last)]
    if len(named) < 2 or not (first or last):
        return set()
    least = min(len(filled(rows[index])) for index in named[:100])
    found = {index for index in (*first, *last) if 3 * len(filled(rows[index])) < least}
    totals = [rows[index] for index in last if index not in found]
    if totals:
        others = [rows[index] for index in named]
        own = {place for row in totals for place in filled(row)}
        numeric = [place for place in own if place in columns and columns[place].kind is not Kind.TEXT]
        # One sum may be chance, unless there are many rows.
        wanted = numeric if numeric and len(named) > 4 else own
        if all(_sums(totals, place, others) for place in wanted) or (
            len(named) > 20 and any(_sums(totals, place, others) for place in numeric)
        ):
            found |= set(last)
    return found


def _is_footnote(row: Row) -> bool:
    return len(filled(row)) == 1 and bool(_FOOTNOTE.match(as_text(label_of(row))))


def _names_a_pair(row: Row, keys: Sequence[int]) -> bool:
    """Return whether a row has a whole key, such as a part and a site.

    Then it is data, even if it is called Total.
    """
    names = [as_text(_cell(row, index)) for index in keys]
    return len(names) > 1 and all(names) and not all(map(_ALL.fullmatch, names))


def _is_total(row: Row, others: Sequence[Row], lacking: bool) -> bool:
    """Return whether a row is the total of the others. It is `lacking` if a required cell is blank."""
    label, *rest = filled(row)
    sparse = all(len(filled(other)) > len(rest) + 1 for other in others)
    if TOTAL.fullmatch(as_text(row[label])) and (lacking or (sparse and len(rest) == 1)):
        return True
    sums = [_sums([row], index, others) for index in rest if not _ALL.fullmatch(as_text(row[index]))]
    return any(sums) and (all(sums) or lacking or sparse)  # In a full row, one sum may be chance.


def _sums(totals: Sequence[Row], index: int, others: Sequence[Row]) -> bool:
    """Return whether a column of the `totals` adds up to that of the other rows."""

    def added(rows: Sequence[Row], mark: str) -> float:
        cells = Counter(_cell(row, index) for row in rows)
        return float(np.nansum([(cell_value(cell, mark)[0] or 0.0) * times for cell, times in cells.items()]))

    if as_text(_cell(totals[0], index)).upper().startswith(("=SUM", "=SUBTOTAL")):
        return True
    for mark in ".,":
        stated = added(totals, mark)
        if stated and math.isclose(stated, added(others, mark), rel_tol=1e-4):
            return True
    return False

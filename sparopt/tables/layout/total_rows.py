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


def _cell(row: Row, n: int) -> Any:
    return row[n] if n < len(row) else ""


def filled(row: Row) -> list[int]:
    return [n for n, cell in enumerate(row) if not is_blank(cell)]


def label_of(row: Row) -> Any:
    """The first cell that holds something, if any does."""
    for cell in row:
        if not isinstance(cell, str) or cell.strip():
            return cell
    return None


def find_asides(
    rows: Sequence[Row], labels: Mapping[int, Any], columns: Mapping[int, Column], spec: TableSpec
) -> set[int]:
    """`labels` has the first cell of each row of the body."""
    found, body = set(), list(labels)
    while len(body) > 1 and _is_footnote(rows[body[-1]]):
        found.add(body.pop())
    if len(body) < 2:
        return found
    texts = {each for each in labels.values() if isinstance(each, str) and not each.isdecimal()}
    keys = [n for n, column in columns.items() if column.name in spec.key]
    part = [n for n, column in columns.items() if column.name == "part"]
    if part and (starred := {text for text in texts if _STARS.match(text.strip())}):
        found |= _starred(rows, body, {n for n in body if labels[n] in starred}, part[0], keys)
        body = [n for n in body if n not in found]
    plain = body
    if suspects := {text for text in texts if _PERHAPS_TOTAL.fullmatch(text.strip())}:
        plain = [n for n in body if labels[n] not in suspects]
        found |= _named_totals(rows, body, plain, keys, [n for n, each in columns.items() if each.required])
    return found | _unnamed(rows, plain, keys, columns) if keys else found


def _starred(rows: Sequence[Row], body: list[int], starred: set[int], part: int, keys: list[int]) -> set[int]:
    """SAP marks a subtotal with stars. It names the part above it or none, and says less than that row."""
    found, above = set(), None
    for n in body:
        if n in starred and above:
            name = _STARS.sub("", as_text(_cell(rows[n], part)), 1)
            vague = len(keys) == 1 or any(is_blank(_cell(rows[n], k)) for k in keys)
            says_less = any(is_blank(_cell(rows[n], k)) for k in filled(above))
            if not name or (name == as_text(_cell(above, part)) and vague and says_less):
                found.add(n)
                continue
        above = rows[n]
    return found


def _named_totals(
    rows: Sequence[Row], body: list[int], plain: list[int], keys: list[int], required: list[int]
) -> set[int]:
    found, others, unsuspected = set(), [rows[n] for n in plain], set(plain)
    group: list[Row] = []
    alarms = 0
    for n in body:
        row = rows[n]
        worth_adding = alarms < _FALSE_ALARMS or n == body[-1]
        if n not in unsuspected and others and worth_adding and not _names_a_pair(row, keys):
            lacking = any(is_blank(_cell(row, k)) for k in required)
            if _is_total(row, group or others, lacking) or (
                n == body[-1] and _is_total(row, others, lacking)
            ):
                found.add(n)
                group = []
                continue
            alarms += 1
        group.append(row)
    return found


def _unnamed(
    rows: Sequence[Row], body: list[int], keys: list[int], columns: Mapping[int, Column]
) -> set[int]:
    """Rows with no name at either end: totals, one for each unit of measure, or a few cells of workings."""

    def nameless(n: int) -> bool:
        return all(is_blank(_cell(rows[n], k)) for k in keys)

    first, last = (
        list(takewhile(nameless, end)) for end in (body[:_MOST_NOTES], body[: -_MOST_NOTES - 1 : -1])
    )
    named = body[len(first) : len(body) - len(last)]
    if len(named) < 2 or not (first or last):
        return set()
    least = min(len(filled(rows[n])) for n in named[:100])
    found = {n for n in (*first, *last) if 3 * len(filled(rows[n])) < least}
    if totals := [rows[n] for n in last if n not in found]:
        others, own = [rows[n] for n in named], {k for row in totals for k in filled(row)}
        numeric = [k for k in own if k in columns and columns[k].kind is not Kind.TEXT]
        # One sum may be chance, unless there are many rows.
        wanted = numeric if numeric and len(named) > 4 else own
        if all(_sums(totals, k, others) for k in wanted) or (
            len(named) > 20 and any(_sums(totals, k, others) for k in numeric)
        ):
            found |= set(last)
    return found


def _is_footnote(row: Row) -> bool:
    return len(filled(row)) == 1 and bool(_FOOTNOTE.match(as_text(label_of(row))))


def _names_a_pair(row: Row, keys: Sequence[int]) -> bool:
    """A part that is called Total has a site, or whatever else its table's rows are keyed by."""
    names = [as_text(_cell(row, n)) for n in keys]
    return len(names) > 1 and all(names) and not all(map(_ALL.fullmatch, names))


def _is_total(row: Row, others: Sequence[Row], lacking: bool) -> bool:
    label, *rest = filled(row)
    sparse = all(len(filled(other)) > len(rest) + 1 for other in others)
    if TOTAL.fullmatch(as_text(row[label])) and (lacking or (sparse and len(rest) == 1)):
        return True
    sums = [_sums([row], n, others) for n in rest if not _ALL.fullmatch(as_text(row[n]))]
    return any(sums) and (all(sums) or lacking or sparse)  # In a full row, one sum may be chance.


def _sums(totals: Sequence[Row], n: int, others: Sequence[Row]) -> bool:
    def added(rows: Sequence[Row], mark: str) -> float:
        cells = Counter(_cell(row, n) for row in rows)
        return float(np.nansum([(cell_value(cell, mark)[0] or 0.0) * times for cell, times in cells.items()]))

    if as_text(_cell(totals[0], n)).upper().startswith(("=SUM", "=SUBTOTAL")):
        return True
    return any(
        (stated := added(totals, mark)) and math.isclose(stated, added(others, mark), rel_tol=1e-4)
        for mark in ".,"
    )

"""Columns that are read together with another one: a price control, a currency, a time's unit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sparopt.errors import Answer, Findings, Weight, noted, quoted, some, typed, with_answers, with_flag
from sparopt.tables import dialects
from sparopt.tables.dialects import squash
from sparopt.tables.layout.columns import Columns
from sparopt.tables.layout.row_times import is_time_unit_header
from sparopt.tables.schema import PARTS
from sparopt.tables.values.headers import Meaning, as_told, time_unit
from sparopt.tables.values.numbers import plain_numbers
from sparopt.tables.values.text import as_text

_CLASSES = [dialects.entries("words", name) for name in ("criticality_short", "criticality_long")]
_NEARLY_ALL = 0.95  # A list that is kept by hand has a few wrong sums.


def _labels(cells: Sequence[Any]) -> list[str]:
    return [text for text in dict.fromkeys(map(as_text, dict.fromkeys(cells))) if text]


def read_installed_classes(columns: Columns, origin: str, findings: Findings) -> None:
    """H, M, L and their Total: the units fitted in equipment of high, medium and low criticality."""
    free = {squash(columns.headers[n]): n for n in columns.unused()}
    names = next((each for each in _CLASSES if {*each, "total"} <= free.keys()), None)
    if not names or columns.place("installed") is not None:
        return
    places, cells = [free[name] for name in (*names, "total")], columns.layout.columns
    read = [numbers for n in places if (numbers := plain_numbers(cells[n])) is not None]
    if len(read) < len(places):
        return
    units, total = np.nan_to_num(read[:-1]), read[-1]
    added = units.sum(axis=0)
    if not (total > 0).any() or (units < 0).any() or (total == added)[total > 0].mean() < _NEARLY_ALL:
        return
    headers = [columns.headers[n] for n in places]
    cells[places[-1]] = [each if each else "" for each in added.tolist()]
    columns.meanings[places[-1]] = Meaning(
        PARTS.column("installed"), how=" + ".join(headers[:-1]), tentative=True
    )
    columns.helping |= dict.fromkeys(places[:-1], f'with "{headers[-1]}"')
    text = (
        f'{origin}: "{headers[-1]}" is the sum of {quoted(headers[:-1])}, and is read as the number installed'
    )
    if columns.place("group") is None:
        cells[places[0]] = np.where(added > 0, np.array(headers)[np.argmax(units > 0, axis=0)], "").tolist()
        how = f"the first of {some(headers[:-1])} with units"
        columns.meanings[places[0]] = Meaning(PARTS.column("group"), how=how, tentative=True)
        text += ", with the first of those that has units as the part's group"
    findings.warnings.append(f"{text}; if it is not, give {typed('--column', f'{headers[-1]}=ignore')}")


def check_companions(columns: Columns, origin: str, findings: Findings) -> None:
    for n in columns.unused():
        if dialects.is_field(columns.headers[n], "currency"):
            findings.warnings += _currencies(columns, n, origin)
        if is_time_unit_header(columns.headers[n]):
            findings.errors += _time_units(columns, n, origin)


def _currencies(columns: Columns, n: int, origin: str) -> Iterator[str]:
    priced = columns.place("price") is not None or columns.place("row_value") is not None
    if priced and len(named := _labels(columns.layout.columns[n])) > 1:
        text = f"{origin}, {columns.headers[n]}: prices in {some(named)} are not converted"
        yield noted("currencies", text, Weight.CHANGES_ANSWER, file=origin, header=columns.headers[n])


def _time_units(columns: Columns, n: int, origin: str) -> Iterator[str]:
    """A time's unit, given row by row in the column after it."""
    if not (meaning := columns.meanings.get(n - 1)) or not meaning.column.unit:
        return
    units = list(dict.fromkeys(map(time_unit, _labels(columns.layout.columns[n]))))
    if not units or not all(units):
        return
    header, rule = columns.headers[n - 1], f"{meaning.column.name.rpartition('_')[0]}_{units[0]}"
    stated = as_told("", rule, PARTS)
    if len(units) > 1:
        problem = f"{origin}, {header}: its rows are in {' and '.join(units)}."
        answer = Answer("Read each in its own", ("--column", f"{header}={meaning.column.name}!"))
        yield with_answers("mixed-units", problem, [answer], file=origin, header=header)
    elif stated and stated.scale != meaning.scale:
        problem = f'{origin}, {header}: "{columns.headers[n]}" says that it is in {units[0]}; give'
        yield with_flag(problem, "--column", f"{header}={rule}")

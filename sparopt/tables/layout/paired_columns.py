"""Columns that are read together with another one: a price control, a currency, a time's unit."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sparopt.errors import Answer, Findings, Note, Weight, noted, quoted, some, typed, with_answers, with_flag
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
    """Return a column's distinct texts."""
    return [text for text in dict.fromkeys(map(as_text, dict.fromkeys(cells))) if text]


def read_installed_classes(columns: Columns, origin: str, findings: Findings) -> None:
    """Read columns H, M, L and their Total as the number installed and the part's group.

    They count the units fitted in equipment of high, medium and low criticality.
    """
    free = {squash(columns.headers[place]): place for place in columns.unused()}
    names = next((classes for classes in _CLASSES if {*classes, "total"} <= free.keys()), None)
    if not names or columns.place("installed") is not None:
        return
    places = [free[name] for name in (*names, "total")]
    cells = columns.layout.columns
    parsed = [plain_numbers(cells[place]) for place in places]
    read = [numbers for numbers in parsed if numbers is not None]
    if len(read) < len(places):
        return
    units = np.nan_to_num(read[:-1])
    total = read[-1]
    added = units.sum(axis=0)
    if not (total > 0).any() or (units < 0).any() or (total == added)[total > 0].mean() < _NEARLY_ALL:
        return
    headers = [columns.headers[place] for place in places]
    cells[places[-1]] = [number or "" for number in added.tolist()]
    columns.meanings[places[-1]] = Meaning(
        PARTS.column("installed"), how=" + ".join(headers[:-1]), tentative=True
    )
    columns.notes |= dict.fromkeys(places[:-1], f'with "{headers[-1]}"')
    text = (
        f'{origin}: "{headers[-1]}" is the sum of {quoted(headers[:-1])}, and is read as the number installed'
    )
    if columns.place("group") is None:
        cells[places[0]] = np.where(added > 0, np.array(headers)[np.argmax(units > 0, axis=0)], "").tolist()
        how = f"the first of {some(headers[:-1])} with units"
        columns.meanings[places[0]] = Meaning(PARTS.column("group"), how=how, tentative=True)
        text += ", with the first of those that has units as the part's group"
    undo = ("--column", f"{headers[-1]}=ignore")
    text += f"; if it is not, give {typed(*undo)}"
    fields = {"file": origin, "header": headers[-1]}
    findings.warnings.append(Note(text, Weight.USUAL, undo, code="installed-classes", fields=fields))


def check_paired_columns(columns: Columns, origin: str, findings: Findings) -> None:
    """Check the unread columns that give another one's currency or unit of time."""
    for place in columns.unused():
        if dialects.is_field(columns.headers[place], "currency"):
            findings.warnings += _currencies(columns, place, origin)
        if is_time_unit_header(columns.headers[place]):
            findings.errors += _time_units(columns, place, origin)


def _currencies(columns: Columns, place: int, origin: str) -> Iterator[str]:
    priced = columns.place("price") is not None or columns.place("row_value") is not None
    if priced:
        named = _labels(columns.layout.columns[place])
        if len(named) > 1:
            text = f"{origin}, {columns.headers[place]}: prices in {some(named)} are not converted"
            yield noted("currencies", text, Weight.CHANGES_ANSWER, file=origin, header=columns.headers[place])


def _time_units(columns: Columns, place: int, origin: str) -> Iterator[str]:
    """Yield an error if the units in this column are not those that the time before it was read in."""
    meaning = columns.meanings.get(place - 1)
    if not meaning or not meaning.column.unit:
        return
    units = list(dict.fromkeys(map(time_unit, _labels(columns.layout.columns[place]))))
    if not units or not all(units):
        return
    header = columns.headers[place - 1]
    rule = f"{meaning.column.name.rpartition('_')[0]}_{units[0]}"
    stated = as_told("", rule, PARTS)
    if len(units) > 1:
        problem = f"{origin}, {header}: its rows are in {' and '.join(units)}."
        answer = Answer("Read each in its own", ("--column", f"{header}={meaning.column.name}!"))
        yield with_answers("mixed-units", problem, [answer], file=origin, header=header)
    elif stated and stated.scale != meaning.scale:
        problem = f'{origin}, {header}: "{columns.headers[place]}" says that it is in {units[0]}; give'
        yield with_flag(
            problem,
            "--column",
            f"{header}={rule}",
            code="other-unit",
            file=origin,
            column=meaning.column.name,
        )

"""Reads the overrides table: its dates, the day that they are judged on, and whether a file is one at all."""

import datetime
import re
from collections.abc import Iterable

import numpy as np

from sparopt.arrays import Bools
from sparopt.errors import Findings, InputError, Note, refusal
from sparopt.tables.grid import Grid
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.table_area import find_table
from sparopt.tables.rules import meanings_of
from sparopt.tables.schema import OVERRIDES
from sparopt.tables.settings import Settings, read_settings, with_settings, without_settings
from sparopt.tables.table import Table
from sparopt.tables.values.dates import ORDERS, read_dates
from sparopt.tables.values.numbers import cell_value
from sparopt.tables.values.text import as_text, says_none

LIMIT_COLUMNS = ("min", "max", "order_quantity")
_TODAY = ("", "today")
# ERP systems end a rule that has no end in a far year, most often 9999.
_FAR_YEAR = r"(2[2-9]\d\d|[3-9]\d{3})"
_FOR_EVER = re.compile(rf"\b9999\b|^{_FAR_YEAR}([-/.]\d|1231$)|[-/.]{_FAR_YEAR}\b")


def _readings(labels: Iterable[str], order: str) -> list[dict[str, datetime.date]]:
    """Return the dates among the labels, under each order of day and month that reads the most of them.

    A history's dates may show their order by all being the first of a month. Those of single days cannot.
    """
    labels = list(labels)
    if not order and not any(re.match(r"\d\d?[-/]", label) for label in labels):
        order = "day-first"  # Nobody who writes dots puts the month first.
    readings = [read_dates(labels, tried) for tried in ([order] if order else ORDERS)]
    most = max(map(len, readings))
    return [reading for reading in readings if len(reading) == most]


def _why_no_date(label: str, readings: list[dict[str, datetime.date]]) -> str:
    """Return what is wrong with a label as a date, or blank if nothing is."""
    found = {reading.get(label) for reading in readings}
    if len(found) > 1:
        return f'is the day or the month first in "{label}"? Give --dates day-first or --dates month-first'
    return f'"{label}" is not a date, such as 2027-03-31' if None in found else ""


def with_iso_dates(table: Table, findings: Findings) -> Table:
    """Return the table with each `until` as year-month-day. One that means no end is blank."""
    labels = table["until"]
    endless = says_none(labels) | np.array([bool(_FOR_EVER.search(label)) for label in labels], bool)
    dated = np.flatnonzero(table.given("until") & ~endless)
    readings = _readings(set(labels[dated]), table.instructions.dates)
    days = np.full(len(table), "", object)
    for row in dated:
        label = labels[row]
        problem = _why_no_date(label, readings)
        if not problem:
            days[row] = readings[0][label].isoformat()
            continue
        place = table.at(row, "until")
        if label in readings[0]:
            findings.errors.append(place.note("unclear-dates", problem, value=label, flag="--dates"))
        else:
            findings.errors.append(place.note("bad-cell", problem, value=label))
    return table.changed(until=days)


def has_expired(table: Table, as_of: datetime.date) -> Bools:
    """Return the rows that no longer hold on this day. A row holds through its `until`."""
    return np.asarray(table.given("until") & (table["until"] < as_of.isoformat()))


def as_of_date(settings: Settings) -> datetime.date:
    """Return the day on which the overrides are judged: the setting as_of, or else today."""
    label = settings.texts.get("as_of", "")
    if label.lower() in _TODAY:
        return datetime.date.today()
    readings = _readings([label], settings.texts.get("dates", "").lower())
    problem = _why_no_date(label, readings)
    if problem:
        raise refusal("bad-flag", f"--as-of: {problem}", flag="--as-of", value=label)
    return readings[0][label]


def with_iso_as_of(table: Table) -> Table:
    """Return the settings table with any as_of as year-month-day, which needs no rule for reading."""
    settings = read_settings(table, Findings())
    if settings.texts.get("as_of", "").lower() in _TODAY:
        return without_settings(table, ["as_of"])
    return with_settings(table, as_of=as_of_date(settings))


def _why_not_overrides(grid: Grid, instructions: Instructions) -> str:
    """Return what shows a file to be something else, or blank. A few bad cells do not, as they are errors."""
    try:
        layout = find_table(grid, OVERRIDES, instructions, Findings())
    except InputError:
        return "it has no part column"
    headers = [as_text(cell) for cell in layout.header]
    meanings = meanings_of(headers, OVERRIDES, instructions)
    places = {meaning.column.name: place for place, meaning in meanings.items()}
    if "part" not in places:
        return "it has no part column"
    if not places.keys() & LIMIT_COLUMNS:
        return "it has no min, max or order_quantity column"
    cells = [cell for name in places.keys() & LIMIT_COLUMNS for cell in layout.columns[places[name]]]
    values = [cell_value(cell, instructions.decimal or ".")[0] for cell in cells if as_text(cell)]
    numbers = [value for value in values if value is not None]
    if not values or any(number.is_integer() for number in map(float, numbers)):
        return ""
    has_other_headers = any(header and place not in meanings for place, header in enumerate(headers))
    if not has_other_headers and (numbers or places.keys() & {"reason", "until"}):
        return ""
    return "none of its limits is a whole number"


def is_other_overrides(grid: Grid, instructions: Instructions, findings: Findings) -> bool:
    """Return whether a file called overrides holds something else, and warn if so."""
    if not any(map(any, grid.rows)):
        return True
    why = _why_not_overrides(grid, instructions)
    if why:
        text = f"{grid.origin} is ignored, and not read as the overrides table, as {why}"
        advice = "; to read it all the same, name it with --table overrides=FILE"
        fields = {"file": grid.origin, "table": OVERRIDES.name}
        findings.warnings.append(Note(text + advice, code="ignored-file", fields=fields, plain=text))
    return bool(why)

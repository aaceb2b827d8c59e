"""Whether headers that read as periods are a history: W1 may be a width, and D1 a diameter."""

import re
from collections.abc import Collection, Mapping, Sequence

from sparopt.errors import Answer, Findings, Location, Note, Weight, quoted, typed, with_flag
from sparopt.tables import dialects
from sparopt.tables.doubts import Doubt
from sparopt.tables.instructions import Instructions
from sparopt.tables.layout.table_area import Layout
from sparopt.tables.values.dates import is_date
from sparopt.tables.values.periods import MONTH, NUMBER, Period, numbered_sequence, parse_period
from sparopt.tables.values.text import as_text

# Beside one of these columns, a table needs no column for each period.
DEMAND_COLUMNS = frozenset(
    ("demand_per_year", "mtbf_hours", "failures_per_million_hours", "duane_lambda", "period")
)
# So many periods in a row show columns to be a history.
_ENOUGH_PERIODS = 4
_ENOUGH_DAYS = 7
_NAMED = ("week", "quarter")
_TERSE = re.compile(r"[a-z][ _.-]?\d+", re.IGNORECASE)
_UNFINISHED = re.compile(rf"\b{dialects.any_of('unfinished')}\b", re.IGNORECASE)


def _is_standard(header: str) -> bool:
    """Return whether a header is a period as the format spells it, which makes it one wherever it stands."""
    period = parse_period(header)
    spelt = period and period.unit in (MONTH, NUMBER) and not re.match("fy|cy|year", header.lower())
    return bool(spelt or is_date(header))


def _longest_sequence(periods: Collection[Period]) -> int:
    """Count the periods in the longest unbroken sequence."""
    ending: dict[int, int] = {}
    for start, length, _ in sorted(periods):
        ending[start + length] = ending.get(start, 0) + 1
    return max(ending.values())


def _by_unit(periods: Mapping[int, Period]) -> dict[str, list[int]]:
    units = dict.fromkeys(period.unit for period in periods.values())
    return {unit: [place for place in sorted(periods) if periods[place].unit == unit] for unit in units}


def lone_periods(periods: Mapping[int, Period], headers: Sequence[str], stated: bool) -> list[int]:
    """Return the columns that are too few in a row to be a history.

    Where demand is `stated`, it takes more.
    """
    kinds = _by_unit(periods)
    found: list[int] = []
    for unit, places in kinds.items():
        terse = all(_TERSE.fullmatch(headers[place]) for place in places)
        strict = stated or (terse and len(kinds) > 1)
        if strict and unit == "day":
            needed = _ENOUGH_DAYS
        elif strict:
            needed = _ENOUGH_PERIODS
        else:
            needed = 2 if terse else 1
        if _longest_sequence([periods[place] for place in places]) < needed and not any(
            _is_standard(headers[place]) for place in places
        ):
            found += places
    return found


def numbered_usage(
    headers: Mapping[int, str], layout: Layout, origin: str, instructions: Instructions, findings: Findings
) -> dict[int, Period]:
    """Read columns such as "Consumption 01" to "Consumption 12" as periods.

    Some systems number them from the latest, so it asks unless --latest is given.
    """
    sequence = numbered_sequence(headers, any_words=bool(instructions.latest))
    if not sequence:
        return {}
    order = sorted(sequence, key=sequence.__getitem__)
    if not instructions.latest:
        first = headers[order[0]]
        last = headers[order[-1]]
        values = [", ".join(map(as_text, layout.columns[place][:3])) for place in (order[0], order[-1])]
        findings.doubt(
            Doubt.PERIOD_ORDER,
            f'{origin}: "{first}" to "{last}" are {len(sequence)} periods of demand. Which is the latest?',
            [
                Answer(f'"{first}" is', ("--latest", "first"), f"it starts {values[0]}"),
                Answer(f'"{last}" is', ("--latest", "last"), f"it starts {values[1]}"),
            ],
            Answer("Read them in the order of their numbers", ()),
            file=origin,
            header=first,
        )
    oldest_first = order[::-1] if instructions.latest == "first" else order
    return {
        place: Period(number, 1, instructions.per if instructions.per in _NAMED else NUMBER)
        for number, place in enumerate(oldest_first, 1)
    }


def period_warnings(
    periods: Mapping[int, Period], headers: Sequence[str], stated: bool, origin: str
) -> list[str]:
    """Return a warning for the columns that were taken as periods, and may be something else or
    not yet over.
    """
    notes: list[str] = []
    for places in _by_unit(periods).values():
        names = [headers[place] for place in places]
        short = (
            all(map(_TERSE.fullmatch, names))
            and _longest_sequence([periods[place] for place in places]) < _ENOUGH_PERIODS
        )
        if short or (stated and not any(map(_is_standard, names))):
            notes.append(_read_as_history(names, stated, origin))
    for place in periods:
        if _UNFINISHED.search(headers[place].replace("_", " ")):
            where = Location(origin, headers[place])
            text = f"{where}: taken as a whole period. If it is not over, rates are too low: give"
            notes.append(
                with_flag(
                    text, "--column", f"{headers[place]}=ignore", code="unfinished-period", **where.fields
                )
            )
    return notes


def _read_as_history(headers: list[str], stated: bool, origin: str) -> Note:
    many = len(headers) > 5
    listed = f'"{headers[0]}" to "{headers[-1]}"' if many else quoted(headers)
    flags = [word for header in headers[:5] for word in ("--column", f"{header}=ignore")]
    text = f"{origin}: {listed}, read as a history of demand"
    if stated:
        text += " beside the stated rates"
    text += f"; if that is wrong, give {typed(*flags)}"
    if many:
        text += " and so on"
    weight = Weight.CHANGES_ANSWER if stated else Weight.USUAL
    fields = {"file": origin, "headers": headers}
    return Note(text, weight, flags if len(headers) == 1 else (), code="read-as-history", fields=fields)

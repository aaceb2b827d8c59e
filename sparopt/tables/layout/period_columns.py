"""Whether headers that read as periods are a history: W1 may be a width, and D1 a diameter."""

import re
from collections.abc import Collection, Mapping, Sequence

from sparopt.errors import Answer, Findings, Note, Weight, quoted, typed, with_flag
from sparopt.tables import dialects
from sparopt.tables.doubts import Doubt
from sparopt.tables.instructions import Dialect
from sparopt.tables.layout.table_area import Layout
from sparopt.tables.values.dates import is_date
from sparopt.tables.values.periods import MONTH, NUMBER, Period, numbered_run, parse_period
from sparopt.tables.values.text import as_text

# Beside one of these columns, a table needs no column for each period.
DEMAND_COLUMNS = frozenset(
    ("demand_per_year", "mtbf_hours", "failures_per_million_hours", "duane_lambda", "period")
)
_RUN, _RUN_OF_DAYS = 4, 7
_NAMED = ("week", "quarter")
_TERSE = re.compile(r"[a-z][ _.-]?\d+", re.IGNORECASE)
_UNFINISHED = re.compile(rf"\b{dialects.any_of('unfinished')}\b", re.IGNORECASE)


def _is_standard(header: str) -> bool:
    """A month, quarter, year or number as the format spells it, which is a period wherever it stands."""
    period = parse_period(header)
    spelt = period and period.unit in (MONTH, NUMBER) and not re.match("fy|cy|year", header.lower())
    return bool(spelt or is_date(header))


def _longest_run(periods: Collection[Period]) -> int:
    ending: dict[int, int] = {}
    for start, length, _ in sorted(periods):
        ending[start + length] = ending.get(start, 0) + 1
    return max(ending.values())


def _by_unit(periods: Mapping[int, Period]) -> dict[str, list[int]]:
    units = dict.fromkeys(period.unit for period in periods.values())
    return {unit: [n for n in sorted(periods) if periods[n].unit == unit] for unit in units}


def strays(periods: Mapping[int, Period], headers: Sequence[str], stated: bool) -> list[int]:
    """The columns that are too few in a row to be a history. Where demand is `stated`, it takes more."""
    kinds, found = _by_unit(periods), list[int]()
    for unit, places in kinds.items():
        terse = all(_TERSE.fullmatch(headers[n]) for n in places)
        strict = stated or (terse and len(kinds) > 1)
        needed = (_RUN_OF_DAYS if unit == "day" else _RUN) if strict else 2 if terse else 1
        if _longest_run([periods[n] for n in places]) < needed and not any(
            _is_standard(headers[n]) for n in places
        ):
            found += places
    return found


def numbered_usage(
    headers: Mapping[int, str], layout: Layout, origin: str, dialect: Dialect, findings: Findings
) -> dict[int, Period]:
    """Columns such as "Consumption 01" to "Consumption 12", which some systems number from the latest."""
    if not (run := numbered_run(headers, any_words=bool(dialect.latest))):
        return {}
    order = sorted(run, key=run.__getitem__)
    if not dialect.latest:
        first, last = headers[order[0]], headers[order[-1]]
        values = [", ".join(map(as_text, layout.columns[n][:3])) for n in (order[0], order[-1])]
        findings.doubt(
            Doubt.PERIOD_ORDER,
            f'{origin}: "{first}" to "{last}" are {len(run)} periods of demand. Which is the latest?',
            [
                Answer(f'"{first}" is', ("--latest", "first"), f"it starts {values[0]}"),
                Answer(f'"{last}" is', ("--latest", "last"), f"it starts {values[1]}"),
            ],
            Answer("Read them in the order of their numbers", ()),
            file=origin,
            header=first,
        )
    oldest_first = order[::-1] if dialect.latest == "first" else order
    return {
        n: Period(number, 1, dialect.per if dialect.per in _NAMED else NUMBER)
        for number, n in enumerate(oldest_first, 1)
    }


def period_warnings(
    periods: Mapping[int, Period], headers: Sequence[str], stated: bool, origin: str
) -> list[str]:
    """A warning for the columns that were taken as periods, and may be something else or not yet over."""
    notes: list[str] = []
    for places in _by_unit(periods).values():
        names = [headers[n] for n in places]
        short = all(map(_TERSE.fullmatch, names)) and _longest_run([periods[n] for n in places]) < _RUN
        if short or (stated and not any(map(_is_standard, names))):
            listed = quoted(names) if len(names) <= 5 else f'"{names[0]}" to "{names[-1]}"'
            flags = [each for name in names[:5] for each in ("--column", f"{name}=ignore")]
            text = (
                f"{origin}: {listed}, read as a history of demand{' beside the stated rates' * stated}; "
                f"if that is wrong, give {typed(*flags)}{' and so on' * (len(names) > 5)}"
            )
            notes.append(Note(text, Weight.CHANGES_ANSWER if stated else Weight.USUAL))
    for n in periods:
        if _UNFINISHED.search(headers[n].replace("_", " ")):
            text = (
                f"{origin}, {headers[n]}: taken as a whole period. If it is not over, rates are too low: give"
            )
            notes.append(with_flag(text, "--column", f"{headers[n]}=ignore"))
    return notes

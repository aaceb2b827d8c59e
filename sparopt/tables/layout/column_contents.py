"""What an unread column seems to be, by its cells and by the words of its header."""

from collections.abc import Collection, Iterable
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from sparopt.tables import dialects
from sparopt.tables.layout.row_times import in_one_unit
from sparopt.tables.side_columns import SideColumns
from sparopt.tables.values.dates import is_date
from sparopt.tables.values.periods import parse_period

WEIGHTY_COLUMNS = ("lead_days", "repair_days", "demand_per_year", "mtbf_hours", "on_hand")
_CELLS_JUDGED = 40


class Holds(Enum):
    NOTHING = auto()
    COUNTER = auto()
    DATES = auto()
    WHOLE_NUMBERS = auto()
    NUMBERS = auto()
    TIMES = auto()  # Each with its unit, as "14D".
    TEXT = auto()


def counts_rows(texts: Collection[str]) -> bool:
    """Return whether cells number their rows: 1, 2, 3, or 10, 20, 30."""
    if len(texts) < 3 or not all(text.rstrip(".").isdecimal() and len(text) < 9 for text in texts):
        return False
    numbers = [int(text.rstrip(".")) for text in texts]
    steps = {after - before for before, after in pairwise(numbers)}
    return (steps == {1} and numbers[0] in (0, 1)) or (steps == {10} and numbers[0] == 10)


def holds(side: SideColumns, header: str) -> Holds:
    """Return what kind of thing a side column's cells hold."""
    texts = side.texts(header)
    if not texts:
        return Holds.NOTHING
    # Three rows may as well be prices of 1, 2 and 3, so a header with a meaning is believed.
    if counts_rows(texts) and (len(texts) > 5 or not likely_columns(header)):
        return Holds.COUNTER
    numbers = side.numbers(header)
    judged = list(dict.fromkeys(texts))[:_CELLS_JUDGED]
    # A number of five digits is a spreadsheet's date only under a header that says so.
    may_be_dates = (
        numbers is None or dialects.says(header, "likely_period") or all(len(text) == 8 for text in judged)
    )
    if may_be_dates and _mostly_periods(judged):
        return Holds.DATES
    if numbers is None:
        return Holds.TIMES if in_one_unit(judged, None, "days") else Holds.TEXT
    return Holds.NUMBERS if (np.nan_to_num(numbers) % 1).any() else Holds.WHOLE_NUMBERS


def _mostly_periods(labels: list[str]) -> bool:
    periods = sum(is_date(label) or _names_period(label, len(labels)) for label in labels)
    return 2 * periods > len(labels)


def _names_period(text: str, labels: int) -> bool:
    """Return whether a text, one of so many labels, is a period. M1 and M2 may as well be two plants."""
    period = parse_period(text)
    return period is not None and (period.dated or (labels > 5 and not text.isdecimal()))


def likely_columns(header: str) -> list[str]:
    return [name for name in ("price", "failures", *WEIGHTY_COLUMNS) if likely_header(name, [header])]


def likely_header(column: str, headers: Iterable[str]) -> str:
    """Return the first header that its words suggest for a column, whatever its cells hold."""
    worded = [header for header in headers if not header[:1].isdecimal()]
    tiers = (f"likely_{column}", f"possibly_{column}")
    return next((header for tier in tiers for header in worded if dialects.says(header, tier)), "")


def dated_columns(side: SideColumns) -> list[str]:
    return [header for header in side.unused[:200] if holds(side, header) is Holds.DATES]

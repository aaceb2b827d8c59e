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

# The columns that hold a rate, a time or the stock. To ignore one by mistake would change the plan.
WEIGHTY_COLUMNS = ("lead_days", "repair_days", "demand_per_year", "mtbf_hours", "on_hand")
_CELLS_JUDGED = 40  # So many distinct cells are tested for dates and times.
_COLUMNS_JUDGED = 200  # So many unread columns are searched for dates.
_FEW = 5  # So few cells may fit a pattern by chance.


class Holds(Enum):
    """The kinds of thing that a column's cells may hold."""

    NOTHING = auto()
    COUNTER = auto()  # The numbers of the rows.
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
    if counts_rows(texts) and (len(texts) > _FEW or not likely_columns(header)):
        return Holds.COUNTER
    numbers = side.numbers(header)
    judged = list(dict.fromkeys(texts))[:_CELLS_JUDGED]
    # Numbers may be dates if they have eight digits, as 20240131 has. Any others, such as a spreadsheet's
    # dates of five digits, are dates only under a header that says so.
    eight_digits = all(len(text) == 8 for text in judged)
    may_be_dates = numbers is None or dialects.says(header, "likely_period") or eight_digits
    if may_be_dates and _mostly_periods(judged):
        return Holds.DATES
    if numbers is None:
        days = in_one_unit(judged, units=None, native="days")
        return Holds.TIMES if days else Holds.TEXT
    fractions = np.nan_to_num(numbers) % 1
    return Holds.NUMBERS if fractions.any() else Holds.WHOLE_NUMBERS


def _mostly_periods(labels: list[str]) -> bool:
    """Return whether more than half of the labels are dates or periods."""
    periods = sum(is_date(label) or _names_period(label, len(labels)) for label in labels)
    return 2 * periods > len(labels)


def _names_period(text: str, label_count: int) -> bool:
    """Return whether a text is a period, given how many distinct labels its column has.

    A period with no date counts only among more than a few labels, as M1 and M2 may as well be two plants. A
    bare number with no date never counts.
    """
    period = parse_period(text)
    return period is not None and (period.dated or (label_count > _FEW and not text.isdecimal()))


def likely_columns(header: str) -> list[str]:
    """Return the standard columns that a header's words suggest, among those that matter most to a plan."""
    return [name for name in ("price", "failures", *WEIGHTY_COLUMNS) if likely_header(name, [header])]


def likely_header(column: str, headers: Iterable[str]) -> str:
    """Return the first header whose words suggest a standard column, or "" if there is none.

    The cells are not looked at. A header that is likely comes before one that is only possible, and one that
    starts with a digit is passed over.
    """
    worded = [header for header in headers if not header[:1].isdecimal()]
    tiers = (f"likely_{column}", f"possibly_{column}")
    return next((header for tier in tiers for header in worded if dialects.says(header, tier)), "")


def dated_columns(side: SideColumns) -> list[str]:
    """Return the headers of the unread columns that hold dates or periods."""
    return [header for header in side.unused[:_COLUMNS_JUDGED] if holds(side, header) is Holds.DATES]

"""Returns and reversals that pass the issues of their own period."""

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import Findings, Weight, count, some
from sparopt.tables.history.timelines import Timeline
from sparopt.tables.values.periods import step_years
from sparopt.units import DAYS_PER_YEAR

_SOON = 45  # Days. A mistake is found by the next month's closing.
_TINY = 1e-9
# The returns that are not taken back change the answer if they are this share of all the units issued,
# or if they are this share of one part's, and many.
_SHARE_OF_ALL = 0.02
_SHARE_OF_PART = 0.25
_MANY_UNITS = 10


def with_late_reversals(entry: Ints, units: Floats, series: Ints, timeline: Timeline) -> Ints:
    """Return each row's entry, with a reversal that overdraws its own moved to that of the issue which it
    undoes.

    `series` numbers the part and site as exported, and `timeline` has the rows' times before any summing.
    """
    net = np.bincount(entry, units)
    late = (units < 0) & (net[entry] < -_TINY)
    if not late.any():
        return entry
    sizes, distinct = pd.factorize(np.abs(units))
    key = series * len(distinct) + sizes
    _, length, unit = timeline.periods[0]
    when = np.array([period.start for period in timeline.periods])[timeline.of_row]
    reach = max(length, _SOON / (step_years(unit, None) * DAYS_PER_YEAR))
    rows = np.flatnonzero(np.isin(key, key[late]))
    rows = rows[np.lexsort((units[rows] < 0, when[rows], key[rows]))]
    # The issues of one key that nothing has undone yet.
    entry = entry.copy()
    standing: list[int] = []
    for row in rows.tolist():
        if standing and key[standing[-1]] != key[row]:
            standing.clear()
        if units[row] > 0:
            standing.append(row)
        elif standing and when[row] - when[standing[-1]] <= reach:
            own = entry[row]
            earlier = entry[standing.pop()]
            if net[own] < -_TINY and net[earlier] + units[row] > -_TINY:
                net[own] -= units[row]
                net[earlier] += units[row]
                entry[row] = earlier
    return entry


def warn_of_overdrawn(origin: str, names: Array, part: Ints, net: Floats, findings: Findings) -> None:
    """Warn of the periods in which more came back than was issued.

    `net` has a row of periods for each series, whose part is `part`.
    """
    periods = int((net < 0).sum())
    if not periods:
        return
    lost = np.bincount(part, -net.sum(axis=1, where=net < 0))
    used = np.bincount(part, net.sum(axis=1, where=net > 0))
    worst = np.argsort(-lost, kind="stable")[: np.count_nonzero(lost)]
    many = lost.sum() > _SHARE_OF_ALL * used.sum() or any(
        (lost >= _MANY_UNITS) & (lost > _SHARE_OF_PART * used)
    )
    listed = some([f"{names[index]} ({lost[index]:,.6g})" for index in worst])
    text = (
        f"{origin}: returns pass issues in {count(periods, 'period')}, taken as 0. "
        f"So these units are not taken back, and rates may be too high: {listed}"
    )
    weight = Weight.CHANGES_ANSWER if many else Weight.USUAL
    findings.warn("returns-pass-issues", text, weight, file=origin, parts=list(names[worst]))

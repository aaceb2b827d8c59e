"""Returns and reversals that pass the issues of their own period."""

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import Findings, Note, Weight, count, some
from sparopt.tables.history.timelines import Timeline
from sparopt.tables.values.periods import step_years
from sparopt.units import DAYS_PER_YEAR

_SOON = 45  # Days. A mistake is found by the next month's closing.
_TINY = 1e-9
_SHARE_OF_ALL, _SHARE_OF_PART, _MANY_UNITS = 0.02, 0.25, 10


def with_late_reversals(entry: Ints, units: Floats, series: Ints, timeline: Timeline) -> Ints:
    """Each row's entry, with a reversal that overdraws its own moved to that of the issue which it undoes.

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
    entry, standing = entry.copy(), list[int]()  # The issues of one key that nothing has undone yet.
    for row in rows.tolist():
        if standing and key[standing[-1]] != key[row]:
            standing.clear()
        if units[row] > 0:
            standing.append(row)
        elif standing and when[row] - when[standing[-1]] <= reach:
            own, earlier = entry[row], entry[standing.pop()]
            if net[own] < -_TINY and net[earlier] + units[row] > -_TINY:
                net[own] -= units[row]
                net[earlier] += units[row]
                entry[row] = earlier
    return entry


def warn_of_overdrawn(origin: str, names: Array, part: Ints, net: Floats, findings: Findings) -> None:
    """`net` has a row of periods for each series, whose part is `part`."""
    if not (periods := int((net < 0).sum())):
        return
    lost = np.bincount(part, -net.sum(axis=1, where=net < 0))
    used = np.bincount(part, net.sum(axis=1, where=net > 0))
    worst = np.argsort(-lost, kind="stable")[: np.count_nonzero(lost)]
    many = lost.sum() > _SHARE_OF_ALL * used.sum() or any(
        (lost >= _MANY_UNITS) & (lost > _SHARE_OF_PART * used)
    )
    listed = some([f"{names[n]} ({lost[n]:,.6g})" for n in worst])
    findings.warnings.append(
        Note(
            f"{origin}: returns pass issues in {count(periods, 'period')}, taken as 0. "
            f"So these units are not taken back, and rates may be too high: {listed}",
            Weight.CHANGES_ANSWER if many else Weight.USUAL,
        )
    )

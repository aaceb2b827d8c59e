"""When each system enters and leaves the fleet, from the mean number of systems in each period."""

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.network.timetable import Systems, due_days


def _ramp(before: int, mean: int, following: int) -> tuple[int, float]:
    """Return the count at a period's end, and the share of the period over which it moves evenly to that.

    The count never passes the next period's mean. Where a move over the whole period would, it is quicker.
    """
    after = int(np.clip(2 * mean - before, min(mean, following), max(mean, following)))
    if after == before:
        return after, 0.0
    return after, 2 * (after - mean) / (after - before)


def _systems_of_row(
    counts: Ints, full: int, is_new: bool, starts: Floats, ends: Floats
) -> tuple[Floats, Floats]:
    """Return the days on which systems enter and the days on which they leave, each in order."""
    present = 0 if is_new else int(counts[0])
    entering = []
    leaving = []
    for period, mean in enumerate(counts.tolist()):
        following = mean
        if period + 1 < len(counts):
            following = int(counts[period + 1])
        elif present < mean:  # A fleet that is still growing may go on to its full size.
            following = max(mean, full)
        after, share = _ramp(present, mean, following)
        last_day = starts[period] + share * (ends[period] - starts[period])
        entering.append(due_days(max(after - present, 0), starts[period], last_day))
        leaving.append(due_days(max(present - after, 0), starts[period], last_day))
        present = after
    return np.concatenate(entering), np.concatenate(leaving)


def systems_of(counts: Ints, full: Ints, first_entered: Floats, starts: Floats, ends: Floats) -> Systems:
    """Return every system. The oldest leave first.

    `counts` is fleet rows × periods, and `full` has the fleet table's counts. `first_entered` is the day on
    which each row's first systems were new, or NaN if the row starts with none.
    """
    rows = []
    entered = []
    left = []
    for row, own in enumerate(counts):
        is_new = bool(np.isnan(first_entered[row]))
        entering, leaving = _systems_of_row(own, int(full[row]), is_new, starts, ends)
        first = np.full(0 if is_new else own[0], first_entered[row])
        total = len(first) + len(entering)
        rows.append(np.full(total, row))
        entered.append(np.concatenate([first, entering]))
        left.append(np.concatenate([leaving, np.full(total - len(leaving), np.inf)]))
    return Systems(np.concatenate(rows), np.concatenate(entered), np.concatenate(left))

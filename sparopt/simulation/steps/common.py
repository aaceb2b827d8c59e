"""What all steps share: their names, the rules of a run, and the count of time."""

import math
from typing import NamedTuple

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.world import BACKORDER_DAYS, DOWN_DAYS, EFFECTIVE_DAYS, READY_DAYS, STRIPPED_DAYS

# A request is asked for and served; a failed unit is routed, mended and restocked, or bought anew.
ASK, SERVED, ROUTE, MEND, MENDED, RESTOCK, SWAPPED, WORN, BUY, UNPACK, COLLECT, REORDER = range(12)
SYSTEM, CHILD_SITE, REPAIR = range(3)
PAUSED = -1.0
AT_ONCE = 1e-6  # Days. Two times that are closer than this are the same.


class Rules(NamedTuple):
    """Time runs from -warm_up to `days`, and only what follows 0 is counted."""

    warm_up: float
    days: float
    times: int
    sigma: float
    stop_when_down: bool
    key: int
    period_days: float = math.inf  # The tally is noted at the end of each such period.
    resumed: bool = False  # Whether the run goes on from where another ended, with its jobs.


@kernel_inline
def tally_time(group: Record, tally: Floats, now: float) -> None:
    """Add the time since a group last changed to its tally."""
    span = max(now, 0.0) - group.since
    tally[BACKORDER_DAYS] += span * group.backorders
    tally[DOWN_DAYS] += span * group.down
    tally[EFFECTIVE_DAYS] += span * group.effective
    tally[STRIPPED_DAYS] += span * group.stripped
    unready = group.stripped if group.cannibalises else group.down
    tally[READY_DAYS] += span * (group.present - unready >= group.required)
    group.since += span

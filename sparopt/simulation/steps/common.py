"""What all steps share: their names, the rules of a run, and the count of time."""

from typing import NamedTuple

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.world import BACKORDER_DAYS, DOWN_DAYS, READY_DAYS

ASK, SERVED, ROUTE, MEND, MENDED, RESTOCK, SWAPPED = range(7)
SYSTEM, CHILD_SITE, REPAIR = range(3)
PAUSED = -1.0


class Rules(NamedTuple):
    """Time runs from -warm_up to `days`, and only what follows 0 is counted."""

    warm_up: float
    days: float
    times: int
    sigma: float
    stop_when_down: bool
    key: int


@kernel_inline
def account(group: Record, tally: Floats, now: float) -> None:
    span = max(now, 0.0) - group.since
    tally[BACKORDER_DAYS] += span * group.backorders
    tally[DOWN_DAYS] += span * group.down
    tally[READY_DAYS] += span * (group.count - group.down >= group.required)
    group.since += span

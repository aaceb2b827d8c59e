"""What the supplier's shortages alone cost a rushed site, however fast its shipments are.

A request finds no stock if the supplier owes the site as many units as it holds. It is then late, unless one
of them is shipped within the window. No figure is put under these shares, and the search rests on that.
"""

from typing import NamedTuple

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.evaluation.distributions import locate, scale_of
from sparopt.evaluation.moments import passed_down

_ALL = 1.0 - 1e-9


class Owed(NamedTuple):
    """The units that the supplier owes, and the chance that it is out of stock."""

    mean: float
    scale: float
    short: float


@kernel_inline
def owed_by_supplier(node: Record, own: Record, up: Record, wants_fill: bool, varies: bool) -> Owed:
    """Nothing is claimed of a site that repairs some units itself, or whose supplier is short in spells."""
    counts = wants_fill or own.last_window > own.first_window
    if not counts or node.in_spells or own.asked < _ALL * node.demand:
        return Owed(0.0, 0.0, 0.0)
    mean, excess = passed_down(node.up_share, node.up_split, up.waiting, up.waiting_excess)
    return Owed(mean, scale_of(mean, excess) if varies else 0.0, up.tail)


@kernel_inline
def least_unfilled(owed: Owed, mass: float, tail: float) -> tuple[float, float]:
    """Return the share of requests that find the whole stock owed, and the most that may soon cease to.

    The mass and the tail are those of the owed units at one less than the stock.
    """
    return max(tail - mass, 0.0), min(tail, owed.short)


@kernel_inline
def least_unfilled_at(owed: Owed, stock: int) -> tuple[float, float]:
    if stock == 0 or owed.mean == 0.0:
        return 0.0, 0.0
    mass, tail = locate(owed.mean, owed.scale, stock - 1)
    return least_unfilled(owed, mass, tail)


@kernel_inline
def least_late(node: Record, unfilled: float, ceasing: float, years: float) -> float:
    """Return what a window leaves of `least_unfilled`. Units are shipped at the rate of the demand."""
    return float(unfilled - node.demand * years * ceasing)

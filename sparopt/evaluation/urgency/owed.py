"""What the supplier's shortages alone cost a rushed site, however fast its shipments are.

A request finds no stock if the supplier owes the site as many units as it holds. It is then late, unless one
of them is shipped within the window. No figure is put under these shares, and the search rests on that.
"""

from typing import NamedTuple

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.evaluation.distributions import locate
from sparopt.evaluation.moments import passed_down
from sparopt.evaluation.urgency.supplier import owed_in_a_spell, spell_chance

_ALL = 1.0 - 1e-9


class Owed(NamedTuple):
    """The units that the supplier owes in a spell. It owes none outside one."""

    mean: float
    scale: float
    spell: float  # The chance of a spell,
    short: float  # and that the supplier has no stock.


@kernel_inline
def nothing_owed() -> Owed:
    return Owed(0.0, 0.0, 0.0, 0.0)


@kernel_inline
def owed_by_supplier(node: Record, own: Record, up: Record, wants_fill: bool, varies: bool) -> Owed:
    """Nothing is claimed of a site that repairs some units itself, or is under one that buys in lots."""
    counts = wants_fill or own.last_window > own.first_window
    if not counts or node.in_spells or own.asked < _ALL * node.demand:
        return nothing_owed()
    mean, excess = passed_down(node.up_share, node.up_split, up.waiting, up.waiting_excess)
    spell = spell_chance(up) if own.plain_supplier else 1.0
    mean, scale = owed_in_a_spell(spell, 0.0, mean, excess if varies else 0.0)
    return Owed(mean, scale, spell, up.tail)


@kernel_inline
def least_unfilled(owed: Owed, stock: int, mass: float, tail: float) -> tuple[float, float]:
    """Return the share of requests that find the whole stock owed, and the most that may soon cease to.

    The mass and the tail are those of a spell, at one less than the stock.
    """
    ceasing = min(owed.spell * tail, owed.short) if stock > 1 else owed.short
    return owed.spell * max(tail - mass, 0.0), ceasing


@kernel_inline
def least_unfilled_at(owed: Owed, stock: int) -> tuple[float, float]:
    if stock == 0 or owed.mean == 0.0:
        return 0.0, 0.0
    mass, tail = locate(owed.mean, owed.scale, stock - 1)
    return least_unfilled(owed, stock, mass, tail)


@kernel_inline
def least_late(node: Record, unfilled: float, ceasing: float, years: float) -> float:
    """Return what a window leaves of `least_unfilled`. Units are shipped at the rate of the demand."""
    return float(unfilled - node.demand * years * ceasing)

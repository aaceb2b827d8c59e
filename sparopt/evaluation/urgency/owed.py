"""What the supplier's shortages alone cost a rushed site, however fast its shipments are.

A request finds no stock if the supplier owes the site as many units as it holds. It is then late, unless one
of them is shipped within the window. No figure is put under what this gives, and the search rests on that.
"""

from typing import NamedTuple

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.evaluation.distributions import backorders, growth, locate
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.urgency.supplier import owed_in_a_spell, spell_chance

_ALL = 1.0 - 1e-9


class Owed(NamedTuple):
    """The units that the supplier owes in a spell. It owes none outside one."""

    mean: float
    scale: float
    spell: float  # The chance of a spell,
    short: float  # and that the supplier has no stock.


class Shortage(NamedTuple):
    """What the owed units make of one stock."""

    unfilled: float  # The share of requests that find all of it owed,
    ceasing: float  # and the most that one shipment could change that for.
    uncovered: float  # The mean number of owed units beyond it.


@kernel_inline
def nothing_owed() -> Owed:
    return Owed(0.0, 0.0, 0.0, 0.0)


@kernel_inline
def owed_by_supplier(node: Record, own: Record, up: Record, varies: bool) -> Owed:
    """Nothing is claimed of a site that repairs some units itself, or is under one that buys in lots."""
    if node.in_spells or own.asked < _ALL * node.demand:
        return nothing_owed()
    mean, excess = passed_down(node.up_share, node.up_split, up.waiting, up.waiting_excess)
    spell = spell_chance(up) if own.plain_supplier else 1.0
    mean, scale = owed_in_a_spell(spell, 0.0, mean, excess if varies else 0.0)
    return Owed(mean, scale, spell, up.tail)


@kernel_inline
def shortage_at(owed: Owed, stock: int, mass: float, tail: float) -> Shortage:
    """The mass and the tail are those of a spell, at this stock. Without stock, only the waiting is known."""
    uncovered = owed.spell * backorders(owed.mean, owed.scale, stock, mass, tail)
    if stock == 0 or owed.mean == 0.0:
        return Shortage(0.0, 0.0, uncovered)
    ceasing = owed.short
    if stock > 1:
        ceasing = min(owed.spell * (tail + mass / growth(owed.mean, owed.scale, stock - 1)), ceasing)
    return Shortage(owed.spell * tail, ceasing, uncovered)


@kernel_inline
def least_late(node: Record, shortage: Shortage, years: float) -> float:
    """Return what a window leaves of the unfilled share. Units are shipped at the rate of the demand."""
    return float(shortage.unfilled - node.demand * years * shortage.ceasing)


@kernel_inline
def keep_above_owed(node: Record, own: Record, cell: Record, up: Record, varies: bool) -> Shortage:
    """Raise a rushed site's backorders and unfilled share to those of its shortage, and return that."""
    owed = owed_by_supplier(node, own, up, varies)
    mass, tail = locate(owed.mean, owed.scale, cell.stock)
    shortage = shortage_at(owed, cell.stock, mass, tail)
    felt = min(shortage.uncovered + cell.emergencies * own.rush_years, cell.mean)
    cell.backorders = max(cell.backorders, felt)
    cell.unfilled = max(cell.unfilled, shortage.unfilled)
    return shortage

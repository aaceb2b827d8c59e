"""A site under one that buys in lots. Its supplier is seldom out of stock, but then far out.

Two moments miss that tail. So the pipeline is one of two negative binomials: one while all is calm, and a
longer one during a *spell* in which the top site is out. The spell's chance and size fit three moments of
that site's backorders, and the mixture keeps the pipeline's mean and variance.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import locate, scale_of, skipped
from sparopt.evaluation.laws import stop_loss
from sparopt.evaluation.laws.law import Facts, Law

_SPELL_MEMO = stop_loss.SECOND_MEMO  # The plain law's memo during a spell starts here.
_TOO_RARE = 1e-12  # Under so much waiting, its third moment is rounding.
_SHORTEST = 1e-100  # With no transit, an empty shelf is still empty while all is calm.


class _Case(NamedTuple):
    """The plain law's figures for one of the two pipelines."""

    waiting: float
    excess: float
    tail: float
    unfilled: float


@kernel_inline
def pass_triples(cell: Record, triples: float) -> None:
    """Keep a top site's E B (B - 1) (B - 2) for the sites below, to which 0 means that there
    are no spells.
    """
    cell.waiting_triples = max(triples, 1e-300) if cell.waiting >= _TOO_RARE else 0.0


@kernel_inline
def pairs_of(cell: Record) -> float:
    """Return e B (B - 1)."""
    return float(cell.waiting_excess + cell.waiting * cell.waiting)


@kernel_inline
def spell_size(waiting: float, pairs_per_unit: float, triples_per_pair: float) -> float:
    """Return the top site's mean backorders in a spell.

    It rises with the first two arguments, and falls with the third.
    """
    return max(min(2.0 * pairs_per_unit - triples_per_pair, pairs_per_unit), waiting)


@kernel_inline
def stay_calm(node: Record, cell: Record) -> None:
    """Set the calm of a site just under the top one, which waits for nothing outside a spell."""
    cell.calm_mean = max(node.fixed, _SHORTEST)
    cell.calm_excess = node.fixed_excess
    cell.case_crowding = node.crowding
    cell.spell_met = cell.spell


@kernel_inline
def _start_spells(node: Record, cell: Record, up: Record) -> None:
    pairs = pairs_of(up)
    size = spell_size(up.waiting, pairs / up.waiting, up.waiting_triples / pairs)
    cell.spell = up.waiting / size
    cell.calm = 1.0 - cell.spell
    stay_calm(node, cell)
    added = node.up_share * size
    cell.spell_mean = node.fixed + added
    within = (cell.excess - cell.calm * node.fixed_excess) / cell.spell - cell.calm * added * added
    cell.spell_excess = max(within, node.fixed_excess)
    # A high rate brings both requests and spells, which is all of the crowding beyond the node's.
    further = cell.mean * (cell.crowding - node.crowding) / (1.0 + node.crowding)
    cell.spell_met = min(cell.spell + max(further, 0.0) / added, 1.0)


@kernel_inline
def _inherit_spells(node: Record, cell: Record, up: Record) -> None:
    """Set the cases of a site further down, whose calm and spell each wait for its supplier's."""
    share = node.up_share
    cell.calm = up.calm
    cell.spell = up.spell
    cell.spell_met = up.spell
    cell.case_crowding = cell.crowding
    cell.calm_mean = max(node.fixed + share * up.calm_waiting, _SHORTEST)
    cell.spell_mean = max(node.fixed + share * up.spell_waiting, _SHORTEST)
    calm = node.fixed_excess + node.up_split * up.calm_waiting + share**2 * up.calm_waiting_excess
    spell = node.fixed_excess + node.up_split * up.spell_waiting + share**2 * up.spell_waiting_excess
    between = cell.calm * cell.spell * (cell.spell_mean - cell.calm_mean) ** 2
    joint = max(cell.excess - cell.calm * calm - cell.spell * spell - between, 0.0)  # From an uncertain rate.
    joint_scale = joint / max(cell.mean, _SHORTEST)
    cell.calm_excess = calm + joint_scale * cell.calm_mean
    cell.spell_excess = spell + joint_scale * cell.spell_mean


@kernel_part
def divide_pipeline(node: Record, cell: Record, up: Record) -> None:
    """Split the cell's pipeline into the calm and the spell."""
    cell.spell = 0.0
    if node.up_share > 0.0 and up.waiting_triples > 0.0:
        _start_spells(node, cell, up)
    elif node.up_share > 0.0 and up.spell > 0.0:
        _inherit_spells(node, cell, up)


@kernel_inline
def _case(
    node: Record, cell: Record, mean: float, excess: float, wants_fill: bool, memo: Floats, stepped: bool
) -> _Case:
    cell.mean = mean
    cell.excess = excess
    stop_loss.respond(node, cell, wants_fill, memo, stepped)
    return _Case(cell.waiting, cell.waiting_excess, cell.tail, cell.unfilled)


@kernel_part
def respond(node: Record, cell: Record, wants_fill: bool, memo: Floats, stepped: bool) -> None:
    if cell.spell == 0.0:
        stop_loss.respond(node, cell, wants_fill, memo, stepped)
        return
    whole = cell.mean, cell.excess, cell.crowding
    cell.crowding = cell.case_crowding
    calm = _case(node, cell, cell.calm_mean, cell.calm_excess, wants_fill, memo, stepped)
    spell = _case(node, cell, cell.spell_mean, cell.spell_excess, wants_fill, memo[_SPELL_MEMO:], stepped)
    cell.mean, cell.excess, cell.crowding = whole
    cell.calm_waiting = calm.waiting
    cell.calm_waiting_excess = calm.excess
    cell.spell_waiting = spell.waiting
    cell.spell_waiting_excess = spell.excess
    cell.waiting = cell.backorders = cell.calm * calm.waiting + cell.spell * spell.waiting
    between = cell.calm * cell.spell * (spell.waiting - calm.waiting) ** 2
    cell.waiting_excess = cell.calm * calm.excess + cell.spell * spell.excess + between
    cell.backorders_excess = cell.waiting_excess
    cell.tail = cell.calm * calm.tail + cell.spell * spell.tail
    calm_met = cell.calm + cell.spell - cell.spell_met
    cell.unfilled = max(calm_met * calm.unfilled + cell.spell_met * spell.unfilled, cell.tail)


@kernel_inline
def straight_to(node: Record, cell: Record) -> int:
    if cell.spell == 0.0:
        return stop_loss.straight_to(node, cell)
    calm = skipped(cell.calm_mean, scale_of(cell.calm_mean, cell.calm_excess))
    return min(calm, skipped(cell.spell_mean, scale_of(cell.spell_mean, cell.spell_excess)))


@kernel_part
def covered(cell: Record) -> float:
    """Return p(X <= stock)."""
    calm = locate(cell.calm_mean, scale_of(cell.calm_mean, cell.calm_excess), cell.stock + 1)[1]
    spell = locate(cell.spell_mean, scale_of(cell.spell_mean, cell.spell_excess), cell.stock + 1)[1]
    return float(1.0 - cell.calm * calm - cell.spell * spell)


LAW = Law(
    "a supplier's order quantities",
    lambda network, _: np.zeros(len(network.parts), bool),  # The layout gives it to sites, and not to parts.
    respond,
    Facts(ordered=True, convex=True, conserving=True),
    straight_to=straight_to,
    example=(("order_quantity", 2),),
)

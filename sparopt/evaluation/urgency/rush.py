"""What rush supply makes of a node's figures. Each function starts from those of the node's own law.

A rushed node's `emergencies` are the units a year that are rushed to it, or that it buys in an emergency.
"""

import math

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import (
    backorders,
    batches_per_unit,
    growth,
    locate,
    log_none,
    scale_of,
    skipped,
)
from sparopt.evaluation.laws.stop_loss import LUMPY
from sparopt.evaluation.urgency.chain import MOST_STOCK, Rushing, Transit, add_owed, clear_owed, solve_chain
from sparopt.evaluation.urgency.lumps import cut_off, unfilled_after
from sparopt.evaluation.urgency.supplier import last_unit_chance, owed_in_a_spell, spell_chance

LONGEST_CHAIN = 20.0  # A longer transit takes the loss formula, as the chain would be too large.
_CAPPED = 0.7  # The share of that covariance which is lost. It is fitted to simulation.
_HELD_UP = (
    1.4  # How much longer an order of `_after_own_orders` waits than exponential times say. Fitted too.
)
_NEVER_LOST = 1e-30
_FAR_UNDER = 1e-6  # The chance of a pipeline within the stock, under which that formula needs a series.


@kernel_part
def lost_share(mean: float, scale: float, stock: int) -> float:
    """Return the share of units that find a loss system full. With no scale, that is Erlang's formula.

    The units in the system are the pipeline, cut off at the stock.
    """
    if mean <= 0.0:
        return 1.0 if stock == 0 else 0.0
    mass, tail = locate(mean, scale, stock)
    within = 1.0 - tail + mass
    is_full = mass / max(within, 1e-300)
    if within < _FAR_UNDER:
        term = 1.0
        total = 1.0
        count = stock
        while count > 0 and term > 1e-16 * total:
            term *= count * (1.0 + scale) / (mean + scale * (count - 1))
            total += term
            count -= 1
        is_full = 1.0 / total
    return min(is_full * (1.0 + scale * stock / mean), 1.0)


@kernel_inline
def transit_of(node: Record, own: Record, varies: bool) -> Transit:
    """Return the transit for `least_rushed`. It takes lumps at their mean size, which loses less."""
    lumps = node.batch - 1.0
    uncertain = max(scale_of(own.transit, own.transit_excess) - lumps, 0.0)
    scale = uncertain + 1.0 / batches_per_unit(lumps) - 1.0 if varies and own.transit > 0.0 else 0.0
    return Transit(own.transit, scale, own.asked / node.demand)


@kernel_inline
def fewer_lost(transit: Transit, stock: int, lost: float) -> float:
    """Return the `lost_share` of the transit alone at this stock, from that at one unit less."""
    offered = lost * transit.mean
    is_full = offered / (offered + stock * (1.0 + transit.scale))
    return float(is_full * (1.0 + transit.scale * stock / max(transit.mean, 1e-200)))


@kernel_inline
def least_rushed(transit: Transit, stock: int) -> float:
    """Return the share of the removals that would be rushed if nothing but the transit ever held a unit up.

    No figure of a node is put under what this share alone gives, and the floors rest on that.
    """
    lost = 1.0
    for units in range(1, stock + 1):
        lost = fewer_lost(transit, units, lost)
        if lost < _NEVER_LOST:
            return 0.0
    return float(lost * transit.share)


@kernel_inline
def least_uncovered(owed: float, stock: int) -> float:
    """Return a floor under the removals that wait uncovered, given the mean number of units owed.

    They are at least what the owed units pass the stock by, and a Poisson passes it least.
    """
    mass, tail = locate(owed, 0.0, stock)
    return backorders(owed, 0.0, stock, mass, tail)


@kernel_part
def buy_in_emergency(node: Record, own: Record, cell: Record) -> Rushing:
    """A top site buys a unit for each request that finds none, and places no ordinary order for it."""
    scale = scale_of(cell.mean, cell.excess)
    lost = lost_share(cell.mean, scale, cell.stock) if cell.mean > 0.0 else 0.0
    if node.batch > LUMPY and scale > 0.0 and 1.0 - cell.tail > _FAR_UNDER:
        lost = unfilled_after(cut_off(cell), cell.unfilled)
    if_all = min(node.demand * own.rush_years, cell.mean)
    cell.emergencies = node.demand * lost
    cell.tail = cell.unfilled = lost
    cell.waiting = cell.backorders = if_all * lost
    # Purchases come in bursts, each of which lasts until an ordinary unit arrives.
    pace = if_all / max(cell.mean, 1e-200)
    burst = if_all * (1.0 - lost) / (1.0 + cell.stock * pace / 3.0)
    lumps = min(node.batch - 1.0, scale)  # A lump waits as one, however short the wait.
    cell.waiting_excess = cell.backorders_excess = min(
        cell.waiting * (burst + lumps + (scale - lumps) * pace), cell.excess + if_all**2 / 4
    )
    return Rushing(lost, lost, 0.0, 0.0, 1.0)


@kernel_inline
def _add_in_spells(
    memo: Floats, stock: int, spell: float, in_repair: float, at_supplier: float, excess: float
) -> float:
    """Add the units owed in two cases, with and without a spell at the supplier. See `add_owed`."""
    calm = 1.0 - spell
    added, within = owed_in_a_spell(spell, in_repair, at_supplier, excess)
    beyond = add_owed(memo, stock, spell, in_repair + added, within * (in_repair + added))
    return beyond + (add_owed(memo, stock, calm, in_repair, within * in_repair) if calm > 0.0 else 0.0)


@kernel_inline
def _after_own_orders(
    node: Record, own: Record, up: Record, stock: int, in_repair: float, rushing: Rushing
) -> Rushing:
    """An empty shelf means that the site has drawn more than usual on its supplier, which may now be out.

    The chain leaves that out. So some orders that it rushes at once wait for a shipment or a slow unit.
    """
    last_unit = last_unit_chance(up)
    if last_unit == 0.0 or stock == 0 or own.transit == 0.0:
        return rushing
    # Times are in gaps between the site's removals.
    gaps = node.up_share * node.demand / own.asked
    transit = own.transit * node.demand / own.asked
    supplier_wait = gaps * up.waiting / up.tail
    usual_slow = own.transit * (1.0 - rushing.at_once - rushing.later)
    slow = stock * own.transit / (own.transit + in_repair)
    # This is the chance that the order of one slow unit has left the supplier without its last.
    empties = last_unit * min(gaps * up.mean / transit, 1.0)
    held_up = rushing.at_once * max(1.0 - (1.0 - empties) ** slow * math.exp(empties * usual_slow), 0.0)
    wait = 1.0 / ((stock + 1) / transit + 1.0 / supplier_wait)
    return Rushing(
        rushing.short,
        rushing.at_once - held_up,
        rushing.later + held_up * wait / supplier_wait,
        rushing.uncovered + held_up * wait * _HELD_UP,
        rushing.spread,
    )


@kernel_inline
def _by_chain(node: Record, own: Record, cell: Record, up: Record, transit: Transit, memo: Floats) -> Rushing:
    stock = cell.stock
    clear_owed(memo, stock)
    excess = transit.mean * transit.scale
    owed = max(cell.mean - transit.mean, 0.0)
    in_repair = max(owed - node.up_share * up.waiting, 0.0)
    if node.in_spells and cell.spell > 0.0:
        calm = max(cell.calm_mean - transit.mean, 0.0)
        spell = max(cell.spell_mean - transit.mean, 0.0)
        beyond = add_owed(memo, stock, cell.calm, calm, max(cell.calm_excess - excess, 0.0))
        beyond += add_owed(memo, stock, cell.spell, spell, max(cell.spell_excess - excess, 0.0))
    else:
        # An uncertain rate moves the transit and the owed units together, but rush caps the transit.
        together = 2.0 * transit.mean * max(cell.crowding * cell.mean - node.crowding * transit.mean, 0.0)
        owed_excess = max(cell.excess - excess - _CAPPED * together, 0.0)
        chance = spell_chance(up) if own.plain_supplier else 1.0
        beyond = _add_in_spells(memo, stock, chance, in_repair, owed - in_repair, owed_excess)
    rushing = solve_chain(memo, stock, transit, 1.0 - up.tail, in_repair, beyond)
    return _after_own_orders(node, own, up, stock, in_repair, rushing) if own.plain_supplier else rushing


@kernel_inline
def _by_loss_formula(cell: Record, up: Record, transit: Transit) -> Rushing:
    """The transit is a loss system, with the stock that is left beside the units that are owed.

    While the supplier is short, a removal waits for the next shipment or slow unit, as in a single queue.
    """
    stock = cell.stock
    mean = max(cell.mean - transit.mean, 1e-200)
    scale = scale_of(mean, cell.excess - transit.mean * transit.scale)
    mass, short = locate(mean, scale, stock)
    uncovered = backorders(mean, scale, stock, mass, short)
    delayed = min(up.tail / max(-math.expm1(log_none(mean, scale)), 1e-200), 1.0)  # Given that any is owed.
    at_once = short * (1.0 - delayed)
    later = short * delayed
    first = skipped(mean, scale)
    mass = locate(mean, scale, first)[0]
    for owed in range(first, stock):
        if owed > mean and mass < _NEVER_LOST:
            break
        lost = lost_share(transit.mean, transit.scale, stock - owed)
        waits = delayed if owed > 0 else min(up.tail, 1.0 - delayed)
        slow = min((stock - owed) / max(transit.mean, 1e-200), 1.0)  # The pace at which slow units arrive.
        short += mass * min(lost * (1.0 + waits * slow), 1.0)
        at_once += mass * lost * (1.0 - waits)
        later += mass * lost * waits
        uncovered += mass * lost * waits * (1.0 + min(1.0 / slow, math.sqrt(mean)))
        mass *= growth(mean, scale, owed)
    uncovered = max(uncovered, least_uncovered(mean, stock))
    return Rushing(short, at_once * transit.share, later * transit.share, uncovered, 1.0)


@kernel_inline
def _unfilled(cell: Record, short: float, lumpy: bool) -> float:
    """Return the share of units that find no stock, given the share of the time without any.

    Lumps and an uncertain rate make it the greater. Rush cuts off the same part of the pipeline for both.
    """
    if cell.unfilled <= cell.tail or 1.0 - cell.tail < _FAR_UNDER:
        return short
    cut = max(cell.tail - short, 0.0) / max(1.0 - short, 1e-300)
    if lumpy:
        beyond = locate(cell.mean, scale_of(cell.mean, cell.excess), cell.stock + 1)[1]
        cut = cut_off(cell) * min(cut / max(beyond, 1e-300), 1.0)
    return unfilled_after(cut, cell.unfilled)


@kernel_inline
def _of_units(by_time: Rushing, unfilled: float, lumpy: bool, leave_at_once: float) -> Rushing:
    """Turn shares of the time into shares of the units, of which `unfilled` find no stock.

    The rest of a lump that empties the shelf meets the supplier as any order does, of which the share
    `leave_at_once` do. A removal at an empty shelf is likelier to meet it short.
    """
    crowded = unfilled / max(by_time.short, 1e-300)
    rushed = (by_time.at_once + by_time.later) * crowded
    at_once = by_time.at_once * crowded
    if lumpy:
        at_once = min(max(by_time.at_once + (unfilled - by_time.short) * leave_at_once, at_once), rushed)
    return Rushing(unfilled, at_once, rushed - at_once, by_time.uncovered, by_time.spread)


@kernel_part
def rush_from_supplier(
    node: Record, own: Record, cell: Record, up: Record, varies: bool, memo: Floats
) -> Rushing:
    """A shipment that leaves while a removal waits, with no rushed unit on its way for it, is rushed."""
    scale = scale_of(own.transit, own.transit_excess) if varies else 0.0
    transit = Transit(own.transit, scale, own.asked / node.demand)
    if cell.stock <= MOST_STOCK and own.transit <= LONGEST_CHAIN:
        rushing = _by_chain(node, own, cell, up, transit, memo)
    else:
        rushing = _by_loss_formula(cell, up, transit)
    lumpy = varies and node.batch > LUMPY
    rushing = _of_units(
        rushing, _unfilled(cell, rushing.short, lumpy), lumpy, transit.share * (1.0 - up.tail)
    )
    least = least_rushed(transit_of(node, own, varies), cell.stock)
    share = min(max(rushing.at_once + rushing.later, least), transit.share)
    cell.emergencies = node.demand * share
    felt = min(rushing.uncovered + cell.emergencies * own.rush_years, cell.mean)
    cell.backorders_excess *= min(felt / max(cell.backorders, 1e-200), 1.0)
    cell.backorders = felt
    cell.unfilled = min(max(rushing.short, share), 1.0) if cell.mean > 0.0 else 0.0
    return rushing

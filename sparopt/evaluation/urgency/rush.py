"""What rush supply makes of a node's figures. Each function starts from those of the node's own law.

A rushed node's `emergencies` are the units a year that are rushed to it, or that it buys in an emergency.
"""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import backorders, locate, scale_of
from sparopt.evaluation.urgency.chain import MOST_STOCK, Rushing, Transit, add_owed, clear_owed, solve_chain

_LONGEST_CHAIN = 20.0  # A longer transit takes the loss formula, as the chain would be too large.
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
    scale = scale_of(own.transit, own.transit_excess) if varies else 0.0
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
    if_all = min(node.demand * own.rush_years, cell.mean)
    cell.emergencies = node.demand * lost
    cell.tail = cell.unfilled = lost
    cell.waiting = cell.backorders = if_all * lost
    # Purchases come in bursts, each of which lasts until an ordinary unit arrives.
    pace = if_all / max(cell.mean, 1e-200)
    burst = if_all * (1.0 - lost) / (1.0 + cell.stock * pace / 3.0)
    cell.waiting_excess = cell.backorders_excess = min(
        cell.waiting * (burst + scale * pace), cell.excess + if_all**2 / 4
    )
    return Rushing(lost, lost, 0.0, 0.0)


@kernel_inline
def _by_chain(node: Record, own: Record, cell: Record, up: Record, transit: Transit, memo: Floats) -> Rushing:
    stock = cell.stock
    clear_owed(memo, stock)
    excess = transit.mean * transit.scale
    owed = max(cell.mean - transit.mean, 0.0)
    if node.in_spells and cell.spell > 0.0:
        calm = max(cell.calm_mean - transit.mean, 0.0)
        spell = max(cell.spell_mean - transit.mean, 0.0)
        beyond = add_owed(memo, stock, cell.calm, calm, max(cell.calm_excess - excess, 0.0))
        beyond += add_owed(memo, stock, cell.spell, spell, max(cell.spell_excess - excess, 0.0))
    else:
        beyond = add_owed(memo, stock, 1.0, owed, max(cell.excess - excess, 0.0))
    in_repair = max(owed - node.up_share * up.waiting, 0.0)
    return solve_chain(memo, stock, transit, 1.0 - up.tail, in_repair, beyond)


@kernel_inline
def _by_loss_formula(cell: Record, up: Record, transit: Transit) -> Rushing:
    """The whole pipeline is one loss system, and a lost removal also waits as long as the mean order."""
    lost = lost_share(cell.mean, scale_of(cell.mean, cell.excess), cell.stock)
    rushed = lost * transit.share
    owed = max(cell.mean - transit.mean, 0.0)
    uncovered = max(lost * owed, least_uncovered(owed, cell.stock))
    return Rushing(lost, rushed * (1.0 - up.tail), rushed * up.tail, uncovered)


@kernel_part
def rush_from_supplier(
    node: Record, own: Record, cell: Record, up: Record, varies: bool, memo: Floats
) -> Rushing:
    """A shipment that leaves while a removal waits, with no rushed unit on its way for it, is rushed."""
    transit = transit_of(node, own, varies)
    if cell.stock <= MOST_STOCK and own.transit <= _LONGEST_CHAIN:
        rushing = _by_chain(node, own, cell, up, transit, memo)
    else:
        rushing = _by_loss_formula(cell, up, transit)
    least = least_rushed(transit, cell.stock)
    share = min(max(rushing.at_once + rushing.later, least), transit.share)
    cell.emergencies = node.demand * share
    felt = min(rushing.uncovered + cell.emergencies * own.rush_years, cell.mean)
    cell.backorders_excess *= min(felt / max(cell.backorders, 1e-200), 1.0)
    cell.backorders = felt
    # Lumps and an uncertain rate leave more units unfilled than the time without stock shows.
    crowded = cell.unfilled / cell.tail if cell.tail > 0.0 else 1.0
    cell.unfilled = min(max(rushing.short * crowded, share), 1.0) if cell.mean > 0.0 else 0.0
    return rushing

"""The parts for which a formula of rush supply or of windows is poor. cautions.py warns of them.

The thresholds come from the classes of rush supply and windows in benchmarks/accuracy.py.
"""

from collections.abc import Collection

import numpy as np

from sparopt.arrays import Array, Bools, Floats, divide
from sparopt.evaluation.laws.stop_loss import LUMPY
from sparopt.evaluation.urgency.chain import MOST_STOCK
from sparopt.evaluation.urgency.rush import LONGEST_CHAIN
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR, HOURS_PER_DAY

_OFTEN_SHORT = 0.3  # The chance that a supplier has no stock.
_MOSTLY = 0.5
_LONG_TRANSIT = 0.8  # As a share of the supplier's own time of resupply.
_MIXED = 0.1  # The rest of a pipeline, in standard deviations of its transit.
_UNCERTAIN = 0.3  # A rate's CV.
_OFTEN_BOUGHT = 0.1  # The share of a top site's requests.
_CROWDED = 0.45  # With lumps or an uncertain rate, at least this share of the waits is known only roughly.
_ROUGHLY_TIMED = 0.04  # The share of all requests whose wait a window knows only roughly.
_OFTEN_BORROWED = 0.014  # The share of all requests that are lent to a site with a stock of its own.
# How far the lenders' own times of resupply may move a window's share, and the backorders.
_WINDOW_MOVED = 0.006
_BACKORDERS_MOVED = 0.2


def _shipped_in_a_rush(network: Network, cells: Array) -> Bools:
    """Return the nodes that the chain is for. With no stock every shipment is rushed, and it is exact."""
    return np.asarray(network.rushed & ~network.nodes.top & (cells["stock"] > 0))


def _supplier_short(network: Network, cells: Array) -> Floats:
    return np.asarray(cells["tail"][network.nodes.supplier] * ~network.nodes.top)


def _mostly_at(network: Network, cells: Array, chosen: Bools) -> Bools:
    """Return the parts that have most of the backorders of their users at these nodes."""
    used = divide(network.flow.used, network.flow.demand) * cells["backorders"]
    return np.asarray(network.nodes.sum_by_part(used * chosen) > _MOSTLY * network.nodes.sum_by_part(used))


def _under_lots(cells: Array) -> Bools:
    return np.asarray(cells["spell"] > 0)


def _has_uncertain_rate(network: Network) -> Bools:
    cv = np.fmax(network.parts["rate_cv"], network.nodes.max_by_part(np.nan_to_num(network.flow.site_cv)))
    return np.asarray(cv > _UNCERTAIN)


def short_for_want_of_a_lot(network: Network, cells: Array) -> Bools:
    """Return the parts whose rushed sites mostly wait because a supplier awaits a lot."""
    if network.rush is None:
        return np.zeros(len(network.parts), bool)
    on_their_way = cells["emergencies"] * np.nan_to_num(network.rush.days) / DAYS_PER_YEAR
    chosen = _shipped_in_a_rush(network, cells) & _under_lots(cells)
    return _mostly_at(network, cells, chosen & (on_their_way < _MOSTLY * cells["backorders"]))


def far_from_a_short_supplier(network: Network, cells: Array) -> Bools:
    """The formula allows for a site's own orders emptying a supplier, unless that buys in lots or a hurry."""
    own_days = divide(cells["mean"], network.flow.demand) * DAYS_PER_YEAR
    is_far = network.supply.resupply_days > _LONG_TRANSIT * own_days[network.nodes.supplier]
    chosen = _shipped_in_a_rush(network, cells) & is_far & (_supplier_short(network, cells) > _OFTEN_SHORT)
    return _mostly_at(network, cells, chosen & (_under_lots(cells) | network.rushed[network.nodes.supplier]))


def beyond_the_chain(network: Network, cells: Array) -> Bools:
    """Return the parts that take the loss formula, although the transit is not all of their pipeline."""
    transit = network.flow.sent_up * network.supply.resupply_days / DAYS_PER_YEAR
    is_large = (cells["stock"] > MOST_STOCK) | (transit > LONGEST_CHAIN)
    is_mixed = (cells["mean"] - transit) > _MIXED * np.sqrt(transit)
    return _mostly_at(network, cells, _shipped_in_a_rush(network, cells) & is_large & is_mixed)


def rushed_at_uncertain_rates(network: Network, cells: Array) -> Bools:
    stocked = network.nodes.any_by_part(cells["stock"])
    return np.asarray(_has_uncertain_rate(network) & stocked & network.nodes.any_by_part(network.rushed))


def spared_by_purchases(network: Network, cells: Array) -> Bools:
    """Return the rushed sub-parts of assemblies that are often bought in an emergency, and not repaired."""
    draws = network.flow.draws
    often_bought = network.rushed & network.nodes.top & (cells["unfilled"] > _OFTEN_BOUGHT)
    spared = np.zeros(len(cells), bool)
    spared[draws.sub_part[often_bought[draws.assembly] & (network.flow.drawn > 0)]] = True
    return network.nodes.any_by_part(spared & network.rushed)


def roughly_timed(network: Network, cells: Array, window_hours: Collection[float]) -> Floats:
    """Return each part's requests a year whose wait the windows know only roughly, or zeros if those are few.

    They wait at a rushed site for something other than a rushed unit, or for a supplier under a very
    uncertain rate, or for a repair that needs sub-parts.
    """
    flow = network.flow
    supply = network.supply
    nodes = network.nodes
    longest_days = max(window_hours, default=0.0) / HOURS_PER_DAY
    rough = _CROWDED * (_has_uncertain_rate(network)[nodes.part] & ~nodes.top & (cells["stock"] > 0))
    if network.rush is not None:
        sent_up = divide(flow.sent_up, flow.demand)
        at_once = sent_up * (1 - _supplier_short(network, cells)) * ~_under_lots(cells)
        is_reached = network.rushed & ~nodes.top & (network.rush.days <= longest_days)
        is_crowded = (flow.batch > LUMPY) | (cells["crowding"] > 0)
        with_stock = np.maximum(1 - at_once, _CROWDED * is_crowded)
        has_stock = cells["stock"] + network.lending.in_pool(cells["stock"]) > 0
        rough = np.maximum(rough, is_reached * np.where(has_stock, with_stock, 1 - sent_up))
    needs_sub_parts = np.bincount(flow.draws.assembly, flow.drawn, len(cells)) > 0
    rough = np.maximum(rough, needs_sub_parts & (supply.repair_days <= longest_days))
    waits = np.where(network.lending.lent, cells["tail"], cells["unfilled"])  # A loan's time is known.
    requests = nodes.sum_by_part(rough * waits * flow.own)
    return np.asarray(requests * (longest_days > 0 and requests.sum() > _ROUGHLY_TIMED * flow.own.sum()))


def _backorders_felt(network: Network, cells: Array) -> float:
    return float(divide(network.flow.own, network.flow.demand) @ cells["backorders"])


def often_borrowed(network: Network, cells: Array) -> Floats:
    """Return each part's loans a year to sites that hold some of it, or zeros if those matter little.

    How often loans drain a shelf is known only roughly.
    """
    lending = network.lending
    own = network.flow.own
    loans = own * (cells["unfilled"] - cells["tail"]) * (lending.lent & (cells["stock"] > 0))
    on_their_way = loans @ lending.days[network.nodes.site] / DAYS_PER_YEAR
    is_often = loans.sum() > _OFTEN_BORROWED * own.sum()
    matters = is_often or on_their_way > _MOSTLY * _backorders_felt(network, cells)
    return np.asarray(network.nodes.sum_by_part(loans) * matters)


def moved_by_lenders(network: Network, cells: Array) -> Floats:
    """Return the backorders by which each part's lenders may move it, or zeros if that matters little.

    A lender reorders in its own time, but a pool's pipeline counts the borrower's.
    """
    flow = network.flow
    in_pool = network.lending.in_pool
    stock = in_pool(cells["stock"])
    demand = in_pool(flow.demand)
    lenders_years = divide(in_pool(divide(cells["mean"], flow.demand) * cells["stock"]), stock)
    moved = np.abs(lenders_years * demand - in_pool(cells["mean"])) * (stock > 0)
    out = cells["tail"]
    deviations = divide(moved, np.sqrt(in_pool(cells["mean"] + cells["excess"])))
    requests = flow.own @ (deviations * out * (1 - out))
    backorders = moved * out * divide(flow.own, demand)
    matters = requests > _WINDOW_MOVED * flow.own.sum()
    matters |= backorders.sum() > _BACKORDERS_MOVED * _backorders_felt(network, cells)
    return np.asarray(network.nodes.sum_by_part(backorders) * matters)

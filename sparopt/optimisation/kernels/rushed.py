"""The best stock of a site whose shipments are rushed, and a floor under its value.

Its Markov chain is slow. But at each stock, no figure is under that of a loss system with the transit alone.
So most stocks are ruled out without the chain. docs/proof.md has the proof.
"""

from sparopt.arrays import Floats
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved
from sparopt.evaluation.curves import trace_curves
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.laws import respond
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.pipeline import AFRESH, full
from sparopt.evaluation.state import State
from sparopt.evaluation.urgency.arrays import Urgency
from sparopt.evaluation.urgency.rush import fewer_lost, least_rushed, least_uncovered, transit_of
from sparopt.evaluation.urgent_nodes import trace_urgency
from sparopt.evaluation.values import holding, node_value, outlay, service
from sparopt.evaluation.windows import rush_is_late

_ROUNDING = 1.0 - 1e-12


@kernel_gate
def is_shipped_in_a_rush(urgency: Urgency | None, net: Layout, n: int) -> bool:
    if urgency is None:
        return False
    return bool(urgency.nodes[n].rushed and not net.nodes[n].top)


@kernel_inline
def _value_if_all_rushed(urgency: Urgency, net: Layout, state: State, n: int) -> float:
    """What the node's service would add to its value if every removal were rushed at once."""
    node, cell = net.nodes[n], state.cells[n]
    own = urgency.nodes[n]
    # A node's backorders are never over its pipeline, and one with no pipeline misses nothing.
    waiting = min(node.demand * own.rush_years, own.transit)
    value = service(cell, waiting, 1.0 if own.transit > 0.0 else 0.0, node.demand)
    for number in range(own.first_window, own.last_window):
        if rush_is_late(own, urgency.windows[number].years):
            value += state.lates[number].weight
    return float(value * _ROUNDING)


@kernel_inline
def _may_be_under(state: State, n: int, stock: int, best: float) -> bool:
    """Whether this stock or a higher one may have a value under the best."""
    cell = state.cells[n]
    least = holding(cell, stock) if below_approved(cell, stock) else outlay(cell, stock)
    return bool(stock <= cell.most and least < best)


@kernel_part
def _floor(urgency: Urgency, net: Layout, state: State, n: int, mean: float) -> float:
    cell = state.cells[n]
    transit = transit_of(net.nodes[n], urgency.nodes[n], net.varies)
    all_rushed = _value_if_all_rushed(urgency, net, state, n)
    stock = cell.least
    rushed = least_rushed(transit, stock)
    owed = max(mean - transit.mean, 0.0)
    floor = 1e300
    while _may_be_under(state, n, stock, floor):
        uncovered = least_uncovered(owed, stock)
        service_floor = all_rushed * rushed + _ROUNDING * cell.backorder_weight * uncovered
        is_enough = max(rushed, uncovered) < NEGLIGIBLE
        floor = min(floor, outlay(cell, stock) + (0.0 if is_enough else service_floor))
        stock += 1
        rushed = transit.share * fewer_lost(transit, stock, rushed / transit.share)
    return floor


@kernel_gate
def rushed_floor(urgency: Urgency | None, net: Layout, state: State, n: int, mean: float) -> float:
    """A floor under the node's value, for any pipeline with this mean or more."""
    if urgency is None:
        return 0.0
    return _floor(urgency, net, state, n, mean)


@kernel_part
def _value_at(urgency: Urgency, net: Layout, state: State, n: int, stock: int, memo: Floats) -> float:
    cell = state.cells[n]
    cell.stock = stock
    respond(net.nodes[n], cell, cell.unfilled_weight + cell.late_weight > 0.0, memo, AFRESH)
    trace_urgency(urgency, net, state, n, memo, AFRESH)
    trace_curves(net.overlay, net, state, n)
    return node_value(cell)


@kernel_part
def _best(urgency: Urgency, net: Layout, state: State, n: int, memo: Floats) -> tuple[int, float]:
    """The present stock is tried first, as it is likely to be the best, and then each that may beat it."""
    cell = state.cells[n]
    transit = transit_of(net.nodes[n], urgency.nodes[n], net.varies)
    all_rushed = _value_if_all_rushed(urgency, net, state, n)
    first = min(max(cell.stock, cell.least), cell.most)
    best_stock = first
    best = _value_at(urgency, net, state, n, first, memo)
    is_enough = full(cell)  # Whether more than the first stock cannot help.
    stock = cell.least
    rushed = least_rushed(transit, stock)
    while _may_be_under(state, n, stock, best):
        is_last = stock == first and is_enough
        if stock != first and outlay(cell, stock) + all_rushed * rushed < best:
            value = _value_at(urgency, net, state, n, stock, memo)
            is_last = full(cell)
            if value < best or (is_last and stock < best_stock != cell.approved):
                best_stock = stock
                best = value
        if is_last and not below_approved(cell, stock):
            break
        stock += 1
        rushed = transit.share * fewer_lost(transit, stock, rushed / transit.share)
    return best_stock, best


@kernel_gate
def best_rushed(
    urgency: Urgency | None, net: Layout, state: State, n: int, memo: Floats
) -> tuple[int, float]:
    """The best stock for the cell's pipeline, and its value. It unsettles the cell."""
    if urgency is None:
        return 0, 0.0
    return _best(urgency, net, state, n, memo)

"""The best stock of a site whose shipments are rushed, and a floor under its value.

Its Markov chain is slow. But at each stock, no figure is under that of a loss system with the transit alone,
nor under what the supplier's shortages alone give. So most stocks are ruled out without the chain.
docs/proof.md has the proof.
"""

from typing import Any

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved
from sparopt.evaluation.curves import trace_curves
from sparopt.evaluation.distributions import NEGLIGIBLE, advance, backorders, locate
from sparopt.evaluation.laws import respond
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.pipeline import AFRESH, full
from sparopt.evaluation.state import State
from sparopt.evaluation.urgency.arrays import Urgency
from sparopt.evaluation.urgency.owed import (
    Owed,
    Shortage,
    least_late,
    nothing_owed,
    owed_by_supplier,
    shortage_at,
)
from sparopt.evaluation.urgency.rush import fewer_lost, least_rushed, transit_of
from sparopt.evaluation.urgent_nodes import trace_urgency
from sparopt.evaluation.values import holding, node_value, outlay, service
from sparopt.evaluation.windows import rush_is_late

_ROUNDING = 1.0 - 1e-12
_NO_VALUE = 1e300
_NO_STOCK: Any = np.int64(-1)


@kernel_gate
def is_shipped_in_a_rush(urgency: Urgency | None, net: Layout, n: int) -> bool:
    if urgency is None:
        return False
    return bool(urgency.nodes[n].rushed and not net.nodes[n].top)


@kernel_inline
def _least_service(
    urgency: Urgency, state: State, node: Record, n: int, rushed: float, shortage: Shortage
) -> float:
    """The least that a node's service weighs, but for the removals that wait uncovered.

    At least the share `rushed` of its removals are rushed.
    """
    own = urgency.nodes[n]
    # A node's backorders are never over its pipeline, and one with no pipeline misses nothing.
    waiting = min(node.demand * own.rush_years, own.transit) * rushed
    unfilled = max(rushed if own.transit > 0.0 else 0.0, shortage.unfilled)
    value = service(state.cells[n], waiting, unfilled, node.demand * rushed)
    for number in range(own.first_window, own.last_window):
        years = urgency.windows[number].years
        late = max(least_late(node, shortage, years), rushed if rush_is_late(own, years) else 0.0)
        value += state.lates[number].weight * late
    return float(value)


@kernel_inline
def _may_be_under(cell: Record, stock: int, best: float) -> bool:
    """Whether this stock or a higher one may have a value under the best."""
    least = holding(cell, stock) if below_approved(cell, stock) else outlay(cell, stock)
    return bool(stock <= cell.most and least < best)


@kernel_part
def _value_at(urgency: Urgency, net: Layout, state: State, n: int, stock: int, memo: Floats) -> float:
    cell = state.cells[n]
    cell.stock = stock
    respond(net.nodes[n], cell, cell.unfilled_weight + cell.late_weight > 0.0, memo, AFRESH)
    trace_urgency(urgency, net, state, n, memo, AFRESH)
    trace_curves(net.overlay, net, state, n)
    return node_value(cell)


@kernel_gate
def _value_or_floor(
    memo: Floats | None, urgency: Urgency, net: Layout, state: State, n: int, stock: int, floor: float
) -> tuple[float, bool]:
    """The value at this stock and whether more cannot help. Without a memo, the floor stands for it."""
    if memo is None:
        return floor, False
    return _value_at(urgency, net, state, n, stock, memo), full(state.cells[n])


@kernel_part
def _walk(
    memo: Floats | None, urgency: Urgency, net: Layout, state: State, n: int, mean: float, owed: Owed
) -> tuple[int, float]:
    """The stock of least value for a pipeline with this mean, and that value. Without a memo it is a floor.

    The present stock is tried first, as it is likely to be the best, and then each whose floor is under that.
    """
    node, cell = net.nodes[n], state.cells[n]
    transit = transit_of(node, urgency.nodes[n], net.varies)
    first = min(max(cell.stock, cell.least), cell.most)
    best, is_enough = _value_or_floor(memo, urgency, net, state, n, first, _NO_VALUE)
    best_stock = first = first if best < _NO_VALUE else _NO_STOCK

    stock = cell.least
    rushed = least_rushed(transit, stock)
    owed_mass, owed_tail = locate(owed.mean, owed.scale, stock)
    # A Poisson with the mean of the rest of the pipeline passes the stock least.
    rest = max(mean - transit.mean, 0.0) if cell.backorder_weight > 0.0 else 0.0
    mass, tail = locate(rest, 0.0, stock)
    while _may_be_under(cell, stock, best):
        is_last = stock == first and is_enough
        shortage = shortage_at(owed, stock, owed_mass, owed_tail)
        uncovered = max(backorders(rest, 0.0, stock, mass, tail), shortage.uncovered)
        floor = outlay(cell, stock)
        if max(rushed, uncovered, shortage.unfilled) >= NEGLIGIBLE:
            felt = _least_service(urgency, state, node, n, rushed, shortage)
            floor += _ROUNDING * (felt + cell.backorder_weight * uncovered)
        if stock != first and floor < best:
            value, is_last = _value_or_floor(memo, urgency, net, state, n, stock, floor)
            if value < best or (is_last and stock < best_stock != cell.approved):
                best_stock = stock
                best = value
        if is_last and not below_approved(cell, stock):
            break
        owed_mass, owed_tail = advance(owed.mean, owed.scale, stock, owed_mass, owed_tail)
        mass, tail = advance(rest, 0.0, stock, mass, tail)
        stock += 1
        rushed = transit.share * fewer_lost(transit, stock, rushed / transit.share)
    return best_stock, best


@kernel_inline
def _owed_now(urgency: Urgency, net: Layout, state: State, n: int) -> Owed:
    node = net.nodes[n]
    return owed_by_supplier(node, urgency.nodes[n], state.cells[node.supplier], net.varies)


@kernel_gate
def rushed_floor(urgency: Urgency | None, net: Layout, state: State, n: int, mean: float) -> float:
    """A floor under the node's value, for any pipeline with this mean or more."""
    if urgency is None:
        return 0.0
    return _walk(None, urgency, net, state, n, mean, nothing_owed())[1]


@kernel_inline
def supplied_floor(urgency: Urgency, net: Layout, state: State, n: int) -> float:
    """A floor under the node's value, with its supplier and its pipeline as they are."""
    return _walk(None, urgency, net, state, n, state.cells[n].mean, _owed_now(urgency, net, state, n))[1]


@kernel_gate
def best_rushed(
    urgency: Urgency | None, net: Layout, state: State, n: int, memo: Floats
) -> tuple[int, float]:
    """The best stock for the cell's pipeline, and its value. It unsettles the cell."""
    if urgency is None:
        return 0, 0.0
    return _walk(memo, urgency, net, state, n, state.cells[n].mean, _owed_now(urgency, net, state, n))

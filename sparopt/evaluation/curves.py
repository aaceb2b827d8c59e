"""Works out, weighs and adds up a node's curves. See overlay.py."""

import math

from sparopt.arrays import Array, Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.distributions import scale_of
from sparopt.evaluation.holes import HOPELESS_RISK, UNKNOWN, effective_backorders, effective_with_loans, risk
from sparopt.evaluation.laws.lots import lot_at
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.overlay import NO_RISK, Overlay
from sparopt.evaluation.state import State


@kernel_inline
def source_of_holes(node: Record, cell: Record, drawn: Array, index: int) -> tuple[float, float, int, float]:
    """Return a node's mean, scale, stock and loans, as holes.py takes them.

    Under another law than the stop loss, the two moments of the backorders stand in.
    """
    if node.stop_loss or (node.lot > 0 and not node.in_lot_tree):
        return cell.mean, scale_of(cell.mean, cell.excess), cell.stock, 0.0
    if node.tied:
        return drawn[index].mean, drawn[index].scale, drawn[index].stock, drawn[index].loans
    spells = cell.short * (1.0 - cell.short) * node.emergency**2  # Emergency buys all come once stock is out.
    return cell.backorders, scale_of(cell.backorders, cell.backorders_excess + spells), 0, 0.0


@kernel_part
def risk_over_lot(
    allowed: int, share: float, mean: float, scale: float, stock: int, lot: int, none: Floats
) -> float:
    """Return the risk of a node that orders in lots.

    The chance is the mean over the stock positions, which are summed in proportion to the greatest.
    """
    least = 1e300
    total = 0.0
    for position in range(stock - lot + 1, stock + 1):
        own = risk(allowed, share, mean, scale, position, 0.0, none)
        least, total = own, total * math.exp(min(own - least, 700.0)) + 1.0
        if own < 1e-15:
            return max(least - math.log((total + stock - position) / lot), 0.0)
    return max(least - math.log(total / lot), 0.0)


@kernel_part
def _figure_over_lot(
    overlay: Overlay, curve: Record, mean: float, scale: float, stock: int, lot: int
) -> float:
    if curve.allowed != NO_RISK:
        return risk_over_lot(curve.allowed, curve.share, mean, scale, stock, lot, overlay.tables[:0])
    total = 0.0
    for position in range(stock - lot + 1, stock + 1):
        own = effective_backorders(overlay.tables, curve.first, curve.last, mean, scale, position)[0]
        total += own
        if own < 1e-15:
            break
    return total / lot


@kernel_part
def _trace(overlay: Overlay, net: Layout, state: State, index: int) -> bool:
    cell = state.cells[index]
    hopeless = False
    points = state.points
    mean, scale, stock, loans = source_of_holes(net.nodes[index], cell, state.drawn, index)
    cell.curved = 0.0
    for curve_index in range(overlay.nodes[index].first_curve, overlay.nodes[index].last_curve):
        curve = overlay.curves[curve_index]
        point = points[curve_index]
        known = state.known[curve_index]
        if point.mean != mean or point.scale != scale or point.stock != stock:
            point.mean = mean
            point.scale = scale
            point.stock = stock
            for number in range(len(known)):
                known[number] = UNKNOWN
        if net.nodes[index].lot > 1 and not net.nodes[index].in_lot_tree:
            figure = _figure_over_lot(overlay, curve, mean, scale, stock, lot_at(net.nodes[index], stock))
        elif curve.allowed == NO_RISK:
            figure = effective_with_loans(
                overlay.tables, curve.first, curve.last, mean, scale, stock, loans, known
            )
        else:
            figure = risk(curve.allowed, curve.share, mean, scale, stock, loans, known)
            hopeless |= figure >= HOPELESS_RISK - 1.0
        points[curve_index].figure = figure
        cell.curved += points[curve_index].weight * figure
    return hopeless


@kernel_gate
def trace_curves(overlay: Overlay | None, net: Layout, state: State, index: int) -> bool:
    """Work out a node's curves, once its law has responded.

    Return whether some risk may not be convex in the stock yet.
    """
    if overlay is None:
        return False
    return bool(net.nodes[index].curved and _trace(overlay, net, state, index))


@kernel_gate
def weigh_curves(overlay: Overlay | None, state: State, index: int, weights: Floats) -> None:
    if overlay is not None:
        points = state.points
        state.cells[index].curved = 0.0
        for curve in range(overlay.nodes[index].first_curve, overlay.nodes[index].last_curve):
            points[curve].weight = 0.0
            for use in range(overlay.curves[curve].first_use, overlay.curves[curve].last_use):
                points[curve].weight += weights[overlay.uses[use]]
            state.cells[index].curved += points[curve].weight * points[curve].figure


@kernel_gate
def add_curves(overlay: Overlay | None, state: State, index: int, measures: Floats) -> None:
    if overlay is not None:
        for curve in range(overlay.nodes[index].first_curve, overlay.nodes[index].last_curve):
            for use in range(overlay.curves[curve].first_use, overlay.curves[curve].last_use):
                measures[overlay.uses[use]] += state.points[curve].figure

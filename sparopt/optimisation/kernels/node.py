"""The best stock of one part at one site, when nothing else waits for it."""

import math

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved, change_charge, may_keep
from sparopt.evaluation.curve_floors import curved_floor, weighs_risk
from sparopt.evaluation.curves import trace_curves
from sparopt.evaluation.distributions import NEGLIGIBLE, advance, backorders, bulk_start, locate, scale_of
from sparopt.evaluation.laws import straight_to
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.lot_tree_nodes import floor_in_lot_tree, respond_at
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.pipeline import AFRESH, full, total_stock
from sparopt.evaluation.state import STOCK_COST, State
from sparopt.evaluation.urgent_nodes import trace_urgency
from sparopt.evaluation.values import holding, next_bend, next_unit, node_value
from sparopt.optimisation.kernels.rushed import best_rushed, is_shipped_in_a_rush, rushed_floor
from sparopt.optimisation.kernels.timed import best_timed, is_bisected


@kernel_inline
def rent_correction(net: Layout, state: State, part: int, weights: Floats) -> float:
    """Each node pays a rent for every unit of movable stock. This swaps the rents for the true cost."""
    item = net.parts[part]
    if not item.movable:
        return 0.0
    total = total_stock(net, state, part, 0, item.sites)
    rent = state.cells[item.first_node].price_weight
    return float(weights[STOCK_COST] * item.price * max(total - item.owned, 0) - rent * total)


@kernel_inline
def no_use_for_more(cell: Record) -> bool:
    """Whether more stock here can neither help the service nor undo a change."""
    return bool(full(cell) and not below_approved(cell, cell.stock))


@kernel_inline
def _pays(cell: Record, stock: int, chance: float) -> bool:
    """Whether the unit after this stock is worth holding, given the chance that it is needed."""
    return bool(cell.backorder_weight * chance > next_unit(cell, stock))


@kernel_part
def best_uncharged(cell: Record, mean: float, scale: float) -> tuple[int, float]:
    """The best stock and its value under a stop-loss law, when only backorders count, and no change does."""
    stock = cell.least
    weight = cell.backorder_weight
    if mean > 81.0 and weight > next_unit(cell, stock):
        sure = min(bulk_start(mean, scale), cell.most)
        stock = max(stock, sure if weight > next_unit(cell, sure) else min(sure, next_bend(cell, stock)))
    leap = int(math.sqrt(mean * scale)) if scale >= 1.0 and mean * scale > 4096.0 else 0
    while leap > 32:
        mass, tail = locate(mean, scale, stock + leap)
        useful = backorders(mean, scale, stock + leap, mass, tail) >= NEGLIGIBLE
        if stock + leap <= cell.most and useful and _pays(cell, stock + leap, tail - mass):
            stock += leap
        else:
            leap //= 2
    mass, tail = locate(mean, scale, stock)
    waiting = backorders(mean, scale, stock, mass, tail)
    while stock < cell.most and waiting >= NEGLIGIBLE and _pays(cell, stock, tail - mass):
        mass, tail = advance(mean, scale, stock, mass, tail)
        stock += 1
        waiting = backorders(mean, scale, stock, mass, tail)
    return stock, holding(cell, stock) + weight * waiting


@kernel_part
def best_convex(cell: Record, mean: float, scale: float) -> tuple[int, float]:
    """The same with the charge on a change."""
    stock, value = best_uncharged(cell, mean, scale)
    value += change_charge(cell, stock)
    if may_keep(cell) and stock != cell.approved and holding(cell, cell.approved) < value:
        mass, tail = locate(mean, scale, cell.approved)
        waiting = backorders(mean, scale, cell.approved, mass, tail)
        kept = holding(cell, cell.approved) + cell.backorder_weight * waiting
        if kept <= value:
            return cell.approved, kept
    return stock, value


@kernel_gate
def _straight_with_curves(overlay: Overlay | None, net: Layout, state: State, n: int) -> int:
    """Effective backorders are straight beyond their table. A risk is not straight anywhere."""
    node, cell = net.nodes[n], state.cells[n]
    if node.urgent or node.in_lot_tree or node.timed:
        return 0
    if overlay is None:
        return straight_to(node, cell)
    if node.curved and (weighs_risk(overlay, state, n) or not node.stop_loss):
        return 0
    return int(straight_to(node, cell) - overlay.longest_table * node.curved)


@kernel_part
def _best_by_scan(net: Layout, state: State, n: int, memo: Floats) -> tuple[int, float]:
    """Every stock in turn, until holding it costs more than the best value met. Any law will do."""
    node = net.nodes[n]
    cell = state.cells[n]
    last = 1e300
    best_stock = cell.least
    best = 1e300
    stepped = AFRESH
    wants_fill = cell.unfilled_weight + cell.late_weight > 0.0
    cell.stock = cell.least
    while holding(cell, cell.stock) < best:
        respond_at(net.lot_trees, net, state, n, wants_fill, memo, stepped)
        trace_urgency(net.urgency, net, state, n, memo, stepped)
        hopeless = trace_curves(net.overlay, net, state, n)
        value = node_value(cell)
        if value < best:
            best_stock = cell.stock
            best = value
        uncharged = value - change_charge(cell, cell.stock)
        is_past_best = full(cell) or uncharged > last
        may_reach = may_keep(cell) and below_approved(cell, cell.stock)
        if cell.stock >= cell.most or (is_past_best and not may_reach):
            break
        if node.convex and not (wants_fill or hopeless):
            last = uncharged  # That value is convex from here on.
        # Where the figures are straight, the value bends only at what is on hand.
        corner = next_bend(cell, cell.stock)
        following = max(min(_straight_with_curves(net.overlay, net, state, n), corner), cell.stock + 1)
        if may_reach and (is_past_best or following > cell.approved):
            following = cell.approved
        stepped = following == cell.stock + 1
        cell.stock = following
    return best_stock, best


@kernel_inline
def best_stock(net: Layout, state: State, n: int, memo: Floats) -> tuple[int, float]:
    """The best stock for the cell's pipeline, and its value. It unsettles the cell. Not for a tied node."""
    node, cell = net.nodes[n], state.cells[n]
    if node.stop_loss and cell.unfilled_weight == 0.0 and not (node.curved or node.urgent):
        return best_convex(cell, cell.mean, scale_of(cell.mean, cell.excess))
    if is_bisected(net.timing, net, state, n):
        return best_timed(net.timing, net, state, n, memo)
    if is_shipped_in_a_rush(net.urgency, net, n):
        return best_rushed(net.urgency, net, state, n, memo)
    return _best_by_scan(net, state, n, memo)


@kernel_inline
def node_floor(net: Layout, state: State, n: int, mean: float) -> float:
    """No pipeline with this mean or more has a lower value: a Poisson has the fewest backorders."""
    node, cell = net.nodes[n], state.cells[n]
    if is_shipped_in_a_rush(net.urgency, net, n):
        return rushed_floor(net.urgency, net, state, n, mean)
    if node.stop_loss and node.curved:
        return curved_floor(net.overlay, state, n, mean, 0.0, 0.0, 0.0).value
    return best_convex(cell, mean, 0.0)[1] if node.convex else floor_in_lot_tree(net.lot_trees, net, state, n)

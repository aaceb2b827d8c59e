"""Works out, weighs and adds up what rush supply and windows do to a node."""

from sparopt.arrays import Floats
from sparopt.compiling import kernel_gate, kernel_part
from sparopt.evaluation.distributions import batches_per_unit, locate
from sparopt.evaluation.laws.stop_loss import LUMPY
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.lot_tree_nodes import late_in_lot_tree
from sparopt.evaluation.state import RUSH_MEMO, WINDOWS_MEMO, State
from sparopt.evaluation.timed_windows import late_over_time
from sparopt.evaluation.urgency.arrays import Urgency
from sparopt.evaluation.urgency.chain import Rushing
from sparopt.evaluation.urgency.owed import Shortage, keep_above_owed, least_late
from sparopt.evaluation.urgency.rush import buy_in_emergency, least_rushed, rush_from_supplier, transit_of
from sparopt.evaluation.windows import late_by_steps, late_when_rushed, rush_is_late, unfilled_at


@kernel_part
def _trace(urgency: Urgency, net: Layout, state: State, index: int, memo: Floats, stepped: bool) -> None:
    node, cell = net.nodes[index], state.cells[index]
    own = urgency.nodes[index]
    rushing = Rushing(0.0, 0.0, 0.0, 0.0, 1.0)
    shortage = Shortage(0.0, 0.0, 0.0)
    if own.rushed and (node.batch > LUMPY or cell.crowding > 0.0):
        # What is rushed follows from the units unfilled, which the law may have been told to leave out.
        unfilled_at(node, cell, cell.stock, memo[WINDOWS_MEMO:])
    if own.rushed and node.top:
        rushing = buy_in_emergency(node, own, cell)
    elif own.rushed:
        up = state.cells[node.supplier]
        rushing = rush_from_supplier(node, own, cell, up, net.varies, memo[RUSH_MEMO:])
        shortage = keep_above_owed(node, own, cell, up, net.varies)
    cell.late = 0.0
    for number in range(own.first_window, own.last_window):
        window = urgency.windows[number]
        if node.in_lot_tree:
            share = late_in_lot_tree(net.lot_trees, net, state, index, number)
        elif own.rushed and not node.top and cell.stock > 0:
            share = late_when_rushed(node, own, cell.unfilled, rushing, window.years, window.years)
        else:
            share = late_by_steps(urgency, net, state, index, number, memo[WINDOWS_MEMO:], stepped)
            step = urgency.steps[window.last_step - 1]
            share = late_over_time(net.timing, net, state, index, step, share, memo[WINDOWS_MEMO:])
        if own.rushed and not node.top and rush_is_late(own, window.years):
            share = max(share, least_rushed(transit_of(node, own, net.varies), cell.stock))
        share = max(share, least_late(node, shortage, window.years))
        state.lates[number].share = share
        cell.late += state.lates[number].weight * share


@kernel_gate
def trace_urgency(
    urgency: Urgency | None, net: Layout, state: State, index: int, memo: Floats, stepped: bool
) -> None:
    """Call this once the node's law has responded, with the same `stepped`. Its place in `memo` stays."""
    if urgency is None:
        return
    if net.nodes[index].urgent:
        _trace(urgency, net, state, index, memo, stepped)


@kernel_gate
def weigh_windows(urgency: Urgency | None, state: State, index: int, weights: Floats) -> None:
    if urgency is not None:
        cell = state.cells[index]
        cell.late = 0.0
        cell.late_weight = 0.0
        for number in range(urgency.nodes[index].first_window, urgency.nodes[index].last_window):
            late = state.lates[number]
            late.weight = weights[urgency.windows[number].measure] * urgency.windows[number].factor
            cell.late += late.weight * late.share
            cell.late_weight += late.weight


@kernel_gate
def add_windows(urgency: Urgency | None, state: State, index: int, measures: Floats) -> None:
    if urgency is not None:
        for number in range(urgency.nodes[index].first_window, urgency.nodes[index].last_window):
            window = urgency.windows[number]
            measures[window.measure] += window.factor * state.lates[number].share


@kernel_gate
def late_floor(
    urgency: Urgency | None, net: Layout, state: State, index: int, mean: float, excess: float, stock: int
) -> float:
    """Return a floor under the value of a node's windows, for a pipeline of at least this mean, at most this
    excess, and at most this stock. A window that reaches the supplier's times counts for nothing.
    """
    floor = 0.0
    if urgency is not None:
        for number in range(urgency.nodes[index].first_window, urgency.nodes[index].last_window):
            step = urgency.steps[urgency.windows[number].last_step - 1]
            shorter = mean - net.nodes[index].fixed + step.fixed
            if step.supplied == 0.0 and step.overtaking == 0.0 and shorter > 0.0:
                batches = shorter * batches_per_unit(excess / shorter)
                floor += state.lates[number].weight * step.too_late * locate(batches, 0.0, stock)[1]
    return floor

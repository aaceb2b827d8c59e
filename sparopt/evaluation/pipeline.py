"""The pipeline recursion, which evaluate, solve and frontier all share."""

from typing import Any

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.covariance import pass_on
from sparopt.evaluation.curves import trace_curves
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.laws import take_total
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.lot_tree_nodes import respond_at
from sparopt.evaluation.moments import gather
from sparopt.evaluation.state import State
from sparopt.evaluation.ties import settle_tie
from sparopt.evaluation.urgent_nodes import trace_urgency

# NumPy scalars, because numba compiles a callee afresh for each Python literal that it is given.
AFRESH: Any = np.False_
STEPPED: Any = np.True_


@kernel_inline
def total_stock(net: Layout, state: State, part: int, first: int, last: int) -> int:
    total = 0
    base = net.parts[part].first_node
    for index in range(base + first, base + last):
        total += state.cells[index].stock
    return total


@kernel_part
def settle(net: Layout, state: State, part: int, site: int, memo: Floats) -> None:
    """Work out a node's pipeline from those that it waits for, and what its stock makes of that."""
    index = net.parts[part].first_node + site
    node = net.nodes[index]
    cell = state.cells[index]
    if node.tied:
        settle_tie(net.overlay, net, state, part, site, memo)
        return
    gather(net, state, part, site)
    if node.top and net.parts[part].by_total:
        take_total(node, cell, total_stock(net, state, part, site, place_of(net, part, site).end))
    respond_at(net.lot_trees, net, state, index, state.wants_fill, memo, AFRESH)
    trace_urgency(net.urgency, net, state, index, memo, AFRESH)
    trace_curves(net.overlay, net, state, index)
    if node.last_slot > node.first_slot:
        pass_on(node, cell, state.covariances)


@kernel_part
def settle_parts(net: Layout, state: State, first: int, last: int, memo: Floats) -> None:
    for part in range(first, last):
        for site in range(net.parts[part].sites):
            settle(net, state, part, site, memo)


@kernel
def settle_range(net: Layout, state: State, first: int, last: int, memo: Floats) -> None:
    """Call `settle_parts` from Python.

    A kernel that called this would take in a second copy of all that it calls.
    """
    settle_parts(net, state, first, last, memo)


@kernel_inline
def saturated(cell: Record) -> bool:
    """Return whether more stock here cannot help.

    A first unit still fills orders, however short the pipeline.
    """
    first_fills = cell.stock == 0 and cell.mean > 0.0 and cell.unfilled_weight + cell.late_weight > 0.0
    left = max(cell.waiting, cell.backorders, cell.unmet, cell.emergencies, cell.peak)
    return bool(left < NEGLIGIBLE and not first_fills)


@kernel_inline
def full(cell: Record) -> bool:
    """Whether more stock here can help neither backorders nor a fill rate that counts.

    Orders can go unfilled far more often than backorders suggest.
    """
    counts = cell.unfilled_weight + cell.late_weight > 0.0
    fills = counts and cell.unfilled >= NEGLIGIBLE and cell.tail > 1e-15
    return saturated(cell) and not fills

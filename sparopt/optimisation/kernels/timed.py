"""The best stock of a timed node. Each trial is slow, so it tries as few stocks as it can."""

from typing import Any

import numpy as np

from sparopt.arrays import Floats
from sparopt.compiling import kernel_gate, kernel_inline
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.over_time.arrays import Timing
from sparopt.evaluation.pipeline import saturated
from sparopt.evaluation.state import State
from sparopt.evaluation.timed_nodes import respond_timed
from sparopt.evaluation.values import next_unit, node_value

_NO_FILL: Any = np.False_


@kernel_gate
def is_bisected(timing: Timing | None, net: Layout, state: State, n: int) -> bool:
    """Whether the node is timed and only its backorders count, so that its value is convex in its stock."""
    if timing is None:
        return False
    node, cell = net.nodes[n], state.cells[n]
    return bool(node.timed and not node.urgent and cell.unfilled_weight + cell.change_weight == 0.0)


@kernel_inline
def _is_enough(timing: Timing, net: Layout, state: State, n: int, stock: int, memo: Floats) -> bool:
    """Give the cell this stock, and return whether one more unit would not pay."""
    cell = state.cells[n]
    cell.stock = stock
    saved = cell.backorder_weight * respond_timed(timing, net, state, n, _NO_FILL, memo)
    return bool(stock >= cell.most or saturated(cell) or saved <= next_unit(cell, stock))


@kernel_gate
def best_timed(timing: Timing | None, net: Layout, state: State, n: int, memo: Floats) -> tuple[int, float]:
    """Return the least stock that is enough, and its value. It strides out from the cell's, then bisects."""
    if timing is None:
        return 0, 0.0
    cell = state.cells[n]
    short = cell.least - 1  # The highest stock that is known not to be enough.
    enough = cell.most + 1
    value = 0.0
    trial = min(max(cell.stock, cell.least), cell.most)
    stride = 1
    while enough - short > 1:
        if _is_enough(timing, net, state, n, trial, memo):
            enough = trial
            value = node_value(cell)
            trial -= stride
        else:
            short = trial
            trial += stride
        stride *= 2
        if not short < trial < enough:
            trial = (short + enough) // 2
    return enough, value

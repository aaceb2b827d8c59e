"""The late share of a timed node's window.

The steps of a window see only the period's mean pipeline. So they give the share of the unfilled requests
that are late, and the instants give how many are unfilled.
"""

from typing import Any

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline
from sparopt.evaluation.layout import Layout
from sparopt.evaluation.over_time.arrays import Timing
from sparopt.evaluation.state import State
from sparopt.evaluation.windows import spare_like, unfilled_at

_SCRATCH: Any = np.int64(0)  # The spare cell that belongs to no window.
_NOTHING = 1e-250


@kernel_inline
def _due_share(timing: Timing, index: int) -> float:
    """Return about what share of a node's requests fall due on a known day."""
    own = timing.nodes[index]
    share = 0.0
    for place in range(own.first, own.first + own.count):
        instant = timing.instants[place]
        if instant.certainty > 0.0:
            share += instant.asked * min(instant.due / instant.certainty, 1.0)
    return share


@kernel_inline
def _replaced_late(net: Layout, state: State, index: int, step: Record) -> float:
    """Return the share of requests whose own replacement may miss the window."""
    up = state.cells[max(net.nodes[index].supplier, 0)]
    # A listing sets a node's peak to 0 to say that nothing waits for it.
    return float(step.too_late + step.supplied * (up.unfilled if up.peak > 0.0 else 0.0))


@kernel_gate
def late_over_time(
    timing: Timing | None, net: Layout, state: State, index: int, step: Record, late: float, memo: Floats
) -> float:
    """Return a window's late share, from what its steps gave. `step` is the last of them.

    Units that fall due together come back together. So one that is unfilled waits for its own replacement.
    """
    if timing is None:
        return late
    node, usual = net.nodes[index], state.cells[index]
    if not node.timed:
        return late
    cell = spare_like(net, state, index, _SCRATCH)
    cell.mean = usual.mean
    cell.excess = max(usual.excess, 0.0)
    unfilled = unfilled_at(node, cell, usual.stock, memo)
    of_due = _replaced_late(net, state, index, step)
    of_others = min(late / unfilled, 1.0) if unfilled > _NOTHING else of_due
    due = _due_share(timing, index)
    return float(usual.unfilled * (due * of_due + (1.0 - due) * of_others))

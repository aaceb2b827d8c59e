"""The plans one move away from a block's own."""

from sparopt.arrays import Array, Floats, Ints
from sparopt.compiling import kernel, kernel_part
from sparopt.evaluation.layout import Layout, part_and_site
from sparopt.evaluation.measures import measure_parts
from sparopt.evaluation.pipeline import settle_parts
from sparopt.evaluation.state import State
from sparopt.optimisation.kernels.descent import (
    FIXED,
    UNDO,
    copy_stock,
    improve_block,
    may_shift,
    nodes_of,
    part_value,
    shift,
    weigh_block,
)
from sparopt.optimisation.kernels.scratch import ZERO, Scratch

# A move is node × KINDS + kind. Even kinds add a unit and odd kinds drop one. In the last two the rest of
# the block adapts; at a node that nothing depends on, they add or drop two units.
KINDS = 4
SCORE, ACCEPT, RECORD = range(3)


@kernel_part
def _block_value(net: Layout, state: State, weights: Floats, first: int, last: int) -> float:
    value = 0.0
    for part in range(first, last):
        value += part_value(net, state, weights, part, ZERO, net.parts[part].sites)
    return value


@kernel
def try_moves(
    net: Layout,
    state: State,
    scratch: Scratch,
    start: Ints,
    blocks: Ints,
    moves: Ints,
    deep: Array,
    purpose: int,
    changes: Floats,
    measures: Floats,
    stocks: Ints,
) -> None:
    """Find each move's change in value. ACCEPT keeps those that pay; RECORD notes the plan that each gives.

    A `deep` move holds its node at the new stock and searches the whole block again.
    """
    at = 0
    weighed = -1
    for m in range(len(moves)):
        first, last = start[blocks[m]], start[blocks[m] + 1]
        if blocks[m] != weighed:
            weigh_block(net, state, scratch.weights, first, last)
            weighed = blocks[m]
        n = moves[m] // KINDS
        kind = moves[m] % KINDS
        part, site = part_and_site(net, n)
        first_node, last_node = nodes_of(net, first, last)
        cell = state.cells[n]
        adapt = kind > 1 and not net.nodes[n].terminal
        step = 1 if kind % 2 == 0 else -1
        if kind > 1 and not adapt and not deep[m]:
            step *= 2
        possible = may_shift(net, state, part, site, step)
        before = 0.0
        changes[m] = 1e300
        if possible and deep[m]:
            before = _block_value(net, state, scratch.weights, first, last)
            for k in range(first_node, last_node):
                state.cells[k].base = state.cells[k].stock
        if possible:
            changes[m] = shift(net, state, scratch, part, site, step, adapt)
        if possible and deep[m]:
            least, most = cell.least, cell.most
            cell.least = cell.most = cell.stock
            patience = 2 if last - first == 1 else 1
            improve_block(net, state, scratch, first, last, patience)
            cell.least = least
            cell.most = most
            changes[m] = _block_value(net, state, scratch.weights, first, last) - before
        if purpose == RECORD:
            measure_parts(net, state, first, last, measures[m])
            at += copy_stock(net, state, first, last, stocks, at)
        if not possible or (purpose == ACCEPT and changes[m] < -1e-12 * abs(before)):
            continue
        if deep[m]:
            for k in range(first_node, last_node):
                state.cells[k].stock = state.cells[k].base
            settle_parts(net, state, first, last, scratch.memo)
        else:
            shift(net, state, scratch, part, site, UNDO, FIXED)

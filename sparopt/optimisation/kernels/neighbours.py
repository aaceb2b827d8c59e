"""The plans one move away from a block's own."""

from sparopt.arrays import Array, Floats, Ints
from sparopt.compiling import kernel, kernel_inline
from sparopt.evaluation.changes import NO_LEVEL, may_keep
from sparopt.evaluation.layout import Layout, part_and_site
from sparopt.evaluation.measures import measure_parts
from sparopt.evaluation.pipeline import settle, settle_parts
from sparopt.evaluation.state import State
from sparopt.optimisation.kernels.descent import (
    FIXED,
    UNDO,
    block_value,
    copy_stock,
    improve_block,
    may_shift,
    nodes_of,
    shift,
    weigh_block,
)
from sparopt.optimisation.kernels.node import best_stock
from sparopt.optimisation.kernels.scratch import Scratch

# A move is node × KINDS + kind. Even kinds add a unit and odd kinds drop one. In the last two the rest of
# the block adapts; at a node that nothing depends on, they add or drop two units.
KINDS = 4
SCORE, ACCEPT, RECORD = range(3)


@kernel_inline
def _long_step(net: Layout, state: State, scratch: Scratch, n: int, direction: int) -> int:
    """The step of the last two kinds. It undoes a change that lies this way, or makes the best one."""
    cell = state.cells[n]
    terminal = net.nodes[n].terminal
    usual = 2 * direction if terminal else direction
    if not may_keep(cell):
        return usual
    step = cell.approved - cell.stock
    if step == 0 and terminal and not net.parts[net.nodes[n].part].by_total:
        part, site = part_and_site(net, n)
        approved = cell.approved
        cell.approved = NO_LEVEL
        step = best_stock(net, state, n, scratch.memo)[0] - approved
        cell.approved = approved
        cell.stock = approved
        settle(net, state, part, site, scratch.memo)
    return int(step if step * direction > 1 else usual)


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
        if kind > 1 and not (deep[m] and not adapt):
            step = _long_step(net, state, scratch, n, step)
        possible = may_shift(net, state, part, site, step)
        before = 0.0
        changes[m] = 1e300
        if possible and deep[m]:
            before = block_value(net, state, scratch.weights, first, last)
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
            changes[m] = block_value(net, state, scratch.weights, first, last) - before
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

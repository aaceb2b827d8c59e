"""The order quantity of one part at one top site: a local search, and a floor over all of them."""

from typing import NamedTuple

from sparopt.arrays import Array, Floats, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation import annual
from sparopt.evaluation.changes import NO_LEVEL, free_level
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.measures import weigh_part
from sparopt.evaluation.moments import gather
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding
from sparopt.optimisation.kernels.lot_floors import Lots, range_floor
from sparopt.optimisation.kernels.positions import best_in_table, clear_table, fits_table
from sparopt.optimisation.kernels.scratch import ALL_DEPTHS, EXHAUSTIVE, Scratch
from sparopt.optimisation.kernels.tree import GAVE_UP, NO_CEILING, search_tree, set_floors

# A *buyer* is the top site `root` of a part, where the order quantity is chosen.
BUYER = record(
    whole=(
        "part root "
        "least most multiple "  # Its lot is from `least` to `most`, in steps of `multiple`.
        "fewest "  # The least stock, whatever the lot.
        "approved approved_lot "  # Those of the previous plan. The lot is 0 if changes do not count.
        "effort searches "  # For one search of its tree, and how many of those it may have.
        "lot stock "  # The best lot that is found, and the top site's stock with it.
        "near"  # How many lots were listed as near the best.
    ),
    real=(
        "ordering saving "  # A lot Q costs ordering ÷ Q - saving × (Q - 1) a year.
        "rent "  # On each unit, where owned stock may move.
        "first value "  # The value at the lot that it started with, and at the best.
        "floor rest"  # Under the value at any lot, and at any that was not listed.
    ),
    flags="tabulated",  # Whether one table serves every lot: see positions.py.
)
NEAR = record(whole="lot", real="floor")
_NONE = 1e300
_UNLIMITED = 1 << 60
_FLOOR_SHARE = 0.25  # What a floor over a range takes of the work of a search.
_lot_cost = kernel_inline(annual.lot_cost)


class Task(NamedTuple):
    charges: Floats  # By node: what assemblies pay for its backorders.
    patience: int  # Of a local search of a tree.
    bounds: bool  # Whether a floor over all lots is wanted.
    margin: float  # Above the best value, within which lots are listed.
    lack: float  # The share of its orders' cost by which a buyer's floor may be under that.


@kernel_inline
def _cost(buyer: Record, lot: int) -> float:
    return float(_lot_cost(buyer.ordering, buyer.saving, lot))


@kernel_part
def _weigh(
    net: Layout, state: State, scratch: Scratch, buyer: Record, charges: Floats, table: Floats
) -> None:
    weigh_part(net, state, buyer.part, scratch.weights)
    item = net.parts[buyer.part]
    for n in range(item.first_node, item.first_node + item.sites):
        state.cells[n].backorder_weight += charges[n]
        if net.parts[buyer.part].movable:
            state.cells[n].price_weight = buyer.rent
    top = net.parts[buyer.part].first_node + buyer.root
    gather(net, state, buyer.part, buyer.root)
    alone = place_of(net, buyer.part, buyer.root).end == buyer.root + 1
    buyer.tabulated = alone and fits_table(net.nodes[top], state.cells[top])
    clear_table(table)
    set_floors(net, state, scratch, buyer.part)


@kernel_inline
def _order(net: Layout, state: State, buyer: Record, lot: int) -> None:
    """Put this lot in place. The reorder point is never under -1, which sets a least stock."""
    n = net.parts[buyer.part].first_node + buyer.root
    net.nodes[n].lot = lot
    state.cells[n].least = max(buyer.fewest, lot - 1)
    state.cells[n].approved = free_level(buyer.approved, buyer.approved_lot, lot)


@kernel_part
def _try(
    net: Layout, state: State, scratch: Scratch, buyer: Record, lot: int, patience: int, table: Floats
) -> float:
    """The value of the best stock for this lot, or GAVE_UP. Keeps the lot if it is the best so far."""
    _order(net, state, buyer, lot)
    top = net.parts[buyer.part].first_node + buyer.root
    cell = state.cells[top]
    if buyer.tabulated:
        value = best_in_table(net.nodes[top], cell, table, lot, scratch.memo)
    else:
        cell.stock = max(buyer.stock + lot - buyer.lot, 0)  # The reorder point moves little.
        effort = buyer.effort if patience == EXHAUSTIVE else _UNLIMITED
        value = search_tree(
            net, state, scratch, buyer.part, patience, ALL_DEPTHS, effort, NO_CEILING, buyer.root
        )
    if value == GAVE_UP:
        return value
    value += _cost(buyer, lot)
    if value < buyer.value - 1e-12 * abs(value):
        buyer.lot = lot
        buyer.stock = cell.stock
        buyer.value = value
    return value


@kernel_inline
def _short_step(buyer: Record) -> int:
    """The pattern search's finest step, in multiples."""
    return int(1 + buyer.lot // buyer.multiple // 8)


@kernel_inline
def _whole(buyer: Record, lot: int) -> int:
    """The largest lot up to this one that may be ordered."""
    return int(lot - lot % buyer.multiple)


@kernel_part
def _search_near(
    net: Layout, state: State, scratch: Scratch, buyer: Record, patience: int, table: Floats
) -> None:
    """A pattern search from the buyer's lot."""
    step = _short_step(buyer)
    misses = 0
    while misses < 2 or abs(step) > _short_step(buyer):
        if misses == 2:
            step = max(abs(step) // 3, 1)
            misses = 0
        lot = min(max(buyer.lot + step * buyer.multiple, buyer.least), buyer.most)
        before = buyer.lot
        if lot != before:
            _try(net, state, scratch, buyer, lot, patience, table)
        if buyer.lot != before:
            step *= 2
            misses = 0
        else:
            step = -step
            misses += 1


@kernel_inline
def _may_keep_lot(buyer: Record) -> bool:
    return bool(buyer.least <= buyer.approved_lot <= buyer.most and buyer.approved_lot % buyer.multiple == 0)


@kernel_inline
def _change_or_keep(
    net: Layout, state: State, scratch: Scratch, buyer: Record, patience: int, table: Floats
) -> None:
    """Search as if every lot were a change, as one step seldom earns that. Then try the approved lot."""
    approved = buyer.approved
    buyer.approved = NO_LEVEL
    if buyer.lot == buyer.approved_lot:
        buyer.value = _NONE
        _try(net, state, scratch, buyer, buyer.lot, patience, table)
    _search_near(net, state, scratch, buyer, patience, table)
    buyer.approved = approved
    if _may_keep_lot(buyer):
        _try(net, state, scratch, buyer, buyer.approved_lot, patience, table)


@kernel_inline
def _last_above(buyer: Record, lot: int, wanted: float) -> int:
    """The largest lot from this one on whose own cost is at least so much, or the one before."""
    low = lot - 1
    step = 1
    while step > 0:
        if low + step <= buyer.most and _cost(buyer, low + step) >= wanted:
            low += step
            step = 2 * step
        else:
            step //= 2
    return low


@kernel_part
def _sweep(
    net: Layout, state: State, scratch: Scratch, buyer: Record, task: Task, near: Array, table: Floats
) -> None:
    """Go up through the lots, to bound them all and to list those near the best.

    A floor under the stock's value holds from this lot up to `covered`. The lots' own cost falls as they
    grow, so all those up to `last` are skipped: with that floor they are still worth `enough`. Any other
    lot is searched on its own.
    """
    top = net.parts[buyer.part].first_node + buyer.root
    lot = buyer.least
    width = 0
    cell = state.cells[top]
    supplies = net.nodes[top].supplies
    searches = float(buyer.searches)
    while lot <= buyer.most:
        enough = buyer.value + task.margin - task.lack * buyer.ordering / buyer.lot
        floor = holding(cell, lot - 1) + scratch.frames[buyer.root].floor - buyer.saving * (lot - 1)
        if floor >= enough:  # And so for every larger lot, as a unit's holding is twice its saving.
            buyer.rest = min(buyer.rest, floor)
            return
        covered = buyer.most  # The floor holds up to this lot.
        if lot < buyer.approved_lot and _may_keep_lot(buyer):  # That one alone may be free of the charge.
            covered = buyer.approved_lot - buyer.multiple
        if supplies:
            covered = _whole(buyer, min(lot + max(width, lot // 16 if searches <= 0 else 0), covered))
            _order(net, state, buyer, lot)
            lots = Lots(buyer.part, buyer.root, lot, covered)
            floor = range_floor(net, state, scratch, lots, buyer.stock + lot - buyer.lot)
            searches -= _FLOOR_SHARE
        else:
            floor = _try(net, state, scratch, buyer, lot, EXHAUSTIVE, table) - _cost(buyer, lot)
        last = _last_above(buyer, lot, enough - floor)
        own = floor + _cost(buyer, lot)
        if last < lot and searches <= 0:  # The work is spent, so the weak floor must do.
            last = lot + lot // 16
        width = max(last - lot, 0)
        last = _whole(buyer, min(last, covered))
        if last >= lot:
            buyer.rest = min(buyer.rest, floor + _cost(buyer, last))
            lot = last + buyer.multiple
            continue
        if supplies and covered > lot:  # One lot's floor is tighter.
            continue
        if supplies:
            own = max(own, _try(net, state, scratch, buyer, lot, EXHAUSTIVE, table))
        if own < enough and buyer.near < len(near):
            near[buyer.near].lot = lot
            near[buyer.near].floor = own
            buyer.near += 1
            buyer.floor = min(buyer.floor, own)
        else:
            buyer.rest = min(buyer.rest, own)
        lot += buyer.multiple
        searches -= 1


@kernel
def price_lots(
    net: Layout, state: State, scratch: Scratch, buyers: Array, task: Task, near: Array, table: Floats
) -> None:
    """Each buyer's best lot, and if it `bounds`, a floor over all of them. The layout is left as it was."""
    for n in range(len(buyers)):
        buyer = buyers[n]
        was = buyers[n].lot
        _weigh(net, state, scratch, buyer, task.charges, table)
        buyer.value = _NONE
        buyer.floor = _NONE
        buyer.rest = _NONE
        buyer.near = 0
        buyer.first = _try(net, state, scratch, buyer, was, task.patience, table)
        _change_or_keep(net, state, scratch, buyer, task.patience, table)
        if task.bounds or buyer.tabulated:
            _sweep(net, state, scratch, buyer, task, near[n], table)
        buyer.floor = min(buyer.floor, buyer.rest)
        _order(net, state, buyer, was)

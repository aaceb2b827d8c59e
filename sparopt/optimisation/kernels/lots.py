"""The order quantity of one part at one top site: a local search, and a floor over all of them."""

from typing import NamedTuple

from sparopt.arrays import Array, Floats, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation import annual
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.measures import weigh_part
from sparopt.evaluation.moments import gather
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding
from sparopt.optimisation.kernels.lot_floors import Lots, range_floor
from sparopt.optimisation.kernels.positions import best_in_table, clear_table, fits_table
from sparopt.optimisation.kernels.scratch import ALL_DEPTHS, EXHAUSTIVE, Scratch
from sparopt.optimisation.kernels.tree import GAVE_UP, NO_CEILING, search_tree, set_floors

# A top site of a part. Its lot is from `least` to `most` in steps of `multiple`, and its stock is `fewest`
# or more.
# `effort` is for one search of its tree, and `searches` is how many it may have.
# The outcome: `lot` with its top site's `stock`, and its `value` against that at the start (`first`); the
# `floor` over all lots; and how many are `near`, of which `rest` is the floor of those not listed.
BUYER = record(
    whole="part root least most multiple fewest effort searches lot stock near",
    real="ordering credit rent first value floor rest",
    flags="tabulated",
)
NEAR = record(whole="lot", real="floor")
_NONE = 1e300
_UNLIMITED = 1 << 60
_FLOOR_SHARE = 0.25  # What a floor over a range takes of the work of a search.
_lot_cost = kernel_inline(annual.lot_cost)


class Task(NamedTuple):
    charges: Floats  # By node: what assemblies pay for its backorders.
    patience: int  # Of a local search of a tree.
    bounds: bool
    margin: float  # Above the best value, within which lots are listed.
    lack: float  # The share of its orders' cost by which a buyer's floor may be under that.


@kernel_inline
def _cost(buyer: Record, lot: int) -> float:
    return float(_lot_cost(buyer.ordering, buyer.credit, lot))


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
    n = net.parts[buyer.part].first_node + buyer.root
    net.nodes[n].lot, state.cells[n].least = lot, max(buyer.fewest, lot - 1)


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
        buyer.lot, buyer.stock, buyer.value = lot, cell.stock, value
    return value


@kernel_inline
def _short_step(buyer: Record) -> int:
    """In multiples."""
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
    step, misses = _short_step(buyer), 0
    while misses < 2 or abs(step) > _short_step(buyer):
        if misses == 2:
            step, misses = max(abs(step) // 3, 1), 0
        lot, before = min(max(buyer.lot + step * buyer.multiple, buyer.least), buyer.most), buyer.lot
        if lot != before:
            _try(net, state, scratch, buyer, lot, patience, table)
        step, misses = (2 * step, 0) if buyer.lot != before else (-step, misses + 1)


@kernel_inline
def _last_above(buyer: Record, lot: int, wanted: float) -> int:
    """The largest lot from this one on whose own cost is at least so much, or the one before."""
    low, step = lot - 1, 1
    while step > 0:
        if low + step <= buyer.most and _cost(buyer, low + step) >= wanted:
            low, step = low + step, 2 * step
        else:
            step //= 2
    return low


@kernel_part
def _sweep(
    net: Layout, state: State, scratch: Scratch, buyer: Record, task: Task, near: Array, table: Floats
) -> None:
    """Up through the lots. A range is skipped if its floor is high enough."""
    top, lot, width = net.parts[buyer.part].first_node + buyer.root, buyer.least, 0
    cell, supplies, searches = state.cells[top], net.nodes[top].supplies, float(buyer.searches)
    while lot <= buyer.most:
        enough = buyer.value + task.margin - task.lack * buyer.ordering / buyer.lot
        floor = holding(cell, lot - 1) + scratch.frames[buyer.root].floor - buyer.credit * (lot - 1)
        if floor >= enough:  # And so for every larger lot, as a unit's holding is twice its credit.
            buyer.rest = min(buyer.rest, floor)
            return
        covered = buyer.most  # The floor holds up to this lot.
        if supplies:
            covered = _whole(buyer, min(lot + max(width, lot // 16 if searches <= 0 else 0), covered))
            _order(net, state, buyer, lot)
            lots = Lots(buyer.part, buyer.root, lot, covered)
            floor = range_floor(net, state, scratch, lots, buyer.stock + lot - buyer.lot)
            searches -= _FLOOR_SHARE
        else:
            floor = _try(net, state, scratch, buyer, lot, EXHAUSTIVE, table) - _cost(buyer, lot)
        last, own = _last_above(buyer, lot, enough - floor), floor + _cost(buyer, lot)
        if last < lot and searches <= 0:
            last = lot + lot // 16
        last, width = _whole(buyer, min(last, covered)), max(last - lot, 0)
        if last >= lot:
            buyer.rest, lot = min(buyer.rest, floor + _cost(buyer, last)), last + buyer.multiple
            continue
        if supplies and covered > lot:  # One lot's floor is tighter.
            continue
        if supplies:
            own = max(own, _try(net, state, scratch, buyer, lot, EXHAUSTIVE, table))
        if own < enough and buyer.near < len(near):
            near[buyer.near].lot, near[buyer.near].floor = lot, own
            buyer.near, buyer.floor = buyer.near + 1, min(buyer.floor, own)
        else:
            buyer.rest = min(buyer.rest, own)
        lot, searches = lot + buyer.multiple, searches - 1


@kernel
def price_lots(
    net: Layout, state: State, scratch: Scratch, buyers: Array, task: Task, near: Array, table: Floats
) -> None:
    """Each buyer's best lot, and if it `bounds`, a floor over all of them. The layout is left as it was."""
    for n in range(len(buyers)):
        buyer, was = buyers[n], buyers[n].lot
        _weigh(net, state, scratch, buyer, task.charges, table)
        buyer.value, buyer.floor, buyer.rest, buyer.near = _NONE, _NONE, _NONE, 0
        buyer.first = _try(net, state, scratch, buyer, was, task.patience, table)
        _search_near(net, state, scratch, buyer, task.patience, table)
        if task.bounds or buyer.tabulated:
            _sweep(net, state, scratch, buyer, task, near[n], table)
        buyer.floor = min(buyer.floor, buyer.rest)
        _order(net, state, buyer, was)

"""Local search over a block. A move re-evaluates only its cone: the assemblies above, at the sites below."""

from typing import Any

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved, may_keep
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.measures import measure_parts, weigh_part
from sparopt.evaluation.moments import gather
from sparopt.evaluation.pipeline import full, settle, settle_parts
from sparopt.evaluation.state import State
from sparopt.evaluation.ties import best_tied_stocks
from sparopt.evaluation.values import node_value
from sparopt.optimisation.kernels.node import best_stock, rent_correction
from sparopt.optimisation.kernels.scratch import ALL_DEPTHS, EXHAUSTIVE, HOLD, MOST_NESTED, ONE, ZERO, Scratch
from sparopt.optimisation.kernels.tree import NO_CEILING, price_part

UNDO = ZERO
FIXED: Any = np.False_  # As the `adapt` of a shift.
_UNLIMITED: Any = np.int64(1 << 60)
_SWEEPS = 30
_ALL_PAIRS = 5  # Up to this many sites, a unit is tried from each site to each other.


@kernel_inline
def cone_sites(net: Layout, part: int, site: int) -> tuple[int, int]:
    """The range of the part's sites whose figures depend on the stock at this one."""
    place = place_of(net, part, place_of(net, part, site).root if net.parts[part].by_total else site)
    return place.reach_from, place.reach_to


@kernel_part
def part_value(net: Layout, state: State, weights: Floats, part: int, first: int, last: int) -> float:
    value = rent_correction(net, state, part, weights)
    base = net.parts[part].first_node
    for n in range(base + first, base + last):
        value += node_value(state.cells[n])
    return value


@kernel_part
def cone_value(net: Layout, state: State, weights: Floats, part: int, site: int) -> float:
    first, last = cone_sites(net, part, site)
    value = 0.0
    for k in range(net.parts[part].first_above, net.parts[part].last_above):
        value += part_value(net, state, weights, net.above[k], first, last)
    return value


@kernel_inline
def _adapts_tie(net: Layout, holder: int, part: int, site: int) -> bool:
    """A tie adapts only in a part that no assembly holds, and not if the move itself is in a tie."""
    item = net.parts[holder]
    moved = holder == part and net.nodes[net.parts[part].first_node + site].tied
    return bool(item.last_above - item.first_above == 1 and not moved)


@kernel_part
def shift(net: Layout, state: State, scratch: Scratch, part: int, site: int, step: int, adapt: bool) -> float:
    """Change one stock, and return the change in value. The step UNDO undoes the last shift here.

    With `adapt`, each terminal node in the cone takes its best stock too: this trades one part for another.
    """
    moved = net.parts[part].first_node + site
    before = cone_value(net, state, scratch.weights, part, site) if step else 0.0
    first, last = cone_sites(net, part, site)
    for k in range(net.parts[part].first_above, net.parts[part].last_above):
        holder = net.above[k]
        base = net.parts[holder].first_node
        for n in range(base + first, base + last):
            cell = state.cells[n]
            if step:
                cell.kept = cell.stock
            cell.stock = cell.kept + (step if n == moved else 0)
        for below in range(first, last):
            node, cell = net.nodes[base + below], state.cells[base + below]
            if (
                adapt
                and node.terminal
                and not net.parts[holder].by_total
                and (holder != part or below != site)
            ):
                gather(net, state, holder, below)
                cell.stock = best_stock(net, state, base + below, scratch.memo)[0]
            elif adapt and node.tied and _adapts_tie(net, holder, part, site):
                best_tied_stocks(
                    net.overlay, net, state, scratch.tie_room, scratch.memo, holder, below, NO_CEILING
                )
            settle(net, state, holder, below, scratch.memo)
    if not step:
        return 0.0
    change = cone_value(net, state, scratch.weights, part, site) - before
    return change if abs(change) > 1e-12 * abs(before) else 0.0


@kernel_inline
def may_shift(net: Layout, state: State, part: int, site: int, step: int) -> bool:
    """Whether the step stays within the node's limits and, if it adds stock, could do any good."""
    base = net.parts[part].first_node
    node, cell = net.nodes[base + site], state.cells[base + site]
    if step < 0:
        return bool(cell.stock + step >= cell.least)
    useful = (node.demand > 0.0 or node.tied) and not full(cell)
    useful = useful or below_approved(cell, cell.stock)
    if net.parts[part].by_total:
        useful = useful or not full(state.cells[base + place_of(net, part, site).root])
    return bool(useful and cell.stock + step <= cell.most)


@kernel_part
def _neediest(net: Layout, state: State, scratch: Scratch, part: int) -> int:
    """The site where one more unit does most good."""
    best_site = -1
    best = 1e300
    for site in range(net.parts[part].sites):
        if may_shift(net, state, part, site, ONE):
            change = shift(net, state, scratch, part, site, ONE, FIXED)
            shift(net, state, scratch, part, site, UNDO, FIXED)
            if change < best:
                best_site = site
                best = change
    return best_site


@kernel_inline
def _add_or_drop(net: Layout, state: State, scratch: Scratch, part: int, site: int) -> bool:
    """Walk the stock up, or else down, for as long as that pays. The step doubles along a streak."""
    adapt = not net.nodes[net.parts[part].first_node + site].terminal
    improved = False
    for direction in range(1, -2, -2):
        step = direction
        streak = 0
        while True:
            if may_shift(net, state, part, site, step):
                if shift(net, state, scratch, part, site, step, adapt) < 0.0:
                    improved = True
                    streak += 1
                    step *= 2 if streak > 2 else 1
                    continue
                shift(net, state, scratch, part, site, UNDO, FIXED)
            if step == direction:
                break
            step = direction
            streak = 0
        if streak:
            break
    return improved


@kernel_inline
def _change_or_keep(net: Layout, state: State, scratch: Scratch, part: int, site: int) -> bool:
    """Walk as if a change were free, as one step seldom earns its charge. Then try the approved level."""
    n = net.parts[part].first_node + site
    cell = state.cells[n]
    before = cell.stock
    charge = cell.change_weight
    cell.change_weight = 0.0
    improved = _add_or_drop(net, state, scratch, part, site)
    cell.change_weight = charge
    if not may_keep(cell) or cell.stock == cell.approved:
        return improved
    if shift(net, state, scratch, part, site, cell.approved - cell.stock, not net.nodes[n].terminal) > 0.0:
        shift(net, state, scratch, part, site, UNDO, FIXED)
    return bool(cell.stock != before)


@kernel_inline
def _transfer(
    net: Layout, state: State, scratch: Scratch, part: int, site: int, other: int, step: int
) -> bool:
    """Move `step` units from the other site to this one, if that pays."""
    if not (may_shift(net, state, part, site, step) and may_shift(net, state, part, other, -step)):
        return False
    here = shift(net, state, scratch, part, site, step, FIXED)
    there = shift(net, state, scratch, part, other, -step, FIXED)
    if here + there < -1e-9 * abs(here):
        return True
    shift(net, state, scratch, part, other, step, FIXED)
    shift(net, state, scratch, part, site, -step, FIXED)
    return False


@kernel_inline
def _send_elsewhere(net: Layout, state: State, scratch: Scratch, part: int, site: int, neediest: int) -> bool:
    """Try a unit at other sites. Among many, only the neediest and movable stock's suppliers count."""
    item = net.parts[part]
    improved = False
    for other in range(item.sites):
        linked = item.movable and (
            net.nodes[item.first_node + site].supplies or net.nodes[item.first_node + other].supplies
        )
        if other != site and (item.sites <= _ALL_PAIRS or other == neediest or linked):
            improved |= _transfer(net, state, scratch, part, site, other, -ONE)
    return improved


@kernel_part
def _trade_one(net: Layout, state: State, scratch: Scratch, part: int, site: int, step: int) -> bool:
    """Move `step` units to a supplier from the first site under it where that pays.

    The supplier's stock reaches every site below, so it is changed once for them all.
    """
    if not may_shift(net, state, part, site, step):
        return False
    here = shift(net, state, scratch, part, site, step, FIXED)
    for other in range(site + 1, place_of(net, part, site).end):
        has_demand = net.nodes[net.parts[part].first_node + other].demand > 0.0
        if has_demand and may_shift(net, state, part, other, -step):
            if here + shift(net, state, scratch, part, other, -step, FIXED) < -1e-9 * abs(here):
                return True
            shift(net, state, scratch, part, other, UNDO, FIXED)
    shift(net, state, scratch, part, site, -step, FIXED)
    return False


@kernel_inline
def _trade_with_sites_below(net: Layout, state: State, scratch: Scratch, part: int, site: int) -> bool:
    """Try a unit each way between a supplier and each site under it."""
    improved = False
    for step in range(-1, 2, 2):
        while _trade_one(net, state, scratch, part, site, step):
            improved = True
    return improved


@kernel_part
def _improve_part(net: Layout, state: State, scratch: Scratch, part: int) -> bool:
    """Add, drop or move the part's units while that pays."""
    item = net.parts[part]
    base, sites = item.first_node, item.sites
    improved = False
    total_counts = item.movable or item.by_total or item.tied
    neediest = _neediest(net, state, scratch, part) if total_counts and sites > _ALL_PAIRS else -1
    for site in range(sites):
        improved |= _change_or_keep(net, state, scratch, part, site)
        # A unit can be in the wrong place with no single step paying.
        if total_counts:
            improved |= _send_elsewhere(net, state, scratch, part, site, neediest)
        elif net.nodes[base + site].supplies:
            improved |= _trade_with_sites_below(net, state, scratch, part, site)
    return improved


@kernel_part
def improve_block(net: Layout, state: State, scratch: Scratch, first: int, last: int, patience: int) -> None:
    """Nested search grows exponentially with depth, so a deep tree is searched two echelons at a time."""
    supplying = len(scratch.choices) - 1
    for sweep in range(_SWEEPS):
        deep = supplying > MOST_NESTED and (sweep > 0 or patience > EXHAUSTIVE)
        improved = False
        for part in range(last - 1, first - 1, -1):
            item = net.parts[part]
            alone = item.last_above - item.first_above == 1 and not item.by_total
            if alone and (sweep == 0 or not item.movable):
                for depth in range(supplying - 2, -1, -1) if deep else range(ALL_DEPTHS, ZERO, 1):
                    price_part(net, state, scratch, part, 2 if sweep else patience, depth, _UNLIMITED)
                settle_parts(net, state, part, part + 1, scratch.memo)
            if patience != HOLD and (not alone or item.movable or deep):
                improved |= _improve_part(net, state, scratch, part)
        if not improved:
            break


@kernel_part
def weigh_block(net: Layout, state: State, weights: Floats, first: int, last: int) -> None:
    for part in range(first, last):
        weigh_part(net, state, part, weights)
    for k in range(net.parts[first].first_above, net.parts[first].last_above):
        weigh_part(net, state, net.above[k], weights)


@kernel_inline
def nodes_of(net: Layout, first: int, last: int) -> tuple[int, int]:
    """The range of nodes of a range of parts."""
    return net.parts[first].first_node, net.parts[last - 1].first_node + net.parts[last - 1].sites


@kernel_part
def copy_stock(net: Layout, state: State, first: int, last: int, stocks: Ints, at: int) -> int:
    """Write the stocks of a range of parts from `at` on, and return how many there are."""
    first_node, last_node = nodes_of(net, first, last)
    for n in range(first_node, last_node):
        stocks[at + n - first_node] = state.cells[n].stock
    return last_node - first_node


@kernel_part
def block_value(net: Layout, state: State, weights: Floats, first: int, last: int) -> float:
    value = 0.0
    for part in range(first, last):
        value += part_value(net, state, weights, part, ZERO, net.parts[part].sites)
    return value


@kernel_inline
def _try_approved(net: Layout, state: State, scratch: Scratch, first: int, last: int) -> None:
    """Go back to a block's approved levels if they are better. A local search undoes one change at a time."""
    first_node, last_node = nodes_of(net, first, last)
    changes = 0
    for n in range(first_node, last_node):
        changes += may_keep(state.cells[n]) and state.cells[n].stock != state.cells[n].approved
    if changes < 2:
        return
    before = block_value(net, state, scratch.weights, first, last)
    for n in range(first_node, last_node):
        cell = state.cells[n]
        cell.base = cell.stock
        cell.stock = cell.approved if may_keep(cell) else cell.stock
    settle_parts(net, state, first, last, scratch.memo)
    if block_value(net, state, scratch.weights, first, last) >= before:
        for n in range(first_node, last_node):
            state.cells[n].stock = state.cells[n].base
        settle_parts(net, state, first, last, scratch.memo)


@kernel
def price_blocks(
    net: Layout,
    state: State,
    scratch: Scratch,
    start: Ints,
    patience: Ints,
    blocks: Ints,
    weights: Floats,
    measures: Floats,
    stocks: Ints,
) -> None:
    """Improve each listed block under its own row of weights (or the only row), and record the outcome."""
    at = 0
    for n in range(len(blocks)):
        first, last = start[blocks[n]], start[blocks[n] + 1]
        for k in range(len(scratch.weights)):
            scratch.weights[k] = weights[min(n, len(weights) - 1), k]
        weigh_block(net, state, scratch.weights, first, last)
        top = net.parts[last - 1]
        is_shared = top.last_above - top.first_above > 1
        if last - first > 1 and not is_shared and patience[blocks[n]] != HOLD:
            _try_approved(net, state, scratch, first, last)
        improve_block(net, state, scratch, first, last, patience[blocks[n]])
        measure_parts(net, state, first, last, measures[n])
        if len(stocks):
            at += copy_stock(net, state, first, last, stocks, at)

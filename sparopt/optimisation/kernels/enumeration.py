"""Every plan of a block whose value is under a ceiling."""

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.compiling import kernel, kernel_part
from sparopt.evaluation.changes import below_approved
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.measures import measure_parts
from sparopt.evaluation.moments import gather
from sparopt.evaluation.pipeline import settle, settle_parts, total_stock
from sparopt.evaluation.state import STOCK_COST, State
from sparopt.evaluation.ties import more_tied_stock_helps
from sparopt.evaluation.values import holding, node_value
from sparopt.optimisation.kernels.descent import copy_stock, may_shift, nodes_of, part_value
from sparopt.optimisation.kernels.node import best_stock, node_floor
from sparopt.optimisation.kernels.scratch import ONE, ZERO, Scratch

# For each node: the value of the nodes before it, and a floor under the value of those after it.
LEVEL = record(real="before after")


@kernel_part
def _set_floors(
    net: Layout, state: State, scratch: Scratch, levels: Array, first: int, last: int, n: int
) -> None:
    """Floors for what follows node n, whose stock is now fixed, as are all before it."""
    first_node, last_node = nodes_of(net, first, last)
    own = net.parts[net.nodes[n].part]
    part_goes_on = n < own.first_node + own.sites - 1
    after = 0.0
    for k in range(n + 1, last_node):
        state.cells[k].waiting = state.cells[k].backorders = state.cells[k].peak = 0.0
    for k in range(own.first_node, n + 1 if part_goes_on else 0):
        if net.nodes[k].tied:  # Its tie is settled with the part's last site.
            state.cells[k].backorders = 0.0
    for k in range(last_node - 1, n, -1):
        levels[k - first_node].after = after
        part, site = part_and_site(net, k)
        node, cell = net.nodes[k], state.cells[k]
        item = net.parts[part]
        gather(net, state, part, site)
        supplier_fixed = node.up_share == 0.0 or node.supplier <= n
        sub_parts_fixed = item.first_link == item.last_link or item.first_node <= n + 1
        if supplier_fixed and sub_parts_fixed and not (item.by_total or node.tied):
            after += best_stock(net, state, k, scratch.memo)[1]
        else:
            after += node_floor(net, state, k, cell.mean)
        if site == 0 and item.movable:
            after -= cell.price_weight * item.owned
    levels[n - first_node].after = after


@kernel
def enumerate_block(
    net: Layout,
    state: State,
    scratch: Scratch,
    levels: Array,
    first: int,
    last: int,
    ceiling: float,
    effort: int,
    measures: Floats,
    stocks: Ints,
    stems: Ints,
) -> tuple[int, int, float]:
    """Try each stock at each node in turn, depth first, and turn back where the floors pass the ceiling.

    Returns how many plans were recorded, the effort left (negative if it or the room ran out) and the
    ceiling. With no room at all, each plan lowers the ceiling instead, which ends as the least value.

    With room for `stems`, terminal nodes take only their best stock. Each such plan is followed by those
    that differ from it at one terminal node, and `stems` points from them to it.

    The block must be weighed, and is left with other stocks.
    """
    first_node, last_node = nodes_of(net, first, last)
    sites = net.parts[first].sites  # The parts of a block are at the same sites.
    found = 0
    n = first_node
    state.cells[n].stock = state.cells[n].least
    levels[0].before = 0.0
    while n >= first_node and effort >= 0:
        part, site = part_and_site(net, n)
        level = levels[n - first_node]
        item = net.parts[part]
        node = net.nodes[n]
        cell = state.cells[n]
        effort -= 1
        if len(stems) and node.terminal:
            gather(net, state, part, site)
            cell.stock = best_stock(net, state, n, scratch.memo)[0]
        settle(net, state, part, site, scratch.memo)
        # Where a node's figures depend on later stocks, only its holding counts until its part's last site.
        sunk = level.before + holding(cell, cell.stock)
        value = sunk if item.by_total or node.tied else level.before + node_value(cell)
        bought = 0.0  # What turns the rents on movable stock into its true cost.
        if item.movable:
            over = max(total_stock(net, state, part, ZERO, site + 1) - item.owned, 0)
            bought = (scratch.weights[STOCK_COST] * item.price - cell.price_weight) * over
            bought -= cell.price_weight * item.owned
        if site == sites - 1 and (item.movable or item.by_total or item.tied):
            settle_parts(net, state, part, part + 1, scratch.memo)
            whole = part_value(net, state, scratch.weights, part, ZERO, sites)
            value = levels[item.first_node - first_node].before + whole - bought
        if n == first_node or not node.terminal:
            _set_floors(net, state, scratch, levels, first, last, n)
            effort -= last_node - n
        # More stock here can only lower the floors of the nodes that wait for it.
        least_after = level.after if node.terminal else _least_after(net, state, n, last_node)
        hopeless = sunk + bought + least_after > ceiling
        if value + bought + level.after <= ceiling:
            if n + 1 < last_node:
                n += 1
                levels[n - first_node].before = value + (bought if site == sites - 1 else 0.0)
                state.cells[n].stock = state.cells[n].least
                continue
            if not len(measures):
                ceiling = value + bought
            else:
                room = ceiling - value - bought
                found = _record(net, state, scratch, first, last, room, found, measures, stocks, stems)
                if found > len(measures):
                    return found, -1, ceiling
        # Go back to the last node that is worth one more unit.
        while n >= first_node and (
            hopeless or (len(stems) > 0 and net.nodes[n].terminal) or not _may_grow(net, state, scratch, n)
        ):
            n -= 1
            hopeless = False
        if n >= first_node:
            state.cells[n].stock += 1
    return found, effort, ceiling


@kernel_part
def _record(
    net: Layout,
    state: State,
    scratch: Scratch,
    first: int,
    last: int,
    room: float,
    found: int,
    measures: Floats,
    stocks: Ints,
    stems: Ints,
) -> int:
    """Record the plan, and its twigs that add at most `room` to its value. Returns the new count."""
    first_node, last_node = nodes_of(net, first, last)
    stem = found
    found = _write(net, state, first, last, found, measures, stocks, stems, stem)
    for n in range(first_node, last_node if len(stems) else 0):
        node, cell = net.nodes[n], state.cells[n]
        if not node.terminal:
            continue
        part, site = part_and_site(net, n)
        best = cell.stock
        most = node_value(cell) + room
        cell.stock = cell.least
        while holding(cell, cell.stock) <= most and found <= len(measures):
            settle(net, state, part, site, scratch.memo)
            if cell.stock != best and node_value(cell) <= most:
                found = _write(net, state, first, last, found, measures, stocks, stems, stem)
            if not may_shift(net, state, part, site, ONE):
                break
            cell.stock += 1
        cell.stock = best
        settle(net, state, part, site, scratch.memo)
    return found


@kernel_part
def _write(
    net: Layout,
    state: State,
    first: int,
    last: int,
    row: int,
    measures: Floats,
    stocks: Ints,
    stems: Ints,
    stem: int,
) -> int:
    if row < len(measures):
        first_node, last_node = nodes_of(net, first, last)
        measure_parts(net, state, first, last, measures[row])
        copy_stock(net, state, first, last, stocks, row * (last_node - first_node))
        if len(stems):
            stems[row] = stem
    return row + 1


@kernel_part
def _least_after(net: Layout, state: State, n: int, last_node: int) -> float:
    """A floor under the nodes after this one, whatever it holds."""
    total = 0.0
    for k in range(n + 1, last_node):
        total += node_floor(net, state, k, net.nodes[k].fixed)
        item = net.parts[net.nodes[k].part]
        if k == item.first_node and item.movable:
            total -= state.cells[k].price_weight * item.owned
    return total


@kernel_part
def _may_grow(net: Layout, state: State, scratch: Scratch, n: int) -> bool:
    part, site = part_and_site(net, n)
    cell = state.cells[n]
    if below_approved(cell, cell.stock):
        return True
    if net.parts[part].by_total:  # Its figures depend on stocks that are not fixed yet.
        horizon = net.nodes[n - site + place_of(net, part, site).root].horizon + cell.mean
        return bool(cell.stock < min(cell.most, horizon + 7.0 * horizon**0.5 + 12.0))
    if net.nodes[n].tied:
        return bool(
            cell.stock < cell.most and more_tied_stock_helps(net.overlay, net, state, scratch.memo, n)
        )
    return may_shift(net, state, part, site, ONE)

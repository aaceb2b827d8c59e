"""Works out a node's figures by its law, or from the tables if lower sites of its tree order in lots."""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.laws import respond
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.lot_trees.profiles import set_profile
from sparopt.evaluation.lot_trees.records import (
    FIGURES,
    MEAN,
    NO_VIEW,
    PAIRS,
    SQUARE,
    UNFILLED,
    WAITING,
    LotTrees,
)
from sparopt.evaluation.state import State
from sparopt.evaluation.timed_nodes import responded_over_time
from sparopt.evaluation.values import holding, least_outlay, outlay, service
from sparopt.lanes import prefetch

_CACHE_LINE = 16  # In the tables' numbers, of four bytes each.


@kernel_part
def _figures(
    trees: LotTrees, view: Record, table: Record, stock: int, profiles: Floats
) -> tuple[float, float, float]:
    """Return the mean backorders, E B (B - 1) and the unfilled share, over the units of a lot."""
    edges = trees.suppliers[view.supplier].cells + 1
    lowest = stock + 1 - view.lot
    waiting = 0.0
    pairs = 0.0
    unfilled = 0.0
    for unit in range(min(view.lot, table.stocks - lowest)):
        chances = profiles[view.first_profile + unit * edges :]
        met = profiles[view.first_met + unit * edges :]
        row = trees.figures[table.first + max(lowest + unit, 0) * FIGURES * edges :]
        for edge in range(edges):
            waiting += chances[edge] * row[WAITING * edges + edge]
            pairs += chances[edge] * row[PAIRS * edges + edge]
            unfilled += met[edge] * row[UNFILLED * edges + edge]
    return waiting / view.lot, pairs / view.lot, min(unfilled / view.lot, 1.0)


@kernel_part
def _gather(trees: LotTrees, net: Layout, state: State, index: int) -> None:
    node, cell = net.nodes[index], state.cells[index]
    view = trees.views[trees.nodes[index].order]
    set_profile(trees, view, state.cells, state.profiles)
    edges = trees.suppliers[view.supplier].cells + 1
    grid = trees.grids[view.supplier]
    mean = 0.0
    square = 0.0
    for unit in range(view.lot):
        chances = state.profiles[view.first_profile + unit * edges :]
        for edge in range(edges):
            mean += chances[edge] * grid[MEAN, edge]
            square += chances[edge] * grid[SQUARE, edge]
    owed = node.demand * mean / view.lot
    cell.mean = node.fixed + owed
    from_waits = max(node.demand**2 * square / view.lot - owed**2, 0.0)
    cell.excess = node.fixed_excess + owed * (node.batch - 1.0) + from_waits


@kernel_part
def _fetch_ahead(trees: LotTrees, net: Layout, state: State, top: int) -> None:
    """Start to read the rows that the sites under a top site will need. Most are not in the cache."""
    part, site = part_and_site(net, top)
    for index in range(top + 1, top + place_of(net, part, site).end - site):
        if trees.nodes[index].order == NO_VIEW:
            continue
        view = trees.views[trees.nodes[index].order]
        cells = trees.suppliers[view.supplier].cells
        last = view.first_cover + (state.cells[net.nodes[index].supplier].stock + 1) * cells
        for place in range(last - (view.lot + 2) * cells, last, _CACHE_LINE):
            prefetch(trees.covers, place)
        one_stock = FIGURES * (cells + 1)
        last = trees.tables[view.table].first + (state.cells[index].stock + 2) * one_stock
        for place in range(last - (view.lot + 3) * one_stock, last, _CACHE_LINE):
            prefetch(trees.figures, place)


@kernel_gate
def gather_waits(trees: LotTrees | None, net: Layout, state: State, index: int) -> None:
    """Work out how long the units of a lower site's orders wait, and correct its pipeline by that."""
    if trees is None:
        return
    if net.nodes[index].in_lot_tree and net.nodes[index].top:
        _fetch_ahead(trees, net, state, index)
    elif net.nodes[index].in_lot_tree:
        _gather(trees, net, state, index)


@kernel_inline
def _own_view(trees: LotTrees, node: Record, index: int) -> Record:
    """Return the view from which the figures of a node's users come."""
    return trees.views[trees.nodes[index].users if node.supplies else trees.nodes[index].order]


@kernel_part
def _respond(trees: LotTrees, net: Layout, state: State, index: int) -> None:
    node, cell = net.nodes[index], state.cells[index]
    own = trees.nodes[index]
    view = _own_view(trees, node, index)
    if node.supplies:
        set_profile(trees, view, state.cells, state.profiles)
    stock = 0 if node.supplies else cell.stock
    waiting, pairs, unfilled = _figures(trees, view, trees.tables[view.table], stock, state.profiles)
    cell.backorders = waiting
    cell.backorders_excess = max(pairs - waiting**2, 0.0)
    cell.unfilled = unfilled
    if own.users != own.all:  # The sites below wait longer than the users, who order one at a time.
        view = trees.views[own.all]
        set_profile(trees, view, state.cells, state.profiles)
        waiting, pairs, unfilled = _figures(trees, view, trees.tables[view.table], stock, state.profiles)
    cell.waiting = waiting
    cell.waiting_excess = max(pairs - waiting**2, 0.0)
    cell.tail = unfilled
    cell.together = unfilled * (cell.mean + cell.excess)


@kernel_gate
def respond_at(
    trees: LotTrees | None,
    net: Layout,
    state: State,
    index: int,
    wants_fill: bool,
    memo: Floats,
    stepped: bool,
) -> None:
    """Write the figures of a node whose pipeline has been gathered. laws/law.py describes them."""
    if responded_over_time(net.timing, net, state, index, wants_fill, memo):
        return
    if trees is None:
        respond(net.nodes[index], state.cells[index], wants_fill, memo, stepped)
    elif net.nodes[index].in_lot_tree:
        _respond(trees, net, state, index)
    else:
        respond(net.nodes[index], state.cells[index], wants_fill, memo, stepped)


@kernel_gate
def late_in_lot_tree(trees: LotTrees | None, net: Layout, state: State, index: int, window: int) -> float:
    """Return the late share of one of the layout's windows, at a node that has responded."""
    if trees is None:
        return 0.0
    node = net.nodes[index]
    table = trees.tables[trees.window_tables[window]]
    stock = 0 if node.supplies else state.cells[index].stock
    return _figures(trees, _own_view(trees, node, index), table, stock, state.profiles)[2]


@kernel_gate
def covered_in_lot_tree(trees: LotTrees | None, net: Layout, state: State, index: int) -> float:
    """Return the chance that nothing waits: the share of requests that one more unit would let it fill."""
    if trees is None:
        return 0.0
    cell = state.cells[index]
    cell.stock += 1
    _respond(trees, net, state, index)
    covered = 1.0 - cell.tail
    cell.stock -= 1
    _respond(trees, net, state, index)
    return float(covered)


@kernel_part
def _least_if_supplied(trees: LotTrees, view: Record, cell: Record) -> float:
    table = trees.tables[view.table]
    edges = trees.suppliers[view.supplier].cells + 1
    best = 1e300
    stock = cell.least
    while stock <= cell.most and holding(cell, stock) < best:
        felt = 0.0
        for position in range(stock + 1 - view.lot, min(stock + 1, table.stocks)):
            row = trees.figures[table.first + max(position, 0) * FIGURES * edges :]
            felt += service(cell, row[WAITING * edges], min(row[UNFILLED * edges], 1.0), 0.0)
        # A little is taken off, as the chances of the waits add up to 1 only to rounding.
        best = min(best, outlay(cell, stock) + (1.0 - 1e-6) * felt / view.lot)
        if felt == 0.0 and stock >= cell.approved:
            break
        stock += 1
    return best


@kernel_gate
def floor_in_lot_tree(trees: LotTrees | None, net: Layout, state: State, index: int) -> float:
    """Return a floor under a node's value, whatever its suppliers hold: its least if it never waited."""
    cell = state.cells[index]
    if trees is None:
        return least_outlay(cell)
    if net.nodes[index].supplies or not net.nodes[index].in_lot_tree:
        return least_outlay(cell)
    return _least_if_supplied(trees, trees.views[trees.nodes[index].order], cell)

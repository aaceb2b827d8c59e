"""What rush supply and time windows do to a pool that lends. urgency/pool_arrays.py lays them out.

A request borrows if any member has a unit. So only a request that finds the whole pool out is rushed, or
waits for a unit to come, and for those the pool is one site.
"""

from sparopt.arrays import Floats, Ints, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.distributions import scale_of
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.moments import with_sub_parts
from sparopt.evaluation.pool_figures import Pooled, PoolPipeline, Rushed, from_elsewhere
from sparopt.evaluation.state import RUSH_MEMO, WINDOWS_MEMO, State
from sparopt.evaluation.urgency.arrays import NO_TIME, Urgency
from sparopt.evaluation.urgency.chain import Rushing
from sparopt.evaluation.urgency.rush import buy_in_emergency, least_rushed, rush_from_supplier, transit_of
from sparopt.evaluation.windows import (
    FIRST_PLACE,
    late_afresh,
    late_when_rushed,
    shorter_pipeline,
    take_step,
)


@kernel_inline
def _pool_node(urgency: Urgency, member: int) -> Record:
    return urgency.pools[urgency.nodes[member].pool]


@kernel_inline
def _urgent_pool(urgency: Urgency, member: int) -> Record:
    return urgency.urgent_pools[urgency.nodes[member].pool]


@kernel_inline
def _late_with_no_stock(urgency: Urgency, net: Layout, state: State, member: int, memo: Floats) -> None:
    """In a rushed pool that holds nothing, each request waits for its own shipment, as if none lent."""
    cell = state.cells[member]
    stock = cell.stock
    cell.stock = 0
    for number in range(urgency.nodes[member].first_window, urgency.nodes[member].last_window):
        state.lates[number].with_no_stock = late_afresh(urgency, net, state, number, FIRST_PLACE, memo)
    cell.stock = stock


@kernel_part
def _shorten(
    urgency: Urgency, net: Layout, state: State, members: Ints, pipeline: PoolPipeline, memo: Floats
) -> None:
    node = _pool_node(urgency, pipeline.lead)
    own = _urgent_pool(urgency, pipeline.lead)
    part, site = part_and_site(net, pipeline.lead)
    place = place_of(net, part, site)
    drawn = drawn_excess = 0.0
    for member in range(place.first_member, place.last_member):
        drawn, drawn_excess = with_sub_parts(net, state, part, members[member], drawn, drawn_excess)
        if own.rushed and not node.top:
            _late_with_no_stock(urgency, net, state, net.parts[part].first_node + members[member], memo)
    for number in range(own.first_window, own.last_window):
        time = state.lates[number]
        up = state.cells[max(node.supplier, 0)]
        supplier_late = 0.0
        if urgency.windows[number].last_step > urgency.windows[number].first_step:
            supplier_late = late_afresh(urgency, net, state, number, FIRST_PLACE, memo)
            up = state.spare_cells[part, FIRST_PLACE]
        time.supplier_share = supplier_late
        step = urgency.steps[urgency.pool_windows[number].step]
        time.mean, time.excess = shorter_pipeline(
            net, state, step, node, pipeline.mean, pipeline.excess, drawn, drawn_excess, up
        )


@kernel_gate
def shorten_pool(
    urgency: Urgency | None, net: Layout, state: State, members: Ints, pipeline: PoolPipeline, memo: Floats
) -> None:
    """Work out all that a pool's windows need that does not depend on its stock."""
    if urgency is not None:
        _shorten(urgency, net, state, members, pipeline, memo[WINDOWS_MEMO:])


@kernel_inline
def _set_times(urgency: Urgency, state: State, pipeline: PoolPipeline, pool: Pooled, memo: Floats) -> None:
    node = _pool_node(urgency, pipeline.lead)
    own = _urgent_pool(urgency, pipeline.lead)
    for number in range(own.first_window, own.last_window):
        time = state.lates[number]
        cell = state.spare_cells[node.part, 0]
        cell.mean = time.mean
        cell.excess = time.excess
        cell.crowding = pipeline.crowding
        cell.stock = pool.stock
        step = urgency.steps[urgency.pool_windows[number].step]
        time.share = min(take_step(step, node, cell, time.supplier_share, memo), pool.unfilled)


@kernel_part
def _hasten(
    urgency: Urgency,
    net: Layout,
    state: State,
    cell: Record,
    pipeline: PoolPipeline,
    pool: Pooled,
    memo: Floats,
) -> Pooled:
    node = _pool_node(urgency, pipeline.lead)
    own = _urgent_pool(urgency, pipeline.lead)
    if not own.rushed:
        _set_times(urgency, state, pipeline, pool, memo[WINDOWS_MEMO:])
        return pool
    if node.top:
        rushing = buy_in_emergency(node, own, cell)
        most_unfilled = pool.unfilled
    else:
        up = state.cells[node.supplier]
        rushing = rush_from_supplier(node, own, cell, up, net.varies, memo[RUSH_MEMO:])
        most_unfilled = max(pool.unfilled, least_rushed(transit_of(node, own, net.varies), pool.stock))
    unfilled = min(cell.unfilled, most_unfilled)
    waiting = min(rushing.uncovered, cell.backorders)
    scale = scale_of(cell.backorders, cell.backorders_excess)
    # Rush changes how often the pool is out, but not where its stock lies while it has some.
    drained = unfilled + (1.0 - unfilled) * (pool.drained - pool.unfilled) / max(1.0 - pool.unfilled, 1e-300)
    rushed = Rushed(
        min(cell.emergencies / node.demand, unfilled), rushing.at_once, rushing.later, rushing.spread
    )
    return Pooled(
        pool.stock, waiting, waiting * scale, unfilled, drained, most_unfilled, waiting, scale, 0, rushed
    )


@kernel_gate
def hasten_pool(
    urgency: Urgency | None,
    net: Layout,
    state: State,
    cell: Record,
    pipeline: PoolPipeline,
    pool: Pooled,
    memo: Floats,
) -> Pooled:
    """Return a pool's figures with rush supply, and set its times. `cell` has those of its law."""
    if urgency is None:
        return pool
    return _hasten(urgency, net, state, cell, pipeline, pool, memo)


@kernel_part
def _late_when_out(
    urgency: Urgency, state: State, member: int, number: int, pool: Pooled
) -> tuple[float, float]:
    """Return the share of a member's requests that find the pool out and then miss a window.

    The first is for a unit that reaches this member, and the second for one that another has to pass on.
    """
    node = _pool_node(urgency, member)
    of_pool = _urgent_pool(urgency, member)
    window = urgency.pool_windows[number]
    if not of_pool.rushed:
        by_loan = pool.unfilled if window.loan_time == NO_TIME else state.lates[window.loan_time].share
        return float(state.lates[window.time].share), float(by_loan)
    if pool.stock == 0 and not node.top:
        return float(state.lates[number].with_no_stock), float(state.lates[number].with_no_stock)
    own = urgency.nodes[member]
    years = urgency.windows[number].years
    rushing = Rushing(pool.unfilled, pool.rushed.at_once, pool.rushed.later, pool.waiting, pool.rushed.spread)
    return (
        late_when_rushed(node, own, pool.unfilled, rushing, years, years),
        late_when_rushed(node, own, pool.unfilled, rushing, years, window.after_loan),
    )


@kernel_gate
def trace_member(urgency: Urgency | None, net: Layout, state: State, member: int, pool: Pooled) -> float:
    """Set a member's rushed units and its windows, once its unfilled share is set.

    Returns the mean number of rushed units that are on their way to it.
    """
    if urgency is None:
        return 0.0
    own = urgency.nodes[member]
    cell = state.cells[member]
    elsewhere = from_elsewhere(pool, cell.stock)
    cell.emergencies = net.nodes[member].demand * pool.rushed.share
    cell.late = 0.0
    for number in range(own.first_window, own.last_window):
        late = state.lates[number]
        at_home, by_loan = _late_when_out(urgency, state, member, number, pool)
        late.share = at_home + elsewhere * (by_loan - at_home)
        if urgency.pool_windows[number].loan_is_late:
            late.share += cell.unfilled - pool.unfilled
        cell.late += late.weight * late.share
    return float(cell.emergencies * own.rush_years)


@kernel_gate
def late_loan_weight(urgency: Urgency | None, state: State, member: int) -> float:
    """Return the weight of the member's windows that a loan is too slow for."""
    weight = 0.0
    if urgency is not None:
        for number in range(urgency.nodes[member].first_window, urgency.nodes[member].last_window):
            weight += state.lates[number].weight * urgency.pool_windows[number].loan_is_late
    return weight


@kernel_gate
def rush_weight(urgency: Urgency | None, net: Layout, state: State, member: int) -> float:
    """Return what the member's rushed units would weigh if every request had one."""
    if urgency is None:
        return 0.0
    own = urgency.nodes[member]
    cell = state.cells[member]
    weight = net.nodes[member].demand * (cell.short_weight + cell.backorder_weight * own.rush_years)
    return float(weight * _urgent_pool(urgency, member).rushed)


@kernel_gate
def least_late_when_out(urgency: Urgency | None, state: State, member: int, pool: Pooled) -> float:
    """Return the least that the member's requests that find the pool out add to its windows' value."""
    value = 0.0
    if urgency is not None:
        for number in range(urgency.nodes[member].first_window, urgency.nodes[member].last_window):
            at_home, by_loan = _late_when_out(urgency, state, member, number, pool)
            value += state.lates[number].weight * min(at_home, by_loan)
    return value


@kernel_gate
def is_rushed_pool(urgency: Urgency | None, member: int) -> bool:
    if urgency is None:
        return False
    return bool(_urgent_pool(urgency, member).rushed)


@kernel_gate
def least_rush(urgency: Urgency | None, net: Layout, member: int, stock: int) -> tuple[float, float]:
    """Return a rushed pool's mean units in transit, and a floor under the share that it rushes."""
    if urgency is None:
        return 0.0, 0.0
    node = _pool_node(urgency, member)
    own = _urgent_pool(urgency, member)
    if node.top:
        return 0.0, 0.0
    return float(own.transit), least_rushed(transit_of(node, own, net.varies), stock)

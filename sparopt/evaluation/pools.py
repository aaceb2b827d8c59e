"""Lending. With X and S a pool's pipeline and stock, and f a member's share of its demand m:

    backorders = f E(X - S)+  +  m lateral_days (u (1 - D) + D - U stock ÷ S)

U is the share of units that find the whole pool out, and u the share that would find the member out if it
were alone. D, which is at least U, is the chance that loans have drained a shelf that would else have stock.
A unit that had to wait comes from another member unless it replaces this one's own stock. Given S, the
members' figures are independent of each other, which the search relies on.

Rush supply and time windows keep that form: see urgent_pools.py.
"""

from typing import Any

import numpy as np

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.covariance import pass_on_loans, pooled_excess
from sparopt.evaluation.curves import trace_curves
from sparopt.evaluation.distributions import backorders, locate, scale_of
from sparopt.evaluation.laws import stop_loss
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.moments import gather
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.pool_figures import Pooled, PoolPipeline, Rushed, from_elsewhere
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import State
from sparopt.evaluation.urgent_pools import hasten_pool, shorten_pool, trace_member

# NumPy scalars, because numba compiles a callee afresh for each Python literal that it is given.
_YES: Any = np.True_
_NO: Any = np.False_


@kernel_inline
def leads_pool(overlay: Overlay, net: Layout, part: int, site: int) -> bool:
    """Return whether this site is its pool's first member, at whose turn the whole pool is worked out."""
    return bool(overlay.members[place_of(net, part, site).first_member] == site)


@kernel_inline
def lumps(share: float, batch: float) -> float:
    return share * (1.0 - share) * (batch - 1.0)


@kernel_part
def gather_pool(overlay: Overlay, net: Layout, state: State, part: int, site: int) -> PoolPipeline:
    """Set each member's pipeline, and return the pool's."""
    base = net.parts[part].first_node
    place = place_of(net, part, site)
    up = state.cells[base + max(place.parent, 0)]
    busiest = base + site
    mean = excess = share = loans = longer = 0.0
    for member in range(place.first_member, place.last_member):
        index = base + overlay.members[member]
        gather(net, state, part, overlay.members[member])
        node = net.nodes[index]
        cell = state.cells[index]
        mean = mean + cell.mean
        share = share + node.up_share
        loans = loans + overlay.nodes[index].loans
        excess += max(
            cell.excess - passed_down(node.up_share, node.up_split, up.waiting, up.waiting_excess)[1], 0.0
        )
        longer += cell.mean * cell.crowding * (overlay.nodes[index].share if node.own_rate else 1.0)
        busiest = index if node.demand > net.nodes[busiest].demand else busiest
    # The members wait for their parent together.
    share = min(share, 1.0)
    excess += passed_down(share, lumps(share, net.nodes[busiest].batch), up.waiting, up.waiting_excess)[1]
    excess += pooled_excess(net, state, overlay.members, part, busiest - base)
    crowding = longer / mean if mean > 0.0 else 0.0
    return PoolPipeline(mean, excess if net.varies else 0.0, crowding, loans, busiest)


@kernel_inline
def alone_at(node: Record, cell: Record, stock: int, memo: Floats, stepped: bool) -> float:
    """Return a member's u, and leave its cell with the figures that it would have alone."""
    cell.stock = stock
    stop_loss.respond(node, cell, _YES, memo, stepped)
    return float(cell.unfilled)


@kernel_inline
def _on_shelf(mean: float, scale: float, stock: int) -> tuple[float, float]:
    """Return E(stock - X)+, and the chance that it is not 0."""
    mass, tail = locate(mean, scale, stock)
    return max(stock - mean + backorders(mean, scale, stock, mass, tail), 0.0), 1.0 - tail


@kernel_part
def _drained(mean: float, scale: float, batch: float, shelves: float, stock: int) -> float:
    """Return D, worked out for equal members, whose shelves would hold more if none lent.

    Loans take that difference. They empty a shelf only by taking all of the units that it would have had.
    """
    share = 1.0 / shelves
    fewer = int(stock / shelves)
    with_more = stock / shelves - fewer
    own_scale = share * scale + (1.0 - share) * (batch - 1.0)
    low, low_chance = _on_shelf(share * mean, own_scale, fewer)
    high, high_chance = _on_shelf(share * mean, own_scale, fewer + 1)
    units = low + with_more * (high - low)
    chance = low_chance + with_more * (high_chance - low_chance)
    if chance < 1e-6:
        return 0.0
    taken = max(1.0 - share * _on_shelf(mean, scale, stock)[0] / units, 0.0)
    return float(taken ** (units / chance))


@kernel_part
def pool_at(
    overlay: Overlay,
    net: Layout,
    state: State,
    cell: Record,
    pipeline: PoolPipeline,
    stock: int,
    memo: Floats,
    stepped: bool,
) -> Pooled:
    """Return a pool's figures at this total stock.

    The work is done in `cell`, whose own pipeline and stock are then put back.
    """
    node = net.nodes[pipeline.lead]
    shelves = overlay.nodes[pipeline.lead].shelves
    kept = cell.mean, cell.excess, cell.crowding, cell.stock
    cell.mean = pipeline.mean
    cell.excess = pipeline.excess
    cell.crowding = pipeline.crowding
    unfilled = drained = alone_at(node, cell, stock, memo, stepped)
    scale = scale_of(cell.mean, cell.excess)
    if shelves > 1.0:
        drained = max(unfilled, _drained(stop_loss.met_mean(cell), scale, node.batch, shelves, stock))
    none = Rushed(0.0, 0.0, 0.0, 0.0)
    pool = Pooled(
        stock, cell.waiting, cell.waiting_excess, unfilled, drained, unfilled, cell.mean, scale, stock, none
    )
    pool = hasten_pool(net.urgency, net, state, cell, pipeline, pool, memo)
    cell.mean, cell.excess, cell.crowding, cell.stock = kept
    return pool


@kernel_inline
def pool_need(pool: Pooled, loans: float) -> float:
    """Return a bound on what more stock in the pool could take off its members' figures, but for their u."""
    return pool.waiting + pool.drained * max(loans, 1.0)


@kernel_inline
def share_out(overlay: Overlay, net: Layout, state: State, index: int, alone: float, pool: Pooled) -> None:
    """Set a member's figures at its cell's stock, given its u as `alone`."""
    own = overlay.nodes[index]
    node = net.nodes[index]
    cell = state.cells[index]
    drawn = state.drawn[index]
    lent_out = pool.drained - pool.unfilled
    passed_on = (pool.unfilled - pool.rushed.share) * from_elsewhere(pool, cell.stock)
    cell.unfilled = pool.drained + (1.0 - pool.drained) * alone * (own.loans > 0.0)
    on_their_way = own.loans * (alone * (1.0 - pool.drained) + lent_out + passed_on)
    on_their_way += trace_member(net.urgency, net, state, index, pool)
    waiting, excess = passed_down(own.share, lumps(own.share, node.batch), pool.waiting, pool.waiting_excess)
    cell.backorders = waiting + on_their_way
    cell.backorders_excess = excess + on_their_way * (node.batch - 1.0)
    drawn.mean = pool.mean
    drawn.scale = pool.scale
    drawn.stock = pool.cover
    drawn.loans = on_their_way / own.share if own.share > 0.0 else 0.0
    trace_curves(overlay, net, state, index)


@kernel_part
def _settle(overlay: Overlay, net: Layout, state: State, part: int, site: int, memo: Floats) -> None:
    """Work out the figures of a pool and of each of its members, at their stocks."""
    base = net.parts[part].first_node
    place = place_of(net, part, site)
    total = 0
    pipeline = gather_pool(overlay, net, state, part, site)
    for member in range(place.first_member, place.last_member):
        total += state.cells[base + overlay.members[member]].stock
    shorten_pool(net.urgency, net, state, overlay.members, pipeline, memo)
    pool = pool_at(overlay, net, state, state.cells[pipeline.lead], pipeline, total, memo, _NO)
    for member in range(place.first_member, place.last_member):
        index = base + overlay.members[member]
        node = net.nodes[index]
        cell = state.cells[index]
        own = overlay.nodes[index]
        alone = alone_at(node, cell, cell.stock, memo, _NO)
        share_out(overlay, net, state, index, alone, pool)
        # No site waits for a member. A search reads here whether more stock could still help.
        cell.waiting = pool_need(pool, pipeline.loans) + alone * (own.loans > 0.0)
        cell.tail = pool.unfilled
        pass_on_loans(
            node, state.covariances, pipeline.mean, pipeline.excess, total, pool.waiting, pool.waiting_excess
        )


@kernel_gate
def settle_pool(
    overlay: Overlay | None, net: Layout, state: State, part: int, site: int, memo: Floats
) -> None:
    if overlay is not None:  # noqa: SIM102  The gate's test must stand alone.
        if leads_pool(overlay, net, part, site):
            _settle(overlay, net, state, part, site, memo)

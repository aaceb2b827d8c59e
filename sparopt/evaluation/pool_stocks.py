"""The best stocks of one pool's members, given their pipelines. docs/proof.md proves each step.

A member's value *apart* is its holding, plus its weight times the share u of units that it could not fill
alone. The convex hulls of those values, merged by slope, give a floor at each total stock. Each total whose
floor is under the best value is then solved by dynamic programming, over the stocks that the floor leaves.
"""

from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Record, record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.curve_floors import redundancy_at, risk_at
from sparopt.evaluation.distributions import NEGLIGIBLE, scale_of
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.pools import (
    Pooled,
    PoolPipeline,
    alone_at,
    gather_pool,
    leads_pool,
    pool_at,
    pool_need,
    share_out,
)
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding, node_value

_NONE = 1e300
# NumPy scalars, because numba compiles a callee afresh for each Python literal that it is given.
_YES: Any = np.True_
_NO: Any = np.False_
# A pool's member: its node, how many of its u are tabulated, its hull's edge, and its stocks worth trying.
SEAT = record(whole="node known at end low high best", real="weight slope lowest")
POOL = record(
    whole="members least ample work",
    real="held unit waiting_weight unfilled_weight loan_weight most_loan_weight slope best",
    flags="curved",
)


class PoolRoom(NamedTuple):
    sums: Array
    seats: Array
    alone: Floats  # members × stocks
    values: Floats  # Two rows of a dynamic programme, by total stock,
    picks: Array  # and its choices: members × totals.


def new_pool_room(overlay: Overlay) -> PoolRoom:
    """Left unwritten, so that only what a search reaches takes memory."""
    members = overlay.most_members
    reach = overlay.pool_reach
    totals = (members + 2) * reach
    tables = np.empty((members, reach)), np.empty((2, totals)), np.empty((members, totals), np.int32)
    return PoolRoom(np.zeros(1, POOL), np.zeros(members, SEAT), *tables)


@kernel_inline
def _alone(room: PoolRoom, k: int, cell: Record, stock: int) -> float:
    return float(room.alone[k, stock - cell.least]) if stock - cell.least < room.seats[k].known else 0.0


@kernel_inline
def _apart(room: PoolRoom, k: int, cell: Record, stock: int) -> float:
    return float(holding(cell, stock) + room.seats[k].weight * _alone(room, k, cell, stock))


@kernel_part
def _seat_members(
    overlay: Overlay, net: Layout, state: State, room: PoolRoom, memo: Floats, part: int, site: int
) -> None:
    """Tabulates each member's u, and sums the weights that the floor needs."""
    place = place_of(net, part, site)
    sums = room.sums[0]
    sums.members = place.last_member - place.first_member
    sums.least = 0
    sums.ample = 0
    sums.held = sums.waiting_weight = sums.unfilled_weight = sums.loan_weight = sums.most_loan_weight = 0.0
    sums.unit = _NONE
    sums.curved = False
    for k in range(sums.members):
        n = net.parts[part].first_node + overlay.members[place.first_member + k]
        seat = room.seats[k]
        node = net.nodes[n]
        cell = state.cells[n]
        own = overlay.nodes[n]
        seat.node = n
        seat.known = 0
        alone = 1.0
        seat.weight = cell.backorder_weight * own.loans + cell.unfilled_weight * (own.loans > 0.0)
        while alone * max(own.loans, 1.0) > 0.1 * NEGLIGIBLE and cell.least + seat.known <= cell.most:
            alone = alone_at(node, cell, cell.least + seat.known, memo, seat.known > 0)
            room.alone[k, seat.known] = alone
            seat.known += 1
            if seat.known == overlay.pool_reach:
                break
        sums.least += cell.least
        sums.ample += cell.least + seat.known * node.curved  # The floor leaves out what loans add to curves.
        sums.held += holding(cell, cell.least)
        sums.curved = sums.curved or node.curved
        sums.unit = min(sums.unit, holding(cell, cell.least + 1) - holding(cell, cell.least))
        sums.waiting_weight += cell.backorder_weight * own.share
        sums.unfilled_weight += cell.unfilled_weight
        sums.loan_weight += cell.backorder_weight * own.loans
        sums.most_loan_weight = max(sums.most_loan_weight, cell.backorder_weight * own.loans)
        sums.work += 2 + seat.known // 6


@kernel_inline
def _next_edge(room: PoolRoom, k: int, cell: Record) -> None:
    """Find the next edge of the member's hull, from the stock that it is at."""
    seat = room.seats[k]
    here = _apart(room, k, cell, room.seats[k].at)
    unit = holding(cell, seat.at + 1) - holding(cell, seat.at)
    gain = here - holding(cell, seat.at)
    seat.slope = _NONE
    seat.end = seat.at
    for stock in range(seat.at + 1, min(max(cell.least + seat.known, seat.at + 1), cell.most) + 1):
        if unit - gain / (stock - seat.at) >= seat.slope:
            break
        slope = (_apart(room, k, cell, stock) - here) / (stock - seat.at)
        if slope < seat.slope:
            seat.slope = slope
            seat.end = stock


@kernel_inline
def _steepest(net: Layout, state: State, room: PoolRoom) -> int:
    """The member whose edge falls most steeply. Of equals, it is the one that would borrow most."""
    best = 0
    most = -1.0
    for k in range(room.sums[0].members):
        seat = room.seats[k]
        if seat.slope <= room.seats[best].slope:
            borrows = net.nodes[seat.node].demand * _alone(room, k, state.cells[seat.node], seat.at)
            if seat.slope < room.seats[best].slope or borrows > most:
                best = k
                most = borrows
    return best


@kernel_inline
def _member_value(
    overlay: Overlay, net: Layout, state: State, room: PoolRoom, k: int, stock: int, pool: Pooled
) -> float:
    n = room.seats[k].node
    cell = state.cells[n]
    cell.stock = stock
    share_out(overlay, net, state, n, _alone(room, k, cell, stock), pool)
    return node_value(cell)


@kernel_inline
def _narrow(room: PoolRoom, k: int, cell: Record, slope: float, margin: float, extra: int) -> None:
    """The stocks whose value apart, less `slope` for each unit, is within the margin of the least."""
    seat = room.seats[k]
    seat.lowest = _NONE
    seat.low = cell.least
    seat.high = cell.least
    rising = holding(cell, cell.least + 1) - holding(cell, cell.least) >= slope
    for stock in range(cell.least, min(cell.most, cell.least + extra) + 1):
        if rising and holding(cell, stock) - slope * stock > seat.lowest + margin:
            break
        value = _apart(room, k, cell, stock) - slope * stock
        seat.lowest = min(seat.lowest, value)
        seat.high = stock if value <= seat.lowest + margin else seat.high
    while _apart(room, k, cell, seat.low) - slope * seat.low > seat.lowest + margin:
        seat.low += 1


@kernel_part
def _solve_total(
    overlay: Overlay, net: Layout, state: State, room: PoolRoom, pool: Pooled, slope: float, floor: float
) -> None:
    """Keeps the best stocks with the pool's total, if they beat the best so far."""
    sums = room.sums[0]
    left = pool.stock
    later = 0
    values = room.values
    margin = (sums.best - floor + 1e-12 * abs(sums.best)) / max(1.0 - pool.drained, 1e-100)
    for k in range(sums.members):
        _narrow(room, k, state.cells[room.seats[k].node], slope, margin, pool.stock - sums.least)
        left -= room.seats[k].low
        later = later + room.seats[k].high - room.seats[k].low
        sums.work += (room.seats[k].high - state.cells[room.seats[k].node].least) // 16
    if not 0 <= left <= later:
        return
    values[0, 0] = 0.0
    before = 0
    reach = 0
    for k in range(sums.members):
        seat = room.seats[k]
        cell = state.cells[room.seats[k].node]
        old = k % 2
        new = 1 - k % 2
        later -= seat.high - seat.low
        fewest = max(left - later, 0)  # The members still to come could not make up for fewer.
        for total in range(fewest, min(reach + seat.high - seat.low, left) + 1):
            values[new, total] = _NONE
        for added in range(max(fewest - reach, 0), min(seat.high - seat.low, left) + 1):
            stock = seat.low + added
            if _apart(room, k, cell, stock) - slope * stock <= seat.lowest + margin:
                value = _member_value(overlay, net, state, room, k, stock, pool)
                for total in range(max(added + before, fewest), min(reach + added, left) + 1):
                    if values[old, total - added] + value < values[new, total]:
                        values[new, total] = values[old, total - added] + value
                        room.picks[k, total] = added
                sums.work += net.nodes[seat.node].curved * 10 + (reach - before) // 40
        before = fewest
        reach = min(reach + seat.high - seat.low, left)
    sums.work += sums.members
    if reach == left and values[sums.members % 2, left] < sums.best - 1e-13 * abs(sums.best):
        sums.best = values[sums.members % 2, left]
        for k in range(sums.members - 1, -1, -1):
            room.seats[k].best = room.seats[k].low + room.picks[k, left]
            left -= room.picks[k, left]


@kernel_inline
def _floor(overlay: Overlay, state: State, room: PoolRoom, pool: Pooled, apart: float) -> float:
    """A floor under the value of any stocks with the pool's total, given one under their values apart."""
    sums = room.sums[0]
    all_out = sums.held + sums.unit * (pool.stock - sums.least) + sums.unfilled_weight
    all_out += sums.loan_weight - sums.most_loan_weight if pool.stock else 0.0
    floor = (1.0 - pool.drained) * apart + pool.drained * all_out + sums.waiting_weight * pool.waiting
    for k in range(sums.members if sums.curved and floor < sums.best else 0):
        n = room.seats[k].node
        scale = scale_of(pool.mean, pool.excess)
        floor += redundancy_at(overlay, state, n, pool.mean, scale, pool.stock)
        floor += risk_at(overlay, state, n, pool.mean, scale, pool.stock)
    return float(floor)


@kernel_part
def _walk(
    overlay: Overlay,
    net: Layout,
    state: State,
    room: PoolRoom,
    memo: Floats,
    pipeline: PoolPipeline,
    solving: bool,
) -> None:
    """Go up the totals, for as long as one may have a floor under the best value.

    Unless it is `solving`, the floor stands for the value, and the walk's own stocks are kept as the best.
    """
    sums = room.sums[0]
    apart = 0.0
    total = room.sums[0].least
    for k in range(sums.members):
        cell = state.cells[room.seats[k].node]
        room.seats[k].at = cell.least
        apart += _apart(room, k, cell, cell.least)
        _next_edge(room, k, cell)
    k = _steepest(net, state, room)
    at_corner = True
    while True:
        seat = room.seats[k]
        pool = pool_at(overlay, net, state.cells[pipeline.lead], pipeline, total, memo, total > sums.least)
        floor = _floor(overlay, state, room, pool, apart)
        onward = apart - sums.most_loan_weight * pool.unfilled * (1 if total else sums.members)
        if floor < sums.best - 1e-13 * abs(sums.best) and solving:
            _solve_total(
                overlay, net, state, room, pool, seat.slope if seat.slope < _NONE else sums.slope, floor
            )
        elif floor < sums.best - 1e-13 * abs(sums.best):
            sums.best = floor
            for member in range(sums.members):
                room.seats[member].best = room.seats[member].at
        ample = at_corner and total >= sums.ample and pool_need(pool, pipeline.loans) < NEGLIGIBLE
        if seat.slope >= _NONE or total - sums.least + 1 >= room.values.shape[1]:
            break
        if seat.slope >= 0.0 and (ample or onward + seat.slope >= sums.best):
            break
        apart += seat.slope
        total += 1
        seat.at += 1
        sums.slope = seat.slope
        at_corner = seat.at == seat.end
        if at_corner:
            _next_edge(room, k, state.cells[seat.node])
            k = _steepest(net, state, room)
    sums.work += (total - sums.least) * (1 + sums.members // 10) // 2


@kernel_part
def _best_pool(
    overlay: Overlay,
    net: Layout,
    state: State,
    room: PoolRoom,
    memo: Floats,
    part: int,
    site: int,
    ceiling: float,
) -> tuple[float, int]:
    sums = room.sums[0]
    total = 0
    sums.work = 0
    sums.best = _NONE
    sums.slope = 0.0
    pipeline = gather_pool(overlay, net, state, part, site)
    _seat_members(overlay, net, state, room, memo, part, site)
    _walk(overlay, net, state, room, memo, pipeline, _NO)
    for k in range(sums.members):
        total += room.seats[k].best
    pool = pool_at(overlay, net, state.cells[pipeline.lead], pipeline, total, memo, _NO)
    sums.best = 0.0
    for k in range(sums.members):
        sums.best += _member_value(overlay, net, state, room, k, room.seats[k].best, pool)
    found = sums.best
    sums.best = min(sums.best, ceiling)
    _walk(overlay, net, state, room, memo, pipeline, _YES)
    for k in range(sums.members):
        state.cells[room.seats[k].node].stock = room.seats[k].best
    return sums.best if sums.best < ceiling else found, sums.work


@kernel_gate
def best_pool(
    overlay: Overlay | None,
    net: Layout,
    state: State,
    room: PoolRoom,
    memo: Floats,
    part: int,
    site: int,
    ceiling: float,
) -> tuple[float, int]:
    """At a pool's first member, sets all their stocks, unsettled. Returns their value and the effort.

    They are the best stocks if any have a value under the ceiling.
    """
    if overlay is None:
        return 0.0, 0
    if not leads_pool(overlay, net, part, site):
        return 0.0, 0
    return _best_pool(overlay, net, state, room, memo, part, site, ceiling)


@kernel_gate
def may_lend_more(overlay: Overlay | None, net: Layout, state: State, memo: Floats, n: int) -> bool:
    """Whether more stock at this member could help, whatever the others hold. It unsettles them."""
    if overlay is None:
        return False
    part, site = part_and_site(net, n)
    stock = state.cells[n].stock
    cell = state.cells[n]
    pipeline = gather_pool(overlay, net, state, part, site)
    need = alone_at(net.nodes[n], cell, stock, memo, _NO) * max(pipeline.loans, 1.0)
    need += cell.waiting
    need += pool_need(pool_at(overlay, net, cell, pipeline, stock, memo, _NO), pipeline.loans)
    return bool(need >= NEGLIGIBLE)

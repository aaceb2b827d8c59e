"""The best stocks of one pool's members, given their pipelines. docs/proof.md proves each step.

A member's value *apart* is its outlay, plus its weight times the share u of units that it could not fill
alone. The convex hulls of those values, merged by slope, give a floor at each total stock. Each total whose
floor is under the best value is then solved by dynamic programming, over the stocks that the floor leaves.
"""

from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Record, record
from sparopt.compiling import by_reference, kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.changes import may_keep
from sparopt.evaluation.curve_floors import redundancy_at, risk_at
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.layout import Layout, part_and_site, place_of
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.pool_figures import Pooled, PoolPipeline
from sparopt.evaluation.pools import (
    alone_at,
    gather_pool,
    leads_pool,
    pool_at,
    pool_need,
    share_out,
)
from sparopt.evaluation.state import State
from sparopt.evaluation.urgent_pools import (
    is_rushed_pool,
    late_loan_weight,
    least_late_when_out,
    rush_weight,
    shorten_pool,
)
from sparopt.evaluation.values import holding, node_value, outlay

_NONE = 1e300  # Stands for a value or a slope that does not exist, and is above any that does.
# NumPy scalars, because numba compiles a callee afresh for each Python literal that it is given.
_YES: Any = np.True_
_NO: Any = np.False_
# What the search knows of one member of the pool.
SEAT = record(
    whole=(
        "node "
        "known "  # How many stocks, from the least, have their u tabulated. Beyond them u is taken as 0.
        "at end "  # The stock that the walk has reached, and the one at which its edge of the hull ends.
        "low high "  # The range of stocks that are worth trying at one total.
        "best"  # The member's stock in the best plan so far.
    ),
    real=(
        "weight "  # The weight of u in the value apart.
        "slope "  # The slope of its edge of the hull.
        "lowest"  # Its least value apart, less the merged hull's slope for each unit. See `_narrow`.
    ),
)
# What the search knows of the whole pool.
POOL = record(
    whole=(
        "members "
        "least "  # The total of the members' least stocks.
        "ample "  # Under this total, more stock may still help a member's curves.
        "work"  # The effort spent so far.
    ),
    real=(
        "held unit "  # The holding of the least stocks, and the least that one more unit adds to it.
        "waiting_weight "  # The weight of one of the pool's backorders.
        "unfilled_weight "  # The members' weights on their unfilled shares, summed.
        "loan_weight most_loan_weight "  # What borrowing every unit weighs: for all members, and the dearest.
        "late_loan_weight "  # The weight of the windows that a loan is too slow for.
        "rush_weight "  # What rushing every unit weighs.
        "slope "  # The slope of the walk's last step.
        "best"  # The value to beat.
    ),
    flags="curved timed rushed",  # Whether any member has a curve or a window, and the pool is rushed.
)


@by_reference
class PoolRoom(NamedTuple):
    """The working memory of the search, as a kernel allocates nothing."""

    sums: Array  # One POOL.
    seats: Array  # A SEAT for each member.
    alone: Floats  # Each member's u, as members × stocks above the least.
    values: Floats  # The last two rows of the dynamic programme, by the units given out.
    picks: Array  # The units that the programme gave each member, as members × the units given out.


def new_pool_room(overlay: Overlay) -> PoolRoom:
    """Return room for the largest pool.

    Its tables are left unwritten, so that only what a search reaches takes memory.
    """
    members = overlay.most_members
    reach = overlay.pool_reach
    totals = (members + 2) * reach
    return PoolRoom(
        sums=np.zeros(1, POOL),
        seats=np.zeros(members, SEAT),
        alone=np.empty((members, reach)),
        values=np.empty((2, totals)),
        picks=np.empty((members, totals), np.int32),
    )


@kernel_inline
def _alone(room: PoolRoom, member: int, cell: Record, stock: int) -> float:
    """Return the member's u at this stock."""
    return (
        float(room.alone[member, stock - cell.least])
        if stock - cell.least < room.seats[member].known
        else 0.0
    )


@kernel_inline
def _apart(room: PoolRoom, member: int, cell: Record, stock: int) -> float:
    """Return the member's value apart at this stock."""
    return float(outlay(cell, stock) + room.seats[member].weight * _alone(room, member, cell, stock))


@kernel_inline
def _all_apart(state: State, room: PoolRoom) -> float:
    """Return the sum of the members' values apart, at the stocks that the walk has reached."""
    apart = 0.0
    for member in range(room.sums[0].members):
        seat = room.seats[member]
        apart += _apart(room, member, state.cells[seat.node], seat.at)
    return apart


@kernel_part
def _seat_members(
    overlay: Overlay, net: Layout, state: State, room: PoolRoom, memo: Floats, part: int, site: int
) -> None:
    """Tabulate each member's u until it is negligible, and sum the weights that the floor needs."""
    place = place_of(net, part, site)
    sums = room.sums[0]
    sums.members = place.last_member - place.first_member
    sums.least = 0
    sums.ample = 0
    sums.held = sums.waiting_weight = sums.unfilled_weight = sums.loan_weight = sums.most_loan_weight = 0.0
    sums.unit = _NONE
    sums.late_loan_weight = sums.rush_weight = 0.0
    sums.curved = sums.timed = False
    sums.rushed = is_rushed_pool(net.urgency, net.parts[part].first_node + site)
    for member in range(sums.members):
        index = net.parts[part].first_node + overlay.members[place.first_member + member]
        seat = room.seats[member]
        node = net.nodes[index]
        cell = state.cells[index]
        own = overlay.nodes[index]
        seat.node = index
        seat.known = 0
        alone = 1.0
        late_loan = late_loan_weight(net.urgency, state, index)
        seat.weight = cell.backorder_weight * own.loans + cell.unfilled_weight * (own.loans > 0.0) + late_loan
        while alone * max(own.loans, 1.0) > 0.1 * NEGLIGIBLE and cell.least + seat.known <= cell.most:
            alone = alone_at(node, cell, cell.least + seat.known, memo, seat.known > 0)
            room.alone[member, seat.known] = alone
            seat.known += 1
            if seat.known == overlay.pool_reach:
                break
        sums.least += cell.least
        sums.ample += cell.least + seat.known * node.curved  # The floor leaves out what loans add to curves.
        sums.held += holding(cell, cell.least)
        sums.curved = sums.curved or node.curved
        sums.timed = sums.timed or cell.late_weight > 0.0
        sums.late_loan_weight += late_loan
        sums.rush_weight += rush_weight(net.urgency, net, state, index)
        sums.unit = min(sums.unit, holding(cell, cell.least + 1) - holding(cell, cell.least))
        sums.waiting_weight += cell.backorder_weight * own.share
        sums.unfilled_weight += cell.unfilled_weight
        sums.loan_weight += cell.backorder_weight * own.loans
        sums.most_loan_weight = max(sums.most_loan_weight, cell.backorder_weight * own.loans)
        sums.work += 2 + seat.known // 6


@kernel_inline
def _next_edge(room: PoolRoom, member: int, cell: Record) -> None:
    """Find the next edge of the member's hull, from the stock that it is at."""
    seat = room.seats[member]
    here = _apart(room, member, cell, room.seats[member].at)
    unit = holding(cell, seat.at + 1) - holding(cell, seat.at)
    most_saved = here - holding(cell, seat.at)
    seat.slope = _NONE
    seat.end = seat.at
    furthest = max(cell.least + seat.known, seat.at + 1, cell.approved if may_keep(cell) else 0)
    for stock in range(seat.at + 1, min(furthest, cell.most) + 1):
        # Even if u fell to 0, neither this stock nor a higher one would give a steeper edge.
        if unit - most_saved / (stock - seat.at) >= seat.slope:
            break
        slope = (_apart(room, member, cell, stock) - here) / (stock - seat.at)
        if slope < seat.slope:
            seat.slope = slope
            seat.end = stock


@kernel_inline
def _steepest(net: Layout, state: State, room: PoolRoom) -> int:
    """Return the member whose edge falls most steeply. Of equals, it is the one that would borrow most."""
    steepest = 0
    most_borrowed = -1.0
    for member in range(room.sums[0].members):
        seat = room.seats[member]
        if seat.slope <= room.seats[steepest].slope:
            borrows = net.nodes[seat.node].demand * _alone(room, member, state.cells[seat.node], seat.at)
            if seat.slope < room.seats[steepest].slope or borrows > most_borrowed:
                steepest = member
                most_borrowed = borrows
    return steepest


@kernel_inline
def _member_value(
    overlay: Overlay, net: Layout, state: State, room: PoolRoom, member: int, stock: int, pool: Pooled
) -> float:
    """Give the member this stock, and return its true value at the pool's total."""
    index = room.seats[member].node
    cell = state.cells[index]
    cell.stock = stock
    share_out(overlay, net, state, index, _alone(room, member, cell, stock), pool)
    return node_value(cell)


@kernel_inline
def _narrow(room: PoolRoom, member: int, cell: Record, slope: float, margin: float, extra: int) -> None:
    """Set the range of the member's stocks that are worth trying, up to `extra` above its least.

    They are those whose value apart, less `slope` for each unit, is within the margin of the lowest.
    """
    seat = room.seats[member]
    seat.lowest = _NONE
    seat.low = cell.least
    seat.high = cell.least
    rising = holding(cell, cell.least + 1) - holding(cell, cell.least) >= slope
    for stock in range(cell.least, min(cell.most, cell.least + extra) + 1):
        if rising and holding(cell, stock) - slope * stock > seat.lowest + margin:
            break
        value = _apart(room, member, cell, stock) - slope * stock
        seat.lowest = min(seat.lowest, value)
        seat.high = stock if value <= seat.lowest + margin else seat.high
    while _apart(room, member, cell, seat.low) - slope * seat.low > seat.lowest + margin:
        seat.low += 1


@kernel_part
def _solve_total(
    overlay: Overlay, net: Layout, state: State, room: PoolRoom, pool: Pooled, slope: float, floor: float
) -> None:
    """Find the best stocks with the pool's total, and keep them if they beat the best so far.

    Each member starts at the low end of its range. A dynamic programme then gives out the remaining units,
    one member at a time. `slope` is the merged hull's at this total, and `floor` is this total's floor.
    """
    sums = room.sums[0]
    to_give = pool.stock
    later_room = 0
    values = room.values
    # The values apart count for 1 - D of the floor, so this excess over the hull lifts it to the best.
    margin = (sums.best - floor + 1e-12 * abs(sums.best)) / max(1.0 - pool.drained, 1e-100)
    for member in range(sums.members):
        _narrow(room, member, state.cells[room.seats[member].node], slope, margin, pool.stock - sums.least)
        to_give -= room.seats[member].low
        later_room = later_room + room.seats[member].high - room.seats[member].low
        sums.work += (room.seats[member].high - state.cells[room.seats[member].node].least) // 16
    if not 0 <= to_give <= later_room:
        return
    # values[row, given] is the least value of the members so far, with that many units given out among them.
    values[0, 0] = 0.0
    fewest_so_far = 0
    most_so_far = 0
    for member in range(sums.members):
        seat = room.seats[member]
        cell = state.cells[room.seats[member].node]
        old = member % 2
        new = 1 - member % 2
        later_room -= seat.high - seat.low
        fewest = max(to_give - later_room, 0)  # The members still to come could not make up for fewer.
        for given in range(fewest, min(most_so_far + seat.high - seat.low, to_give) + 1):
            values[new, given] = _NONE
        for added in range(max(fewest - most_so_far, 0), min(seat.high - seat.low, to_give) + 1):
            stock = seat.low + added
            if _apart(room, member, cell, stock) - slope * stock <= seat.lowest + margin:
                value = _member_value(overlay, net, state, room, member, stock, pool)
                for given in range(max(added + fewest_so_far, fewest), min(most_so_far + added, to_give) + 1):
                    if values[old, given - added] + value < values[new, given]:
                        values[new, given] = values[old, given - added] + value
                        room.picks[member, given] = added
                sums.work += net.nodes[seat.node].curved * 10 + (most_so_far - fewest_so_far) // 40
        fewest_so_far = fewest
        most_so_far = min(most_so_far + seat.high - seat.low, to_give)
    sums.work += sums.members
    if most_so_far == to_give and values[sums.members % 2, to_give] < sums.best - 1e-13 * abs(sums.best):
        sums.best = values[sums.members % 2, to_give]
        # Trace the picks back from the last member.
        for member in range(sums.members - 1, -1, -1):
            room.seats[member].best = room.seats[member].low + room.picks[member, to_give]
            to_give -= room.picks[member, to_give]


@kernel_inline
def _floor(overlay: Overlay, net: Layout, state: State, room: PoolRoom, pool: Pooled, apart: float) -> float:
    """Return a floor under the value of any stocks with the pool's total.

    `apart` is a floor under the sum of their values apart. In the proof it is H(S), and `all_out` is G(S).
    """
    sums = room.sums[0]
    all_out = sums.held + sums.unit * (pool.stock - sums.least) + sums.unfilled_weight
    all_out += sums.loan_weight - sums.most_loan_weight if pool.stock else 0.0
    floor = (1.0 - pool.drained) * apart + pool.drained * all_out + sums.waiting_weight * pool.waiting
    floor += sums.late_loan_weight * (pool.drained - pool.unfilled)
    floor += (sums.rush_weight - sums.loan_weight) * pool.rushed.share  # A rushed unit needs no loan.
    for member in range(sums.members if sums.timed and floor < sums.best else 0):
        floor += least_late_when_out(net.urgency, state, room.seats[member].node, pool)
    for member in range(sums.members if sums.curved and floor < sums.best else 0):
        index = room.seats[member].node
        floor += redundancy_at(overlay, state, index, pool.mean, pool.scale, pool.cover)
        floor += risk_at(overlay, state, index, pool.mean, pool.scale, pool.cover)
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
    """Go up the totals along the merged hulls, for as long as one may have a floor under the best value.

    If it is `solving`, each total with such a floor is solved exactly. Otherwise the floor stands for the
    value, and the walk's own stocks are kept as the best.
    """
    sums = room.sums[0]
    total = room.sums[0].least
    for member in range(sums.members):
        cell = state.cells[room.seats[member].node]
        room.seats[member].at = cell.least
        _next_edge(room, member, cell)
    apart = _all_apart(state, room)
    member = _steepest(net, state, room)
    at_corner = True
    while True:
        seat = room.seats[member]
        pool = pool_at(
            overlay, net, state, state.cells[pipeline.lead], pipeline, total, memo, total > sums.least
        )
        floor = _floor(overlay, net, state, room, pool, apart)
        # Once the hull rises, this is under the value at every higher total.
        spared = sums.loan_weight if sums.rushed else sums.most_loan_weight * (1 if total else sums.members)
        onward_floor = apart - (spared + sums.late_loan_weight) * pool.most_unfilled
        if floor < sums.best - 1e-13 * abs(sums.best) and solving:
            _solve_total(
                overlay, net, state, room, pool, seat.slope if seat.slope < _NONE else sums.slope, floor
            )
        elif floor < sums.best - 1e-13 * abs(sums.best):
            sums.best = floor
            for other in range(sums.members):
                room.seats[other].best = room.seats[other].at
        ample = at_corner and total >= sums.ample and pool_need(pool, pipeline.loans) < NEGLIGIBLE
        if seat.slope >= _NONE or total - sums.least + 1 >= room.values.shape[1]:
            break
        if seat.slope >= 0.0 and (ample or onward_floor + seat.slope >= sums.best):
            break
        # Give one more unit to the member with the steepest edge.
        apart += seat.slope
        total += 1
        seat.at += 1
        sums.slope = seat.slope
        at_corner = seat.at == seat.end
        if at_corner:
            apart = _all_apart(state, room)  # A long fall would leave its rounding in a running sum.
            _next_edge(room, member, state.cells[seat.node])
            member = _steepest(net, state, room)
    sums.work += (total - sums.least) * (1 + sums.members // 10 + 2 * sums.timed + 12 * sums.rushed) // 2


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
    """Walk the totals twice: first for a good guess, and then to solve those that may beat it."""
    sums = room.sums[0]
    total = 0
    sums.work = 0
    sums.best = _NONE
    sums.slope = 0.0
    pipeline = gather_pool(overlay, net, state, part, site)
    shorten_pool(net.urgency, net, state, overlay.members, pipeline, memo)
    _seat_members(overlay, net, state, room, memo, part, site)
    _walk(overlay, net, state, room, memo, pipeline, _NO)
    # That walk left a floor as the best value, so work out what its stocks are really worth.
    for member in range(sums.members):
        total += room.seats[member].best
    pool = pool_at(overlay, net, state, state.cells[pipeline.lead], pipeline, total, memo, _NO)
    sums.best = 0.0
    for member in range(sums.members):
        sums.best += _member_value(overlay, net, state, room, member, room.seats[member].best, pool)
    found = sums.best
    sums.best = min(sums.best, ceiling)
    _walk(overlay, net, state, room, memo, pipeline, _YES)
    for member in range(sums.members):
        state.cells[room.seats[member].node].stock = room.seats[member].best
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
    """At a pool's first member, set all the members' stocks, and return their value and the effort spent.

    They are the best stocks if any have a value under the ceiling. The members' figures are left unsettled.
    """
    if overlay is None:
        return 0.0, 0
    if not leads_pool(overlay, net, part, site):
        return 0.0, 0
    return _best_pool(overlay, net, state, room, memo, part, site, ceiling)


@kernel_gate
def may_lend_more(overlay: Overlay | None, net: Layout, state: State, memo: Floats, index: int) -> bool:
    """Return whether more stock at this member could help, whatever the others hold.

    The members' figures are left unsettled.
    """
    if overlay is None:
        return False
    part, site = part_and_site(net, index)
    stock = state.cells[index].stock
    cell = state.cells[index]
    pipeline = gather_pool(overlay, net, state, part, site)
    need = alone_at(net.nodes[index], cell, stock, memo, _NO) * max(pipeline.loans, 1.0)
    need += cell.waiting
    need += pool_need(pool_at(overlay, net, state, cell, pipeline, stock, memo, _NO), pipeline.loans)
    return bool(need >= NEGLIGIBLE)

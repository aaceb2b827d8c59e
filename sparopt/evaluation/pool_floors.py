"""Floors under the value of a pool, which count it as one site. docs/proof.md has the arguments."""

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.curve_floors import Floor, lower_of, redundancy_and_slope, risk_at, weighs_risk
from sparopt.evaluation.distributions import NEGLIGIBLE, backorders, batches_per_unit, locate, skipped
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.moments import passed_down
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.pools import leads_pool, lumps
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding
from sparopt.network.model import Network

_OPEN = 1e200  # No ceiling.
_POOL_BOXES = 7  # Ranges of the wait for sub-parts. Each is twice as wide as the last.


@kernel_inline
def _bare_weight(own: Record, node: Record, cell: Record) -> float:
    """What a member pays for holding nothing, once its pool holds something: it borrows every unit."""
    if cell.least > 0 or node.fixed <= 0.0 or own.loans <= 0.0:
        return 0.0
    return float(cell.backorder_weight * own.loans + cell.unfilled_weight)


@kernel_part
def _pool_floor(
    overlay: Overlay,
    net: Layout,
    state: State,
    part: int,
    site: int,
    mean: float,
    scale: float,
    fewest: float,
    credit: float,
    width: float,
) -> Floor:
    """Over a pool's total stock: its backorders as one site, and the members that the total leaves bare.

    At the mean `fewest`, a pipeline is stochastically smaller than the pool's.
    """
    base = net.parts[part].first_node
    place = place_of(net, part, site)
    stock = 0
    most = 0
    held = 0.0
    unit = 1e300
    weight = 0.0
    bare = 0.0
    for k in range(place.first_member, place.last_member):
        n = base + overlay.members[k]
        cell = state.cells[n]
        stock += cell.least
        most += cell.most
        held += holding(cell, cell.least)
        unit = min(unit, holding(cell, cell.least + 1) - holding(cell, cell.least))
        weight += cell.backorder_weight * overlay.nodes[n].share
        bare += _bare_weight(overlay.nodes[n], net.nodes[n], cell)
    # With no risk, the figures are straight lines up to here.
    straight = skipped(mean, scale) - overlay.longest_table if fewest == 0.0 else 0
    floor = Floor(1e300, False, 0.0)
    served = 1e300
    served_at = -1
    while held - credit * width < floor.value:
        mass, tail = locate(mean, scale, stock)
        waiting = backorders(mean, scale, stock, mass, tail)
        value = held + weight * waiting + max(bare, 0.0) * (stock > 0)
        slope = weight * tail - credit
        for k in range(place.first_member, place.last_member):
            n = base + overlay.members[k]
            if net.nodes[n].curved:
                figure, rise = redundancy_and_slope(overlay, state, n, mean, scale, stock)
                value = value + figure + risk_at(overlay, state, n, fewest, scale, stock)
                slope += rise
        floor = lower_of(floor, value, slope, width, waiting, tail)
        if stock >= most or (waiting < NEGLIGIBLE and served == 0.0):
            break
        heaviest = 0.0
        heaviest_at = -1
        for k in range(place.first_member, place.last_member if served > 0.0 else 0):
            n = base + overlay.members[k]
            own = _bare_weight(overlay.nodes[n], net.nodes[n], state.cells[n])
            if own > heaviest and (own < served or (own == served and k > served_at)):
                heaviest = own
                heaviest_at = k
        step = 1 if heaviest > 0.0 or stock == 0 else max(min(straight, most) - stock, 1)
        served = heaviest
        served_at = heaviest_at
        bare = bare - heaviest if heaviest > 0.0 else 0.0
        stock += step
        held += unit * step
    return floor


@kernel_gate
def unhindered_pool_floor(overlay: Overlay | None, net: Layout, state: State, part: int, site: int) -> float:
    """At a pool's first member, the floor if nothing ever waited for its parent or for sub-parts."""
    if overlay is None:
        return 0.0
    place = place_of(net, part, site)
    mean = 0.0
    if not leads_pool(overlay, net, part, site):
        return 0.0
    for k in range(place.first_member, place.last_member):
        mean += net.nodes[net.parts[part].first_node + overlay.members[k]].fixed
    return _pool_floor(overlay, net, state, part, site, mean, 0.0, 0.0, 0.0, 0.0).value


@kernel_part
def _pool_in_boxes(
    overlay: Overlay, net: Layout, state: State, relaxed: Array, up: Record, part: int, site: int
) -> float:
    """A pool as one site, all of whose waits for sub-parts earn its members' highest credit."""
    base = net.parts[part].first_node
    place = place_of(net, part, site)
    low = excess = share = short = most = credit = batch = wait_excess = 0.0
    dearest = base + site
    risky = False
    for k in range(place.first_member, place.last_member):
        n = base + overlay.members[k]
        node = net.nodes[n]
        own = relaxed[n]
        low += node.fixed
        excess += node.fixed_excess
        share += node.up_share
        short += own.least_wait
        most += own.most_wait
        own.chosen_wait = 0.0
        batch = max(batch, node.batch)
        risky = risky or weighs_risk(overlay, state, n)
        wait_excess = _OPEN if node.last_slot > node.first_slot else max(wait_excess, own.wait_excess)
        if own.most_wait > 0.0 and own.credit > credit:
            credit = own.credit
            dearest = n
    high = low
    share = min(share, 1.0)
    top_excess = excess
    if share > 0.0:
        top_excess += passed_down(share, lumps(share, batch), up.top_waiting, up.top_spread)[1]
        added, added_excess = passed_down(share, 0.0, up.waiting, up.spread)
        low += added
        high += share * max(up.most_waiting, up.waiting)
        excess += added_excess
    best = _OPEN
    waiting = 0.0
    step = (most - short) / (2**_POOL_BOXES - 1)
    for _ in range(_POOL_BOXES if step > 0.0 else 1):
        scale = excess / (high + short + step) if high + short + step > 0.0 else 0.0
        fewest = 0.0
        if risky and low > 0.0 and wait_excess < _OPEN:
            top_scale = max(
                top_excess / low, (top_excess + wait_excess * (short + step)) / (low + short + step)
            )
            fewest = (
                (low + short) * batches_per_unit(max(top_scale * net.varies, scale)) / batches_per_unit(scale)
            )
        floor = _pool_floor(overlay, net, state, part, site, low + short, scale, fewest, credit, step)
        if floor.value - credit * short < best:
            best = floor.value - credit * short
            waiting = floor.backorders
            relaxed[dearest].chosen_wait = short + step * floor.waits_long
        short += step
        step = 2.0 * step
    for k in range(place.first_member, place.last_member):
        n = base + overlay.members[k]
        relaxed[n].chosen_backorders = overlay.nodes[n].share * waiting
    return best


@kernel_gate
def relaxed_pool_floor(
    overlay: Overlay | None, net: Layout, state: State, relaxed: Array, up: Record, part: int, site: int
) -> float:
    if overlay is None:
        return 0.0
    if not leads_pool(overlay, net, part, site):
        return 0.0
    return _pool_in_boxes(overlay, net, state, relaxed, up, part, site)


def most_backorders(
    network: Network, layout: Layout, members: Bools, mean: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    """At worst a member feels its share of the pool's whole pipeline, and all its loans."""
    assert layout.overlay is not None
    own = layout.overlay.nodes[members]
    longest = network.lending.in_pool(mean)[members]
    widest = network.lending.in_pool(scale)[members]
    most_mean = own["share"] * longest + own["loans"]
    most_scale = own["share"] * (longest + 2 * widest) + layout.nodes["batch"][members] - 1
    return most_mean, most_scale

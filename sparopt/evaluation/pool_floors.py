"""Floors under the value of a pool, which count it as one site. docs/proof.md has the arguments."""

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.curve_floors import Floor, lower_of, redundancy_and_slope, risk_at, weighs_risk
from sparopt.evaluation.distributions import NEGLIGIBLE, backorders, batches_per_unit, locate, skipped
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.overlay import Overlay
from sparopt.evaluation.pools import leads_pool, lumps
from sparopt.evaluation.splitting import passed_down
from sparopt.evaluation.state import State
from sparopt.evaluation.urgent_pools import is_rushed_pool, late_loan_weight, least_rush, rush_weight
from sparopt.evaluation.values import holding
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

_OPEN = 1e200  # No ceiling.
_POOL_BOXES = 7  # Ranges of the wait for sub-parts. Each is twice as wide as the last.


@kernel_inline
def _bare_weight(overlay: Overlay, net: Layout, state: State, index: int) -> float:
    """Return what a member pays for holding nothing while its pool holds something: it borrows every unit.

    In a rushed pool, some of them may come sooner than a loan.
    """
    own, cell = overlay.nodes[index], state.cells[index]
    if cell.least > 0 or net.nodes[index].fixed <= 0.0 or own.loans <= 0.0:
        return 0.0
    if is_rushed_pool(net.urgency, index):
        return float(cell.unfilled_weight)
    late = late_loan_weight(net.urgency, state, index)
    return float(cell.backorder_weight * own.loans + cell.unfilled_weight + late)


@kernel_part
def _pool_floor(
    overlay: Overlay,
    net: Layout,
    state: State,
    part: int,
    site: int,
    mean: float,
    scale: float,
    risk_mean: float,
    credit: float,
    width: float,
) -> Floor:
    """Return the least, over a pool's total stock, of a floor under its value.

    The floor counts the cheapest holding, the backorders of the pool as one site, and the members that the
    total must leave *bare*, with no stock. Risks are taken at `risk_mean`, at which a pipeline is
    stochastically smaller than the pool's. See curve_floors.py for `credit` and `width`.

    A rushed pool has the floors of a rushed site instead, and its curves count for nothing.
    """
    base = net.parts[part].first_node
    place = place_of(net, part, site)
    stock = 0
    most = 0
    held = 0.0
    unit = 1e300
    weight = 0.0
    bare_weights = 0.0
    all_rushed = 0.0
    for member in range(place.first_member, place.last_member):
        index = base + overlay.members[member]
        cell = state.cells[index]
        stock += cell.least
        most += cell.most
        held += holding(cell, cell.least)
        unit = min(unit, holding(cell, cell.least + 1) - holding(cell, cell.least))
        weight += cell.backorder_weight * overlay.nodes[index].share
        bare_weights += _bare_weight(overlay, net, state, index)
        all_rushed += rush_weight(net.urgency, net, state, index)
    # With no risk, the figures are straight lines in the stock up to here, so the scan may jump to it.
    straight = skipped(mean, scale) - overlay.longest_table if risk_mean == 0.0 else 0
    is_rushed = is_rushed_pool(net.urgency, base + site)
    if is_rushed:
        mean = max(mean - least_rush(net.urgency, net, base + site, stock)[0], 0.0)
        weight *= not net.nodes[base + site].top  # An emergency purchase waits for nothing else.
        scale = 0.0
        straight = 0
    floor = Floor(1e300, False, 0.0)
    # Bare members get their first units from the heaviest down. These are the weight and the place of the
    # last one to get a unit, and the weight is 0 once none is left.
    last_stocked = 1e300
    last_stocked_at = -1
    while held - credit * width < floor.value:
        mass, tail = locate(mean, scale, stock)
        waiting = backorders(mean, scale, stock, mass, tail)
        rushed = least_rush(net.urgency, net, base + site, stock)[1] if is_rushed else 0.0
        value = held + weight * waiting + max(bare_weights, 0.0) * (stock > 0) + all_rushed * rushed
        slope = weight * tail - credit
        for member in range(place.first_member, place.last_member):
            index = base + overlay.members[member]
            if net.nodes[index].curved and not is_rushed:
                figure, rise = redundancy_and_slope(overlay, state, index, mean, scale, stock)
                value = value + figure + risk_at(overlay, state, index, risk_mean, scale, stock)
                slope += rise
        floor = lower_of(floor, value, slope, width, waiting, tail)
        if stock >= most or (max(waiting, rushed) < NEGLIGIBLE and last_stocked == 0.0):
            break
        # The next unit goes to the heaviest member that is still bare.
        heaviest = 0.0
        heaviest_at = -1
        for member in range(place.first_member, place.last_member if last_stocked > 0.0 else 0):
            index = base + overlay.members[member]
            own = _bare_weight(overlay, net, state, index)
            if own > heaviest and (own < last_stocked or (own == last_stocked and member > last_stocked_at)):
                heaviest = own
                heaviest_at = member
        step = 1 if heaviest > 0.0 or stock == 0 else max(min(straight, most) - stock, 1)
        last_stocked = heaviest
        last_stocked_at = heaviest_at
        bare_weights = bare_weights - heaviest if heaviest > 0.0 else 0.0
        stock += step
        held += unit * step
    return floor


@kernel_gate
def unhindered_pool_floor(overlay: Overlay | None, net: Layout, state: State, part: int, site: int) -> float:
    """At a pool's first member, return its floor if nothing ever waited for its parent or for sub-parts."""
    if overlay is None:
        return 0.0
    place = place_of(net, part, site)
    mean = 0.0
    if not leads_pool(overlay, net, part, site):
        return 0.0
    for member in range(place.first_member, place.last_member):
        mean += net.nodes[net.parts[part].first_node + overlay.members[member]].fixed
    return _pool_floor(overlay, net, state, part, site, mean, 0.0, 0.0, 0.0, 0.0).value


@kernel_part
def _pool_in_boxes(
    overlay: Overlay, net: Layout, state: State, relaxed: Array, up: Record, part: int, site: int
) -> float:
    """Return the lowest floor over the boxes of the pool's wait for sub-parts, less that wait's credit.

    The pool counts as one site, and all of its wait earns its members' highest credit. `relaxed` has each
    node's RELAXED record, and `up` is the parent's SITE record: see optimisation/kernels/relaxation.py. The
    wait and the backorders at the lowest floor are noted in `relaxed`, as they steer the credits.
    """
    base = net.parts[part].first_node
    place = place_of(net, part, site)
    # Sum the members into one site. An excess is a variance less its mean.
    low_mean = excess = up_share = batch = 0.0
    wait = most_wait = credit = wait_excess = 0.0
    dearest = base + site
    risky = False
    for member in range(place.first_member, place.last_member):
        index = base + overlay.members[member]
        node = net.nodes[index]
        own = relaxed[index]
        low_mean += node.fixed
        excess += node.fixed_excess
        up_share += node.up_share
        wait += own.least_wait
        most_wait += own.most_wait
        own.chosen_wait = 0.0
        batch = max(batch, node.batch)
        risky = risky or weighs_risk(overlay, state, index)
        wait_excess = _OPEN if node.last_slot > node.first_slot else max(wait_excess, own.wait_excess)
        if own.most_wait > 0.0 and own.credit > credit:
            credit = own.credit
            dearest = index
    # Add the wait for the parent. That leaves the mean in a range, and the excess under `top_excess`.
    high_mean = low_mean
    up_share = min(up_share, 1.0)
    top_excess = excess
    if up_share > 0.0:
        top_excess += passed_down(up_share, lumps(up_share, batch), up.top_waiting, up.top_spread)[1]
        added, added_excess = passed_down(up_share, 0.0, up.waiting, up.spread)
        low_mean += added
        high_mean += up_share * max(up.most_waiting, up.waiting)
        excess += added_excess
    # Each box holds the waits from `wait` to `wait + width`.
    best = _OPEN
    waiting = 0.0
    width = (most_wait - wait) / (2**_POOL_BOXES - 1)
    for _ in range(_POOL_BOXES if width > 0.0 else 1):
        longest = high_mean + wait + width
        scale = excess / longest if longest > 0.0 else 0.0
        risk_mean = 0.0
        if risky and low_mean > 0.0 and wait_excess < _OPEN:
            # By fact D, a pipeline with fewer and smaller batches is stochastically smaller.
            scale_at_far_end = (top_excess + wait_excess * (wait + width)) / (low_mean + wait + width)
            top_scale = max(top_excess / low_mean, scale_at_far_end)
            batches = (low_mean + wait) * batches_per_unit(max(top_scale * net.varies, scale))
            risk_mean = batches / batches_per_unit(scale)
        floor = _pool_floor(overlay, net, state, part, site, low_mean + wait, scale, risk_mean, credit, width)
        if floor.value - credit * wait < best:
            best = floor.value - credit * wait
            waiting = floor.backorders
            relaxed[dearest].chosen_wait = wait + width * floor.waits_long
        wait += width
        width = 2.0 * width
    for member in range(place.first_member, place.last_member):
        index = base + overlay.members[member]
        relaxed[index].chosen_backorders = overlay.nodes[index].share * waiting
    return best


@kernel_gate
def relaxed_pool_floor(
    overlay: Overlay | None, net: Layout, state: State, relaxed: Array, up: Record, part: int, site: int
) -> float:
    """At a pool's first member, return its floor for any waits within the ranges in `relaxed` and `up`."""
    if overlay is None:
        return 0.0
    if not leads_pool(overlay, net, part, site):
        return 0.0
    return _pool_in_boxes(overlay, net, state, relaxed, up, part, site)


def most_backorders(
    network: Network, layout: Layout, members: Bools, mean: Floats, scale: Floats
) -> tuple[Floats, Floats]:
    """Return ceilings on the mean and the scale of each member's backorders.

    At worst a member feels its share of the pool's whole pipeline, and a loan or a rush for every unit.
    """
    assert layout.overlay is not None
    own = layout.overlay.nodes[members]
    longest = network.lending.in_pool(mean)[members]
    widest = network.lending.in_pool(scale)[members]
    most_mean = own["share"] * longest + own["loans"]
    if network.rush:
        most_mean += (network.flow.demand * np.nan_to_num(network.rush.days) / DAYS_PER_YEAR)[members]
    most_scale = own["share"] * (longest + 2 * widest) + layout.nodes["batch"][members] - 1
    return most_mean, most_scale

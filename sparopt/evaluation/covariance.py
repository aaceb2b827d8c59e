"""How an uncertain rate makes the terms of a pipeline rise and fall together.

Each term is linearised in the factor θ. A source of waiting with backorders B, of which a pipeline has the
share f, adds f Cov(θ, B) to the pipeline's covariance. Where θ reaches this pipeline's demand more
than the source's other demand, f itself moves with θ, which adds f E[B] Var θ × the difference in reach.
"""

from sparopt.arrays import Array, Ints, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.state import State


@kernel_part
def _slot_of(slots: Array, node: Record, factor: int) -> int:
    """Return the index of a node's slot for this factor, or -1 if it has none."""
    low = node.first_slot
    high = node.last_slot
    while low < high:
        middle = (low + high) // 2
        if slots[middle].factor == factor:
            return int(middle)
        low, high = (middle + 1, high) if slots[middle].factor < factor else (low, middle)
    return -1


@kernel_part
def joint_excess(net: Layout, state: State, part: int, site: int) -> tuple[float, float]:
    """Return the variance that the terms add by moving together, in the pipeline and over the horizon."""
    base = net.parts[part].first_node
    node = net.nodes[base + site]
    up = max(node.supplier, base)  # A top site has no supplier, and no share of whatever is read here.
    share = node.up_share
    source = state.cells[up]
    joint = joint_horizon = 0.0
    for own_slot in range(node.first_slot, node.last_slot):
        slot = net.slots[own_slot]
        total = slot.variance * slot.fixed
        apart = total * total
        horizon = slot.variance * slot.reach * node.horizon if node.top else 0.0
        source_slot = _slot_of(net.slots, net.nodes[up], slot.factor) if share > 0.0 else -1
        if source_slot >= 0:
            tilt = slot.variance * (slot.reach - net.slots[source_slot].reach)
            total += share * (state.covariances[source_slot].waiting + tilt * source.waiting)
            apart += (share * state.covariances[source_slot].waiting) ** 2
            horizon = share * (state.covariances[source_slot].unmet + tilt * source.unmet)
            joint_horizon += (
                horizon**2 - (share * state.covariances[source_slot].unmet) ** 2
            ) / slot.variance
        for link in range(net.parts[part].first_link, net.parts[part].last_link):
            draw = net.draws[net.links[link].first_draw + site]
            child = net.links[link].child
            drawn = draw.share
            source_slot = _slot_of(net.slots, net.nodes[draw.node], slot.factor) if drawn > 0.0 else -1
            if source_slot >= 0:
                tilt = slot.variance * (
                    (1.0 if slot.factor == child else slot.reach) - net.slots[source_slot].reach
                )
                total += drawn * (
                    state.covariances[source_slot].backorders + tilt * state.cells[draw.node].backorders
                )
                apart += (drawn * state.covariances[source_slot].backorders) ** 2
        state.covariances[own_slot].pipeline = total
        state.covariances[own_slot].horizon = horizon
        joint += (total * total - apart) / slot.variance
    if share > 0.0 and net.nodes[up].last_slot - net.nodes[up].first_slot > 1:
        # A sibling's factor raises the parent's backorders, but lowers this site's share of them.
        for source_slot in range(net.nodes[up].first_slot, net.nodes[up].last_slot):
            slot = net.slots[source_slot]
            seen = state.covariances[source_slot]
            if _slot_of(net.slots, node, slot.factor) < 0:
                waiting = slot.reach * source.waiting
                unmet = slot.reach * source.unmet
                joint += share**2 * waiting * (slot.variance * waiting - 2.0 * seen.waiting)
                joint_horizon += share**2 * unmet * (slot.variance * unmet - 2.0 * seen.unmet)
    # The bounds rest on these being no less than zero.
    return max(joint, 0.0), max(joint_horizon, 0.0)


@kernel_inline
def crowding(net: Layout, state: State, node: Record, mean: float) -> float:
    """Return the share by which a request meets a longer pipeline: its covariance with the request's rate."""
    longer = 0.0
    for slot in range(node.first_slot, node.last_slot):
        longer += net.slots[slot].requests * state.covariances[slot].pipeline
    # The bounds rest on this being no less than the node's.
    return float(max(longer / mean, node.crowding)) if mean > 0.0 else 0.0


@kernel_part
def _passed_on(mean: float, excess: float, stock: int, waiting: float, waiting_excess: float) -> float:
    """Return Cov(X, B) / Var X: how much of a change in the pipeline X reaches the backorders B."""
    together = waiting_excess + waiting * (1.0 + waiting + stock - mean)
    return min(max(together / (mean + excess), 0.0), 1.0) if mean > 0.0 else 0.0


@kernel_part
def pass_on(node: Record, cell: Record, covariances: Array) -> None:
    """Work out the covariances of a node's backorders from those of its pipeline."""
    slope = _passed_on(cell.mean, cell.excess, cell.stock, cell.waiting, cell.waiting_excess)
    if node.lot > 1 and cell.mean > 0.0:
        slope = min(max(cell.together / (cell.mean + cell.excess), 0.0), 1.0)
    unmet_slope = _passed_on(
        cell.horizon_mean, cell.horizon_excess, cell.stock, cell.unmet, cell.unmet_excess
    )
    emergency = node.emergency / node.horizon if node.horizon > 0.0 else 0.0
    for slot in range(node.first_slot, node.last_slot):
        covariance = covariances[slot]
        covariance.waiting = slope * covariance.pipeline
        covariance.unmet = unmet_slope * covariance.horizon
        covariance.backorders = (1.0 - cell.short) * covariance.waiting + emergency * covariance.unmet


@kernel_part
def pooled_excess(net: Layout, state: State, members: Ints, part: int, busiest: int) -> float:
    """Return the variance that a pool's members add by moving together, beyond that of their wait for the
    parent.
    """
    base = net.parts[part].first_node
    place = place_of(net, part, busiest)
    joint = 0.0
    for own_slot in range(net.nodes[base + busiest].first_slot, net.nodes[base + busiest].last_slot):
        slot = net.slots[own_slot]
        total = 0.0
        apart = 0.0
        share = 0.0
        share_apart = 0.0
        for member in range(place.first_member, place.last_member):
            node = net.nodes[base + members[member]]
            other_slot = _slot_of(net.slots, node, slot.factor)
            if other_slot >= 0:
                total = total + state.covariances[other_slot].pipeline
                apart = apart + state.covariances[other_slot].pipeline ** 2
                share = share + node.up_share
                share_apart = share_apart + node.up_share**2
        other_slot = _slot_of(net.slots, net.nodes[base + place.parent], slot.factor) if share > 0.0 else -1
        inherited = (
            (share * share - share_apart) * state.covariances[other_slot].waiting ** 2
            if other_slot >= 0
            else 0.0
        )
        joint += (total * total - apart - inherited) / slot.variance
    return max(joint, 0.0)


@kernel_part
def pass_on_loans(
    node: Record,
    covariances: Array,
    mean: float,
    excess: float,
    stock: int,
    waiting: float,
    waiting_excess: float,
) -> None:
    """Set the covariances of a member's backorders, which follow its pipeline as the pool's follow the
    pool's.
    """
    slope = _passed_on(mean, excess, stock, waiting, waiting_excess)
    for slot in range(node.first_slot, node.last_slot):
        covariances[slot].backorders = slope * covariances[slot].pipeline

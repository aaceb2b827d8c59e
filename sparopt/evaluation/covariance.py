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
    """The variance that the terms add by moving together, in the pipeline and over the horizon."""
    base = net.parts[part].first_node
    node = net.nodes[base + site]
    up = max(node.supplier, base)  # A top site has no supplier, and no share of whatever is read here.
    share = node.up_share
    source = state.cells[up]
    joint = joint_horizon = 0.0
    for n in range(node.first_slot, node.last_slot):
        slot = net.slots[n]
        total = slot.variance * slot.fixed
        apart = total * total
        horizon = slot.variance * slot.reach * node.horizon if node.top else 0.0
        k = _slot_of(net.slots, net.nodes[up], slot.factor) if share > 0.0 else -1
        if k >= 0:
            tilt = slot.variance * (slot.reach - net.slots[k].reach)
            total += share * (state.covariances[k].waiting + tilt * source.waiting)
            apart += (share * state.covariances[k].waiting) ** 2
            horizon = share * (state.covariances[k].unmet + tilt * source.unmet)
            joint_horizon += (horizon**2 - (share * state.covariances[k].unmet) ** 2) / slot.variance
        for link in range(net.parts[part].first_link, net.parts[part].last_link):
            draw = net.draws[net.links[link].first_draw + site]
            child = net.links[link].child
            drawn = draw.share
            k = _slot_of(net.slots, net.nodes[draw.node], slot.factor) if drawn > 0.0 else -1
            if k >= 0:
                tilt = slot.variance * ((1.0 if slot.factor == child else slot.reach) - net.slots[k].reach)
                total += drawn * (state.covariances[k].backorders + tilt * state.cells[draw.node].backorders)
                apart += (drawn * state.covariances[k].backorders) ** 2
        state.covariances[n].pipeline = total
        state.covariances[n].horizon = horizon
        joint += (total * total - apart) / slot.variance
    if share > 0.0 and net.nodes[up].last_slot - net.nodes[up].first_slot > 1:
        # A sibling's factor raises the parent's backorders, but lowers this site's share of them.
        for k in range(net.nodes[up].first_slot, net.nodes[up].last_slot):
            slot = net.slots[k]
            seen = state.covariances[k]
            if _slot_of(net.slots, node, slot.factor) < 0:
                waiting = slot.reach * source.waiting
                unmet = slot.reach * source.unmet
                joint += share**2 * waiting * (slot.variance * waiting - 2.0 * seen.waiting)
                joint_horizon += share**2 * unmet * (slot.variance * unmet - 2.0 * seen.unmet)
    # The bounds rest on these being no less than zero.
    return max(joint, 0.0), max(joint_horizon, 0.0)


@kernel_inline
def crowding(net: Layout, state: State, node: Record, mean: float) -> float:
    """The share by which a request meets a longer pipeline: its covariance with the request's rate."""
    longer = 0.0
    for n in range(node.first_slot, node.last_slot):
        longer += net.slots[n].requests * state.covariances[n].pipeline
    # The bounds rest on this being no less than the node's.
    return float(max(longer / mean, node.crowding)) if mean > 0.0 else 0.0


@kernel_part
def _passed_on(mean: float, excess: float, stock: int, waiting: float, waiting_excess: float) -> float:
    """Cov(X, B) / Var X."""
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
    for n in range(node.first_slot, node.last_slot):
        each = covariances[n]
        each.waiting = slope * each.pipeline
        each.unmet = unmet_slope * each.horizon
        each.backorders = (1.0 - cell.short) * each.waiting + emergency * each.unmet


@kernel_part
def pooled_excess(net: Layout, state: State, members: Ints, part: int, busiest: int) -> float:
    """The variance that a pool's members add by moving together, beyond that of their wait for the parent."""
    base = net.parts[part].first_node
    place = place_of(net, part, busiest)
    joint = 0.0
    for n in range(net.nodes[base + busiest].first_slot, net.nodes[base + busiest].last_slot):
        slot = net.slots[n]
        total = 0.0
        apart = 0.0
        share = 0.0
        share_apart = 0.0
        for member in range(place.first_member, place.last_member):
            node = net.nodes[base + members[member]]
            k = _slot_of(net.slots, node, slot.factor)
            if k >= 0:
                total = total + state.covariances[k].pipeline
                apart = apart + state.covariances[k].pipeline ** 2
                share = share + node.up_share
                share_apart = share_apart + node.up_share**2
        k = _slot_of(net.slots, net.nodes[base + place.parent], slot.factor) if share > 0.0 else -1
        inherited = (share * share - share_apart) * state.covariances[k].waiting ** 2 if k >= 0 else 0.0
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
    """A member's backorders follow its pipeline as those of its pool follow the pool's."""
    slope = _passed_on(mean, excess, stock, waiting, waiting_excess)
    for n in range(node.first_slot, node.last_slot):
        covariances[n].backorders = slope * covariances[n].pipeline

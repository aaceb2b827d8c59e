"""The pipeline recursion, which evaluate, solve and frontier all share."""

from sparopt.arrays import Floats, Ints, Record
from sparopt.compiling import kernel, kernel_inline, kernel_part, kernel_section
from sparopt.evaluation.covariance import joint_excess, pass_on
from sparopt.evaluation.distributions import (
    NEGLIGIBLE,
    backorder_probability,
    backorders,
    backorders_excess,
    locate,
    scale_of,
    unfilled_units,
)
from sparopt.evaluation.state import (
    BACKORDERS,
    COMPLEMENTARY,
    GROUPS,
    STOCK_COST,
    UNFILLED,
    VOLUME,
    WEIGHT,
    State,
)
from sparopt.network.layout import BOP, VARI_METRIC, Layout

LUMPY = 1.0 + 1e-9  # A smaller batch ratio is rounding.


@kernel_inline
def gather(net: Layout, state: State, part: int, site: int) -> None:
    """Add up a node's pipeline from its fixed term and its sources of waiting."""
    sites = len(net.sites)
    node, cell = net.nodes[part * sites + site], state.cells[part * sites + site]
    mean, excess = node.fixed, node.fixed_excess
    horizon, horizon_excess = node.horizon, node.horizon_excess
    if not node.top:
        up, share = state.cells[part * sites + net.sites[site].parent], node.up_share
        mean += share * up.waiting
        excess += node.up_split * up.waiting + share * share * up.waiting_excess
        horizon = share * up.unmet
        horizon_excess = node.up_split * up.unmet + share * share * up.unmet_excess
        cell.short = up.short
    for link in range(net.parts[part].first_link, net.parts[part].last_link):
        drawn = net.links[link * sites + site]
        if drawn.share > 0.0:
            below = state.cells[net.child[link] * sites + site]
            mean += drawn.share * below.backorders
            excess += drawn.split * below.backorders + drawn.share * drawn.share * below.backorders_excess
    if node.last_slot > node.first_slot:
        joint, joint_horizon = joint_excess(net, state, part, site)
        excess, horizon_excess = excess + joint, horizon_excess + joint_horizon
    varies = net.evaluator == VARI_METRIC
    cell.mean, cell.excess = mean, excess if varies else 0.0
    cell.horizon_mean, cell.horizon_excess = horizon, horizon_excess if varies else 0.0


@kernel_inline
def where_used(node: Record, waiting: float, unfilled: float, short: float) -> tuple[float, float]:
    """Backorders and the unfilled share, given the probability that a provisioned part has run out."""
    return (1.0 - short) * waiting + short * node.emergency, 1.0 - (1.0 - short) * (1.0 - unfilled)


@kernel_inline
def short_share(node: Record, unmet: float) -> float:
    return min(unmet / node.horizon, 1.0) if node.horizon > 0.0 else 0.0


@kernel_part
def respond(node: Record, cell: Record, evaluator: int, wants_fill: bool, terms: Floats) -> None:
    """What the cell's stock makes of its pipeline. Under bop, `short` must hold the pooled BOP."""
    mean, stock = cell.mean, cell.stock
    scale = scale_of(mean, cell.excess)
    mass, tail = locate(mean, scale, stock)
    waiting = backorders(mean, scale, stock, mass, tail)
    cell.tail = unfilled = tail if mean > 0.0 else 0.0
    if wants_fill and node.batch > LUMPY and mean > 0.0:
        unfilled = unfilled_units(mean, scale, stock, node.batch, terms)
    cell.waiting, cell.waiting_excess = waiting, backorders_excess(mean, scale, stock, mass, tail)
    if evaluator == BOP:
        waiting = backorder_probability(mean, 0.0, stock) * (node.rush if node.provisioned else waiting)
        cell.waiting = 0.0 if node.provisioned else waiting
    elif node.provisioned:
        mean = cell.horizon_mean
        scale = scale_of(mean, cell.horizon_excess)
        mass, tail = locate(mean, scale, stock)
        cell.unmet = backorders(mean, scale, stock, mass, tail)
        cell.unmet_excess = backorders_excess(mean, scale, stock, mass, tail)
        cell.short = short_share(node, cell.unmet)
    if node.provisioned:
        waiting, unfilled = where_used(node, waiting, unfilled, cell.short)
    cell.backorders, cell.unfilled = waiting, unfilled
    cell.backorders_excess = (1.0 - cell.short) * cell.waiting_excess


@kernel_part
def pool(node: Record, cell: Record, pooled_stock: int) -> None:
    """Bluvband's horizon: all of a tree's stock against all of its demand, kept in the top site's cell."""
    mass, tail = locate(node.horizon, 0.0, pooled_stock)
    cell.unmet = backorders(node.horizon, 0.0, pooled_stock, mass, tail)
    cell.short = backorder_probability(node.horizon, 0.0, pooled_stock)


@kernel_inline
def total_stock(net: Layout, state: State, part: int, first: int, last: int) -> int:
    total = 0
    for site in range(first, last):
        total += state.cells[part * len(net.sites) + site].stock
    return total


@kernel_section
def finish(net: Layout, state: State, part: int, site: int, terms: Floats) -> None:
    """Complete a node whose pipeline has been gathered."""
    node, cell = net.nodes[part * len(net.sites) + site], state.cells[part * len(net.sites) + site]
    if node.top and net.parts[part].pooled:
        pool(node, cell, total_stock(net, state, part, site, net.sites[site].end))
    respond(node, cell, net.evaluator, state.wants_fill, terms)
    if node.last_slot > node.first_slot:
        pass_on(node, cell, state.covariances)


@kernel_part
def settle(net: Layout, state: State, part: int, site: int, terms: Floats) -> None:
    gather(net, state, part, site)
    finish(net, state, part, site, terms)


@kernel
def settle_parts(net: Layout, state: State, first: int, last: int, terms: Floats) -> None:
    for part in range(first, last):
        for site in range(len(net.sites)):
            settle(net, state, part, site, terms)


@kernel_inline
def saturated(cell: Record) -> bool:
    """Whether more stock here cannot help. A first unit still fills orders, however short the pipeline."""
    first_fills = cell.stock == 0 and cell.mean > 0.0 and cell.unfilled_weight > 0.0
    return bool(max(cell.waiting, cell.backorders, cell.unmet) < NEGLIGIBLE and not first_fills)


@kernel_inline
def bought_in_emergency(node: Record, cell: Record, pooled: bool) -> float:
    if pooled:
        return float(cell.unmet) if node.top else 0.0
    return float(cell.short * node.used)


@kernel_part
def add_node_measures(net: Layout, state: State, part: int, site: int, sign: float, measures: Floats) -> None:
    """Add or take away one node's measures. Movable stock is paid for by the part, not here."""
    item, place = net.parts[part], net.sites[site]
    node, cell = net.nodes[part * len(net.sites) + site], state.cells[part * len(net.sites) + site]
    if not item.movable:
        measures[STOCK_COST] += sign * item.price * max(cell.stock - cell.on_hand, 0)
    measures[WEIGHT] += sign * item.weight * cell.stock
    measures[VOLUME] += sign * item.volume * cell.stock
    if node.provisioned:
        measures[COMPLEMENTARY] += sign * item.emergency_price * bought_in_emergency(node, cell, item.pooled)
    if node.own > 0.0:
        wait = sign * cell.backorders / node.demand
        measures[BACKORDERS] += wait * node.own
        measures[UNFILLED] += sign * cell.unfilled * node.own
        for group in range(place.first_group, place.last_group):
            measures[GROUPS + group] += wait * net.removals[part * (len(measures) - GROUPS) + group]


@kernel_inline
def moved_stock_cost(net: Layout, state: State, part: int) -> float:
    item = net.parts[part]
    if not item.movable:
        return 0.0
    return float(item.price * max(total_stock(net, state, part, 0, len(net.sites)) - item.owned, 0))


@kernel_part
def measure_parts(net: Layout, state: State, first: int, last: int, measures: Floats) -> None:
    for n in range(len(measures)):
        measures[n] = 0.0
    for part in range(first, last):
        measures[STOCK_COST] += moved_stock_cost(net, state, part)
        for site in range(len(net.sites)):
            add_node_measures(net, state, part, site, 1.0, measures)


@kernel
def measure_blocks(net: Layout, state: State, start: Ints, first: int, last: int, measures: Floats) -> None:
    for block in range(first, last):
        measure_parts(net, state, start[block], start[block + 1], measures[block])


@kernel
def bluvband_measures(
    net: Layout, state: State, first: int, last: int, confidence: Floats, bop: Floats
) -> None:
    """Each node's confidence level P(X <= stock) and BOP. A provisioned part must also not have run out."""
    sites = len(net.sites)
    for n in range(first * sites, last * sites):
        cell, part, site = state.cells[n], n // sites, n % sites
        scale = scale_of(cell.mean, cell.excess)
        confidence[n] = 1.0 - locate(cell.mean, scale, cell.stock + 1)[1]
        bop[n] = 1.0 - (1.0 - cell.short) * (1.0 - backorder_probability(cell.mean, scale, cell.stock))
        if net.parts[part].pooled:
            root = net.sites[site].root
            stock = total_stock(net, state, part, root, net.sites[root].end)
            confidence[n] *= 1.0 - locate(net.nodes[part * sites + root].horizon, 0.0, stock + 1)[1]
        elif net.nodes[n].provisioned:
            scale = scale_of(cell.horizon_mean, cell.horizon_excess)
            confidence[n] *= 1.0 - locate(cell.horizon_mean, scale, cell.stock + 1)[1]

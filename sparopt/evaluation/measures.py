"""The sums that targets are made of, from each node's figures. Every one is linear in those."""

from sparopt.arrays import Floats, Ints
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.changes import free_level
from sparopt.evaluation.curves import add_curves, weigh_curves
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.pipeline import total_stock
from sparopt.evaluation.state import (
    BACKORDERS,
    COMPLEMENTARY,
    EFFECTIVE,
    GROUPS,
    STOCK_COST,
    UNFILLED,
    VOLUME,
    WEIGHT,
    State,
)


@kernel_part
def add_node(net: Layout, state: State, part: int, site: int, measures: Floats) -> None:
    """Add one node's figures to the measures. Movable stock is paid for by the part, not here."""
    item = net.parts[part]
    place = place_of(net, part, site)
    index = item.first_node + site
    node = net.nodes[index]
    cell = state.cells[index]
    bought = 0 if item.movable else max(cell.stock - cell.on_hand, 0)
    measures[STOCK_COST] += node.price * bought + item.move_cost * max(cell.stock - cell.here, 0)
    measures[WEIGHT] += item.weight * cell.stock
    measures[VOLUME] += item.volume * cell.stock
    measures[COMPLEMENTARY] += node.emergency_price * cell.emergencies
    if node.own > 0.0:
        wait = cell.backorders / node.demand
        measures[BACKORDERS] += wait * node.own
        measures[EFFECTIVE] += wait * node.grounding
        measures[UNFILLED] += cell.unfilled * node.own
        for group in range(place.first_group, place.last_group):
            measures[GROUPS + group] += wait * net.removals[part * net.groups + group]
    add_curves(net.overlay, state, index, measures)
    for term in range(node.first_tally, node.last_tally):
        tally = net.tallies[term]
        measures[tally.measure] += (
            tally.backorders * cell.backorders
            + tally.unfilled * cell.unfilled
            + tally.emergencies * cell.emergencies
            + tally.units * cell.stock
            + tally.bought * bought
        )
        if tally.changed > 0.0 and cell.stock != free_level(tally.approved, tally.approved_lot, node.lot):
            measures[tally.measure] += tally.changed


@kernel_part
def weigh_part(net: Layout, state: State, part: int, weights: Floats) -> None:
    """Set the weight of each figure of a part's nodes from the measures' weights: `add_node` in reverse."""
    item = net.parts[part]
    for site in range(item.sites):
        index = item.first_node + site
        node = net.nodes[index]
        cell = state.cells[index]
        place = place_of(net, part, site)
        felt = weights[BACKORDERS] * node.own + weights[EFFECTIVE] * node.grounding
        for group in range(place.first_group, place.last_group):
            felt += weights[GROUPS + group] * net.removals[part * net.groups + group]
        cell.price_weight = weights[STOCK_COST] * node.price
        cell.move_weight = weights[STOCK_COST] * item.move_cost
        cell.unit_weight = weights[WEIGHT] * item.weight + weights[VOLUME] * item.volume
        cell.backorder_weight = felt / node.demand if node.own > 0.0 else 0.0
        cell.unfilled_weight = weights[UNFILLED] * node.own
        cell.short_weight = weights[COMPLEMENTARY] * node.emergency_price
        weigh_curves(net.overlay, state, index, weights)
        for term in range(node.first_tally, node.last_tally):
            tally = net.tallies[term]
            weight = weights[tally.measure]
            cell.price_weight += weight * tally.bought
            cell.unit_weight += weight * tally.units
            cell.backorder_weight += weight * tally.backorders
            cell.unfilled_weight += weight * tally.unfilled
            cell.short_weight += weight * tally.emergencies
            if tally.changed > 0.0:
                cell.change_weight = weight * tally.changed
                cell.approved = free_level(tally.approved, tally.approved_lot, node.lot)


@kernel
def weigh_parts(net: Layout, state: State, parts: Ints, weights: Floats) -> None:
    for part in parts:
        weigh_part(net, state, part, weights)


@kernel_inline
def moved_stock_cost(net: Layout, state: State, part: int) -> float:
    item = net.parts[part]
    if not item.movable:
        return 0.0
    return float(item.price * max(total_stock(net, state, part, 0, item.sites) - item.owned, 0))


@kernel_part
def measure_parts(net: Layout, state: State, first: int, last: int, measures: Floats) -> None:
    for measure in range(len(measures)):
        measures[measure] = 0.0
    for part in range(first, last):
        measures[STOCK_COST] += moved_stock_cost(net, state, part)
        for site in range(net.parts[part].sites):
            add_node(net, state, part, site, measures)


@kernel
def measure_blocks(net: Layout, state: State, start: Ints, first: int, last: int, measures: Floats) -> None:
    for block in range(first, last):
        measure_parts(net, state, start[block], start[block + 1], measures[block])

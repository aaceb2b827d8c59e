"""The value of one part at one site, and its best stock when nothing else waits for it."""

import math

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import (
    NEGLIGIBLE,
    add_batches,
    advance,
    backorder_probability,
    backorders,
    bulk_start,
    locate,
    log_none,
    scale_of,
    start_batches,
)
from sparopt.evaluation.pipeline import LUMPY, saturated, short_share, total_stock, where_used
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
from sparopt.network.layout import BOP, Layout


@kernel_part
def weigh_part(net: Layout, state: State, part: int, weights: Floats) -> None:
    """Turn the weights of the measures into weights of each node's own figures."""
    item, sites, groups = net.parts[part], len(net.sites), len(weights) - GROUPS
    for site in range(sites):
        node, cell = net.nodes[part * sites + site], state.cells[part * sites + site]
        felt = weights[BACKORDERS] * node.own
        for group in range(net.sites[site].first_group, net.sites[site].last_group):
            felt += weights[GROUPS + group] * net.removals[part * groups + group]
        cell.price_weight = weights[STOCK_COST] * item.price
        cell.unit_weight = weights[WEIGHT] * item.weight + weights[VOLUME] * item.volume
        cell.backorder_weight = felt / node.demand if node.own > 0.0 else 0.0
        cell.unfilled_weight = weights[UNFILLED] * node.own
        cell.short_weight = weights[COMPLEMENTARY] * item.emergency_price


@kernel_inline
def holding(cell: Record, stock: int) -> float:
    return float(cell.price_weight * max(stock - cell.on_hand, 0) + cell.unit_weight * stock)


@kernel_inline
def service(cell: Record, waiting: float, unfilled: float, bought: float) -> float:
    return float(
        cell.backorder_weight * waiting + cell.unfilled_weight * unfilled + cell.short_weight * bought
    )


@kernel_inline
def rent_correction(net: Layout, state: State, part: int, weights: Floats) -> float:
    """Each node pays a rent for every unit of movable stock. This swaps the rents for the true cost."""
    item = net.parts[part]
    if not item.movable:
        return 0.0
    total = total_stock(net, state, part, 0, len(net.sites))
    rent = state.cells[part * len(net.sites)].price_weight
    return float(weights[STOCK_COST] * item.price * max(total - item.owned, 0) - rent * total)


@kernel_inline
def _still_fills(cell: Record, unfilled: float, tail: float) -> bool:
    """Orders can go unfilled far more often than backorders suggest, above all under bop."""
    return bool(cell.unfilled_weight > 0.0 and unfilled >= NEGLIGIBLE and tail > 1e-15)


@kernel_inline
def full(cell: Record) -> bool:
    """Whether more stock here can help neither backorders nor a fill rate that counts."""
    return saturated(cell) and not _still_fills(cell, cell.unfilled, cell.tail)


@kernel_inline
def _pays(cell: Record, stock: int, chance: float) -> bool:
    """Whether the unit after this stock is worth holding, given the chance that it is needed."""
    price = cell.price_weight if stock >= cell.on_hand else 0.0
    return bool(cell.backorder_weight * chance > cell.unit_weight + price)


@kernel_part
def best_convex(cell: Record, mean: float, scale: float) -> tuple[int, float]:
    """The best stock and its value when only backorders count: add units while they pay."""
    stock, weight = cell.least, cell.backorder_weight
    if mean > 81.0 and weight > cell.unit_weight:
        sure = min(bulk_start(mean, scale), cell.most)
        stock = max(stock, sure if weight > cell.unit_weight + cell.price_weight else min(sure, cell.on_hand))
    leap = int(math.sqrt(mean * scale)) if scale >= 1.0 and mean * scale > 4096.0 else 0
    while leap > 32:
        mass, tail = locate(mean, scale, stock + leap)
        useful = backorders(mean, scale, stock + leap, mass, tail) >= NEGLIGIBLE
        if stock + leap <= cell.most and useful and _pays(cell, stock + leap, tail - mass):
            stock += leap
        else:
            leap //= 2
    mass, tail = locate(mean, scale, stock)
    waiting = backorders(mean, scale, stock, mass, tail)
    while stock < cell.most and waiting >= NEGLIGIBLE and _pays(cell, stock, tail - mass):
        mass, tail = advance(mean, scale, stock, mass, tail)
        stock += 1
        waiting = backorders(mean, scale, stock, mass, tail)
    return stock, holding(cell, stock) + weight * waiting


@kernel_inline
def _step_to(
    mean: float, scale: float, bulk: int, stock: int, mass: float, tail: float
) -> tuple[float, float]:
    """The mass and tail at `stock` from those one lower. Under the bulk there is nothing to work out."""
    if stock > bulk:
        return advance(mean, scale, stock - 1, mass, tail)
    return locate(mean, scale, stock) if stock == bulk else (0.0, 1.0)


@kernel_part
def _best_by_scan(node: Record, cell: Record, evaluator: int, terms: Floats) -> tuple[int, float]:
    """Every stock in turn, until holding it costs more than the best value met."""
    mean, scale = cell.mean, scale_of(cell.mean, cell.excess)
    horizon, horizon_scale = cell.horizon_mean, scale_of(cell.horizon_mean, cell.horizon_excess)
    lumpy = node.batch > LUMPY and cell.unfilled_weight > 0.0 and mean > 0.0
    if lumpy:
        start_batches(node.batch, terms)
    stock, best_stock, best = 0 if lumpy else cell.least, cell.least, 1e300
    mass, tail = locate(mean, scale, stock)
    horizon_mass, horizon_tail = locate(horizon, horizon_scale, stock)
    unfilled = tail if mean > 0.0 else 0.0
    bulk = bulk_start(mean, scale) if mean > 81.0 else 0
    horizon_bulk = bulk_start(horizon, horizon_scale) if horizon > 81.0 else 0
    any_order, chance, slope = -math.expm1(log_none(mean, 0.0)) if evaluator == BOP else 0.0, 0.0, 0.0
    while holding(cell, stock) < best:
        waiting = backorders(mean, scale, stock, mass, tail)
        if any_order > 0.0:
            # Each unit lowers BOP by the sum of P(X = k) / k over larger k. Far out, rounding would show.
            if slope <= 0.0 or (stock & 15 == 0 and tail < 1e-3) or stock == bulk or mean < 30.0:
                chance = backorder_probability(mean, 0.0, stock)
                slope = chance - backorder_probability(mean, 0.0, stock + 1) if mean >= 30.0 else 0.0
            else:
                chance, slope = max(chance - slope, 0.0), slope - mass / (stock * any_order)
            waiting *= chance
        unmet = backorders(horizon, horizon_scale, stock, horizon_mass, horizon_tail)
        short = short_share(node, unmet)
        felt, missed = where_used(node, waiting, unfilled, short)
        value = holding(cell, stock) + service(cell, felt, missed, short * node.used)
        if stock >= cell.least:
            if value < best:
                best_stock, best = stock, value
            fills = mean > 0.0 and _still_fills(cell, missed, tail)
            if stock >= cell.most or (max(waiting, felt, unmet) < NEGLIGIBLE and not fills):
                break
        stock += 1
        straight = (horizon_bulk if unfilled < 1e-15 else 0) if node.provisioned else bulk
        if stock < straight and evaluator != BOP:
            # Up to the bulk the value is a straight line, which bends only at what is on hand.
            corner = (
                cell.least if stock <= cell.least else cell.on_hand if stock <= cell.on_hand else cell.most
            )
            stock = min(straight, corner, cell.most)
        mass, tail = _step_to(mean, scale, bulk, stock, mass, tail)
        if node.provisioned:
            horizon_mass, horizon_tail = _step_to(
                horizon, horizon_scale, horizon_bulk, stock, horizon_mass, horizon_tail
            )
        unfilled = add_batches(node.batch, terms, tail) if lumpy else tail
    return best_stock, best


@kernel_inline
def best_stock(node: Record, cell: Record, evaluator: int, terms: Floats) -> tuple[int, float]:
    """The best stock for the cell's pipeline, and its value. Not for a pooled part."""
    if node.provisioned or evaluator == BOP or cell.unfilled_weight > 0.0:
        return _best_by_scan(node, cell, evaluator, terms)
    return best_convex(cell, cell.mean, scale_of(cell.mean, cell.excess))


@kernel_inline
def node_floor(node: Record, cell: Record, evaluator: int, mean: float) -> float:
    """No pipeline with this mean or more has a lower value: a Poisson has the fewest backorders."""
    if node.provisioned or evaluator == BOP:
        return holding(cell, cell.least)
    return best_convex(cell, mean, 0.0)[1]

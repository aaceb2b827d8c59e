"""Floors under the values that an overlay adds to: a node with curves, and a pool.

Each holds for any pipeline that is at least as long and as dispersed. Where waits for sub-parts earn a
`credit`, it holds over a range of them `width` long: a convex value lies above its tangent.
"""

from typing import NamedTuple

from sparopt.arrays import Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.distributions import NEGLIGIBLE, backorders, locate, skipped
from sparopt.evaluation.holes import effective_backorders, risk
from sparopt.evaluation.layout import Layout, place_of
from sparopt.evaluation.overlay import NO_RISK, Overlay
from sparopt.evaluation.pools import leads_pool
from sparopt.evaluation.state import State
from sparopt.optimisation.kernels.values import holding, next_bend


class Floor(NamedTuple):
    value: float
    waits_long: bool  # Whether it is at the far end of the range.
    backorders: float


@kernel_inline
def _lower(floor: Floor, value: float, slope: float, width: float, waiting: float, tail: float) -> Floor:
    """`slope` is net of the credit."""
    if value + min(slope, 0.0) * width >= floor.value:
        return floor
    long = slope < 0.0
    return Floor(value + slope * width * long, long, waiting + tail * width * long)


@kernel_part
def _redundancy(
    overlay: Overlay, state: State, n: int, mean: float, scale: float, stock: int
) -> tuple[float, float]:
    """The value of the node's effective backorders, and its slope in the mean."""
    value = slope = 0.0
    for k in range(overlay.nodes[n].first_curve, overlay.nodes[n].last_curve):
        curve, weight = overlay.curves[k], state.points[k].weight
        if curve.allowed == NO_RISK and weight > 0.0:
            figure, rise = effective_backorders(overlay.tables, curve.first, curve.last, mean, scale, stock)
            value, slope = value + weight * figure, slope + weight * rise
    return value, slope


@kernel_gate
def redundancy_at(
    overlay: Overlay | None, state: State, n: int, mean: float, scale: float, stock: int
) -> float:
    if overlay is None:
        return 0.0
    return _redundancy(overlay, state, n, mean, scale, stock)[0]


@kernel_gate
def risk_at(overlay: Overlay | None, state: State, n: int, mean: float, scale: float, stock: int) -> float:
    """The value of the node's risks. It is a floor only for pipelines that are stochastically larger."""
    value = 0.0
    if overlay is not None:
        for k in range(overlay.nodes[n].first_curve, overlay.nodes[n].last_curve):
            curve, weight = overlay.curves[k], state.points[k].weight
            if curve.allowed != NO_RISK and weight > 0.0:
                value += weight * risk(
                    curve.allowed, curve.share, mean, scale, stock, 0.0, overlay.tables[:0]
                )
    return value


@kernel_gate
def weighs_risk(overlay: Overlay | None, state: State, n: int) -> bool:
    found = False
    if overlay is not None:
        for k in range(overlay.nodes[n].first_curve, overlay.nodes[n].last_curve):
            found |= overlay.curves[k].allowed != NO_RISK and state.points[k].weight > 0.0
    return found


@kernel_part
def _curved_floor(
    overlay: Overlay, state: State, n: int, mean: float, scale: float, credit: float, width: float
) -> Floor:
    cell, floor, last = state.cells[n], Floor(1e300, False, 0.0), 1e300
    stock, straight = cell.least, skipped(mean, scale) - overlay.longest_table
    while holding(cell, stock) - credit * width < floor.value:
        mass, tail = locate(mean, scale, stock)
        waiting = backorders(mean, scale, stock, mass, tail)
        value, slope = _redundancy(overlay, state, n, mean, scale, stock)
        value += holding(cell, stock) + cell.backorder_weight * waiting
        floor = _lower(floor, value, slope + cell.backorder_weight * tail - credit, width, waiting, tail)
        if stock >= cell.most or waiting < NEGLIGIBLE or (width == 0.0 and value > last):
            break
        stock, last = max(min(straight, next_bend(cell, stock)), stock + 1), value
    return floor


@kernel_gate
def curved_floor(
    overlay: Overlay | None, state: State, n: int, mean: float, scale: float, credit: float, width: float
) -> Floor:
    """Over a stop-loss node's stocks, without its fill rate and its risks."""
    if overlay is None:
        return Floor(0.0, False, 0.0)
    return _curved_floor(overlay, state, n, mean, scale, credit, width)


@kernel_inline
def _bare_weight(own: Record, node: Record, cell: Record) -> float:
    """What a member pays for holding nothing, once its pool holds something: it borrows every unit."""
    if cell.least > 0 or node.fixed <= 0.0 or own.loans <= 0.0:
        return 0.0
    return float(cell.backorder_weight * own.loans + cell.unfilled_weight)


@kernel_part
def pool_floor(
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
    base, place = net.parts[part].first_node, place_of(net, part, site)
    stock, most, held, unit, weight, bare = 0, 0, 0.0, 1e300, 0.0, 0.0
    for k in range(place.first_member, place.last_member):
        n = base + overlay.members[k]
        cell = state.cells[n]
        stock, most, held = stock + cell.least, most + cell.most, held + holding(cell, cell.least)
        unit = min(unit, holding(cell, cell.least + 1) - holding(cell, cell.least))
        weight += cell.backorder_weight * overlay.nodes[n].share
        bare += _bare_weight(overlay.nodes[n], net.nodes[n], cell)
    # With no risk, the figures are straight lines up to here.
    straight = skipped(mean, scale) - overlay.longest_table if fewest == 0.0 else 0
    floor, served, served_at = Floor(1e300, False, 0.0), 1e300, -1
    while held - credit * width < floor.value:
        mass, tail = locate(mean, scale, stock)
        waiting = backorders(mean, scale, stock, mass, tail)
        value = held + weight * waiting + max(bare, 0.0) * (stock > 0)
        slope = weight * tail - credit
        for k in range(place.first_member, place.last_member):
            n = base + overlay.members[k]
            if net.nodes[n].curved:
                figure, rise = _redundancy(overlay, state, n, mean, scale, stock)
                value, slope = value + figure + risk_at(overlay, state, n, fewest, scale, stock), slope + rise
        floor = _lower(floor, value, slope, width, waiting, tail)
        if stock >= most or (waiting < NEGLIGIBLE and served == 0.0):
            break
        heaviest, heaviest_at = 0.0, -1
        for k in range(place.first_member, place.last_member if served > 0.0 else 0):
            n = base + overlay.members[k]
            own = _bare_weight(overlay.nodes[n], net.nodes[n], state.cells[n])
            if own > heaviest and (own < served or (own == served and k > served_at)):
                heaviest, heaviest_at = own, k
        step = 1 if heaviest > 0.0 or stock == 0 else max(min(straight, most) - stock, 1)
        served, served_at, bare = heaviest, heaviest_at, bare - heaviest if heaviest > 0.0 else 0.0
        stock, held = stock + step, held + unit * step
    return floor


@kernel_gate
def unhindered_pool_floor(overlay: Overlay | None, net: Layout, state: State, part: int, site: int) -> float:
    """At a pool's first member, the floor if nothing ever waited for its parent or for sub-parts."""
    if overlay is None:
        return 0.0
    place, mean = place_of(net, part, site), 0.0
    if not leads_pool(overlay, net, part, site):
        return 0.0
    for k in range(place.first_member, place.last_member):
        mean += net.nodes[net.parts[part].first_node + overlay.members[k]].fixed
    return pool_floor(overlay, net, state, part, site, mean, 0.0, 0.0, 0.0, 0.0).value

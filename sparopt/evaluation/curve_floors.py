"""Floors under the value of a node with curves: see overlay.py.

Each holds for any pipeline that is at least as long and as dispersed. Where waits for sub-parts earn a
`credit`, it holds over a range of them `width` long: a convex value lies above its tangent.
"""

from typing import NamedTuple

from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.distributions import NEGLIGIBLE, backorders, locate, skipped
from sparopt.evaluation.holes import effective_backorders, risk
from sparopt.evaluation.overlay import NO_RISK, Overlay
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding, next_bend


class Floor(NamedTuple):
    value: float
    waits_long: bool  # Whether it is at the far end of the range.
    backorders: float


@kernel_inline
def lower_of(floor: Floor, value: float, slope: float, width: float, waiting: float, tail: float) -> Floor:
    """The lower of the floor so far and this stock's, whose `slope` in the mean is net of the credit."""
    if value + min(slope, 0.0) * width >= floor.value:
        return floor
    long = slope < 0.0
    return Floor(value + slope * width * long, long, waiting + tail * width * long)


@kernel_part
def redundancy_and_slope(
    overlay: Overlay, state: State, n: int, mean: float, scale: float, stock: int
) -> tuple[float, float]:
    """The value of the node's effective backorders, and its slope in the mean."""
    value = slope = 0.0
    for k in range(overlay.nodes[n].first_curve, overlay.nodes[n].last_curve):
        curve = overlay.curves[k]
        weight = state.points[k].weight
        if curve.allowed == NO_RISK and weight > 0.0:
            figure, rise = effective_backorders(overlay.tables, curve.first, curve.last, mean, scale, stock)
            value += weight * figure
            slope += weight * rise
    return value, slope


@kernel_gate
def redundancy_at(
    overlay: Overlay | None, state: State, n: int, mean: float, scale: float, stock: int
) -> float:
    if overlay is None:
        return 0.0
    return redundancy_and_slope(overlay, state, n, mean, scale, stock)[0]


@kernel_gate
def risk_at(overlay: Overlay | None, state: State, n: int, mean: float, scale: float, stock: int) -> float:
    """The value of the node's risks. It is a floor only for pipelines that are stochastically larger."""
    value = 0.0
    if overlay is not None:
        for k in range(overlay.nodes[n].first_curve, overlay.nodes[n].last_curve):
            curve = overlay.curves[k]
            weight = state.points[k].weight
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
    cell = state.cells[n]
    floor = Floor(1e300, False, 0.0)
    last = 1e300
    stock = cell.least
    straight = skipped(mean, scale) - overlay.longest_table
    while holding(cell, stock) - credit * width < floor.value:
        mass, tail = locate(mean, scale, stock)
        waiting = backorders(mean, scale, stock, mass, tail)
        value, slope = redundancy_and_slope(overlay, state, n, mean, scale, stock)
        value += holding(cell, stock) + cell.backorder_weight * waiting
        floor = lower_of(floor, value, slope + cell.backorder_weight * tail - credit, width, waiting, tail)
        if stock >= cell.most or waiting < NEGLIGIBLE or (width == 0.0 and value > last):
            break
        stock = max(min(straight, next_bend(cell, stock)), stock + 1)
        last = value
    return floor


@kernel_gate
def curved_floor(
    overlay: Overlay | None, state: State, n: int, mean: float, scale: float, credit: float, width: float
) -> Floor:
    """Over a stop-loss node's stocks, without its fill rate and its risks."""
    if overlay is None:
        return Floor(0.0, False, 0.0)
    return _curved_floor(overlay, state, n, mean, scale, credit, width)

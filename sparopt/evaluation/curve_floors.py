"""Floors under the value of a node with curves: see overlay.py.

A pipeline is given by its `mean` and its `scale`, which is its variance ÷ mean, less 1. Each floor but that
of the risks holds for any pipeline whose mean and scale are at least those given.

An assembly earns a `credit` for each unit that waits for sub-parts, and that wait may lengthen the mean by up
to `width`. The value is convex in the mean, so it lies above its tangent. The floor is therefore that of the
tangent, less the credit, at whichever end of the range is lower.
"""

from typing import NamedTuple

from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.evaluation.changes import below_approved, change_charge, may_keep
from sparopt.evaluation.distributions import NEGLIGIBLE, backorders, locate, skipped
from sparopt.evaluation.holes import effective_backorders, risk
from sparopt.evaluation.overlay import NO_RISK, Overlay
from sparopt.evaluation.state import State
from sparopt.evaluation.values import holding, next_bend


class Floor(NamedTuple):
    """A floor, and where it was reached."""

    value: float
    waits_long: bool  # Whether it was reached at the far end of the range of waits.
    backorders: float  # The backorders there.


@kernel_inline
def lower_of(floor: Floor, value: float, slope: float, width: float, waiting: float, tail: float) -> Floor:
    """Return the lower of the floor so far and the floor at one more stock.

    At the near end of the range that stock has this `value`, whose `slope` in the mean is net of the credit.
    Its backorders there are `waiting`, and they rise by at least `tail` for each unit of the mean.
    """
    if value + min(slope, 0.0) * width >= floor.value:
        return floor
    waits_long = slope < 0.0
    return Floor(value + slope * width * waits_long, waits_long, waiting + tail * width * waits_long)


@kernel_part
def redundancy_and_slope(
    overlay: Overlay, state: State, index: int, mean: float, scale: float, stock: int
) -> tuple[float, float]:
    """Return the value of the node's effective backorders, and a floor under its slope in the mean."""
    value = slope = 0.0
    for point in range(overlay.nodes[index].first_curve, overlay.nodes[index].last_curve):
        curve = overlay.curves[point]
        weight = state.points[point].weight
        if curve.allowed == NO_RISK and weight > 0.0:
            figure, rise = effective_backorders(overlay.tables, curve.first, curve.last, mean, scale, stock)
            value += weight * figure
            slope += weight * rise
    return value, slope


@kernel_gate
def redundancy_at(
    overlay: Overlay | None, state: State, index: int, mean: float, scale: float, stock: int
) -> float:
    """Return the value of the node's effective backorders."""
    if overlay is None:
        return 0.0
    return redundancy_and_slope(overlay, state, index, mean, scale, stock)[0]


@kernel_gate
def risk_at(
    overlay: Overlay | None, state: State, index: int, mean: float, scale: float, stock: int
) -> float:
    """Return the value of the node's risks. It is a floor only for stochastically larger pipelines."""
    value = 0.0
    if overlay is not None:
        for point in range(overlay.nodes[index].first_curve, overlay.nodes[index].last_curve):
            curve = overlay.curves[point]
            weight = state.points[point].weight
            if curve.allowed != NO_RISK and weight > 0.0:
                value += weight * risk(
                    curve.allowed, curve.share, mean, scale, stock, 0.0, overlay.tables[:0]
                )
    return value


@kernel_gate
def weighs_risk(overlay: Overlay | None, state: State, index: int) -> bool:
    """Return whether any of the node's risks has a weight."""
    found = False
    if overlay is not None:
        for point in range(overlay.nodes[index].first_curve, overlay.nodes[index].last_curve):
            found |= overlay.curves[point].allowed != NO_RISK and state.points[point].weight > 0.0
    return found


@kernel_part
def _curved_floor(
    overlay: Overlay, state: State, index: int, mean: float, scale: float, credit: float, width: float
) -> Floor:
    """Scan the stocks upwards, until the holding alone, less the most credit, reaches the floor."""
    cell = state.cells[index]
    floor = Floor(1e300, False, 0.0)
    last_value = 1e300
    stock = cell.least
    # The figures are straight lines in the stock up to here, so only the holding's bends need a visit.
    straight = skipped(mean, scale) - overlay.longest_table
    while holding(cell, stock) - credit * width < floor.value:
        mass, tail = locate(mean, scale, stock)
        waiting = backorders(mean, scale, stock, mass, tail)
        value, slope = redundancy_and_slope(overlay, state, index, mean, scale, stock)
        value += holding(cell, stock) + cell.backorder_weight * waiting
        slope += cell.backorder_weight * tail - credit
        floor = lower_of(floor, value + change_charge(cell, stock), slope, width, waiting, tail)
        # At a single mean the value is convex in the stock, so it cannot fall again once it has risen.
        is_past_best = waiting < NEGLIGIBLE or (width == 0.0 and value > last_value)
        may_reach = may_keep(cell) and below_approved(cell, stock)
        if stock >= cell.most or (is_past_best and not may_reach):
            break
        stock = max(min(straight, next_bend(cell, stock)), stock + 1)
        if may_reach and (is_past_best or stock > cell.approved):
            stock = cell.approved
        last_value = value
    return floor


@kernel_gate
def curved_floor(
    overlay: Overlay | None, state: State, index: int, mean: float, scale: float, credit: float, width: float
) -> Floor:
    """Return a floor over all of a stop-loss node's stocks. It leaves out the fill rate and the risks."""
    if overlay is None:
        return Floor(0.0, False, 0.0)
    return _curved_floor(overlay, state, index, mean, scale, credit, width)

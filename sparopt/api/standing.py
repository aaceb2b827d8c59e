"""What a plan is set against: today's practice, a worse year, and a target one point away."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from sparopt.api.alternatives import Alternatives
from sparopt.errors import Findings, InputError
from sparopt.network.model import Model, Network
from sparopt.optimisation.targets import DEFAULTS
from sparopt.optimisation.tuning import DEFAULT_GAP
from sparopt.reporting import by_site, curves
from sparopt.reporting.comparison import LEVELS, NO_SPARES, ON_HAND

if TYPE_CHECKING:
    from sparopt.api.result import Result

POINT = 0.01
SHARE_OF_BACKORDERS = 0.1  # In place of a point, where there is no fleet.
HIGHER_DEMAND = 0.2
_STEPPED = ("site_availability", "availability", "fill_rate")
_SITE_COLUMNS = ["site", "demand_per_year", "stock_value", "purchases", "backorders", "fill_rate"]


class Step(NamedTuple):
    value: float  # Of the measure.
    change: float | None  # In the cost, or None if no plan was found.


class Steps(NamedTuple):
    measure: str
    down: Step | None
    up: Step | None
    solved: bool  # Or else read off the frontier.


def at_todays_levels(result: "Result") -> "Result | None":
    """None if the model gives no levels."""
    from sparopt.api.plans import current_levels  # It imports Result.

    network = result._unplanned
    if np.isnan(network.levels).all():
        return None
    given = current_levels(network, Findings())
    return result._variant(network.with_lots(given.lots), given.stock)


def sites(result: "Result") -> pd.DataFrame:
    """Each site's figures, and beside them those of today's levels."""
    network = result._network
    if not by_site.shown_by_site(network):
        return pd.DataFrame(columns=_SITE_COLUMNS)
    columns = by_site.site_figures(network, result._evaluation.cells)
    columns["demand_per_year"] = network.flow.own.sum(axis=0)
    columns["purchases"] = network.parts["price"] @ result._changes.bought
    table = by_site.site_table(network, **columns)[_SITE_COLUMNS]
    levels = at_todays_levels(result)
    if levels is None or _same(levels, result):
        return table
    current = by_site.site_table(network, **by_site.site_figures(network, levels._evaluation.cells))
    return table.join(current.drop(columns="site").add_prefix("current_"))


def today(result: "Result") -> dict[str, "Result"]:
    """Today's levels and the stock on hand, as far as the model gives them; or else no stock at all."""
    network, found = result._unplanned, {}
    if levels := at_todays_levels(result):
        found[LEVELS] = levels
    if result._owned.any() or not found:
        owned = network.with_lots(np.minimum(network.lots, result._owned + 1))
        found[ON_HAND if result._owned.any() else NO_SPARES] = result._variant(owned, result._owned)
    return {name: each for name, each in found.items() if not _same(each, result)}


def _same(one: "Result", other: "Result") -> bool:
    return np.array_equal(one._stock, other._stock) and np.array_equal(one._network.lots, other._network.lots)


def _busier(network: Network, factor: float) -> Network:
    flow, fleet = network.flow, network.fleet
    rates = {name: factor * getattr(flow, name) for name in ("own", "used", "demand", "sent_up", "drawn")}
    scheduled = fleet.table.filled("scheduled_downtime", 0.0)
    down = scheduled + factor * (fleet.fixed_down - scheduled)
    fleet = replace(
        fleet, removals=factor * fleet.removals, critical=factor * fleet.critical, fixed_down=down
    )
    return replace(network, flow=replace(flow, **rates), fleet=fleet)


def under_higher_demand(result: "Result") -> "Result | None":
    """None with repair shops, whose queues would have to be worked out afresh."""
    try:
        network = result._network
        return (
            None
            if len(network.shops)
            else result._variant(_busier(network, 1 + HIGHER_DEMAND), result._stock)
        )
    except InputError:  # A pipeline has passed its limit.
        return None


def _neighbours(value: float) -> tuple[float, float]:
    """A point either way; near 100%, half of the way there."""
    step = POINT if value + POINT < 1 - 1e-9 else (1 - value) / 2
    return round(value - step, 12), round(value + step, 12)


def steps(result: "Result") -> Steps:
    named = [name for name in _STEPPED if result._wanted.get(name)]
    if result._solution is None:
        return _by_optimising(result)
    if not (named and result._alternatives and result.objective != "backorders"):
        return _along_frontier(result)
    rows, target, found = result.groups[result.groups["count"] > 0], result._wanted[named[0]], []
    reached = rows["availability"].min() if named[0] == "site_availability" else getattr(result, named[0])
    for value in _neighbours(target if reached < target + POINT else reached):
        other = result._alternatives.with_target(result, named[0], value) if value >= 0 else None
        found.append(Step(value, other._minimised - result._minimised if other else None))
    return Steps(named[0], found[0] if found[0].value >= 0 else None, found[1], True)


def _either_side(result: "Result") -> tuple[str, float, tuple[float, float]]:
    """The measure of service, the plan's own, and a worse and a better one."""
    if result.availability is not None:
        return "availability", result.availability, _neighbours(result.availability)
    here = result.backorders
    return "backorders", here, (here * (1 + SHARE_OF_BACKORDERS), here * (1 - SHARE_OF_BACKORDERS))


def _by_optimising(result: "Result") -> Steps:
    """A given plan may be far off the frontier, so each step is from its own cost."""
    from sparopt.api.planning import optimised  # It imports Result.

    name, here, values = _either_side(result)
    options: dict[str, Any] = {
        "evaluator": "vari-metric" if result.evaluator == "exact" else result.evaluator
    }
    options |= {"method": "auto", "gap": DEFAULT_GAP, "reallocate": result._evaluator.reallocate}
    others = Alternatives(optimised, Model(result._network), {DEFAULTS: False}, np.inf, options)

    def step(value: float) -> Step | None:
        if value <= 0 or value == here:
            return None
        other = others.with_target(result, name, value)
        return Step(value, other.cost.total - result.cost.total if other else None)

    return Steps(name, step(values[0]), step(values[1]), True)


def _along_frontier(result: "Result") -> Steps:
    points, (_, here, values) = result._comparison.points, _either_side(result)
    measure, sign = curves.merit(points), -1 if result.availability is None else 1
    merit = np.maximum.accumulate(sign * points[measure].to_numpy())
    costs = np.interp(sign * np.array([here, *values]), merit, points["total_cost"], right=np.nan)
    down, up = (
        None if np.isnan(cost - costs[0]) or value == here else Step(value, float(cost - costs[0]))
        for value, cost in zip(values, costs[1:], strict=True)
    )
    return Steps(measure, down, up, False)

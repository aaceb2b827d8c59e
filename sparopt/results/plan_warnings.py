"""Warnings about what a plan asks a buyer to do, and about the targets that it misses."""

import numpy as np

from sparopt.errors import Weight, noted, some
from sparopt.formatting.text import duration, percent
from sparopt.network.targets import AT_LEAST
from sparopt.problem.run_out import risk_among, unused_risk
from sparopt.results.plan import Plan
from sparopt.tables.values.windows import windows_among

_LONG_ORDER = 10  # Years of demand.


def awkward_orders(plan: Plan) -> list[str]:
    """Where the least order makes a purchase one that cannot be placed, or far larger than its demand."""
    network = plan.network
    if not network.ordering.asked.any():
        return []
    warnings: list[str] = []
    least = network.nodes.max_by_part(network.ordering.least)
    bought = network.nodes.sum_by_part(plan.changes.bought)
    too_small = (bought > 0) & (bought < least - 1)
    if too_small.any():
        names = network.parts["part"][too_small].tolist()
        text = (
            f"what to buy of {some(names)} is under min_order: it is the distance to the plan's "
            "maximum, and an order is due only at the reorder point"
        )
        warnings.append(noted("buy-under-min-order", text, parts=names))
    lasts_long = np.where(network.lots > 1, network.lots - 1, 0) > _LONG_ORDER * network.flow.demand
    too_large = network.nodes.any_by_part(lasts_long & ~network.ordering.chosen & (plan.changes.bought > 0))
    if too_large.any():
        names = network.parts["part"][too_large].tolist()
        text = (
            f"one order of {some(names)} lasts over {_LONG_ORDER} years, and the plan must hold it; "
            "check min_order and order_quantity"
        )
        warnings.append(
            noted("order-lasts-long", text, Weight.CHANGES_ANSWER, parts=names, years=_LONG_ORDER)
        )
    return warnings


def missed_windows(plan: Plan) -> list[str]:
    """A warning for each window whose share was given, and is missed."""
    reached = dict(plan.windows.itertuples(index=False))
    warnings: list[str] = []
    for hours, share in windows_among(plan.wanted).items():
        if reached[hours] < share - 1e-9:
            text = (
                f"the plan meets {percent(reached[hours])} of requests within {duration(hours)}, "
                f"and {percent(share)} is asked for"
            )
            warnings.append(noted("window-missed", text, hours=hours, value=share, reached=reached[hours]))
    return warnings


def missed_run_out_risk(plan: Plan) -> list[str]:
    """A warning if any part is likelier to run out than the limit that was given."""
    limit = risk_among(plan.wanted)
    if limit is None:
        return []
    if not len(plan.last_buys):
        return [unused_risk()]
    over = plan.last_buys[plan.last_buys["run_out_chance"] > limit]
    if not len(over):
        return []
    cases = [f"{part} ({percent(chance)})" for part, chance in over[["part", "run_out_chance"]].to_numpy()]
    text = f"the chance of running out is above the limit of {percent(limit)} for {some(cases)}"
    return [noted("run-out-risk-missed", text, Weight.FIRST, parts=over["part"].tolist(), value=limit)]


def missed_target_rows(plan: Plan) -> list[str]:
    """A warning if the plan misses any row of the targets table."""
    rows = plan.targets
    direction = np.where(rows["measure"].isin(AT_LEAST), 1, -1)
    shortfall = (rows["value"] - rows["achieved"]).to_numpy(float) * direction
    is_missed = shortfall > 1e-9 * np.maximum(rows["value"].to_numpy(float), 1)
    if not is_missed.any():
        return []
    numbers = plan.network.tables["targets"].rows[is_missed].tolist()
    return [noted("target-missed", f"the plan misses row {some(numbers)} of the targets table", rows=numbers)]

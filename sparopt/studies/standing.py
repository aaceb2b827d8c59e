"""What a plan is set against: today's practice, and a worse year."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.errors import Findings, InputError, Weight, code_of, fields_of, noted
from sparopt.inputs.plans import current_levels, given_plan_warnings
from sparopt.network.scaling import busier
from sparopt.results import by_site, urgency
from sparopt.results.plan import Plan

# The names of the baselines.
LEVELS = "Today's levels"
ON_HAND = "Today's stock"
NO_SPARES = "No spares"

HIGHER_DEMAND = 0.2
_SITE_COLUMNS = ["site", "demand_per_year", "stock_value", "purchases", "backorders", "fill_rate"]


def _at_todays_levels(plan: Plan) -> Plan | None:
    """Today's levels, with the warnings that evaluating them would give. None if the model has none."""
    network = plan.unplanned
    if np.isnan(network.levels).all():
        return None
    findings = Findings()
    given = current_levels(network, findings)
    findings.warnings += given_plan_warnings(
        replace(network.with_lots(given.lots), on_hand=plan.owned.stock), given.stock, "current"
    )
    return plan.variant(network.with_lots(given.lots), given.stock, findings.warnings)


def _same(one: Plan, other: Plan) -> bool:
    return (
        np.array_equal(one.stock, other.stock)
        and np.array_equal(one.network.lots, other.network.lots)
        and np.array_equal(one.network.nodes.top, other.network.nodes.top)
        and np.array_equal(one.network.options.chosen, other.network.options.chosen)
    )


def baselines(plan: Plan) -> dict[str, Plan]:
    """Today's levels and the stock on hand, as far as the model gives them, or else no stock at all.

    A baseline that is the plan itself is left out.
    """
    found = {}
    levels = _at_todays_levels(plan)
    if levels:
        found[LEVELS] = levels
    owned = plan.owned.stock
    if owned.any() or not found:
        network = plan.unplanned.with_lots(np.minimum(plan.unplanned.lots, owned + 1))
        found[ON_HAND if owned.any() else NO_SPARES] = plan.variant(network, owned)
    return {name: baseline for name, baseline in found.items() if not _same(baseline, plan)}


def warnings_about_today(plan: Plan, today: dict[str, Plan]) -> list[str]:
    """The warnings of today's levels that the plan does not have itself."""
    if LEVELS not in today:
        return []
    return [
        noted(
            code_of(warning) or "todays-levels",
            f"about today's levels: {warning}",
            Weight.USUAL,
            **fields_of(warning),
        )
        for warning in today[LEVELS].warnings
        if warning not in plan.warnings
    ]


def with_choices_alone(plan: Plan, today: Plan) -> Plan | None:
    """Today's stock under the plan's repair options. None if they are today's."""
    network = plan.network
    if np.array_equal(network.options.chosen, today.network.options.chosen):
        return None
    lots = np.where(network.ordering.orders, today.network.lots, 1)
    return plan.variant(network.with_lots(lots), today.stock)


def sites_table(plan: Plan) -> pd.DataFrame:
    """Each site's figures, and beside them those of today's levels."""
    network = plan.network
    if not by_site.shown_by_site(network):
        return pd.DataFrame(columns=_SITE_COLUMNS)
    columns = by_site.site_figures(network, plan.evaluation.cells)
    columns["demand_per_year"] = network.nodes.sum_by_site(network.flow.own)
    columns["purchases"] = network.nodes.sum_by_site(plan.changes.price * plan.changes.bought)
    table = by_site.site_table(network, **columns)[_SITE_COLUMNS]
    urgent = urgency.site_columns(network, plan.evaluation.cells, plan.late)
    table = table.join(by_site.site_table(network, **urgent).drop(columns="site"))
    levels = _at_todays_levels(plan)
    if levels is None or _same(levels, plan):
        return table
    current = by_site.site_table(network, **by_site.site_figures(network, levels.evaluation.cells))
    return table.join(current.drop(columns="site").add_prefix("current_"))


def under_higher_demand(plan: Plan) -> Plan | None:
    """The same stock in a busier world. None with repair shops, whose queues would change."""
    if len(plan.network.shops):
        return None
    try:
        return plan.variant(busier(plan.network, 1 + HIGHER_DEMAND), plan.stock)
    except InputError:  # A pipeline has passed its limit.
        return None

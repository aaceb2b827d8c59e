"""The inputs that a plan's levels rest on. A later plan tells the causes of its changes from them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sparopt.arrays import Floats
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.results.plan import Plan
from sparopt.results.plan_tables import pairs_table
from sparopt.tables.overrides import LIMIT_COLUMNS
from sparopt.tables.stored_inputs import GOAL_KEY

ANNUAL = "annual_objective"  # A row of the goal's table.
COST_RATES = ("holding_rate", "order_cost", "shortage_cost")
# What a blank stands for. A column that would be blank throughout is not stored.
BLANKS = {
    "variance_to_mean": 1.0,
    "rate_cv": 0.0,
    "on_hand": 0.0,
    "min": 0.0,
    "max": float(MAX_STOCK),
    **dict.fromkeys(COST_RATES, np.nan),
    **{f"override_{name}": np.nan for name in LIMIT_COLUMNS},
}


def inputs_of(plan: Plan) -> dict[str, Floats]:
    """Return today's value of each input, by node."""
    network = plan.network
    part = network.nodes.part
    flow = network.flow
    bought_once = network.supply.provisioned[part] & network.nodes.top
    part_cv = network.parts.filled("rate_cv", 0.0)[part]
    inputs = {
        "demand_per_year": flow.demand,
        "supply_days": np.where(bought_once, network.parts["emergency_days"][part], network.supply.days),
        "price": network.price,
        "variance_to_mean": np.where(flow.demand > 0, flow.batch, 1.0),
        "rate_cv": np.where(np.isnan(flow.site_cv), part_cv, flow.site_cv),
        "on_hand": network.kept,
        "min": network.least,
        "max": network.most,
    }
    unknown = np.full(len(part), np.nan)
    for name in COST_RATES:
        counts = plan.objective == "annual" and network.cost_rate(name).any()
        inputs[name] = network.cost_rate(name)[part] if counts else unknown
    for name in LIMIT_COLUMNS:
        inputs[f"override_{name}"] = network.overrides.values[name] if network.overrides else unknown
    return {name: np.asarray(values, float) for name, values in inputs.items()}


def inputs_table(plan: Plan, holds_back: bool) -> pd.DataFrame:
    """Return the inputs with a row for each part and site in use, and at least one for every part.

    Where a plan `holds_back` changes, a level that stays keeps the inputs that it was set for. So a slow
    drift is still seen as the cause once the level does change.
    """
    network = plan.network
    inputs = inputs_of(plan)
    approved = plan.background.approved
    if holds_back and approved and approved.inputs:
        stays = ~approved.levels.changed(plan.stock, network.lots) & ~np.isnan(approved.inputs["price"])
        for name in ("demand_per_year", "supply_days", "price", "variance_to_mean", "rate_cv", "on_hand"):
            inputs[name] = np.where(stays, approved.inputs[name], inputs[name])
    listed = (inputs["demand_per_year"] > 0) | (plan.stock > 0) | (inputs["on_hand"] > 0)
    listed[network.nodes.first] |= ~network.nodes.any_by_part(listed)
    for name, blank in BLANKS.items():
        inputs[name] = np.where(np.isclose(inputs[name], blank), np.nan, inputs[name])
        if np.isnan(inputs[name][listed]).all():
            del inputs[name]
    return pairs_table(network, listed, **inputs)


def goal_table(network: Network, asked: Mapping[str, float]) -> pd.DataFrame:
    """Return the values that are `asked` by keyword, and the targets in the fleet and targets tables."""
    rows = [(name, "", "", "", value) for name, value in asked.items()]
    fleet = network.fleet.table
    for name in ("availability", "required", "confidence"):
        given = fleet.take(fleet.given(name))
        rows += [(name, "", *row) for row in zip(given["site"], given["system"], given[name], strict=True)]
    targets = network.tables["targets"]
    rows += zip(*(targets[name] for name in ("measure", "group", "site", "system", "value")), strict=True)
    return pd.DataFrame(rows, columns=[*GOAL_KEY, "value"]).astype({"value": float})

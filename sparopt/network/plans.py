"""A plan's table, checked, as stock at the nodes."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import Findings
from sparopt.network.messages import above_stock_limit
from sparopt.network.model import Network
from sparopt.network.placing import by_node, pairs_of
from sparopt.network.plan_names import Split, without_the_gone
from sparopt.network.widening import widened
from sparopt.tables.catalogue.replacements import passed_on
from sparopt.tables.references import without_duplicates
from sparopt.tables.table import Table


class PlacedPlan(NamedTuple):
    network: Network  # It has a node wherever the plan holds stock.
    stock: Ints
    lots: Floats  # NaN where the plan gives no order quantity.
    rows: Table  # Those that the model has, under its own names.
    gone: Table  # The rows whose part or site the model no longer has.


def _checked(network: Network, plan: Table, findings: Findings, passes_on: bool) -> Split:
    """The plan under the model's own names, with a site in every row."""
    parts = network.parts
    sites = network.sites
    if len(sites) == 1:
        plan = plan.changed(site=plan.filled("site", sites.names[0]))
    for row in np.flatnonzero(~plan.given("site")):
        findings.errors.append(plan.at(row, "site").note("blank-cell", "blank, but required"))
    successors = network.given["parts"].successors
    if successors and passes_on:
        listed = np.array([*parts["part"], *successors], dtype=object)
        plan = passed_on(plan, dict(successors), Table.of(parts.spec, part=listed))
    plan = without_duplicates(plan, findings)
    findings.errors += above_stock_limit(plan, "quantity")
    split = without_the_gone(network, plan, findings)
    findings.raise_errors()
    return split


def place_plan(network: Network, plan: Table, findings: Findings, passes_on: bool = True) -> PlacedPlan:
    """Return a plan's stock and lots by node.

    The stock of a replaced part `passes_on` to its successor, or else is gone. Raises InputError if the plan
    is for another model, or names a pair twice.
    """
    plan, gone = _checked(network, plan, findings, passes_on)
    held = plan.take((plan["quantity"] > 0) | (plan["order_quantity"] > 1))
    network = widened(network, pairs_of(held, network.parts, network.sites))
    stock = by_node(plan, "quantity", network.parts, network.nodes, 0).astype(np.int64)
    lots = by_node(plan, "order_quantity", network.parts, network.nodes, np.nan)
    return PlacedPlan(network, stock, lots, plan, gone)

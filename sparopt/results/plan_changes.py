"""The list of what differs between a plan and the one that was approved before."""

import numpy as np
import pandas as pd

from sparopt.errors import noted, some
from sparopt.results.causes import PART_GONE, causes_by_node
from sparopt.results.plan import Plan
from sparopt.results.plan_tables import pairs_table

_COLUMNS = ("part", "site", "old", "new", "value", "cause", "old_order_quantity", "new_order_quantity")


def _gone_rows(gone: pd.DataFrame) -> pd.DataFrame:
    return gone[["part", "site"]].assign(
        old=gone["quantity"].astype(np.int64),
        new=0,
        value=gone["quantity"] * gone["price"],
        cause=PART_GONE,
        old_order_quantity=gone["order_quantity"].fillna(1).astype(np.int64),
        new_order_quantity=1,
    )


def changes_table(plan: Plan, goal: pd.DataFrame | None) -> pd.DataFrame:
    """List the changes, the largest value first. A value is the price of the units added or taken away.

    `goal` has what the plan was solved for, and is None for a plan that was given.
    """
    approved = plan.background.approved
    if approved is None:
        return pd.DataFrame(columns=list(_COLUMNS))
    network = plan.network
    old = approved.levels
    table = pairs_table(
        network,
        old.changed(plan.stock, network.lots),
        old=old.stock,
        new=plan.stock,
        value=np.abs(plan.stock - old.stock) * network.price,
        cause=causes_by_node(plan, approved, goal),
        old_order_quantity=old.lots,
        new_order_quantity=network.lots,
    )
    if len(approved.gone):
        table = pd.concat([table, _gone_rows(approved.gone)])
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)


def taken_as_new(plan: Plan) -> list[str]:
    """Warn of the parts that are stocked now, and that a previous plan without rows of 0 does not name."""
    approved = plan.background.approved
    if approved is None or approved.lists_zeros:
        return []
    network = plan.network
    names = network.parts["part"][network.nodes.any_by_part(approved.is_new & (plan.stock > 0))].tolist()
    if not names:
        return []
    text = f"the previous plan does not name {some(names)}, so each is taken as new, with a level of 0"
    return [noted("plan-lacks-rows", text, parts=names, sites=[])]

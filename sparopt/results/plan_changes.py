"""The list of what differs between a plan and the one that was approved before."""

import numpy as np
import pandas as pd

from sparopt.results.approved import Approved
from sparopt.results.plan import Plan
from sparopt.results.plan_tables import pairs_table

COLUMNS = ("part", "site", "old", "new", "value", "cause", "old_order_quantity", "new_order_quantity")


def changes_table(plan: Plan, approved: Approved | None) -> pd.DataFrame:
    """List the changes, the largest value first. A value is the price of the units added or taken away."""
    if approved is None:
        return pd.DataFrame(columns=list(COLUMNS))
    network = plan.network
    old = approved.levels
    table = pairs_table(
        network,
        old.changed(plan.stock, network.lots),
        old=old.stock,
        new=plan.stock,
        value=np.abs(plan.stock - old.stock) * network.price,
        cause=np.where(approved.is_new, "new part", ""),
        old_order_quantity=old.lots,
        new_order_quantity=network.lots,
    )
    if len(approved.gone):
        gone = approved.gone
        rows = gone[["part", "site"]].assign(
            old=gone["quantity"].astype(int),
            new=0,
            value=np.nan,
            cause="part gone",
            old_order_quantity=gone["order_quantity"].fillna(1).astype(int),
            new_order_quantity=1,
        )
        table = pd.concat([table, rows])
    return table.sort_values("value", ascending=False, kind="stable", ignore_index=True)

"""A what-if on the size of the fleet, shared out over its rows."""

import numpy as np
import pandas as pd

import sparopt
from sparopt.app.forms import Change


def _shared_out(counts: "pd.Series[int]", total: int) -> "pd.Series[int]":
    """Share a total out in proportion to the counts.

    In proportion. The systems that rounding leaves over go to the rows with the largest remainders.
    """
    weights = counts if counts.sum() else counts + 1
    exact = weights * total / weights.sum()
    whole = np.floor(exact).astype(int)
    whole[(exact - whole).nlargest(total - int(whole.sum())).index] += 1
    return pd.Series(whole)


def resized(fleet: pd.DataFrame, change: Change) -> pd.DataFrame:
    """Return the fleet with its total changed, at one site or at all. `fleet` has site, system and count."""
    counts = fleet.loc[fleet["site"] == change.site, "count"] if change.site else fleet["count"]
    if not len(counts):
        problem = f'There are no systems at "{change.site}".' if change.site else "There is no fleet."
        raise sparopt.InputError(problem, code="no-fleet", fields={"site": change.site})
    wanted = change.amount if change.how == "to" else counts.sum() * (1 + change.amount / 100)
    fleet = fleet.copy()
    fleet.loc[counts.index, "count"] = _shared_out(counts, int(wanted + 0.5))
    if not fleet["count"].sum():
        raise sparopt.InputError("That would leave no systems in the fleet.", code="no-fleet")
    return fleet


def scenario_rows(fleet: pd.DataFrame) -> list[dict[str, object]]:
    return [
        {"table": "fleet", "column": "count", "value": count, "site": site, "system": system}
        for site, system, count in fleet[["site", "system", "count"]].itertuples(index=False)
    ]

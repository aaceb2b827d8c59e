"""How much a plan has rushed, and how many requests it meets within each time window."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, divide
from sparopt.errors import noted
from sparopt.evaluation.rushed_figures import rushed_units
from sparopt.formatting.text import money
from sparopt.network.model import Network
from sparopt.tables.values.windows import short_time, windows_among

WINDOW_COLUMN = "fill_rate_within_"  # The window follows.
RUSH_COLUMNS = ("rushed_shipments", "emergency_purchases", "rush_cost")  # Each is for a year.


@dataclass(frozen=True)
class Rushed:
    """What is supplied in a hurry in a year.

    Attributes:
        shipments: The units that are rushed from one site to another.
        purchases: The units that top sites buy in an emergency.
        cost: The freight of those shipments, and what those purchases cost beyond the usual price.
    """

    shipments: float
    purchases: float
    cost: float


def rushed_in_a_year(network: Network, cells: Array, counted: Floats | float = 1.0) -> Rushed | None:
    """Return None unless rush supply was asked for. `counted` is the share of each node's that counts."""
    if network.rush is None:
        return Rushed(0.0, 0.0, 0.0) if network.rushes else None
    units = rushed_units(network, cells) * counted
    top = network.nodes.top
    return Rushed(float(units[~top].sum()), float(units[top].sum()), float(units @ network.rush.cost))


def window_hours(network: Network, wanted: Mapping[str, float]) -> list[float]:
    """Return every window that these targets or the targets table name, the shortest first."""
    rows = network.tables["targets"]
    return sorted({*windows_among(wanted), *rows["within_hours"][rows["within_hours"] > 0].tolist()})


def windows_table(network: Network, late: Mapping[float, Floats]) -> pd.DataFrame:
    """Return the share of all requests that are met within each window."""
    own = network.flow.own
    requests = own.sum()
    rows = [(hours, 1 - share @ own / requests if requests else 1.0) for hours, share in late.items()]
    return pd.DataFrame(rows, columns=["hours", "fill_rate"], dtype=float)


def window_column(hours: float) -> str:
    return f"{WINDOW_COLUMN}{short_time(hours)}"


def row_figures(windows: pd.DataFrame, rush: Rushed | None) -> dict[str, float]:
    """Return a plan's windows and rush supply as the cells of one row of a table."""
    row = {window_column(hours): share for hours, share in windows.itertuples(index=False)}
    if rush:
        row |= dict(zip(RUSH_COLUMNS, astuple(rush), strict=True))
    return row


def site_columns(network: Network, cells: Array, late: Mapping[float, Floats]) -> dict[str, Floats]:
    """Return each site's share of its own requests within each window, and the units rushed to it."""
    own = network.flow.own
    by_site = network.nodes.sum_by_site
    columns = {
        window_column(hours): 1 - divide(by_site(share * own), by_site(own), np.nan)
        for hours, share in late.items()
    }
    if network.rush:
        columns["rushed_per_year"] = by_site(rushed_units(network, cells))
    return columns


def unweighed_cost(network: Network, rush: Rushed | None) -> list[str]:
    """Return a warning if rush supply has a cost that a plan of the least investment does not count."""
    if rush is None or not rush.cost or network.supply.horizon_years:
        return []
    text = (
        f"rush supply costs {money(rush.cost, network.currency)} a year, which the search did not weigh "
        "against the stock; --objective annual does, and so does --set horizon_years=N"
    )
    return [noted("rush-cost-not-weighed", text, cost=rush.cost)]

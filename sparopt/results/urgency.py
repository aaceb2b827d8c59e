"""How much a plan has rushed, and how many requests it meets within each time window."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, divide
from sparopt.errors import Weight, noted, some
from sparopt.network.model import Network
from sparopt.tables.values.windows import short_time, windows_among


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


def rushed_units(network: Network, cells: Array) -> Floats:
    """Return the units a year that are rushed to each node, or that it buys in an emergency."""
    if network.rush is None:
        return np.zeros(len(cells))
    return np.asarray(cells["emergencies"] * network.rush.rushed)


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


def site_columns(network: Network, cells: Array, late: Mapping[float, Floats]) -> dict[str, Floats]:
    """Return each site's share of its own requests within each window, and the units rushed to it."""
    own = network.flow.own
    by_site = network.nodes.sum_by_site
    columns = {
        f"fill_rate_within_{short_time(hours)}": 1 - divide(by_site(share * own), by_site(own), np.nan)
        for hours, share in late.items()
    }
    if network.rush:
        columns["rushed_per_year"] = by_site(rushed_units(network, cells))
    return columns


def uncredited_loans(network: Network, hours: list[float]) -> list[str]:
    """Return a warning if a window is worked out at a site that lends."""
    lent = network.lending.lent & (network.flow.own > 0)
    if not (any(hours) and lent.any()):
        return []
    sites = network.sites.names[np.unique(network.nodes.site[lent])].tolist()
    text = (
        f"at {some(sites)}, which lend to each other, a window counts only the requests that are met from "
        "the site's own shelf at once; the true share is higher"
    )
    return [noted("window-ignores-loans", text, Weight.CHANGES_ANSWER, sites=sites)]

"""A plan site by site, for a model of several sites and no fleet."""

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, divide
from sparopt.network.model import Network


def shown_by_site(network: Network) -> bool:
    """A fleet has its own table, of availability."""
    return len(network.sites) > 1 and not len(network.fleet)


def site_table(network: Network, **columns: Array) -> pd.DataFrame:
    """A row for each site, in the order of the sites table."""
    table = pd.DataFrame({"site": network.sites.names, **columns})
    return table.iloc[np.argsort(network.sites.table.rows)].reset_index(drop=True)


def site_service(network: Network, cells: Array, own: Floats) -> dict[str, Floats]:
    """What these removals a year at each node meet at each site. One that has none has no fill rate."""
    backorders = cells["backorders"] * divide(own, network.flow.demand)
    by_site = network.nodes.sum_by_site
    unfilled = divide(by_site(cells["unfilled"] * own), by_site(own), np.nan)
    return {"backorders": by_site(backorders), "fill_rate": 1 - unfilled}


def site_figures(network: Network, cells: Array) -> dict[str, Floats]:
    value = network.nodes.sum_by_site(network.price * cells["stock"])
    return {"stock_value": value, **site_service(network, cells, network.flow.own)}

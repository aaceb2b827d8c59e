"""One part's own routes, as a table."""

import numpy as np
import pandas as pd

from sparopt.network.model import Network
from sparopt.tables.suppliers import VENDOR


def routes_of(network: Network, part: int) -> pd.DataFrame:
    """Return a row for each of the part's sites, with every supplier before the sites that it supplies.

    A site has either the `lead_days` of a purchase, or the `transit_days` and `shipment_cost` of a shipment.
    """
    nodes = network.nodes
    terms = network.terms
    own = nodes.of_part(part)
    top = nodes.top[own]
    names = network.sites.names
    columns = {
        "site": names[nodes.site[own]],
        "supplier": np.where(top, VENDOR, names[nodes.site[nodes.supplier[own]]]),
        "lead_days": terms.at_top_sites("lead_days")[own],
        "transit_days": np.where(top, np.nan, terms.transit_days[own]),
        "shipment_cost": np.where(top, np.nan, terms.shipment_cost[own]),
        "demand_per_year": network.flow.demand[own],
    }
    return pd.DataFrame(columns)

"""Figures for every part at every site.

A history can give a part demand at sites where the tables do not yet put it. So rates are fitted on the whole
grid of parts × sites, and the nodes then follow from the tables that the fit gives back.
"""

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import InputError, noted
from sparopt.network.limits import MAX_PAIRS
from sparopt.network.model import Network
from sparopt.network.placing import pairs_of
from sparopt.tables.table import Table


def grid_shape(network: Network) -> tuple[int, int]:
    """The number of parts and of sites. Raises InputError if they make too many pairs."""
    parts, sites = network.nodes.grid_shape
    if parts * sites > MAX_PAIRS:
        text = (
            f"rates from a history or a programme are worked out for every part at every site, and "
            f"{parts * sites:,} such pairs pass the limit of {MAX_PAIRS:,}; split the model"
        )
        raise InputError(noted("too-many-pairs", text, pairs=parts * sites, limit=MAX_PAIRS))
    return parts, sites


def column_grid(network: Network, table: Table, values: Floats, default: float) -> Floats:
    """The values of a table's rows, each at its part and its site."""
    grid = np.full(grid_shape(network), default)
    given = ~np.isnan(values)
    if given.any():
        part, site = pairs_of(table, network.parts, network.sites)
        grid[part[given], site[given]] = values[given]
    return grid


def site_rate_grid(network: Network) -> Floats:
    """The removals of one unit for each hour of use. Where a part has no node, it has its usual rate."""
    return network.nodes.on_grid(network.site_rate, network.structure.rate[:, None])


def site_cv_grid(network: Network) -> Floats:
    """The uncertainty of each site's own rate, or NaN where it shares the part's."""
    return network.nodes.on_grid(network.flow.site_cv, np.nan)

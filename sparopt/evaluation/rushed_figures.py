"""The figures of rushed nodes that only results need.

A cell's pipeline is what it would be if nothing were rushed, as the kernels start from that.
"""

import numpy as np

from sparopt.arrays import Array, Floats, divide
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR


def rushed_units(network: Network, cells: Array) -> Floats:
    """Return the units a year that are rushed to each node, or that it buys in an emergency."""
    return np.asarray(cells["emergencies"] * network.rushed)


def on_their_way(network: Network, cells: Array) -> Floats:
    """Return the mean number of rushed units that are on their way to each node."""
    days = np.nan_to_num(network.rush.days) if network.rush else 0.0
    return np.asarray(rushed_units(network, cells) * days / DAYS_PER_YEAR)


def ordinary_share(network: Network, cells: Array) -> Floats:
    """Return the share of each node's demand for which it buys nothing in an emergency."""
    return np.asarray(1 - divide(rushed_units(network, cells) * network.nodes.top, network.flow.demand))


def overtaken(network: Network, cells: Array) -> Floats:
    """Return how many fewer units are in ordinary transit to each node, as they were rushed."""
    shipped = rushed_units(network, cells) * ~network.nodes.top
    return np.asarray(shipped * network.supply.resupply_days / DAYS_PER_YEAR)


def mean_pipelines(network: Network, cells: Array) -> Floats:
    """Return the mean number of units that each node is waiting for, rushed or not."""
    if network.rush is None:
        return np.asarray(cells["mean"])
    ordinary = cells["mean"] * ordinary_share(network, cells) - overtaken(network, cells)
    return np.asarray(np.maximum(ordinary, 0.0) + on_their_way(network, cells))


def chance_of_no_wait(cells: Array) -> Floats:
    """Return the chance of no backorder, from a negative binomial with the backorders' own two moments."""
    mean = cells["backorders"]
    scale = divide(np.maximum(cells["backorders_excess"], 0.0), mean)
    return np.asarray(np.exp(-mean * divide(np.log1p(scale), scale, 1.0)))

"""The failed units that are on their way up to be repaired."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR


def returning_units(network: Network) -> Floats:
    """Return the mean number of each node's failed units that are on their way to its supplier."""
    pairs = network.nodes
    days = network.sites.table.filled("return_days", 0.0)[pairs.site] * ~pairs.top
    return np.asarray(network.flow.sent_up * days / DAYS_PER_YEAR * network.supply.repaired[pairs.part])

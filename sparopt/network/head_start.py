"""How long before a period the units that are bought for it must be on the shelf.

A unit at a depot helps a base one transit later, and a sub-part helps its assembly one repair later.
"""

from collections.abc import Sequence

import numpy as np

from sparopt.arrays import Floats
from sparopt.network.model import Network


def head_start_days(networks: Sequence[Network]) -> Floats:
    """Return for each node the longest time in which its stock reaches a removal, in any of these periods."""
    network = networks[0]
    nodes = network.nodes
    draws = network.flow.draws
    asking = np.flatnonzero(np.any([own.flow.sent_up > 0 for own in networks], axis=0) & ~nodes.top)
    drawing = np.flatnonzero(np.any([own.flow.drawn > 0 for own in networks], axis=0))
    waiter = np.append(asking, draws.assembly[drawing])
    source = np.append(nodes.supplier[asking], draws.sub_part[drawing])
    repair_days = np.nan_to_num(network.supply.repair_days)
    lag = np.append(network.supply.resupply_days[asking], repair_days[draws.assembly[drawing]])
    days = np.zeros(len(nodes))
    while (days[waiter] + lag > days[source]).any():  # The links form no circle.
        np.maximum.at(days, source, days[waiter] + lag)
    return days

"""Gives each node a clock on which it meets its supplier's backorders at the same reading.

A site waits today for what its supplier lacked one transit ago. So its clock runs ahead of the supplier's by
the transit. A repair that ends today waited for its sub-part one repair time ago, so the sub-part's runs
behind. A sub-part has one clock for all its sites, which fits its busiest draw; the others have a *shift*.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.evaluation.over_time.families import Families
from sparopt.evaluation.returning import returning_units
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR


class Clocks(NamedTuple):
    ahead: Floats  # By row: the days by which its time is ahead of its family's.
    shift: Floats  # By draw: the days by which the sub-part's reading is later than the assembly's.
    # These two are by family: the range of readings that a period needs, beyond its own start and end.
    earliest: Floats
    latest: Floats
    reach: Floats  # By row: how many days back its pipeline can go, if no stock is held.


def return_days(network: Network) -> Floats:
    """Return the mean time for which the failed units of each node's demand are on their way to it."""
    returning = network.nodes.sum_by_supplier(returning_units(network))
    return divide(returning, network.flow.demand) * DAYS_PER_YEAR


def longest_stays(network: Network) -> Floats:
    """Return how many days back each node's pipeline can go, through its suppliers."""
    supply = network.supply
    repair = np.nan_to_num(supply.repair_days) * (supply.mended > 0)
    own = np.maximum(repair, supply.resupply_days * (supply.resupplied > 0))
    return network.nodes.sum_from_the_top(own + return_days(network))


def clocks_of(network: Network, families: Families, requests: Floats) -> Clocks:
    """Return the clocks. `requests` are each row's own removals over the whole programme."""
    nodes = families.nodes
    part = network.nodes.part[nodes]
    ahead = network.nodes.sum_from_the_top(network.supply.resupply_days * ~network.nodes.top)[nodes]
    lag = (np.nan_to_num(network.supply.repair_days) + return_days(network))[nodes[families.assembly]]
    busy = network.flow.drawn[families.draws]
    height = network.structure.height
    for level in range(height.max(initial=0) - 1, -1, -1):
        draws = np.flatnonzero(height[part[families.sub_part]] == level)
        draws = draws[np.argsort(busy[draws], kind="stable")]  # The busiest is written last.
        sub_part = families.sub_part[draws]
        moved = np.zeros(len(height))
        moved[part[sub_part]] = ahead[families.assembly[draws]] - lag[draws] - ahead[sub_part]
        ahead += moved[part]
    ahead -= divide(families.total(ahead * requests), families.total(requests))[families.family]
    shift = (ahead[families.assembly] - lag - ahead[families.sub_part]) * (families.drawn(network) > 0)

    asking = ahead * (requests > 0)
    shifts = np.zeros((2, len(families.first)))
    np.minimum.at(shifts[0], families.family[families.assembly], shift)
    np.maximum.at(shifts[1], families.family[families.assembly], shift)
    earliest = shifts[0] - np.maximum(families.most(asking), 0.0)
    latest = shifts[1] + np.maximum(families.most(-asking), 0.0)
    return Clocks(ahead, shift, earliest, latest, longest_stays(network)[nodes])

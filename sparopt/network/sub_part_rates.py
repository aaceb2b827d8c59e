"""A sub-part that fails less makes its assemblies fail less. What-ifs and levers both follow this rule."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, divide
from sparopt.network.life import removal_rates
from sparopt.network.structure import Structure

_LEAST_FACTOR = 1e-9  # An MTBF must stay finite.


class Factors(NamedTuple):
    rates: Floats  # On each part's stated rates. It is 1 where they do not follow a sub-part.
    shares: Floats  # On each link's stated share.


def assembly_factors(
    structure: Structure, edited_rates: Floats, by_shares: Floats, set_itself: Bools
) -> Factors:
    """An assembly's failures change by those that its sub-parts cause, from the lowest indenture up.

    A share is usually the quantity times the sub-part's rate, over the assembly's. The change is then the
    quantity times the sub-part's change.

    `edited_rates` are the parts' stated rates after the edit, and `by_shares` has the factor on each sub-part
    that has only a share. The rate of a part that the edit has `set_itself` follows no sub-part.
    """
    parts = structure.parts
    unrated = np.isnan(structure.rate)
    summed = ~unrated & np.isnan(edited_rates) & structure.installed.any(axis=1)
    running = structure.quantity * structure.mixed.pace(len(structure.parent))
    # A part with no rate counts as having had one of 1.
    failed = np.where(unrated, 1.0, structure.failure_rate)
    before = np.where(unrated, 1.0, structure.rate)
    failing = np.where(unrated, by_shares, np.where(np.isnan(edited_rates), failed, edited_rates))
    factors = Factors(np.ones(len(parts)), np.ones(len(structure.parent)))
    for links in structure.links_by_height():
        parent, child = structure.parent[links], structure.child[links]
        removals = removal_rates(parts, failing, structure.calendar)
        change = (np.where(unrated, failing, removals) - before)[child]
        growth = divide(change, before[child])
        by_share = structure.share[links] * before[parent] * growth
        by_quantity = summed[parent] | ((before[child] == 0) & ~unrated[parent])
        caused = np.where(by_quantity, running[links] * change, by_share)
        added = np.bincount(parent, caused, len(parts)) * ~set_itself
        factor = np.maximum(1 + divide(added, failed), _LEAST_FACTOR)
        failing = failing * factor
        factors.rates[parent] = factor[parent]
        restated = ~summed[parent] & (~set_itself[parent] | unrated[child])
        factors.shares[links] = np.where(restated, (1 + growth) / factor[parent], 1.0)
    return factors

"""Better instalments for the families that need them, at multipliers that are held.

The instalments that suit a chain take each node alone. That is far out for a part with a wave, whose stock
can swap between a depot and its bases. So a period that wants more of a stock than the others pays more
of it, and each family keeps the instalments under which its value was highest.
"""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.instalments import nudged
from sparopt.optimisation.phasing.pricing import HorizonPricer, Prices


def _worth_sharing(lacks: Floats, allowed: float) -> Bools:
    """The fewest families that leave the others lacking no more than is allowed."""
    order = np.argsort(lacks, kind="stable")
    chosen = np.zeros(len(lacks), bool)
    chosen[order] = np.cumsum(np.maximum(lacks[order], 0.0)) > allowed
    return chosen


class Sharing:
    def __init__(self, pricer: HorizonPricer) -> None:
        self._pricer = pricer
        self._rates = np.full(pricer.horizon.pairs, tuning.FIRST_NUDGE)  # Of each node's nudges.

    def best_prices(
        self, multipliers: Floats, chain: Ints, ceilings: Floats, allowed: float, clock: Clock
    ) -> Prices:
        """Prices at which the families' values lack about so much of the chain's, their `ceilings`."""
        pricer = self._pricer
        horizon = pricer.horizon
        family = pricer.family[horizon.nodes.part]
        weights = horizon.by_node(horizon.holding_weights(multipliers))
        earlier = pricer.latest
        prices = pricer.price(multipliers, pricer.instalments_at(chain, multipliers), clock)
        values = pricer.values(multipliers)
        best = prices.instalments
        families = _worth_sharing(ceilings - values, allowed)
        if not families.any():
            return prices

        rates = self._rates = np.minimum(2 * self._rates, tuning.FIRST_NUDGE)
        trial = nudged(earlier.instalments, earlier.stock, 0 * rates, weights) if earlier else best
        nodes = families[family]
        step = np.zeros(best.shape)
        for _ in range(tuning.NUDGES):
            prices = pricer.price(multipliers, np.where(nodes, trial, prices.instalments), clock, families)
            found = pricer.values(multipliers)
            best = np.where((found > values)[family], prices.instalments, best)
            values = np.maximum(values, found)
            if not _worth_sharing(ceilings - values, 2 * allowed).any() or clock.expired:
                break
            overshot = (step * prices.stock).sum(axis=0) < 0
            rates *= np.where(overshot, *tuning.NUDGE_FACTORS)
            trial = nudged(prices.instalments, prices.stock, rates, weights)
            step = trial - prices.instalments
        return pricer.price(multipliers, best, clock, families)

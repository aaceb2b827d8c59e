"""The short way for a large model: keep one chain, and let the multipliers and the instalments follow it."""

from itertools import cycle, islice

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.filling import fill_in
from sparopt.optimisation.phasing.pricing import HorizonPricer
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.phasing.twigs import Twigs, terminal_nodes


def applies(pricer: HorizonPricer) -> bool:
    """Tied nodes depend on each other, so twigs cannot meet their targets."""
    tied = any(own.tied.any() for own in pricer.pricers)
    return pricer.horizon.pairs >= tuning.ROUGH_PAIRS and not tied and len(terminal_nodes(pricer)) > 0


def _rounded(search: ChainSearch, twigs: Twigs, multipliers: Floats, clock: Clock) -> Ints | None:
    """Where periods share most of their stock, scaling alone seldom meets all their targets."""
    if search.is_plain:
        return twigs.round(multipliers, tuning.RAISING_TRIES, clock)
    nearly = twigs.round(multipliers, tuning.FEW_RAISING_TRIES, clock)
    return fill_in(search.horizon, np.arange(len(nearly)), nearly, clock).chain


def rough_chain(search: ChainSearch, pricer: HorizonPricer, multipliers: Floats, clock: Clock) -> None:
    """Offer a chain in each round, and leave the best prices with the pricer."""
    twigs = Twigs(pricer, pricer.nearest_chain())
    last = len(search.horizon) - 1
    multipliers = twigs.balance(multipliers, tuning.FIRST_PASSES, tuning.FIRST_STRIDE, clock)
    chain = twigs.chain
    for pivot in islice(cycle((last, 0, last // 2)), tuning.ROUGH_ROUNDS.at(pricer.effort)):
        prices = pricer.price(multipliers, pricer.instalments_at(chain, multipliers), clock)
        assert pricer.best is not None
        if search.incumbent.gap_to(pricer.best.value) <= search.incumbent.tolerance:
            break
        if prices.value <= 0 and not search.is_plain:  # The multipliers have run away, as under a wave.
            break
        other = pricer.chain_around(prices, pivot, clock)
        better = pricer.family_values(other, multipliers) < pricer.family_values(chain, multipliers)
        twigs = Twigs(pricer, np.where(better[pricer.family[search.horizon.nodes.part]], other, chain))
        multipliers = twigs.follow(multipliers)
        chain = twigs.chain
        search.offer(_rounded(search, twigs, multipliers, clock))
        if search.incumbent.gap_to(pricer.best.value) <= search.incumbent.tolerance or clock.expired:
            break
        if search.incumbent.plan is not None and search.clock.expired:
            break

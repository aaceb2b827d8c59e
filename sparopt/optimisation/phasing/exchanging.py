"""Linear programmes over the changes to a chain. Each gives better multipliers, and a chain to round.

Scaling moves each multiplier by its own target's miss. That fails where budgets and targets pull against each
other, or where many periods share one stock. A linear programme moves all the multipliers together.
"""

from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import MoveProgramme
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.core.multipliers import first_guess, scale_some
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.chain_pool import ChainPool
from sparopt.optimisation.phasing.pricing import HorizonPricer
from sparopt.optimisation.phasing.rounding import polished, rounded_freely, rounded_within_resources, sizes_of
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.phasing.sharing import Sharing
from sparopt.optimisation.phasing.twigs import Twigs

_NOTHING = 1e-100


class _Proposal(NamedTuple):
    multipliers: Floats
    sizes: Floats  # What each multiplier's shift is measured against. None is next to nothing.
    chain: Ints  # The pool's best,
    moves: Moves  # and the moves from it.
    mean: Ints  # The mean of the chains that the programme mixes, in whole units.
    promise: float  # About the share of the objective by which the new multipliers may raise the bound.


def _proposal(pricer: HorizonPricer, pool: ChainPool, last: Floats, trust: Floats) -> _Proposal | None:
    """The best multipliers for the moves from the pool's best chain, within so many sizes of the last."""
    goal = pricer.horizon.goal
    chain, by_family = pool.best(last)
    sums = by_family.sum(axis=0)
    slack = goal.slack(sums)
    sizes = sizes_of(goal, last, sums)
    twigs = Twigs(pricer, chain)
    moves = twigs.moves(last, sizes, twigs.usual_moves)
    moves = moves.joined(pool.moves(chain, by_family, last, sizes, twigs.usual_moves // 2))
    lowest = np.maximum(last - sizes * trust / (1 + trust), tuning.FURTHEST_FALL * last)
    highest = last + sizes * trust
    programme = MoveProgramme(goal, moves, slack, lowest, highest)
    found = programme.multipliers()
    if found is None:
        return None
    found = np.clip(found, lowest, highest)
    steps = np.repeat(programme.shares, np.diff(moves.start)) * moves.step
    mean = chain + np.bincount(moves.node, steps, chain.size).reshape(chain.shape)
    whole = pricer.horizon.nearest_allowed(np.floor(mean + 0.5).astype(np.int64))
    return _Proposal(
        found, sizes, chain, moves, whole, float((last - found) @ slack / max(sums[0], _NOTHING))
    )


def _rounded(pricer: HorizonPricer, proposal: _Proposal, gap: float, clock: Clock) -> Ints | None:
    multipliers, sizes = proposal.multipliers, proposal.sizes
    if pricer.horizon.goal.service.all():
        return rounded_freely(pricer, proposal.mean, multipliers, sizes, gap, clock)
    return rounded_within_resources(pricer, proposal.chain, proposal.moves, multipliers, sizes, clock)


def _first_multipliers(pricer: HorizonPricer, guess: Floats, clock: Clock) -> Floats:
    """Price each period alone. Under budgets it all but ignores its targets, and spends what it may."""
    horizon = pricer.horizon
    if horizon.minimises_cost:
        pricer.price(guess, horizon.by_node(horizon.holding_weights(guess)), clock)
        return guess
    budgets = np.array([target.name == "budget" for target in horizon.goal.targets])

    def run(multipliers: Floats) -> Floats:
        held = horizon.holding_weights(multipliers)
        pricer.price(multipliers, np.broadcast_to(held[:, None], horizon.least.shape), clock)
        return pricer.sums

    periods = zip(pricer.pricers, horizon.stages, strict=True)
    usual = np.concatenate([first_guess(own, stage.goal) for own, stage in periods])
    start = np.where(budgets, usual, tuning.FURTHEST_FALL * usual)
    passes = tuning.SEEDING_PASSES
    return scale_some(horizon.goal, budgets, start, run, passes, clock, 2.0, tuning.ROUGH_ENOUGH)


def _has_stalled(search: ChainSearch, gaps: list[float]) -> bool:
    """Rounding under tight budgets often fails, so there it is tried for as long as the gap is wide."""
    if len(gaps) <= tuning.PATIENCE or (gaps[-1] > search.usual_gap and not search.horizon.minimises_cost):
        return False
    return gaps[-1] > tuning.STALLED * gaps[-1 - tuning.PATIENCE]


def exchange(search: ChainSearch, pricer: HorizonPricer, guess: Floats, clock: Clock) -> None:
    """Offer chains to the incumbent, and leave the best prices with the pricer."""
    incumbent = search.incumbent
    pricer.search_whole()
    multipliers = _first_multipliers(pricer, guess, clock)
    sharing = Sharing(pricer)
    pool = ChainPool(pricer)
    pool.add(pricer.nearest_chain())
    last = len(search.horizon) - 1
    rounds = tuning.EXCHANGES.at(pricer.effort)
    trust = np.full(len(multipliers), tuning.FIRST_TRUST)
    step = np.zeros(len(multipliers))
    gaps: list[float] = []  # After each rounding.
    for done, pivot in enumerate(islice(cycle((last, 0, last // 2)), rounds)):
        chain, sums = pool.best(multipliers)
        allowed = tuning.SHARED_LACK * search.usual_gap * sums[:, 0].sum()
        prices = sharing.best_prices(multipliers, chain, sums @ np.append(1.0, multipliers), allowed, clock)
        assert pricer.best is not None
        if incumbent.is_enough(pricer.best.value):
            break
        pool.add(pricer.chain_around(prices, pivot, clock))
        twigs = Twigs(pricer, pool.best(multipliers)[0])
        twigs.price(multipliers)
        pool.add(twigs.chain)
        proposal = _proposal(pricer, pool, multipliers, trust)
        if proposal is None:
            break
        pool.add(proposal.mean)

        # Rounding is slow, so it waits until the multipliers promise little more.
        is_urgent = search.clock.limited and incumbent.plan is None
        if proposal.promise <= search.usual_gap or is_urgent or done >= rounds - 2:
            search.offer(_rounded(pricer, proposal, search.usual_gap, clock))
            gaps.append(incumbent.gap_to(pricer.best.value))
        if incumbent.is_enough(pricer.best.value) or _has_stalled(search, gaps) or clock.expired:
            break
        if incumbent.plan is not None and search.clock.expired:
            break

        earlier_step = step
        step = (proposal.multipliers - multipliers) / proposal.sizes
        has_turned = earlier_step * step < 0
        trust = np.minimum(trust * np.where(has_turned, *tuning.TRUST_FACTORS), tuning.WIDEST_TRUST)
        multipliers = proposal.multipliers

    if gaps and search.usual_gap < gaps[-1] < np.inf and not clock.expired:
        search.offer(polished(pricer, incumbent.found, multipliers))

"""Linear programmes over the changes to a chain. Each gives better multipliers, and a chain to round.

Scaling moves each multiplier by its own target's miss. That fails where budgets and targets pull against each
other, or where many periods share one stock. A linear programme moves all the multipliers together.
"""

from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import MoveProgramme
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.core.multipliers import first_guess, scale_some
from sparopt.optimisation.core.tuning import MISSED_PRICE
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.chain_pool import ChainPool
from sparopt.optimisation.phasing.pricing import HorizonPricer
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.phasing.twigs import Twigs
from sparopt.optimisation.stock.steps import greedy
from sparopt.problem.goal import Goal

_NOTHING = 1e-100


def usual_sizes(goal: Goal, sums: Floats) -> Floats:
    """The multipliers at which each kind of target would be worth as much as the objective."""
    kinds = np.unique([target.name for target in goal.targets], return_inverse=True)[1]
    amounts = np.maximum(np.abs(goal.limits), goal.rows @ sums)
    count = np.bincount(kinds)[kinds]
    mean = np.bincount(kinds, amounts)[kinds] / count
    amounts = np.maximum(amounts, tuning.LEAST_AMOUNT * mean)
    return np.asarray(divide(max(sums[0], _NOTHING), count * amounts, 1.0))


class _Exchange:
    """The best chain at some multipliers, and the moves that are nearest to being made."""

    def __init__(self, pricer: HorizonPricer, pool: ChainPool, multipliers: Floats) -> None:
        self._goal = goal = pricer.horizon.goal
        self._pricer = pricer
        self._multipliers = multipliers
        self.chain, by_family = pool.best(multipliers)
        sums = by_family.sum(axis=0)
        self.objective = float(sums[0])
        self.slack = goal.slack(sums)
        # A multiplier's size is what its shifts are measured against. It is never next to nothing.
        self.sizes = multipliers + tuning.LEAST_SIZE * usual_sizes(goal, sums)
        wanted = tuning.NEAREST_MOVES + tuning.MOVES_PER_TARGET * len(goal.targets)
        of_twigs = Twigs(pricer, self.chain).moves(multipliers, self.sizes, wanted)
        self._moves = of_twigs.joined(pool.moves(self.chain, by_family, multipliers, self.sizes, wanted // 2))

    def multipliers(self, trust: float) -> Floats | None:
        """The best multipliers for these moves that are within so many sizes of the last."""
        last = self._multipliers
        lowest = np.maximum(last - self.sizes * trust / (1 + trust), tuning.FURTHEST_FALL * last)
        highest = last + self.sizes * trust
        found = MoveProgramme(self._goal, self._moves, self.slack, lowest, highest).multipliers()
        return None if found is None else np.clip(found, lowest, highest)

    def rounded(self, multipliers: Floats, clock: Clock) -> Ints | None:
        """A chain that meets the targets, if one is found.

        Mending a missed target takes a little of each resource, so later tries keep more of those back.
        """
        goal, moves, sizes = self._goal, self._moves, self.sizes
        for share in tuning.KEPT_BACK:
            room = self.slack - share * np.abs(goal.limits) * ~goal.service
            programme = MoveProgramme(goal, moves, room, np.zeros_like(sizes), MISSED_PRICE * sizes)
            chosen = programme.dive(clock)
            chain, slack = self._after(moves, chosen, self.chain, self.slack)
            for _ in range(tuning.MENDING_ROUNDS):
                if (slack < 0).any():
                    chain, slack = self._mended(chain, multipliers)
            if (slack >= 0).all():
                return chain
            is_hopeless = np.maximum(-slack, 0) @ sizes > tuning.HOPELESS * self.objective
            if is_hopeless or clock.expired:
                break
        return None

    def _after(self, moves: Moves, chosen: Array, chain: Ints, slack: Floats) -> tuple[Ints, Floats]:
        """The chain and its slack once these moves are made."""
        changed = moves.applied(chosen, chain.ravel()).reshape(chain.shape)
        return changed, slack - self._goal.rows @ moves.effect[chosen].sum(axis=0)

    def _mended(self, chain: Ints, multipliers: Floats) -> tuple[Ints, Floats]:
        """The chain after greedy moves among those that do most for the targets that it misses."""
        goal = self._goal
        twigs = Twigs(self._pricer, chain)
        slack = goal.slack(self._pricer.sums)
        moves = twigs.moves(multipliers, self.sizes * (slack < 0), tuning.NEAREST_MOVES)
        by_regret = replace(goal, objective=goal.weights(multipliers))
        return self._after(moves, greedy.repair(by_regret, moves, slack, self.sizes), chain, slack)


def _first_multipliers(pricer: HorizonPricer, clock: Clock) -> Floats:
    """The multipliers at which each period, alone and all but without its targets, spends what it may."""
    horizon = pricer.horizon
    budgets = np.array([target.name == "budget" for target in horizon.goal.targets])

    def run(multipliers: Floats) -> Floats:
        held = horizon.holding_weights(multipliers)
        pricer.price(multipliers, np.broadcast_to(held[:, None], horizon.least.shape), clock)
        return pricer.sums

    periods = zip(pricer.pricers, horizon.stages, strict=True)
    guess = np.concatenate([first_guess(own, stage.goal) for own, stage in periods])
    start = np.where(budgets, guess, tuning.FURTHEST_FALL * guess)
    passes = tuning.SEEDING_PASSES
    return scale_some(horizon.goal, budgets, start, run, passes, clock, 2.0, tuning.ROUGH_ENOUGH)


def exchange(search: ChainSearch, pricer: HorizonPricer, clock: Clock) -> None:
    """Offer chains to the incumbent, and leave the best prices with the pricer."""
    incumbent = search.incumbent
    multipliers = _first_multipliers(pricer, clock)
    chain = pricer.nearest_chain()
    pool = ChainPool(pricer)
    pool.add(chain)
    last = len(search.horizon) - 1
    rounds = tuning.EXCHANGES.at(pricer.effort)
    trust = tuning.FIRST_TRUST
    step = np.zeros(len(multipliers))
    gap = np.inf
    for done, pivot in enumerate(islice(cycle((last, 0, last // 2)), rounds)):
        prices = pricer.price(multipliers, pricer.instalments_at(chain, multipliers), clock)
        assert pricer.best is not None
        if incumbent.is_enough(pricer.best.value):
            break
        pool.add(pricer.chain_around(prices, pivot, clock))
        twigs = Twigs(pricer, pool.best(multipliers)[0])
        twigs.price(multipliers)
        pool.add(twigs.chain)
        changes = _Exchange(pricer, pool, multipliers)
        proposed = changes.multipliers(trust)
        if proposed is None:
            break

        # Rounding is slow, so it waits until the multipliers promise little more.
        promised = (multipliers - proposed) @ changes.slack
        settled = promised <= 2 * max(incumbent.tolerance, tuning.ROUGH_ENOUGH) * changes.objective
        if settled or search.clock.limited or done >= rounds - 2:
            search.offer(changes.rounded(proposed, clock))
        earlier_gap = gap
        gap = incumbent.gap_to(pricer.best.value)
        has_stalled = settled and gap > tuning.STALLED * earlier_gap
        if gap <= incumbent.tolerance or has_stalled or clock.expired:
            break
        if incumbent.plan is not None and search.clock.expired:
            break

        earlier_step = step
        step = (proposed - multipliers) / changes.sizes
        has_turned = earlier_step @ step < 0
        trust = trust / 2 if has_turned else min(trust * tuning.TRUST_GROWTH, tuning.WIDEST_TRUST)
        chain = changes.chain
        multipliers = proposed

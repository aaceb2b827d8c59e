"""Pricing every period on its own, at multipliers and instalments, and the bound that this gives."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.evaluation.state import STOCK_COST
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess, scale
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.phasing.instalments import (
    affordable,
    balanced,
    nearest_chain,
    overpaid,
    unit_worths,
)
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import Proof, prove
from sparopt.problem.goal import Goal


class Prices(NamedTuple):
    multipliers: Floats
    weights: Floats  # On the value of the stock held in each period.
    instalments: Floats
    stock: Ints  # Each period's best plan at these prices. Together they need not be a chain.
    value: float  # What the bound would be if those plans were surely the best. It is no bound.

    def paid(self, horizon: Horizon) -> Floats:
        """The instalment that each period pays."""
        return np.asarray((self.instalments * horizon.prices * self.stock).sum(axis=1))


def _paying_instalment(stage: Stage) -> Goal:
    """The period's part of the horizon's goal, with the instalment in place of every charge on the price."""
    goal = stage.goal_with_instalments
    objective = stage.weight * goal.objective
    rows = goal.rows.copy()
    objective[STOCK_COST] = 0.0
    objective[stage.instalment_measure] = 1.0
    rows[:, STOCK_COST] = 0.0
    return replace(goal, objective=objective, rows=rows)


class HorizonPricer:
    """Each period has an evaluator of its own, whose instalments are rewritten for each pass."""

    def __init__(self, horizon: Horizon, tolerance: float) -> None:
        self.horizon = horizon
        free = np.zeros(horizon.least.shape[1:])
        self._searches = [
            Search(stage.within(least, most, free), _paying_instalment(stage), tolerance, Clock())
            for stage, least, most in zip(horizon.stages, horizon.least, horizon.most, strict=True)
        ]
        self.pricers = [search.pricer for search in self._searches]
        self._instalment_terms = [  # One for each node, in order.
            np.flatnonzero(pricer.layout.tallies["measure"] == stage.instalment_measure)
            for pricer, stage in zip(self.pricers, horizon.stages, strict=True)
        ]
        self.effort = float(sum(pricer.effort.sum() for pricer in self.pricers))
        self.family: Ints = self.pricers[0].blocks.family
        self.latest: Prices | None = None
        self.best: Prices | None = None

    def load(self, stock: Ints) -> None:
        for pricer, plan in zip(self.pricers, stock, strict=True):
            pricer.load(plan)

    def limit(self, least: Ints, most: Ints) -> None:
        """From now on, price and bound only the plans within these stocks."""
        for pricer, own_least, own_most in zip(self.pricers, least, most, strict=True):
            pricer.state.cells["least"] = own_least
            pricer.state.cells["most"] = own_most
        self.load(np.clip(self.stock, least, most))
        self.best = None

    @property
    def stock(self) -> Ints:
        return np.array([pricer.stock for pricer in self.pricers])

    @property
    def sums(self) -> Floats:
        return self.horizon.sums([pricer.totals for pricer in self.pricers])

    def _weights(self, multipliers: Floats) -> list[Floats]:
        by_period = self.horizon.by_period(multipliers)
        return [search.goal.weights(own) for search, own in zip(self._searches, by_period, strict=True)]

    def _charge(self, period: int, instalments: Floats) -> None:
        """Write these instalments into the period's evaluator."""
        tallies = self.pricers[period].layout.tallies
        tallies["bought"][self._instalment_terms[period]] = instalments * self.horizon.prices

    def guess(self, clock: Clock) -> Floats:
        """Multipliers of the size that suits the busiest period, whose plan every period starts from."""
        horizon = self.horizon
        stages = horizon.stages
        guesses = [
            first_guess(pricer, stage.goal) for pricer, stage in zip(self.pricers, stages, strict=True)
        ]
        busiest = int(
            np.argmax([stage.network.flow.own.sum() if stage.goal.targets else 0.0 for stage in stages])
        )
        goal = stages[busiest].goal_with_instalments
        guess = guesses[busiest]
        search = self._searches[busiest]

        def run(multipliers: Floats) -> Floats:
            return search.subproblems.price(goal.weights(multipliers), clock)

        found = scale(goal, guess, run, tuning.SEEDING_PASSES, clock)
        names = np.array([target.name for target in goal.targets])
        factors = {name: np.exp(np.log(found / guess)[names == name].mean()) for name in set(names)}
        self.load(np.clip(search.pricer.stock, horizon.least, horizon.most))
        shares = np.maximum(horizon.weights, tuning.LEAST_SEED * horizon.weights.mean())
        seeded = []
        for share, own, stage in zip(shares, guesses, stages, strict=True):
            by_target = [factors.get(target.name, 1.0) for target in stage.goal.targets]
            seeded.append(share * own * np.clip(by_target, *tuning.SEEDED))
        return np.concatenate(seeded)

    def instalments_at(self, chain: Ints, multipliers: Floats, step: float = 1.0) -> Floats:
        """The latest instalments, moved by this share towards those that keep each period to the chain."""
        held = self.horizon.holding_weights(multipliers)
        latest = self.latest
        before = latest.instalments if latest else np.broadcast_to(held[:, None], chain.shape)
        for period in range(len(chain)):
            self._charge(period, np.zeros_like(before[period]))
        self.load(chain)
        worths = [
            unit_worths(pricer, weights)
            for pricer, weights in zip(self.pricers, self._weights(multipliers), strict=True)
        ]
        instalments = balanced(
            np.array(worths), chain, before * self.horizon.prices, self.horizon.by_node(held)
        )
        return before + step * (instalments - before) if latest else instalments

    def price(
        self, multipliers: Floats, instalments: Floats, clock: Clock, families: Bools | None = None
    ) -> Prices:
        """Leave each period at its best plan. With `families`, all others must be at theirs already."""
        blocks = self.pricers[0].blocks
        held = self.horizon.holding_weights(multipliers)
        value = -multipliers @ self.horizon.goal.limits
        instalments = affordable(instalments, self.horizon.by_node(held))
        for period, weights in enumerate(self._weights(multipliers)):
            self._charge(period, instalments[period])
            if families is None or blocks.shared:
                self._searches[period].subproblems.price(weights, clock)
            else:
                self.pricers[period].price_own(
                    weights, clock, np.flatnonzero(families[blocks.family_of_block])
                )
            value += self.pricers[period].totals @ weights
        self.latest = Prices(multipliers, held, instalments, self.stock, float(value))
        if self.best is None or (value > self.best.value and not clock.expired):
            self.best = self.latest
        return self.latest

    def values(self, multipliers: Floats) -> Floats:
        """Each family's value in the plans that were last priced, at their instalments."""
        periods = zip(self._searches, self._weights(multipliers), strict=True)
        return np.asarray(sum(search.subproblems.values(weights) for search, weights in periods))

    def search_whole(self) -> None:
        """Try every plan of each single part where that is quick. A wave can trap a local search."""
        for pricer in self.pricers:
            quick = pricer.tree_effort[pricer.blocks.start[:-1]] <= tuning.WHOLE_EFFORT
            pricer.patience[quick & (pricer.nodes == pricer.sites) & pricer.blocks.whole] = EXHAUSTIVE

    def nearest_chain(self) -> Ints:
        stock, horizon = self.stock, self.horizon
        instalments = self.latest.instalments if self.latest else np.ones(stock.shape)
        chain = nearest_chain(stock, instalments, horizon.final)
        return horizon.bought_in_time(np.clip(chain, horizon.least, horizon.most))

    def improve(self, multipliers: Floats, passes: int, converged: float, clock: Clock) -> Prices:
        """Scale the multipliers, with the instalments following them. Returns the best prices so far."""

        def run(trial: Floats) -> Floats:
            self.price(trial, self.instalments_at(self.nearest_chain(), trial, tuning.NEW_INSTALMENT), clock)
            return self.sums

        scale(self.horizon.goal, multipliers, run, passes, clock, tuning.STRIDE, converged=converged)
        assert self.best is not None
        return self.best

    def chain_around(self, prices: Prices, pivot: int, clock: Clock) -> Ints:
        """The pivot's plan, each earlier period priced within the next, and each later one above the last.

        It is a chain, though it need not meet the targets.
        """
        horizon = self.horizon
        chain = prices.stock.copy()
        weights = self._weights(prices.multipliers)
        held = horizon.by_node(prices.weights)
        ahead = overpaid(prices.instalments, held)
        for period in (*range(pivot - 1, -1, -1), *range(pivot + 1, len(horizon))):
            pricer = self.pricers[period]
            least = horizon.least[period]
            most = horizon.most[period]
            if period < pivot:
                most = chain[period + 1]
                least = np.where(horizon.final[period], most, least)
                instalments = np.maximum(prices.instalments[period] - ahead[period], 0.0)
            else:
                least = np.maximum(least, chain[period - 1])
                instalments = held[period] + ahead[period]
            cells = pricer.state.cells
            cells["least"] = least
            cells["most"] = most
            pricer.load(np.clip(chain[period], least, most))
            self._charge(period, instalments)
            self._searches[period].subproblems.price(weights[period], clock)
            chain[period] = pricer.stock
            cells["least"] = pricer.least
            cells["most"] = pricer.most
        return horizon.bought_in_time(chain)

    def family_values(self, chain: Ints, multipliers: Floats) -> Floats:
        """Each family's value in a chain, at its true cost and not at the instalments."""
        self.load(chain)
        values = np.zeros(self.family.max() + 1)
        held = self.horizon.holding_weights(multipliers)
        for period, weights in enumerate(self._weights(multipliers)):
            weights[self.horizon.stages[period].instalment_measure] = 0.0
            weights[STOCK_COST] = held[period]
            values += self._searches[period].subproblems.values(weights)
        return values

    def family_sums(self, chain: Ints) -> Floats:
        """families × sums: what each family adds to a chain's sums."""
        self.load(chain)
        by_block = self.horizon.sums([pricer.measures.T for pricer in self.pricers])
        sums = np.zeros((self.family.max() + 1, len(by_block)))
        np.add.at(sums, self.pricers[0].blocks.family_of_block, by_block.T)
        return sums

    def prove(self, prices: Prices, clock: Clock, may_list: bool = True) -> list[Proof]:
        """A proof for each period. No chain's objective is under the sum of their `dual`s."""
        proofs = []
        own = self.horizon.by_period(prices.multipliers)
        held = self.horizon.by_node(self.horizon.holding_weights(prices.multipliers))
        instalments = affordable(prices.instalments, held)
        for period, (search, multipliers) in enumerate(zip(self._searches, own, strict=True)):
            self._charge(period, instalments[period])
            search.pricer.load(prices.stock[period])
            search.incumbent.clock = clock.turn(period, len(own))
            # A floor reads the weights that pricing leaves on each node, so none may be skipped.
            search.pricer.price_shared(search.goal.weights(multipliers), Clock())
            search.pricer.adjust(search.goal.weights(multipliers))
            proofs.append(prove(search, multipliers, may_list))
        return proofs

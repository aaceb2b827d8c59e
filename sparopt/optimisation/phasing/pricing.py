"""Pricing every period on its own, at multipliers and rents, and the bound that this gives."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.state import STOCK_COST
from sparopt.optimisation.core.anytime import Clock, Share
from sparopt.optimisation.core.multipliers import first_guess, scale
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.phasing.rents import affordable, balanced, nearest_chain, overpaid, unit_worths
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import Proof, prove
from sparopt.problem.goal import Goal


class Prices(NamedTuple):
    multipliers: Floats
    weights: Floats  # On the value of the stock held in each period.
    rents: Floats
    stock: Ints  # Each period's best plan at these prices. Together they need not be a chain.
    value: float  # What the bound would be if those plans were surely the best. It is no bound.

    def paid(self, horizon: Horizon) -> Floats:
        """The rent that each period pays."""
        return np.asarray((self.rents * horizon.prices * self.stock).sum(axis=1))


def _paying_rent(stage: Stage) -> Goal:
    """The period's part of the horizon's goal, with the rent in place of every charge on the price."""
    goal = stage.rented_goal
    objective, rows = stage.weight * goal.objective, goal.rows.copy()
    objective[STOCK_COST], objective[stage.rent_measure], rows[:, STOCK_COST] = 0.0, 1.0, 0.0
    return replace(goal, objective=objective, rows=rows)


class HorizonPricer:
    """Each period has an evaluator of its own, whose rents are rewritten for each pass."""

    def __init__(self, horizon: Horizon, tolerance: float) -> None:
        self.horizon, free = horizon, np.zeros(horizon.least.shape[1:])
        self._searches = [
            Search(stage.within(least, most, free), _paying_rent(stage), tolerance, Clock())
            for stage, least, most in zip(horizon.stages, horizon.least, horizon.most, strict=True)
        ]
        self.pricers = [search.pricer for search in self._searches]
        self._rent_terms = [  # One for each node, in order.
            np.flatnonzero(pricer.layout.tallies["measure"] == stage.rent_measure)
            for pricer, stage in zip(self.pricers, horizon.stages, strict=True)
        ]
        self.effort = float(sum(pricer.effort.sum() for pricer in self.pricers))
        self.family: Ints = self.pricers[0].blocks.family
        self.latest: Prices | None = None
        self.best: Prices | None = None

    def load(self, stock: Ints) -> None:
        for pricer, each in zip(self.pricers, stock, strict=True):
            pricer.load(each)

    @property
    def stock(self) -> Ints:
        return np.array([pricer.stock for pricer in self.pricers])

    @property
    def sums(self) -> Floats:
        return self.horizon.sums([pricer.totals for pricer in self.pricers])

    def _weights(self, multipliers: Floats) -> list[Floats]:
        own = self.horizon.by_period(multipliers)
        return [search.goal.weights(each) for search, each in zip(self._searches, own, strict=True)]

    def _charge(self, period: int, rents: Floats) -> None:
        tallies = self.pricers[period].layout.tallies
        tallies["bought"][self._rent_terms[period]] = rents * self.horizon.prices

    def guess(self, clock: Clock) -> Floats:
        """Multipliers of the size that suits the busiest period, whose plan every period starts from."""
        horizon, stages = self.horizon, self.horizon.stages
        guesses = [first_guess(pricer, each.goal) for pricer, each in zip(self.pricers, stages, strict=True)]
        busiest = int(np.argmax([each.network.flow.own.sum() * bool(each.goal.targets) for each in stages]))
        goal, guess, search = stages[busiest].rented_goal, guesses[busiest], self._searches[busiest]

        def run(multipliers: Floats) -> Floats:
            return search.subproblems.price(goal.weights(multipliers), clock)

        found = scale(goal, guess, run, tuning.SEEDING_PASSES, clock)
        names = np.array([target.name for target in goal.targets])
        factors = {name: np.exp(np.log(found / guess)[names == name].mean()) for name in set(names)}
        self.load(np.clip(search.pricer.stock, horizon.least, horizon.most))
        shares = np.maximum(horizon.weights, tuning.LEAST_SEED * horizon.weights.mean())
        return np.concatenate(
            [
                share * each * np.clip([factors.get(t.name, 1.0) for t in stage.goal.targets], *tuning.SEEDED)
                for share, each, stage in zip(shares, guesses, stages, strict=True)
            ]
        )

    def rents_at(self, chain: Ints, multipliers: Floats, step: float = 1.0) -> Floats:
        """The latest rents, moved by this share towards those at which each period keeps to the chain."""
        held, latest = self.horizon.holding_weights(multipliers), self.latest
        before = latest.rents if latest else np.broadcast_to(held[:, None], chain.shape)
        for period in range(len(chain)):
            self._charge(period, 0 * before[period])
        self.load(chain)
        worths = [unit_worths(*each) for each in zip(self.pricers, self._weights(multipliers), strict=True)]
        rents = balanced(np.array(worths), chain, before * self.horizon.prices, held)
        return before + step * (rents - before) if latest else rents

    def price(self, multipliers: Floats, rents: Floats, clock: Clock) -> Prices:
        """Leave each period at its best plan."""
        held, value = self.horizon.holding_weights(multipliers), -multipliers @ self.horizon.goal.limits
        rents = affordable(rents, held)
        for period, weights in enumerate(self._weights(multipliers)):
            self._charge(period, rents[period])
            value += self._searches[period].subproblems.price(weights, clock) @ weights
        self.latest = Prices(multipliers, held, rents, self.stock, float(value))
        if self.best is None or (value > self.best.value and not clock.expired):
            self.best = self.latest
        return self.latest

    def nearest_chain(self) -> Ints:
        stock, horizon = self.stock, self.horizon
        rents = self.latest.rents if self.latest else np.ones(stock.shape)
        return np.asarray(np.clip(nearest_chain(stock, rents), horizon.least, horizon.most))

    def improve(self, multipliers: Floats, passes: int, settled: float, clock: Clock) -> Prices:
        """Scale the multipliers, with the rents following them. Returns the best prices so far."""

        def run(each: Floats) -> Floats:
            self.price(each, self.rents_at(self.nearest_chain(), each, tuning.NEW_RENT), clock)
            return self.sums

        scale(self.horizon.goal, multipliers, run, passes, clock, tuning.STRIDE, settled=settled)
        assert self.best is not None
        return self.best

    def chain_around(self, prices: Prices, pivot: int, clock: Clock) -> Ints:
        """The pivot's plan, each earlier period priced within the next, and each later one above the last.

        It is a chain, though it need not meet the targets.
        """
        horizon, chain, weights = self.horizon, prices.stock.copy(), self._weights(prices.multipliers)
        ahead = overpaid(prices.rents, prices.weights)
        for period in (*range(pivot - 1, -1, -1), *range(pivot + 1, len(horizon))):
            pricer, least, most = self.pricers[period], horizon.least[period], horizon.most[period]
            if period < pivot:
                most, rents = chain[period + 1], np.maximum(prices.rents[period] - ahead[period], 0.0)
            else:
                least, rents = np.maximum(least, chain[period - 1]), prices.weights[period] + ahead[period]
            cells = pricer.state.cells
            cells["least"], cells["most"] = least, most
            pricer.load(np.clip(chain[period], least, most))
            self._charge(period, rents)
            self._searches[period].subproblems.price(weights[period], clock)
            chain[period] = pricer.stock
            cells["least"], cells["most"] = pricer.least, pricer.most
        return chain

    def family_values(self, chain: Ints, multipliers: Floats) -> Floats:
        """Of a chain, at its true cost."""
        self.load(chain)
        values, held = np.zeros(self.family.max() + 1), self.horizon.holding_weights(multipliers)
        for period, weights in enumerate(self._weights(multipliers)):
            weights[self.horizon.stages[period].rent_measure] = 0.0
            weights[STOCK_COST] = held[period]
            values += self._searches[period].subproblems.values(weights)
        return values

    def prove(self, prices: Prices, clock: Clock) -> list[Proof]:
        """No chain's objective is under the sum of their `dual`s."""
        proofs, own = [], self.horizon.by_period(prices.multipliers)
        rents = affordable(prices.rents, self.horizon.holding_weights(prices.multipliers))
        for period, (search, multipliers) in enumerate(zip(self._searches, own, strict=True)):
            self._charge(period, rents[period])
            search.pricer.load(prices.stock[period])
            search.incumbent.clock = clock.portion(Share(1 / (len(own) - period)))
            # A floor reads the weights that pricing leaves on each node, so none may be skipped.
            search.pricer.price_shared(search.goal.weights(multipliers), Clock())
            search.pricer.adjust(search.goal.weights(multipliers))
            proofs.append(prove(search, multipliers))
        return proofs

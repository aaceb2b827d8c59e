"""Chains, built by solving one period at a time between the plans that are fixed already."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, UnreachableError
from sparopt.evaluation.state import STOCK_COST
from sparopt.optimisation.core.anytime import Clock, Share
from sparopt.optimisation.core.tuning import ROUGH_PAIRS
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.pricing import Prices
from sparopt.optimisation.phasing.rents import overpaid
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.stock.solver import run_search
from sparopt.optimisation.stock.steps.balancing import Start


class Builder:
    """Only plans are taken from these searches. Their bounds hold within their own limits alone."""

    def __init__(self, search: ChainSearch, prices: Prices, clock: Clock) -> None:
        self.horizon, self.prices, self._clock = search.horizon, prices, clock
        self._tolerance = max(tuning.PERIOD_GAP * search.incumbent.tolerance, tuning.ROUGH_GAP)
        self._overpaid = overpaid(prices.rents, prices.weights)
        self._multipliers = self.horizon.by_period(prices.multipliers)

    def _solve(self, period: int, least: Ints, most: Ints, rents: Floats | None, left: int) -> Ints | None:
        """The period's best plan within these limits, at these rents or the plain price, if one is found."""
        horizon, stage, weight = self.horizon, self.horizon.stages[period], self.prices.weights[period]
        goal, multipliers = stage.goal, self._multipliers[period]
        met = goal.met_by(stage.measures(least))
        if (least == most).all() or (horizon.minimises_cost and met):
            return least if met else None
        if horizon.minimises_cost:
            mean = weight if rents is None else float(np.maximum(rents, 0.0).mean())
            if mean <= tuning.IDLE_RENT / len(horizon):
                rents, mean = None, np.nan
            multipliers = multipliers / mean
        if rents is not None:
            objective = stage.rented_goal.objective.copy()
            objective[stage.rent_measure] = 1.0
            if horizon.minimises_cost:
                objective[STOCK_COST], rents = tuning.LEAST_PRICE, rents / mean - tuning.LEAST_PRICE
            else:
                rents = rents - weight  # The budget's own multiplier charges the weight.
            goal, rents = replace(stage.rented_goal, objective=objective), np.maximum(rents, 0.0)
        clock = self._clock.portion(Share(1 / left))
        warm = horizon.pairs >= ROUGH_PAIRS and not clock.limited
        start = Start(self.prices.stock[period], multipliers) if warm else None
        free = not stage.weight and horizon.pairs >= ROUGH_PAIRS
        tolerance = max(self._tolerance, tuning.LATE_GAP * free)
        try:
            evaluator = stage.within(least, most, rents)
            return run_search(evaluator, goal, "marginal", tolerance, clock, start)[0].incumbent.plan
        except (UnreachableError, NoPlanError):  # That is only so within these limits.
            return None

    def _carried(self, period: int) -> Ints:
        """The least stock, with what earlier periods will leave where this one hardly pays for it."""
        least = self.horizon.least[period]
        if not period:
            return np.asarray(least)
        anyway = self.prices.rents[period] < tuning.CARRIED * self._overpaid[period - 1]
        payer = np.argmax(self.prices.rents[:period], axis=0)[None]
        left = np.take_along_axis(self.prices.stock, payer, axis=0)[0]
        return np.asarray(np.maximum(least, left * anyway))

    def _attempts(self, chain: Ints, period: int, pivot: int) -> list[tuple[Ints, Ints, Floats | None]]:
        """The limits and rents to try, in turn."""
        least, most, rents = self.horizon.least[period], self.horizon.most[period], self.prices.rents[period]
        if period > pivot:
            above = np.maximum(least, chain[period - 1])
            return [(above, most, self.prices.weights[period] + self._overpaid[period])]
        if period == pivot:
            return [(np.minimum(self._carried(period), most), most, rents), (least, most, None)]
        within = chain[period + 1]
        carried = np.minimum(self._carried(period), within)
        # Failing those, it buys more, which the later periods then hold too.
        return [
            (carried, within, rents - self._overpaid[period]),
            (least, within, None),
            (within, most, None),
        ]

    def around(self, pivot: int, plan: Ints | None = None) -> Ints | None:
        """The pivot first, then each earlier period within the next, then each later one above the last."""
        chain, periods = self.horizon.least.copy(), len(self.horizon)
        for done, period in enumerate([*range(pivot, -1, -1), *range(pivot + 1, periods)]):
            if plan is None or period != pivot:
                plans = (
                    self._solve(period, *each, periods - done)
                    for each in self._attempts(chain, period, pivot)
                )
                if (plan := next((each for each in plans if each is not None), None)) is None:
                    return None
            chain[period] = plan
            if not period:
                chain[: pivot + 1] = np.maximum.accumulate(chain[: pivot + 1])
        return chain

    def above(self, chain: Ints) -> Ints | None:
        """The chain, with more stock from each period on that would miss a target."""
        chain = chain.copy()
        for period, stage in enumerate(self.horizon.stages):
            if not stage.goal.met_by(stage.measures(chain[period])):
                least, most, left = chain[period], self.horizon.most[period], len(chain) - period
                within = chain[min(period + 1, len(chain) - 1)]
                plans = (self._solve(period, least, each, None, left) for each in (within, most))
                if (plan := next((each for each in plans if each is not None), None)) is None:
                    return None
                chain[period:] = np.maximum(chain[period:], plan)
        return chain

    def between(self, chain: Ints, period: int) -> Ints:
        """The chain with this period solved again between its neighbours, if that does it any good."""
        horizon, stage, changed = self.horizon, self.horizon.stages[period], chain.copy()
        least = np.maximum(horizon.least[period], chain[period - 1] * bool(period))
        most = chain[period + 1] if period + 1 < len(horizon) else horizon.most[period]
        plan = self._solve(period, least, most, None, len(horizon) - period)
        if (
            plan is not None
            and stage.goal.objective @ (stage.measures(plan) - stage.measures(chain[period])) < 0
        ):
            changed[period] = plan
        return changed

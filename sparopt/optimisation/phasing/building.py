"""Chains, built by solving one period at a time between the plans that are fixed already."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, UnreachableError
from sparopt.evaluation.state import STOCK_COST
from sparopt.optimisation.core.anytime import Clock, Share
from sparopt.optimisation.core.tuning import ROUGH_PAIRS
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.instalments import overpaid
from sparopt.optimisation.phasing.pricing import Prices
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.stock.solver import run_search
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal


class _Attempt(NamedTuple):
    """Limits on one period's stock, and its instalments. By default, the plain price."""

    least: Ints
    most: Ints
    instalments: Floats | None = None


class Builder:
    """Only plans are taken from these searches. Their bounds hold within their own limits alone."""

    def __init__(self, search: ChainSearch, prices: Prices, clock: Clock) -> None:
        self.horizon = search.horizon
        self.prices = prices
        self._clock = clock
        self._tolerance = max(tuning.PERIOD_GAP * search.incumbent.tolerance, tuning.ROUGH_GAP)
        self._held = self.horizon.by_node(prices.weights)
        self._overpaid = overpaid(prices.instalments, self._held)
        self._multipliers = self.horizon.by_period(prices.multipliers)

    def _first_plan(self, period: int, attempts: Iterable[_Attempt], periods_left: int) -> Ints | None:
        for attempt in attempts:
            plan = self._solve(period, attempt, periods_left)
            if plan is not None:
                return plan
        return None

    def _solve(self, period: int, attempt: _Attempt, periods_left: int) -> Ints | None:
        """The period's best plan in this attempt, if one is found."""
        horizon = self.horizon
        stage = horizon.stages[period]
        least, most = attempt.least, attempt.most
        met = stage.goal.met_by(stage.measures(least))
        if (least == most).all() or (horizon.minimises_cost and met):
            return least if met else None
        goal, multipliers, instalments = self._posed(period, attempt.instalments)
        clock = self._clock.portion(Share(1 / periods_left))
        if clock.expired:  # A bound would only tell the search when to stop, and it must stop anyway.
            goal = replace(goal, plan_only=True)
        large = horizon.pairs >= ROUGH_PAIRS
        start = Start(self.prices.stock[period], multipliers) if large and not clock.limited else None
        tolerance = self._tolerance
        if large and not stage.weight:
            tolerance = max(tolerance, tuning.LATE_GAP)
        try:
            search, _ = run_search(
                stage.within(least, most, instalments), goal, "marginal", tolerance, clock, start
            )
        except (UnreachableError, NoPlanError):  # That is only so within these limits.
            return None
        return search.incumbent.found

    def _posed(self, period: int, instalments: Floats | None) -> tuple[Goal, Floats, Floats | None]:
        """The period's goal, multipliers and instalments. Costs are scaled to a whole price."""
        horizon = self.horizon
        stage = horizon.stages[period]
        weight = self.prices.weights[period]
        multipliers = self._multipliers[period]
        if horizon.minimises_cost:
            mean = weight if instalments is None else float(np.maximum(instalments, 0.0).mean())
            if mean <= tuning.IDLE_INSTALMENT / len(
                horizon
            ):  # Its prices are only noise, so it starts afresh.
                return stage.goal, np.full(len(multipliers), np.nan), None
            multipliers = multipliers / mean
        if instalments is None:
            return stage.goal, multipliers, None
        objective = stage.goal_with_instalments.objective.copy()
        objective[stage.instalment_measure] = 1.0
        if horizon.minimises_cost:
            objective[STOCK_COST] = tuning.LEAST_PRICE
            instalments = instalments / mean - tuning.LEAST_PRICE
        else:
            instalments = instalments - weight  # The budget's own multiplier charges the weight.
        return (
            replace(stage.goal_with_instalments, objective=objective),
            multipliers,
            np.maximum(instalments, 0.0),
        )

    def _carried(self, period: int) -> Ints:
        """The least stock, with what earlier periods will leave where this one hardly pays for it."""
        least = self.horizon.least[period]
        if not period:
            return np.asarray(least)
        anyway = self.prices.instalments[period] < tuning.CARRIED * self._overpaid[period - 1]
        payer = np.argmax(self.prices.instalments[:period], axis=0)[None]
        left = np.take_along_axis(self.prices.stock, payer, axis=0)[0]
        return np.asarray(np.maximum(least, left * anyway))

    def _foreseen(self, period: int) -> Ints:
        """The final stocks that a later period will decide, as this one hardly pays for them."""
        later = self.prices.instalments[period:]
        payer = np.argmax(later, axis=0)[None]
        wanted = np.take_along_axis(self.prices.stock[period:], payer, axis=0)[0]
        anyway = self.horizon.final[period] & (later[0] < tuning.CARRIED * later.sum(axis=0))
        return np.asarray(wanted * anyway)

    def _attempts(self, chain: Ints, period: int, pivot: int) -> list[_Attempt]:
        """The limits and instalments to try, in turn."""
        least = self.horizon.least[period]
        most = self.horizon.most[period]
        instalments = self.prices.instalments[period]
        if period > pivot:
            above = np.maximum(least, chain[period - 1])
            foreseen = np.maximum(above, self._foreseen(period))
            instalments = self._held[period] + self._overpaid[period]
            starts = [foreseen, above] if (foreseen > above).any() else [above]
            return [_Attempt(start, most, instalments) for start in starts]
        if period == pivot:
            anyway = np.maximum(self._carried(period), self._foreseen(period))
            return [_Attempt(np.minimum(anyway, most), most, instalments), _Attempt(least, most)]
        within = chain[period + 1]
        least = np.where(self.horizon.final[period], within, least)
        carried = np.clip(self._carried(period), least, within)
        return [
            _Attempt(carried, within, instalments - self._overpaid[period]),
            _Attempt(least, within),
            _Attempt(within, most),  # Failing those it buys more, which the later periods then hold too.
        ]

    def around(self, pivot: int, plan: Ints | None = None) -> Ints | None:
        """Solve the pivot, then each earlier period within the next, then each later one above the last."""
        chain = self.horizon.least.copy()
        periods = len(self.horizon)
        for done, period in enumerate([*range(pivot, -1, -1), *range(pivot + 1, periods)]):
            if plan is None or period != pivot:
                plan = self._first_plan(period, self._attempts(chain, period, pivot), periods - done)
                if plan is None:
                    return None
            chain[period] = plan
            if period == 0:  # An earlier period may have bought more than the later ones hold.
                chain[: pivot + 1] = np.maximum.accumulate(chain[: pivot + 1])
        return self.horizon.bought_in_time(chain)

    def above(self, chain: Ints) -> Ints | None:
        """The chain, with more stock from each period on that would miss a target."""
        chain = chain.copy()
        for period, stage in enumerate(self.horizon.stages):
            if not stage.goal.met_by(stage.measures(chain[period])):
                least = chain[period]
                most = self.horizon.most[period]
                left = len(chain) - period
                within = chain[min(period + 1, len(chain) - 1)]
                plan = self._first_plan(period, [_Attempt(least, within), _Attempt(least, most)], left)
                if plan is None:
                    return None
                chain[period:] = np.maximum(chain[period:], plan)
        return self.horizon.bought_in_time(chain)

    def between(self, chain: Ints, period: int) -> Ints:
        """The chain with this period solved again between its neighbours, if that does it any good."""
        horizon = self.horizon
        stage = self.horizon.stages[period]
        changed = chain.copy()
        least = np.maximum(horizon.least[period], chain[period - 1]) if period else horizon.least[period]
        most = chain[period + 1] if period + 1 < len(horizon) else horizon.most[period]
        least = np.where(horizon.final[period], chain[period], least)
        most = np.where(horizon.final[period], chain[period], most)
        plan = self._solve(period, _Attempt(least, most), len(horizon) - period)
        if (
            plan is not None
            and stage.goal.objective @ (stage.measures(plan) - stage.measures(chain[period])) < 0
        ):
            changed[period] = plan
        return changed

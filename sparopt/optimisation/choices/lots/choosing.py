"""Passes over the parts that choose the lots too, to find lots that are worth a whole solve."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.optimisation.choices.lots.buyers import Buyers
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.limit_prices import search_limit_prices
from sparopt.optimisation.core.multipliers import first_guess, raise_until_met, scale, scale_some
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal


class Lead(NamedTuple):
    """The lots that seem best at some multipliers, and a start for solving their stock."""

    lots: Ints
    start: Start
    gain: float = 0.0  # How much less value they have than the lots that were priced.
    lack: float = 0.0  # How far the floors are under their value.


class _Trial(NamedTuple):
    """The outcome of one price on the limits."""

    lead: Lead
    lagrangian: float  # This is no bound, as the parts are only searched locally.
    objective: float
    over: Bools  # Which limits on resources the plan passes.


def has_opposed_targets(goal: Goal) -> bool:
    """Whether service is asked for beside a limit on a resource, which pulls the other way."""
    return bool(goal.service.any() and not goal.service.all())


class Chooser:
    """Moves a search's pricer from lot to lot."""

    def __init__(self, search: Search, costs: AnnualCosts, offset: float) -> None:
        """`offset` is the part of a year's cost that neither the stock nor the lots change."""
        self.search = search
        self._goal = search.goal
        self._costs = costs
        self._offset = offset
        self._buyers = Buyers(search.pricer, costs)
        self._clock = search.clock.portion(anytime.FIRST_LOTS)
        self._converged = tuning.LOTS_CONVERGED * search.incumbent.tolerance

    def balance(self, start: Start | None) -> tuple[Floats, Lead]:
        """Multipliers at which each part's own best lot and stock just meet the targets, and lots to try."""
        goal = self._goal
        clock = self._clock
        guess = first_guess(self.search.pricer, goal)
        if start:
            guess = np.where(start.multipliers > 0, start.multipliers, guess)
        if [target.name for target in goal.targets if target.is_resource] == ["max_changes"]:
            return self._balance_few_changes(guess)
        if has_opposed_targets(goal):
            return self._balance_within_limits(guess)
        rough = scale(goal, guess, self._holding_lots, tuning.HELD_LOT_PASSES, clock, converged=0.02)
        found = scale(
            goal, rough, self._choosing_lots, tuning.LOT_PASSES, clock, 1.0, converged=self._converged
        )
        self._choosing_lots(found)
        return found, self._lead(found)

    def lead_at_limit_prices(self, multipliers: Floats, clock: Clock) -> Lead:
        """The lots that meet the service targets, with the multipliers of the other targets held."""
        return self._try(multipliers, clock).lead

    def _holding_lots(self, multipliers: Floats) -> Floats:
        """A pass at the present lots. Returns the plan's measures, with the lots' own costs."""
        measures = self.search.subproblems.price(self._goal.weights(multipliers), self._clock)
        measures[self._goal.annual_measure] += self._costs.lot_costs(self._buyers.lots).sum() + self._offset
        return measures

    def _choosing_lots(self, multipliers: Floats) -> Floats:
        self._buyers.choose(self._goal.weights(multipliers), self._clock)
        return self._holding_lots(multipliers)

    def _lead(self, multipliers: Floats) -> Lead:
        """The lots and the stock of the last pass."""
        return Lead(self._buyers.lots, Start(self.search.pricer.stock, multipliers))

    def _try(self, multipliers: Floats, clock: Clock) -> _Trial:
        goal = self._goal
        run = self._choosing_lots
        found = scale_some(
            goal, goal.service, multipliers, run, tuning.LOT_SERVICE_PASSES, clock, 1.0, self._converged
        )
        measures = run(found)
        over = (goal.slack(measures) < 0) & ~goal.service
        return _Trial(
            self._lead(found), goal.lagrangian(measures, found), float(goal.objective @ measures), over
        )

    def _balance_few_changes(self, guess: Floats) -> tuple[Floats, Lead]:
        """A limit on changes hardly pulls against the service, so all the multipliers are scaled at once.

        The price of a change is then raised until the lots that are proposed keep to the limit.
        """
        goal = self._goal
        clock = self._clock
        run = self._choosing_lots
        rough = scale_some(
            goal, goal.service, guess, self._holding_lots, tuning.HELD_LOT_PASSES, clock, 2.0, 0.02
        )
        found = scale(goal, rough, run, tuning.LOT_CHANGE_PASSES, clock, 1.0, converged=self._converged)
        limit = goal.only(~goal.service, found)

        def run_at(price: Floats) -> Floats:
            return run(np.where(goal.service, found, price))

        raise_until_met(limit, found[~goal.service], run_at, clock, 1.05, tuning.LOT_SERVICE_PASSES)
        return found, self._lead(found)

    def _balance_within_limits(self, guess: Floats) -> tuple[Floats, Lead]:
        """The first trial all but ignores the limits. Only if it passes one are their prices searched."""
        limited = ~self._goal.service
        clock = self._clock
        first = self._try(np.where(limited, tuning.IGNORED_LIMIT * guess, guess), clock)
        trials = [first]
        first_prices = np.where(first.over, guess, first.lead.start.multipliers)

        def trial(factors: Floats) -> Floats:
            latest = trials[-1].lead.start.multipliers
            trials.append(self._try(np.where(limited, first_prices * factors, latest), clock))
            return np.asarray(np.where(trials[-1].over, 1.0, -1.0) * limited)

        if first.over.any():
            search_limit_prices(trial, len(guess), tuning.LOT_LIMIT_PRICES, lambda: clock.expired)
        tightest = max(trials, key=lambda tried: tried.lagrangian)
        within = [tried for tried in trials if not tried.over.any()] or trials[-1:]
        cheapest = min(within, key=lambda tried: tried.objective)
        return tightest.lead.start.multipliers, cheapest.lead

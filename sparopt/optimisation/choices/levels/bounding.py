"""The floors over all choices of options, and the choices that they lead to."""

from typing import Any

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.optimisation.choices.levels.balancing import Balance, balance
from sparopt.optimisation.choices.levels.cases import Cases
from sparopt.optimisation.choices.levels.floors import cost_cases
from sparopt.optimisation.choices.levels.master import Costing, Master, Pick
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.choices.levels.trials import Trials
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent
from sparopt.optimisation.core.limit_prices import search_limit_prices
from sparopt.optimisation.core.tuning import CaseEffort
from sparopt.problem.goal import Goal
from sparopt.progress import phase


class ChoiceFloors:
    """Each set of multipliers gives a *costing*: a floor under every choice, linear in its cases."""

    def __init__(
        self,
        problem: LevelProblem,
        goal: Goal,
        incumbent: Incumbent[Any],
        least_gap: float,
        seconds: dict[str, float],
    ) -> None:
        """A MILP over the choices may always leave `least_gap`. The phases' times are added to `seconds`."""
        self._problem = problem
        self._goal = goal
        self._incumbent = incumbent
        self._clock = incumbent.clock
        self._gap = max(tuning.CHOICE_GAP_SHARE * incumbent.tolerance, least_gap)
        self._seconds = seconds
        with phase("preparing", seconds):
            self.cases = Cases(problem.network)
            self.master = Master(self.cases)
        self.stockless = Costing(self.cases.steady)  # Stock never costs less than nothing.
        self._costed: list[tuple[Floats, Costing]] = []  # Each further costing, after its multipliers.
        self._trials: Trials | None = None

        share = min(problem.network.least.size / tuning.FULL_EFFORT_PAIRS, 1.0)
        self.rough, self.tight = (effort.times(share) for effort in tuning.CASE_EFFORTS)
        if goal.counts_fill:
            self.tight = self.tight._replace(boxes=self.tight.boxes * tuning.FILL_CASE_BOXES)

    @property
    def costings(self) -> list[Costing]:
        return [self.stockless, *(costing for _, costing in self._costed)]

    def highest_costing(self, chosen: Ints) -> Costing:
        return max(self.costings, key=lambda costing: self.master.cost(costing, chosen))

    def floor(self, chosen: Ints) -> float:
        """No plan with this choice that meets the targets costs less."""
        return self.master.cost(self.highest_costing(chosen), chosen)

    def pick(self, costings: list[Costing], near: Ints, clock: Clock) -> Pick:
        """The choice whose highest costing is least, among those that are not left out."""
        size = self._incumbent.objective
        if self._incumbent.plan is None:
            size = max(self.master.cost(costing, near) for costing in costings)
        with phase("choosing repair levels", self._seconds):
            return self.master.pick(costings, near, size, self._gap, clock)

    def balance(self, chosen: Ints, near: Floats | None, free: Bools) -> Balance:
        with phase("pricing", self._seconds):
            return balance(self._problem, chosen, near, free, self._clock.portion(anytime.BALANCING_CHOICE))

    def keep_first(self, costings: int) -> None:
        """Forget all but so many costings."""
        del self._costed[costings - 1 :]

    def has_room(self) -> bool:
        return len(self._costed) < tuning.MOST_COSTINGS

    def is_new(self, multipliers: Floats) -> bool:
        """Whether a costing at these multipliers would be much unlike those that there are."""
        return all(
            (np.abs(multipliers - old) > tuning.OTHER_MULTIPLIER * old).any() for old, _ in self._costed
        )

    def add_costing(self, multipliers: Floats, near: Ints, effort: CaseEffort) -> Costing | None:
        """Add the floors at these multipliers, and return the likely costs. None if time ran out first."""
        if self._clock.expired:
            return None
        with phase("bounding", self._seconds):
            self._trials = self._trials or Trials(self._problem, self.cases, near)
            if not self._trials.build(self._clock.portion(anytime.COSTING_CASES)):
                return None
            clock = self._clock.portion(anytime.COSTING_CASES)
            resources = self.master.new_resources(near)
            found = cost_cases(self._trials, multipliers, resources, effort, self._incumbent.tolerance, clock)
        self._costed.append((multipliers, found.floors))
        return found.likely

    def likely_best(self, chosen: Ints, multipliers: Floats, effort: CaseEffort) -> Ints:
        """The choice that is likely to be best at these multipliers, or `chosen` if time runs out."""
        likely = self.add_costing(multipliers, chosen, effort)
        if likely is None:
            return chosen
        better = self.pick([likely], chosen, self._clock.portion(anytime.PICKING_CHOICE)).chosen
        return chosen if better is None else better

    def within_limits(self, chosen: Ints, first: Balance, margin: float) -> tuple[Ints, Floats]:
        """A choice that stays a `margin` inside a budget or its like, and the multipliers that bound best.

        The stock of one choice can hardly move to meet such a limit, so each price has its own choice.
        """
        goal = self._goal
        limited = ~self._goal.service
        clock = self._clock.portion(anytime.WITHIN_LIMITS)
        tried = [(chosen, first)]

        def excess(plan: Balance) -> Floats:
            return np.asarray((margin * goal.limits - goal.slack(plan.measures)) * limited)

        def trial(factors: Floats) -> Floats:
            chosen, latest = tried[-1]
            multipliers = np.where(limited, first.guess * factors, latest.multipliers)
            multipliers = self.balance(chosen, multipliers, goal.service).multipliers
            chosen = self.likely_best(chosen, multipliers, self.rough)
            plan = self.balance(chosen, multipliers, goal.service)
            tried.append((chosen, plan))
            return excess(plan)

        def excess_then_cost(step: tuple[Ints, Balance]) -> tuple[float, float]:
            plan = step[1]
            return float(np.maximum(excess(plan), 0) @ first.guess), float(goal.objective @ plan.measures)

        search_limit_prices(trial, len(limited), tuning.CHOICE_LIMIT_PRICES, lambda: clock.expired)
        tightest = max(
            (plan for _, plan in tried), key=lambda plan: goal.lagrangian(plan.measures, plan.multipliers)
        )
        return min(tried, key=excess_then_cost)[0], tightest.multipliers

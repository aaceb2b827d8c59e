"""The least cost a year over the options and the stock together, with a bound over both."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import InputError, NoPlanError, SparoptError, UnreachableError
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.shops import overloads
from sparopt.optimisation.choices.levels.balancing import Balance, balance
from sparopt.optimisation.choices.levels.cases import Cases
from sparopt.optimisation.choices.levels.floors import cost_cases
from sparopt.optimisation.choices.levels.master import Costing, Master
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.choices.levels.trials import Trials
from sparopt.optimisation.choices.routes import best_plan
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.solver import OUT_OF_TIME, Solution
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import check_fixed_downtime
from sparopt.problem.repair_levels import has_floors
from sparopt.progress import phase


class _Plan(NamedTuple):
    chosen: Ints
    evaluator: Evaluator
    solution: Solution
    total: float


@dataclass
class _Tried:
    chosen: Ints
    bound: float
    total: float = np.inf
    multipliers: Floats | None = None


class _LevelSearch:
    """Costs and bounds here are of the whole year, repairs, purchases and resources included."""

    def __init__(
        self, problem: LevelProblem, goal: Goal, method: str, tolerance: float, clock: Clock
    ) -> None:
        self.problem, self.method, self.tolerance, self.clock = problem, method, tolerance, clock
        self.has_floors, pairs = (
            has_floors(problem.network, problem.evaluator, tuning.TRIED_CHOICES),
            problem.network.least.size,
        )
        # Whether one choice after another is solved.
        self.closes = not self.has_floors or (method != "marginal" and pairs <= tuning.CLOSED_CHOICE_PAIRS)
        self.attempts = tuning.CHOICE_ATTEMPTS.at(pairs**2) * (
            tuning.MILP_ATTEMPTS if method == "milp" else 1
        )
        self.attempts = self.attempts if self.has_floors else tuning.TRIED_CHOICES
        share = min(pairs / tuning.FULL_EFFORT_PAIRS, 1.0)
        rough, tight = (each.times(share) for each in tuning.CASE_EFFORTS)
        boxes = tuning.FILL_CASE_BOXES if goal.counts_fill else 1
        self.efforts = rough, tight._replace(boxes=tight.boxes * boxes)
        self.seconds: dict[str, float] = {}
        with phase("preparing", self.seconds):
            self.cases = Cases(problem.network)
            self.master = Master(self.cases)
        self.best: _Plan | None = None
        self.bound, self.hurried = 0.0, False
        self.untried = self.stockless = 0.0  # Bounds: on the choices that are left, and on all without stock.
        self.floors = [Costing(self.cases.steady)]  # Stock never costs less than nothing.
        self.costed: list[Floats] = []  # The multipliers of the other floors.
        self.tried: list[_Tried] = []
        self.failures: list[SparoptError] = []
        self._trials: Trials | None = None

    @property
    def total(self) -> float:
        return self.best.total if self.best else np.inf

    def settles(self, bound: float) -> bool:
        return bound == np.inf or (self.best is not None and bound >= self.total * (1 - self.tolerance))

    @property
    def done(self) -> bool:
        return self.settles(self.bound) or self.clock.expired

    def floor(self, chosen: Ints) -> float:
        return max(self.master.cost(each, chosen) for each in self.floors)

    def pick(self, costings: list[Costing], near: Ints, clock: Clock, proves: bool = True) -> Ints | None:
        """The best of the choices that are not yet ruled out."""
        size = self.total if self.best else max(self.master.cost(each, near) for each in costings)
        share = max(tuning.CHOICE_GAP_SHARE * self.tolerance, tuning.CHOICE_GAP * (not self.closes))
        with phase("choosing repair levels", self.seconds):
            chosen, bound = self.master.pick(costings, near, size, share, clock)
        self.hurried |= clock.expired
        if proves:
            self.untried = max(self.untried, bound)
            self._raise_bound()
        return chosen

    def prove(self, chosen: Ints) -> None:
        """By the floors that are highest for this choice, as a time limit may cut the last ones short."""
        highest = max(self.floors, key=lambda each: self.master.cost(each, chosen))
        self.pick([highest], chosen, self.clock.portion(anytime.PICKING_CHOICE))

    def _raise_bound(self) -> None:
        self.bound = max(self.bound, min([self.untried, *(each.bound for each in self.tried)]))

    def without_stock(self) -> Ints:
        """The choice that is best by repairs, purchases and resources alone."""
        cases = self.cases
        guess = cases.choice(1.0 * (cases.cheapest(cases.steady) == np.arange(len(cases))))
        chosen = self.pick(self.floors, guess, self.clock.portion(anytime.FIRST_CHOICE))
        self.stockless = self.bound
        return guess if chosen is None else chosen

    def balance(self, chosen: Ints, near: Floats | None, free: Bools) -> Balance:
        with phase("pricing", self.seconds):
            return balance(self.problem, chosen, near, free, self.clock.portion(anytime.BALANCING_CHOICE))

    def improved(self, chosen: Ints, multipliers: Floats, effort: tuning.CaseEffort) -> Ints:
        """The choice that is likely to be best at these multipliers."""
        likely, clock = (
            self.cost_cases(multipliers, chosen, effort),
            self.clock.portion(anytime.PICKING_CHOICE),
        )
        better = self.pick([likely], chosen, clock, proves=False) if likely else None
        return chosen if better is None else better

    def within_limits(self, goal: Goal, chosen: Ints, first: Balance, margin: float) -> tuple[Ints, Floats]:
        """A choice that keeps to a budget or its like, and the multipliers that bound it best.

        The stock of one choice can hardly move to meet such a limit, so each step chooses the options afresh.
        """
        limited, steps = ~goal.service, [(chosen, first)]
        multipliers, clock = (
            np.where(limited, first.guess, first.multipliers),
            self.clock.portion(anytime.WITHIN_LIMITS),
        )

        def passed(plan: Balance) -> Floats:
            return np.asarray((margin * goal.limits - goal.slack(plan.measures)) * limited)

        stride, last = np.full(len(limited), tuning.LIMIT_STRIDE), np.zeros(len(limited))
        for _ in range(tuning.LIMIT_PASSES):
            if clock.expired:
                break
            multipliers = self.balance(chosen, multipliers, goal.service).multipliers
            chosen = self.improved(chosen, multipliers, self.efforts[0])
            steps.append((chosen, plan := self.balance(chosen, multipliers, goal.service)))
            sign = np.sign(passed(plan))
            # Once a limit has been crossed, the steps halve as in a bisection.
            stride *= np.where((sign * last < 0) | (stride < tuning.LIMIT_STRIDE), 0.5, 1.0)
            multipliers, last = plan.multipliers * np.exp(sign * stride), sign
        best = min(
            steps,
            key=lambda step: (
                np.maximum(passed(step[1]), 0) @ first.guess,
                step[1].measures[goal.annual_measure],
            ),
        )
        duals = [
            each.measures[goal.annual_measure] - each.multipliers @ goal.slack(each.measures)
            for _, each in steps
        ]
        return best[0], steps[int(np.argmax(duals))][1].multipliers

    def cost_cases(self, multipliers: Floats, near: Ints, effort: tuning.CaseEffort) -> Costing | None:
        """Adds the floors at these multipliers, and returns the likely costs, if time allows."""
        found = None
        with phase("bounding", self.seconds):
            self._trials = self._trials or Trials(self.problem, self.cases, near)
            if self._trials.build(self.clock.portion(anytime.COSTING_CASES)):
                clock = self.clock.portion(anytime.COSTING_CASES)
                resources = self.master.new_resources(near)
                found = cost_cases(self._trials, multipliers, resources, effort, self.tolerance, clock)
                self.floors.append(found.floors)
                self.costed.append(multipliers)
        self.hurried |= self.clock.limited
        return found.likely if found else None

    def choose(self, goal: Goal, chosen: Ints, near: Floats | None) -> tuple[Ints, Floats]:
        """A good choice and its multipliers, with the bound that they give."""
        rough, tight = self.efforts
        multipliers = self.balance(
            chosen, None if near is None else near * goal.service, goal.service
        ).multipliers
        chosen = self.improved(chosen, multipliers, rough)
        multipliers = self.balance(chosen, multipliers, goal.service).multipliers
        chosen = self.improved(chosen, multipliers, tight)
        self.prove(chosen)
        if goal.service.all() or self.done:
            return chosen, multipliers
        unlimited, margin, kept = (
            self.balance(chosen, multipliers, goal.service),
            tuning.LIMIT_MARGINS[0],
            len(self.costed),
        )
        if (goal.slack(unlimited.measures) < margin * goal.limits)[~goal.service].any():
            chosen, multipliers = self.within_limits(goal, chosen, unlimited, margin)
            del self.floors[kept + 1 :], self.costed[kept:]  # So many rough ones would only slow the MILP.
            self.cost_cases(multipliers, chosen, tight)
            self.prove(chosen)
        return chosen, multipliers

    def _solve(self, tried: _Tried, start: Start | None, clock: Clock, gap: float | None = None) -> None:
        """Search the stock of one choice: quickly, or in full to prove a `gap`."""
        network = self.problem.under(tried.chosen)
        if problems := overloads(network.shops, network.parts, network.nodes):
            self.failures.append(InputError(*problems))
            tried.bound = np.inf
            return
        evaluator, goal = self.problem.posed(network)
        quickly = replace(goal, plan_only=True), "marginal", self.tolerance
        task = quickly if gap is None else (goal, self.method, gap)
        try:
            evaluator, solution = best_plan(evaluator, *task, clock, start)
        except (UnreachableError, NoPlanError) as error:
            self.failures.append(error)
            tried.bound = np.inf if isinstance(error, UnreachableError) else tried.bound
            return
        for name, seconds in solution.seconds.items():
            self.seconds[name] = self.seconds.get(name, 0.0) + seconds
        costs, self.hurried = AnnualCosts(evaluator.network), self.hurried or clock.expired
        tried.total = costs.of(evaluator.evaluate(solution.stock).cells, evaluator.network.lots).total
        tried.bound, tried.multipliers = max(tried.bound, solution.bound + costs.steady), solution.multipliers
        if tried.total < self.total:
            self.best = _Plan(tried.chosen, evaluator, solution, tried.total)

    def attempt(self, chosen: Ints, start: Start | None, clock: Clock, final: bool = True) -> Floats | None:
        """A plan for this choice, unless its floor rules it out. Returns its multipliers, if any."""
        tried = _Tried(chosen, self.floor(chosen))
        if not self.settles(tried.bound):
            self._solve(tried, start, clock)
        if final or self.settles(tried.bound):
            self.tried.append(tried)
            if self.closes:
                self.master.leave_out(chosen, self.cases.demanded(chosen))
        return tried.multipliers

    def is_new(self, multipliers: Floats) -> bool:
        """Whether floors at these multipliers would be much unlike those that there are."""
        apart = (np.abs(multipliers - each) > tuning.OTHER_MULTIPLIER * each for each in self.costed)
        return all(each.any() for each in apart)

    def try_others(self, goal: Goal, near: Ints) -> None:
        """Solve the choice of least bound, until none is left under the best plan."""
        clock = self.clock.portion(anytime.OTHER_CHOICES)
        for left in range(self.attempts, -1, -1):
            if self.done or (self.best and clock.expired):
                break
            chosen = self.pick(self.floors, self.best.chosen if self.best else near, self.clock)
            if chosen is None or self.done or not left or self.settles(self.untried):
                break
            failures = len(self.failures)
            multipliers = self.attempt(chosen, None, self.clock.portion(anytime.CHOICE_ATTEMPT))
            if self.has_floors and len(self.costed) < tuning.MOST_COSTINGS:
                if len(self.failures) > failures:
                    multipliers = self.balance(chosen, None, np.ones(len(goal.targets), bool)).multipliers
                if multipliers is not None and self.is_new(multipliers):
                    self.cost_cases(multipliers, chosen, self.efforts[-1])

    def rescue(self, goal: Goal, chosen: Ints) -> None:
        """With no plan yet, try the choices that the missed targets' high multipliers lead to."""
        for margin in tuning.LIMIT_MARGINS[1:]:
            if self.best or self.done:
                break
            before, missed = chosen, self.balance(chosen, None, goal.service)
            if goal.service.all():
                chosen = self.improved(chosen, missed.multipliers, self.efforts[0])
            else:
                chosen = self.within_limits(goal, chosen, missed, margin)[0]
            if not np.array_equal(chosen, before):
                self.attempt(chosen, None, self.clock)

    def close(self) -> None:
        """Solve in full the choices that may still be best, those with the best plans first."""
        unsettled = tuning.UNSETTLED_CHOICES * (tuning.MILP_ATTEMPTS if self.method == "milp" else 1)
        in_full = self.closes or self.method == "milp"
        for each in sorted(self.tried, key=lambda each: each.total) if in_full else ():
            if self.done or not unsettled:
                break
            before, stock = each.total, each.total - self.master.cost(self.floors[0], each.chosen)
            # A worse choice need only be proved worse, unless a better plan turns up for it.
            enough = (before - self.total) / stock if 0 < stock < np.inf else 0.0
            for gap in dict.fromkeys((max(enough, self.tolerance), self.tolerance)):
                if not self.settles(each.bound):
                    self._solve(each, None, self.clock.portion(anytime.CLOSING_CHOICE), gap)
                if each.total == before:
                    break
            unsettled -= not self.settles(each.bound)
            self._raise_bound()

    def solution(self) -> tuple[Evaluator, Solution]:
        if self.best is None:
            raise self._no_plan()
        chosen, evaluator, solution, total = self.best
        # A floor above a real plan is a fault, such as a law's false fact. It must not become a proof.
        if self.floor(chosen) > total * (1 + 1e-6) + 1e-6:
            self.bound = self.stockless
        gap = 1 - self.bound / total if total - self.bound > tuning.CHOICE_NOISE * total else 0.0
        warnings = [each for each in solution.warnings if each != OUT_OF_TIME]
        warnings += [OUT_OF_TIME] * (gap > self.tolerance and (self.hurried or self.clock.expired))
        bound = min(self.bound, total) - AnnualCosts(evaluator.network).steady
        return evaluator, replace(
            solution, bound=bound, gap=gap, tolerance=self.tolerance, seconds=self.seconds, warnings=warnings
        )

    def _no_plan(self) -> SparoptError:
        unmet = [each for each in self.failures if not isinstance(each, InputError)]
        lines = (unmet or self.failures)[-1].lines
        if self.bound == np.inf and not unmet:
            return InputError("every choice of options overloads a shop. With one of them:", *lines)
        if self.bound == np.inf:
            return UnreachableError("no choice of options can meet the targets. With one of them:", *lines)
        cause = (
            "in the time allowed; raise --time-limit"
            if self.clock.expired
            else "and none was ruled out; ease a target"
        )
        return NoPlanError(f"no choice of options that meets every target was found {cause}")


def solve_with_levels(
    problem: LevelProblem,
    goal: Goal,
    method: str,
    tolerance: float,
    clock: Clock,
    start: Start | None = None,
) -> tuple[Evaluator, Solution]:
    """The evaluator that is returned has the chosen options."""
    check_fixed_downtime(problem.network, goal)
    search = _LevelSearch(problem, goal, method, tolerance, clock)
    chosen, multipliers = search.without_stock(), start.multipliers if start else None
    if clock.limited:  # A plan comes first.
        multipliers = search.attempt(chosen, start, clock.portion(anytime.FIRST_CHOICE_ATTEMPT), final=False)
    if search.has_floors and not search.done:
        chosen, multipliers = search.choose(goal, chosen, multipliers)
    if not search.done:
        warm = None if multipliers is None or search.closes else Start(problem.network.least, multipliers)
        search.attempt(chosen, warm, clock.portion(anytime.CHOICE_ATTEMPT) if search.closes else clock)
    (search.try_others if search.closes else search.rescue)(goal, chosen)
    search.close()
    return search.solution()

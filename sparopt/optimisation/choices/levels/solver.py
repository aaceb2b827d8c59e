"""Levels of repair as a choice: the least cost a year over the options and the stock together."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import InputError, NoPlanError, SparoptError, UnreachableError, noted
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.network.shops import overloads
from sparopt.optimisation.choices.interface import ChoiceSearch, solve_with_choices
from sparopt.optimisation.choices.levels.bounding import ChoiceFloors
from sparopt.optimisation.choices.levels.master import Costing
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.choices.levels.trials import tried_pairs
from sparopt.optimisation.choices.routes import best_plan
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Noise, Watcher, unwatched
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import none_found
from sparopt.problem.repair_levels import has_floors


def solve_with_levels(
    problem: LevelProblem,
    goal: Goal,
    method: Method,
    tolerance: float,
    clock: Clock,
    start: Start | None = None,
    watcher: Watcher = unwatched,
) -> tuple[Evaluator, Solution]:
    """Choose each part's repair option. The evaluator that is returned has the chosen ones."""
    return solve_with_choices(LevelSearch(problem, goal, method, tolerance, clock), start, watcher)


class _Plan(NamedTuple):
    chosen: Ints
    evaluator: Evaluator
    solution: Solution


class _Proposal(NamedTuple):
    chosen: Ints
    multipliers: Floats | None
    is_settled: bool = False  # Whether it has its plan, and there is no time for any other.


@dataclass
class _Tried:
    """What is known of one choice."""

    chosen: Ints
    bound: float
    cost: float = np.inf  # Of its latest plan.
    multipliers: Floats | None = None
    failed: bool = False  # Whether a solve has ended without a plan.


class LevelSearch(ChoiceSearch[_Plan, _Proposal]):
    """Costs and bounds here are of the whole year, with repairs, purchases and resources."""

    def __init__(
        self, problem: LevelProblem, goal: Goal, method: Method, tolerance: float, clock: Clock
    ) -> None:
        super().__init__(
            problem.network, goal, method, Incumbent(tolerance, clock, Noise(tuning.CHOICE_NOISE))
        )
        self._problem = problem
        self._has_floors = has_floors(problem.network, problem.evaluator, tuning.TRIED_CHOICES)
        small = self.network.least.size <= tuning.CLOSED_CHOICE_PAIRS
        # Whether one choice after another is solved, and left out of the MILP.
        self._one_by_one = not self._has_floors or (small and method != "marginal")
        self._persistence = tuning.MILP_ATTEMPTS if method == "milp" else 1
        least_gap = 0.0 if self._one_by_one else tuning.CHOICE_GAP
        self._floors = ChoiceFloors(problem, goal, self.incumbent, least_gap, self.seconds)
        self._tried: list[_Tried] = []
        self._untried_bound = 0.0  # On the choices that the MILP may still pick.
        self._failures: list[SparoptError] = []

    def propose(self, start: Start | None) -> _Proposal:
        if self._is_too_late_for_floors():
            proposal = self._without_floors(start)
            if self.incumbent.plan is not None:
                return proposal
        chosen = self._best_without_stock()
        multipliers = start.multipliers if start else None
        if self.clock.limited:  # A plan comes first.
            clock = self.clock.portion(anytime.FIRST_CHOICE_ATTEMPT)
            multipliers = self._attempt(chosen, start, clock, final=False).multipliers
        if not self._has_floors or self.incumbent.done:
            return _Proposal(chosen, multipliers)
        chosen, multipliers = self._best_for_service(chosen, multipliers)
        if self.goal.service.all() or self.incumbent.done:
            return _Proposal(chosen, multipliers)
        return self._best_within_limits(chosen, multipliers)

    def solve_proposed(self, proposal: _Proposal) -> None:
        stopped_without_plan = self.clock.stopped and self.incumbent.plan is None
        if proposal.is_settled or (self.incumbent.done and not stopped_without_plan):
            return
        if self._one_by_one:
            self._attempt(proposal.chosen, None, self.clock.portion(anytime.CHOICE_ATTEMPT))
        else:
            start = None if proposal.multipliers is None else Start(self.network.least, proposal.multipliers)
            self._attempt(proposal.chosen, start, self.clock)

    def try_others(self, proposal: _Proposal) -> None:
        if self._one_by_one:
            self._try_lowest_floors(proposal.chosen)
        else:
            self._rescue(proposal.chosen)

    def close(self) -> None:
        """Solve in full the choices that may still be best, those with the best plans first."""
        if not (self._one_by_one or self.method == "milp"):
            return
        may_stay_open = tuning.OPEN_CHOICES * self._persistence
        for tried in sorted(self._tried, key=lambda tried: tried.cost):
            if self.incumbent.done or not may_stay_open:
                break
            self._solve_in_full(tried)
            if not self.incumbent.is_enough(tried.bound):
                may_stay_open -= 1
            self._raise_bound()

    def solution(self) -> tuple[Evaluator, Solution]:
        incumbent = self.incumbent
        if incumbent.plan is None:
            raise self._no_plan()
        chosen, evaluator, solution = incumbent.plan
        incumbent.check_bound(self._floors.floor(chosen))
        return evaluator, replace(
            solution,
            bound=incumbent.bound - AnnualCosts(evaluator.network).steady,
            gap=incumbent.gap,
            tolerance=incumbent.tolerance,
            seconds=self.seconds,
        )

    def _is_too_late_for_floors(self) -> bool:
        if self._one_by_one:
            return False
        effort = tuning.TRIED_PAIR_EFFORT * tried_pairs(self._floors.cases)
        return self.clock.afford(effort) < effort

    def _without_floors(self, start: Start | None) -> _Proposal:
        """Solve a guessed choice. If there is time for another, propose the best one without stock."""
        chosen = self._guess()
        clock = self.clock.portion(anytime.ONLY_CHOICE_ATTEMPT)
        multipliers = self._attempt(chosen, start, clock, final=False).multipliers
        if self.incumbent.plan is None or clock.left <= clock.seconds / 2:
            return _Proposal(chosen, multipliers, is_settled=True)
        return _Proposal(self._best_without_stock(), None)

    def _guess(self) -> Ints:
        """A choice by a guess at each case's stock. The bound is then that of the repairs and purchases."""
        cases = self._floors.cases
        self._untried_bound = cases.least_total(cases.steady) * (1 - tuning.CHOICE_NOISE)
        self._raise_bound()
        stock = tuning.COVERED_PIPELINE * cases.pipeline_holding()
        return self._floors.master.guess(Costing(cases.steady + stock))

    def _best_without_stock(self) -> Ints:
        """The choice that is best by repairs, purchases and resources alone."""
        cases = self._floors.cases
        is_cheapest = cases.cheapest(cases.steady) == np.arange(len(cases))
        guess = cases.choice(is_cheapest.astype(float))
        chosen = self._pick_and_bound(self._floors.costings, guess, self.clock.portion(anytime.FIRST_CHOICE))
        self.incumbent.sure_bound = self.incumbent.bound  # It rests on no floor of the stock.
        return guess if chosen is None else chosen

    def _best_for_service(self, chosen: Ints, near: Floats | None) -> tuple[Ints, Floats]:
        """Choose twice with the limits on resources ignored, as the first choice moves the multipliers."""
        floors = self._floors
        service = self.goal.service
        multipliers = floors.balance(chosen, None if near is None else near * service, service).multipliers
        chosen = floors.likely_best(chosen, multipliers, floors.rough)
        if self.clock.expired:
            return chosen, multipliers
        multipliers = floors.balance(chosen, multipliers, service).multipliers
        chosen = floors.likely_best(chosen, multipliers, floors.tight)
        self._bound_near(chosen)
        return chosen, multipliers

    def _best_within_limits(self, chosen: Ints, multipliers: Floats) -> _Proposal:
        """Choose again if this choice comes near a limit on a resource."""
        floors = self._floors
        goal = self.goal
        margin = tuning.LIMIT_MARGINS[0]
        unlimited = floors.balance(chosen, multipliers, goal.service)
        if (goal.slack(unlimited.measures) < margin * goal.limits)[~goal.service].any():
            costings = len(floors.costings)
            chosen, multipliers = floors.within_limits(chosen, unlimited, margin)
            floors.keep_first(costings)  # So many rough ones would only slow the MILP.
            floors.add_costing(multipliers, chosen, floors.tight)
            self._bound_near(chosen)
        return _Proposal(chosen, multipliers)

    def _bound_near(self, chosen: Ints) -> None:
        """Bound by the costing that is highest for this choice, as time may cut the last one short."""
        highest = self._floors.highest_costing(chosen)
        self._pick_and_bound([highest], chosen, self.clock.portion(anytime.PICKING_CHOICE))

    def _pick_and_bound(self, costings: list[Costing], near: Ints, clock: Clock) -> Ints | None:
        chosen, bound = self._floors.pick(costings, near, clock)
        self._untried_bound = max(self._untried_bound, bound)
        self._raise_bound()
        return chosen

    def _raise_bound(self) -> None:
        """Every choice is tried or untried, so the least of their bounds holds for all."""
        self.incumbent.raise_bound(min([self._untried_bound, *(tried.bound for tried in self._tried)]))

    def _attempt(self, chosen: Ints, start: Start | None, clock: Clock, final: bool = True) -> _Tried:
        """Find a plan for this choice quickly, unless its floor rules it out.

        An attempt that is not `final` leaves the choice among the untried ones.
        """
        tried = _Tried(chosen, self._floors.floor(chosen))
        if not self.incumbent.is_enough(tried.bound):
            self._solve(tried, start, clock)
        if final or self.incumbent.is_enough(tried.bound):
            self._tried.append(tried)
            if self._one_by_one:
                self._floors.master.leave_out(chosen, self._floors.cases.demanded(chosen))
        return tried

    def _solve(self, tried: _Tried, start: Start | None, clock: Clock, gap: float | None = None) -> None:
        """Search the stock of one choice: quickly, or in full to prove a `gap`."""
        network = self._problem.under(tried.chosen)
        problems = overloads(network.shops, network.parts, network.nodes)
        if problems:
            self._fail(tried, InputError(*problems))
            return
        evaluator, goal = self._problem.posed(network)
        method = self.method
        if gap is None:
            goal = replace(goal, plan_only=True)
            method = "marginal"
            gap = self.incumbent.tolerance
        try:
            evaluator, solution = best_plan(
                evaluator, goal, method, gap, clock, start, self.incumbent.foresee
            )
        except (UnreachableError, NoPlanError) as error:
            self._fail(tried, error)
            return
        self.count_seconds(solution.seconds)
        costs = AnnualCosts(evaluator.network)
        tried.cost = costs.of(evaluator.evaluate(solution.stock).cells, evaluator.network.lots).total
        tried.bound = max(tried.bound, solution.bound + costs.steady)
        tried.multipliers = solution.multipliers
        self.incumbent.offer(_Plan(tried.chosen, evaluator, solution), tried.cost)

    def _fail(self, tried: _Tried, error: SparoptError) -> None:
        self._failures.append(error)
        tried.failed = True
        if not isinstance(error, NoPlanError):  # The others prove that the choice has no plan.
            tried.bound = np.inf

    def _try_lowest_floors(self, near: Ints) -> None:
        """Solve the choice of least floor, again and again, until none is left under the best plan."""
        incumbent = self.incumbent
        floors = self._floors
        attempts = tuning.TRIED_CHOICES
        if self._has_floors:
            attempts = tuning.CHOICE_ATTEMPTS.at(self.network.least.size**2) * self._persistence
        clock = self.clock.portion(anytime.OTHER_CHOICES)
        for attempts_left in range(attempts, -1, -1):
            if incumbent.done or (incumbent.plan is not None and clock.expired):
                break
            best = near if incumbent.plan is None else incumbent.plan.chosen
            chosen = self._pick_and_bound(floors.costings, best, self.clock)
            if (
                chosen is None
                or not attempts_left
                or incumbent.done
                or incumbent.is_enough(self._untried_bound)
            ):
                break
            tried = self._attempt(chosen, None, self.clock.portion(anytime.CHOICE_ATTEMPT))
            if self._has_floors and floors.has_room():
                self._learn_from(tried)

    def _learn_from(self, tried: _Tried) -> None:
        """Add a costing at this choice's multipliers. Without a plan, they are high for what it missed."""
        floors = self._floors
        multipliers = tried.multipliers
        if tried.failed:
            every_target = np.ones(len(self.goal.targets), bool)
            multipliers = floors.balance(tried.chosen, None, every_target).multipliers
        if multipliers is not None and floors.is_new(multipliers):
            floors.add_costing(multipliers, tried.chosen, floors.tight)

    def _rescue(self, chosen: Ints) -> None:
        """While there is no plan, try the choices that the missed targets' high multipliers lead to."""
        floors = self._floors
        service = self.goal.service
        for margin in tuning.LIMIT_MARGINS[1:]:
            if self.incumbent.plan is not None or self.incumbent.done:
                break
            missed = floors.balance(chosen, None, service)
            if service.all():
                other = floors.likely_best(chosen, missed.multipliers, floors.rough)
            else:
                other, _ = floors.within_limits(chosen, missed, margin)
            if not np.array_equal(other, chosen):
                chosen = other
                self._attempt(chosen, None, self.clock)

    def _solve_in_full(self, tried: _Tried) -> None:
        """A worse choice need only be proved worse, unless a better plan turns up for it."""
        incumbent = self.incumbent
        before = tried.cost
        of_stock = before - self._floors.master.cost(self._floors.stockless, tried.chosen)
        proves_worse = (before - incumbent.objective) / of_stock if 0 < of_stock < np.inf else 0.0
        for gap in dict.fromkeys((max(proves_worse, incumbent.tolerance), incumbent.tolerance)):
            if not incumbent.is_enough(tried.bound):
                self._solve(tried, None, self.clock.portion(anytime.CLOSING_CHOICE), gap)
            if tried.cost == before:
                break

    def _no_plan(self) -> SparoptError:
        if not self.incumbent.ruled_out:
            return none_found(self.clock.cut_short, "choice of options")
        unmet = [failure for failure in self._failures if not isinstance(failure, InputError)]
        if unmet:
            text = "no choice of options can meet the targets. With one of them:"
            return UnreachableError(noted("no-choice-meets-targets", text), *unmet[-1].lines)
        text = "every choice of options overloads a shop. With one of them:"
        return InputError(noted("every-choice-overloads", text), *self._failures[-1].lines)

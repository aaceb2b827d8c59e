"""The way of supply as a choice: the least cost a year over the ways, the lots and the stock together."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.errors import NoPlanError, UnreachableError, Weight, noted, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.optimisation.choices.interface import ChoiceSearch
from sparopt.optimisation.choices.routes import best_plan
from sparopt.optimisation.choices.sourcing.variants import ChoiceFloors, SourcingProblem, Variants
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Noise, Watcher
from sparopt.optimisation.core.multipliers import first_guess, scale
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.progress import phase


class _Solved(NamedTuple):
    choice: Ints
    evaluator: Evaluator
    solution: Solution


class _Tried(NamedTuple):
    """The cost of a year of one choice's best known plan, and a bound on it. Either may be infinite."""

    cost: float
    bound: float


def by_rising_floor(floors: ChoiceFloors) -> Iterator[Ints]:
    """Yield every choice once, the one with the lowest floor first."""
    order = np.argsort(floors.regrets, axis=0, kind="stable")
    ranked = np.take_along_axis(floors.regrets, order, axis=0)
    # A choice is a list of steps, each of which takes one family to its next best way.
    waiting: list[tuple[float, tuple[int, ...]]] = [(0.0, ())]
    while waiting:
        regret, steps = heapq.heappop(waiting)
        rank = np.bincount(np.array(steps, np.int64), minlength=order.shape[1])
        yield order[rank, np.arange(len(rank))]
        for family in range(steps[-1] if steps else 0, len(rank)):
            if rank[family] + 1 < len(ranked) and ranked[rank[family] + 1, family] < np.inf:
                added = ranked[rank[family] + 1, family] - ranked[rank[family], family]
                heapq.heappush(waiting, (regret + added, (*steps, family)))


class SourcingSearch(ChoiceSearch[_Solved, Floats]):
    """An objective here is the whole cost of a year. A proposal is the multipliers at which it was made."""

    def __init__(self, problem: SourcingProblem, method: Method, tolerance: float, clock: Clock) -> None:
        self._problem = problem
        self._variants = Variants(problem)
        steady = self._variants.least_steady
        self._steady = steady
        # As in every other search, the gap is a share of what a plan can change.
        incumbent = Incumbent[_Solved](
            tolerance, clock, Noise(tuning.STOCK_NOISE, NEGLIGIBLE), -steady, steady
        )
        super().__init__(problem.network, problem.goal, method, incumbent)
        self._tried: dict[bytes, _Tried] = {}
        self._errors: list[UnreachableError | NoPlanError] = []
        self._tightest: ChoiceFloors | None = None
        self._lagrangian = -np.inf  # At the last settled multipliers. It foretells a bound, but is none.
        affordable = tuning.SOURCING_SOLVED_NODES // len(problem.network.nodes)
        self._further_solves = 0 if method == "marginal" else min(affordable, tuning.SOURCING_SOLVES)

    def of_whole_year(self, watcher: Watcher) -> Watcher:
        """The incumbent's costs leave out what no plan changes. Its watcher is told the whole."""
        return lambda cost, bound: watcher(cost + self._steady, bound + self._steady)

    def propose(self, start: Start | None) -> Floats:
        goal = self.goal
        clock = self.clock.portion(anytime.FIRST_LOTS)
        evaluator, _ = self._problem.posed(self._variants.by_way[0].network)
        multipliers = first_guess(Pricer(evaluator, goal.counts_fill), goal)
        if start:
            multipliers = np.where(start.multipliers > 0, start.multipliers, multipliers)

        def priced(multipliers: Floats) -> Floats:
            measures = self._variants.price(multipliers, clock)
            measures[goal.annual_measure] -= self._steady
            return measures

        with phase("choosing the supply", self.seconds):
            if goal.targets:
                converged = tuning.LOTS_CONVERGED * self.incumbent.tolerance
                multipliers = scale(
                    goal, multipliers, priced, tuning.SOURCING_PASSES, clock, converged=converged
                )
            self._settle(multipliers, clock)
        return multipliers

    def solve_proposed(self, proposal: Floats) -> None:
        self._solve(self._variants.best_choice, proposal)
        counts = self._problem.ways.counts
        for whole in (0 * counts, counts - 1):  # All through the network, and then all direct.
            if self.incumbent.plan is None:
                self._solve(whole, None)
        self._bound(proposal)

    def try_others(self, proposal: Floats) -> None:
        """The best plan's own multipliers may show a better choice, or give a better bound."""
        if self.incumbent.plan is None or self.incumbent.done or not self.goal.targets:
            return
        multipliers = self.incumbent.found.solution.multipliers
        balanced = self._lagrangian
        self._settle(multipliers, self.clock)
        self._solve(self._variants.best_choice, multipliers)
        if self._lagrangian - balanced > tuning.LOT_GAIN * self.incumbent.distance:
            self._bound(multipliers)
        self._settle(proposal, self.clock)

    def close(self) -> None:
        """Solve the choices in the order of their floors, until the next cannot beat the best plan."""
        floors = self._tightest
        assert floors is not None
        incumbent = self.incumbent
        left = self._further_solves if self._can_close(floors) else 0
        passed = np.inf  # A bound for all the choices so far.
        for choice in by_rising_floor(floors):
            floor = floors.of(choice)
            incumbent.raise_bound(min(passed, floor))
            is_new = choice.tobytes() not in self._tried
            if incumbent.is_enough(floor) or self.clock.expired or (is_new and not left):
                return
            left -= is_new
            self._solve(choice, None)
            passed = min(passed, max(floor, self._tried[choice.tobytes()].bound))
        incumbent.raise_bound(passed)

    def _can_close(self, floors: ChoiceFloors) -> bool:
        """Whether the choices that could beat the best plan are few enough to be worth solving."""
        if self._further_solves == tuning.SOURCING_SOLVES:
            return True  # A better plan may yet be found, and rule the rest out.
        first_beyond = next(islice(by_rising_floor(floors), self._further_solves + 1, None), None)
        return first_beyond is None or self.incumbent.is_enough(floors.of(first_beyond))

    def solution(self) -> tuple[Evaluator, Solution]:
        incumbent = self.incumbent
        if incumbent.plan is None:
            raise self._no_plan()
        choice, evaluator, solution = incumbent.found
        return evaluator, replace(
            solution,
            goal=replace(solution.goal, plan_only=self.goal.plan_only),
            bound=incumbent.bound - AnnualCosts(evaluator.network).steady,
            gap=incumbent.gap,
            tolerance=incumbent.tolerance,
            seconds=self.seconds,
            warnings=[*solution.warnings, *self._warnings()],
            savings=self._savings(choice),
        )

    def _settle(self, multipliers: Floats, clock: Clock) -> None:
        """Price twice, as the lots and the stock are improved in turn."""
        self._variants.price(multipliers, clock)
        self._lagrangian = self.goal.lagrangian(self._variants.price(multipliers, clock), multipliers)

    def _solve(self, choice: Ints, multipliers: Floats | None) -> None:
        """Offer the best plan under this choice, unless it has been tried."""
        key = choice.tobytes()
        if key in self._tried:
            return
        start = None if multipliers is None else Start(self._variants.stock_under(choice), multipliers)
        tolerance = tuning.LOT_GAP_SHARE * self.incumbent.tolerance
        clock = self.clock.portion(anytime.LOT_ATTEMPT)
        evaluator, goal = self._problem.posed(self._problem.network_under(choice))
        method = self.method
        if method == "auto" and len(self.network.nodes) > tuning.SOURCING_CLOSED_NODES:
            method = "marginal"  # Closing one choice's gap would not close that over all of them.
        try:
            evaluator, solution = best_plan(evaluator, goal, method, tolerance, clock, start)
        except (UnreachableError, NoPlanError) as error:
            self._errors.append(error)
            self._tried[key] = _Tried(np.inf, np.inf if isinstance(error, UnreachableError) else -np.inf)
            return
        self.count_seconds(solution.seconds)
        steady = AnnualCosts(evaluator.network).steady
        cost = (
            float(solution.goal.objective @ evaluator.totals(solution.stock)) + solution.goal.offset + steady
        )
        self._tried[key] = _Tried(cost, solution.bound + steady)
        self.incumbent.offer(_Solved(choice, evaluator, solution), cost)

    def _bound(self, multipliers: Floats) -> None:
        with phase("bounding", self.seconds):
            floors = self._variants.floors(
                multipliers, self.incumbent.tolerance, self.clock.portion(anytime.BOUND)
            )
        if self._tightest is None or floors.least > self._tightest.least:
            self._tightest = floors
        self.incumbent.raise_bound(floors.least)

    def _savings(self, choice: Ints) -> Floats:
        """What each part's other way would add: as solved where it was, and else as priced."""
        ways = self._problem.ways
        values = self._variants.values
        own = choice[ways.family]
        savings = values[own ^ ways.bit, ways.family] - values[own, ways.family]
        for key, tried in self._tried.items():
            flipped = np.frombuffer(key, choice.dtype) ^ choice
            if np.count_nonzero(flipped) == 1 and tried.cost < np.inf:
                savings[ways.decided & (flipped[ways.family] == ways.bit)] = (
                    tried.cost - self.incumbent.objective
                )
        return np.asarray(np.maximum(savings, 0.0))

    def _no_plan(self) -> UnreachableError | NoPlanError:
        """An error's figures are those of one choice, so it stands only if every choice is ruled out."""
        first = self._errors[0]
        if self.incumbent.ruled_out:
            return first
        text = f"no plan was found for the ways of supply that were tried, of which the first gave: {first}"
        return NoPlanError(noted("no-sourcing-found", text, tried=len(self._tried)))

    def _warnings(self) -> list[str]:
        names = self.network.parts["part"][self._problem.ways.together].tolist()
        if not names:
            return []
        text = (
            f"where a family of assemblies has over {tuning.SOURCED_APART} reordered parts, they all take "
            f"one way of supply, and the bound holds only for plans that do so: {some(names)}"
        )
        return [noted("sourced-together", text, Weight.CHANGES_ANSWER, parts=names)]

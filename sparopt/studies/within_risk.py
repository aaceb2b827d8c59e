"""The best plan in which no part is likelier to run out than a limit.

For a part at one site the limit is a least stock, and one search settles it. In a network many stocks meet
it, and none of them is under all the others. So plans come from searches over floors that meet the limit,
and the bound from searches that leave out no plan which does.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import NoPlanError, UnreachableError, Weight, noted, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.model import Network
from sparopt.optimisation.choices.routes import evaluator_for
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Noise
from sparopt.optimisation.stock.least_purchases import bound_with_least_purchases
from sparopt.problem.run_out import PartLimit, RunOutLimit
from sparopt.results.plan import Plan

Solve = Callable[[Network, Clock], Plan]


class _Box(NamedTuple):
    """The plans between two stocks. None of them that meets the targets is better than the bound."""

    bound: float
    number: int  # It breaks ties.
    least: Ints
    most: Ints


def _steady_cost(plan: Plan) -> float:
    """The part of a year's cost that a search leaves out, as no stock changes it."""
    return AnnualCosts(plan.network).steady if plan.objective == "annual" else 0.0


def _with_limits_of(network: Network, plan: Plan) -> Network:
    return replace(plan.network, least=network.least, most=network.most, most_is_final=network.most_is_final)


def _without_floors(network: Network, plan: Plan) -> Plan:
    """The plan in a network with the model's own limits on stock."""
    evaluator = evaluator_for(_with_limits_of(network, plan), plan.evaluator_name, plan.evaluator.reallocate)
    return replace(plan, evaluator=evaluator)


class _Search:
    def __init__(self, limit: RunOutLimit, solve: Solve, tolerance: float, clock: Clock) -> None:
        self.limit = limit
        self.solve = solve
        self.clock = clock
        self.incumbent = Incumbent[Plan](tolerance, clock, Noise(tuning.STOCK_NOISE))
        self._numbers = count()

    def offer(self, plan: Plan) -> bool:
        """Keep the plan if it is the best so far. Returns whether it meets the limit."""
        meets = self.limit.missed(plan.stock) is None
        if meets:
            self.incumbent.offer(plan, plan.minimised)
        return meets

    def try_floors(self, floors: Ints) -> Plan | None:
        try:
            plan = self.solve(self.limit.network_over(floors), self.clock.portion(anytime.RISK_SEARCH))
        except (UnreachableError, NoPlanError):
            return None
        self.offer(plan)
        return plan

    def find_plans(self, floors: Ints, relaxed: Plan) -> None:
        """The first floors leave all to the top sites. Later ones count on the last plan's lower stocks."""
        tried: list[Ints] = []
        for _ in range(tuning.RISK_ROUNDS):
            if any(np.array_equal(floors, earlier) for earlier in tried):
                break
            if self.incumbent.plan is not None and self.incumbent.done:
                break
            tried.append(floors)
            plan = self.try_floors(floors) or relaxed
            floors = self.limit.floors(like=plan.stock)

    def bound_by_purchases(self, needed: Ints) -> None:
        """Bound every plan at the best one's multipliers, by the units that each part must buy."""
        plan = self.incumbent.found
        network = _with_limits_of(self.limit.network_over(needed), plan)
        has_free_lots = network.ordering.chosen.any() and not plan.bound_for_chosen_lots
        has_choices = has_free_lots or network.options.weighed or network.nodes.routes.decided.any()
        if has_choices or plan.evaluator_name == "exact" or plan.solution is None:
            return
        goal = plan.solution.goal
        bound = bound_with_least_purchases(
            Evaluator(network, plan.evaluator_name, plan.evaluator.reallocate, goal.tallies),
            goal,
            plan.solution.multipliers,
            self.limit.least_bought(),
            self.incumbent.tolerance,
            self.clock.portion(anytime.RISK_SEARCH),
        )
        self.incumbent.raise_bound(bound + _steady_cost(plan))

    def _split(self, box: _Box, part: PartLimit, stock: Ints) -> Iterator[_Box]:
        """Any plan that meets the limit holds more, at some node, than a stock that misses it."""
        own = part.nodes
        miss = part.highest_miss(stock[own], box.most[own])
        most = box.most.copy()
        for node in part.risk.wanted:
            least = box.least.copy()
            least[own.start + node] = miss[node] + 1
            has_room = miss[node] < part.useful(stock[own], most[own])[node]
            tightened = part.tightened(least[own], most[own]) if has_room else None
            if tightened is not None:
                least[own] = tightened
                yield _Box(box.bound, next(self._numbers), least, most.copy())
            if has_room:
                most[own.start + node] = miss[node]

    def _searched(self, box: _Box, plan: Plan | None) -> tuple[float, list[_Box]]:
        """Return the box's bound if it needs no more search, or else the boxes that it splits into."""
        network = replace(self.limit.network_over(box.least), most=box.most, most_is_final=True)
        try:
            plan = plan or self.solve(network, self.clock.portion(anytime.RISK_SEARCH))
        except UnreachableError:
            return np.inf, []
        except NoPlanError:
            return box.bound, []
        bound = max(box.bound, plan.bound or 0.0)
        self.offer(plan)
        part = self.limit.missed(plan.stock)
        if part is None or self.incumbent.is_enough(bound):
            return bound, []
        return np.inf, list(self._split(box._replace(bound=bound), part, plan.stock))

    def branch(self, needed: Ints, relaxed: Plan) -> None:
        """Search the boxes with the lowest bounds first, until the gap is proved or the effort is spent."""
        root = _Box(0.0, next(self._numbers), needed, self.limit.most)
        settled, boxes = self._searched(root, relaxed)
        heapq.heapify(boxes)
        for _ in range(tuning.RISK_BOXES):
            if not boxes or self.incumbent.done or self.incumbent.is_enough(boxes[0].bound):
                break
            bound, smaller = self._searched(heapq.heappop(boxes), None)
            settled = min(settled, bound)
            for box in smaller:
                heapq.heappush(boxes, box)
        self.incumbent.raise_bound(min([settled, *(box.bound for box in boxes)]))

    def no_plan(self) -> UnreachableError | NoPlanError:
        risk = f"a run-out risk of {100 * self.limit.limit:.10g}%"
        if self.incumbent.ruled_out:
            text = f"{risk} cannot be met together with the other targets and limits"
            return UnreachableError(noted("run-out-risk-unreachable", text, value=self.limit.limit))
        text = f"no plan was found that meets {risk} together with the other targets and limits"
        return NoPlanError(noted("no-plan-within-risk", text, value=self.limit.limit))

    def result(self) -> Plan:
        """The best plan, with the bound over all plans in place of that over its own floors."""
        incumbent = self.incumbent
        plan = incumbent.found
        assert plan.solution is not None
        warnings = list(plan.earlier_warnings)
        if incumbent.gap > max(incumbent.tolerance, 2 * (plan.gap or 0.0)):
            names = self.limit.spread_parts
            text = (
                f"the gap is mostly that of sharing the last units of {some(names)} among the sites, "
                "which is hard to prove: the bound takes every unit as able to serve every site"
            )
            warnings.append(noted("gap-of-last-buys", text, Weight.MINOR, parts=names))
        solution = replace(plan.solution, bound=incumbent.bound - _steady_cost(plan), gap=incumbent.gap)
        return replace(plan, solution=solution, earlier_warnings=warnings)


def _in_a_network(limit: RunOutLimit, floors: Ints, solve: Solve, tolerance: float, clock: Clock) -> Plan:
    search = _Search(limit, solve, tolerance, clock)
    incumbent = search.incumbent
    needed = limit.needed()
    relaxed = solve(limit.network_over(needed), clock.portion(anytime.RISK_SEARCH))
    if search.offer(relaxed):
        return relaxed
    # A bound for the lots that one plan chose says nothing of a plan that chose others.
    is_bound = not relaxed.bound_for_chosen_lots
    if is_bound:
        incumbent.raise_bound(relaxed.bound or 0.0)
    search.find_plans(floors, relaxed)
    if incumbent.plan is not None and not incumbent.done:
        search.bound_by_purchases(needed)
    if is_bound and not incumbent.done and len(needed) <= tuning.RISK_BRANCHED_PAIRS:
        search.branch(needed, relaxed)
    if incumbent.plan is None:
        raise search.no_plan()
    return search.result()


def plan_within_risk(limit: RunOutLimit, solve: Solve, tolerance: float, clock: Clock) -> Plan:
    """`solve` finds the best plan within a network's limits on stock. This raises as that does."""
    floors = limit.floors()
    if limit.is_a_floor:
        plan = solve(limit.network_over(floors), clock)
    else:
        plan = _in_a_network(limit, floors, solve, tolerance, clock)
    return _without_floors(limit.network, plan)

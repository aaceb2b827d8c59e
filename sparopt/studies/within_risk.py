"""One steady plan within a limit on the chance of running out."""

from collections.abc import Callable
from dataclasses import replace

from sparopt.arrays import Ints
from sparopt.errors import Weight, noted, refusal, some
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.model import Network
from sparopt.optimisation.choices.routes import evaluator_for
from sparopt.optimisation.choices.within_risk import Found, best_within_risk
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.least_purchases import bound_with_least_purchases
from sparopt.problem.run_out import RunOutLimit, unused_risk
from sparopt.results.plan import Plan

Solve = Callable[[Network, Clock], Plan]


def _steady_cost(plan: Plan) -> float:
    """The part of a year's cost that a search leaves out, as no stock changes it."""
    return AnnualCosts(plan.network).steady if plan.objective == "annual" else 0.0


def _with_limits_of(network: Network, plan: Plan) -> Network:
    return replace(plan.network, least=network.least, most=network.most, most_is_final=network.most_is_final)


class _Searches:
    def __init__(self, limit: RunOutLimit, solve: Solve, tolerance: float) -> None:
        self._limit = limit
        self._solve = solve
        self._tolerance = tolerance
        self.boxes = tuning.RISK_BOXES if len(limit.least) <= tuning.RISK_BRANCHED_PAIRS else 0

    def best_between(self, least: Ints, most: Ints | None, clock: Clock) -> Found[Plan]:
        network = self._limit.network_over(least)
        if most is not None:
            network = replace(network, most=most, most_is_final=True)
        plan = self._solve(network, clock)
        assert plan.bound is not None and plan.gap is not None
        return Found(plan, plan.stock, plan.minimised, plan.bound, plan.gap, not plan.bound_for_chosen_lots)

    def bound_by_purchases(self, best: Found[Plan], clock: Clock) -> float:
        plan = best.answer
        assert plan.solution is not None
        network = _with_limits_of(self._limit.network_over(self._limit.needed()), plan)
        has_free_lots = network.ordering.chosen.any() and not plan.bound_for_chosen_lots
        has_choices = has_free_lots or network.options.weighed or network.nodes.routes.decided.any()
        if has_choices or plan.evaluator_name == "exact":
            return 0.0
        goal = plan.solution.goal
        evaluator = Evaluator(network, plan.evaluator_name, plan.evaluator.reallocate, goal.tallies)
        units = self._limit.least_bought()
        multipliers = plan.solution.multipliers
        bound = bound_with_least_purchases(evaluator, goal, multipliers, units, self._tolerance, clock)
        return bound + _steady_cost(plan)


def on_the_risk(limit: RunOutLimit, has_other_aims: bool) -> list[str]:
    """Say if the risk limits no part, or is the only target and leaves some parts without any.

    Raises InputError if it is the only target and limits no part.
    """
    if not limit.parts and not has_other_aims:
        raise refusal("no-target", f"there is no target: {unused_risk()}", flag="--run-out-risk")
    if not limit.parts:
        return [unused_risk()]
    network = limit.network
    others = network.nodes.any_by_part(network.flow.demand)
    others[[part.risk.part for part in limit.parts]] = False
    if has_other_aims or not others.any():
        return []
    names = network.parts["part"][others].tolist()
    text = (
        f"--run-out-risk is the only target, and asks nothing of {some(names)}; "
        "add a target such as --fill-rate"
    )
    return [noted("only-run-out-risk", text, Weight.CHANGES_ANSWER, parts=names)]


def plan_within_risk(limit: RunOutLimit, solve: Solve, tolerance: float, clock: Clock) -> Plan:
    """`solve` finds the best plan within a network's limits on stock. This raises as that does."""
    found = best_within_risk(limit, _Searches(limit, solve, tolerance), tolerance, clock)
    plan = found.answer
    solution = plan.solution
    assert solution is not None
    has_other_aims = bool(solution.goal.targets) or solution.goal.annual
    network = _with_limits_of(limit.network, plan)
    return replace(
        plan,
        evaluator=evaluator_for(network, plan.evaluator_name, plan.evaluator.reallocate),
        solution=replace(solution, bound=found.bound - _steady_cost(plan), gap=found.gap),
        earlier_warnings=[*plan.earlier_warnings, *found.warnings, *on_the_risk(limit, has_other_aims)],
    )

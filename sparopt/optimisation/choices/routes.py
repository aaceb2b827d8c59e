"""Which search a goal takes: by its evaluator, and by whether order quantities are chosen."""

from collections.abc import Sequence
from dataclasses import replace

from sparopt.arrays import Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.exact import ExactEvaluator
from sparopt.evaluation.tallies import Tally
from sparopt.literals import Method
from sparopt.network.model import Network
from sparopt.optimisation.choices.lots.solver import solve_with_lots
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Noise, Watcher, unwatched
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.exact import solve_exactly, without_fill_rates
from sparopt.optimisation.stock.solver import solve_goal
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal


def evaluator_for(network: Network, name: str, reallocate: bool, tallies: Sequence[Tally] = ()) -> Evaluator:
    if name == "exact":
        return ExactEvaluator(network, reallocate, tallies)
    return Evaluator(network, name, reallocate, tallies)


def best_plan(
    evaluator: Evaluator,
    goal: Goal,
    method: Method,
    tolerance: float,
    clock: Clock,
    start: Start | None = None,
    watcher: Watcher = unwatched,
) -> tuple[Evaluator, Solution]:
    """The evaluator that is returned has the plan's order quantities."""
    if goal.annual:
        watcher = _of_whole_year(watcher, evaluator.network)
    chooses = evaluator.network.ordering.free.any()
    if isinstance(evaluator, ExactEvaluator):
        if chooses:
            return _exactly_with_lots(evaluator, goal, method, tolerance, clock, watcher)
        return evaluator, solve_exactly(evaluator, goal, method, tolerance, clock, watcher)
    if chooses:
        return solve_with_lots(evaluator, goal, method, tolerance, clock, start, watcher)
    return evaluator, solve_goal(evaluator, goal, method, tolerance, clock, start, watcher)


def _of_whole_year(watcher: Watcher, network: Network) -> Watcher:
    """A search leaves out the part of a year's cost that no stock changes. Its watcher is told the whole."""
    if watcher is unwatched:
        return watcher
    steady = AnnualCosts(network).steady
    return lambda cost, bound: watcher(cost + steady, bound + steady)


def _exactly_with_lots(
    exact: ExactEvaluator, goal: Goal, method: Method, tolerance: float, clock: Clock, watcher: Watcher
) -> tuple[Evaluator, Solution]:
    """VARI-METRIC chooses the lots. METRIC bounds them all, unless nothing waits and the three agree."""

    def under(name: str, goal: Goal) -> tuple[Evaluator, Solution]:
        like = Evaluator(exact.network, name, exact.reallocate, exact.tallies)
        return solve_with_lots(like, goal, method, tolerance, clock.portion(anytime.EXACT_RELAXATION))

    chosen, near = under("vari-metric", goal)
    agree = exact.layout.nodes["terminal"].all()
    bound = near.bound if agree else under("metric", without_fill_rates(goal, exact.network))[1].bound
    exact = ExactEvaluator(chosen.network, exact.reallocate, exact.tallies)
    solution = solve_exactly(exact, near.goal, method, tolerance, clock)
    # That solution's bound holds for the chosen lots alone, so the bound over all lots replaces it.
    cost = float(near.goal.objective @ exact.totals(solution.stock)) + near.goal.offset
    incumbent = Incumbent[Ints](tolerance, clock, Noise(tuning.STOCK_NOISE))
    incumbent.watcher = watcher
    incumbent.offer(solution.stock, cost)
    incumbent.raise_bound(bound)
    return exact, replace(solution, bound=incumbent.bound, gap=incumbent.gap)

"""Solves every choice of supply by itself, where lower sites' lots are searched and the choices are few.

The lots that a local search finds depend on the choice, and no floor reaches them. So only this is sure to
be as good as each choice solved alone.
"""

import itertools
from dataclasses import replace

import numpy as np

from sparopt.errors import NoPlanError, UnreachableError
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.network.model import Network
from sparopt.optimisation.choices.lots.lower import solve_with_lower_lots
from sparopt.optimisation.choices.routes import best_plan
from sparopt.optimisation.choices.sourcing.variants import SourcingProblem
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import relative_gap
from sparopt.optimisation.core.solution import Solution
from sparopt.problem.goal import Goal


def has_few_choices(problem: SourcingProblem) -> bool:
    most = min(tuning.SOURCING_SOLVES, tuning.SOURCING_SOLVED_NODES / len(problem.network.nodes))
    return bool(np.log2(problem.ways.counts).sum() <= np.log2(most)) and not problem.ways.together.any()


def solve_one_by_one(
    problem: SourcingProblem, method: Method, tolerance: float, clock: Clock
) -> tuple[Evaluator, Solution]:
    """The best plan of all the choices. If none has a plan, this raises an error that is true of them all."""

    def solve(network: Network, goal: Goal, clock: Clock) -> tuple[Evaluator, Solution]:
        evaluator = Evaluator(network, problem.evaluator, problem.reallocate, goal.tallies)
        return best_plan(evaluator, goal, method, tolerance, clock)

    ways = problem.ways
    solved = {}
    costs = {}
    bounds = []
    errors = []
    for choice in itertools.product(*map(range, ways.counts)):
        network = problem.network_under(np.array(choice))
        _, goal = problem.posed(network)
        steady = AnnualCosts(network).steady
        try:
            found = solve_with_lower_lots(network, goal, problem.evaluator, problem.reallocate, clock, solve)
        except (UnreachableError, NoPlanError) as error:
            errors.append(error)
            bounds.append(np.inf if isinstance(error, UnreachableError) else steady)
            continue
        evaluator, solution = solved[choice] = found
        measures = evaluator.totals(solution.stock)
        costs[choice] = float(solution.goal.objective @ measures) + solution.goal.offset + steady
        bounds.append(solution.bound + steady)
    if not solved:
        raise next((error for error in errors if isinstance(error, NoPlanError)), errors[-1])

    best = min(costs, key=costs.__getitem__)
    savings = np.full(len(ways.bit), np.nan)  # It stays so where the other way has no plan.
    for part in np.flatnonzero(ways.decided):
        other = np.array(best)
        other[ways.family[part]] ^= ways.bit[part]
        savings[part] = costs.get(tuple(other.tolist()), np.nan) - costs[best]
    evaluator, solution = solved[best]
    steady = AnnualCosts(evaluator.network).steady
    bound = min(bounds) - steady
    gap = (
        solution.gap
        if bound >= solution.bound - 1e-9 * costs[best]
        else relative_gap(costs[best] - steady, bound)
    )
    return evaluator, replace(solution, bound=bound, gap=gap, savings=savings)

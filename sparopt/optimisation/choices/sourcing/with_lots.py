"""Chooses the ways of supply. Lower sites' lots are searched first, once for each way."""

from dataclasses import replace
from functools import partial

import numpy as np

from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.optimisation.choices.interface import solve_with_choices
from sparopt.optimisation.choices.lots.lower import LowerLotSearch, best_attempt, for_chosen_lots
from sparopt.optimisation.choices.sourcing.one_by_one import has_few_choices, solve_one_by_one
from sparopt.optimisation.choices.sourcing.solver import SourcingSearch
from sparopt.optimisation.choices.sourcing.variants import SourcingProblem
from sparopt.optimisation.core import anytime
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Watcher
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.annual import searched_lots


def solve_with_supply(
    problem: SourcingProblem,
    method: Method,
    tolerance: float,
    clock: Clock,
    start: Start | None,
    watcher: Watcher,
) -> tuple[Evaluator, Solution]:
    """The best plan over the ways of supply, and an evaluator of the network under its choice."""

    def solve(problem: SourcingProblem, clock: Clock) -> tuple[Evaluator, Solution]:
        search = SourcingSearch(problem, method, tolerance, clock)
        return solve_with_choices(search, start, search.of_whole_year(watcher))

    counts = problem.ways.counts
    if not searched_lots(problem.network).any():
        return solve(problem, clock)
    if has_few_choices(problem) and not clock.limited:
        evaluator, solution = solve_one_by_one(problem, method, tolerance, clock)
        return evaluator, for_chosen_lots(solution)
    lots = []
    warnings: list[str] = []
    for_lots = clock.portion(anytime.LOWER_LOTS)
    for way in range(counts.max()):
        network = problem.network_under(np.full(len(counts), way))
        searched = searched_lots(network)
        if searched.any():
            search = LowerLotSearch(*problem.posed(network), searched)
            network = network.with_lots(search.proposals(for_lots.turn(way, counts.max()))[0])
            warnings += search.warnings
        lots.append(network.lots)
    attempts = [partial(solve, replace(problem, lots=np.array(lots))), partial(solve, problem)]
    evaluator, solution = best_attempt(attempts, problem.network, problem.goal, clock)
    return evaluator, replace(solution, warnings=solution.warnings + warnings)

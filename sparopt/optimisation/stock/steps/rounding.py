"""Step 3: round the linear programme, restore the targets greedily, and polish."""

import numpy as np

from sparopt.arrays import Floats, typical
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.linear import MoveProgramme
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.core.multipliers import raise_until_met
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps import greedy, hurry
from sparopt.progress import phase


def _restore(search: Search, multipliers: Floats, prices: Floats) -> None:
    """Bring the pricer's plan back to its targets: by greedy moves, or else by higher multipliers."""
    pricer = search.pricer
    goal = search.goal
    violation = np.inf
    for _ in range(tuning.REPAIR_ROUNDS.at(search.scan_effort)):
        before = violation
        violation = float(np.maximum(-goal.slack(pricer.totals), 0) @ prices)
        crawling = violation > 0.97 * before and pricer.node_effort.max() > 10  # In long pipelines.
        if goal.met_by(pricer.totals) or crawling or search.clock.expired:
            break
        moves = search.nearby(multipliers)
        chosen = greedy.repair(goal, moves, goal.slack(pricer.totals), prices)
        if not len(chosen):
            break
        search.make(moves, chosen)
    if not goal.met_by(pricer.totals):
        raise_until_met(goal, multipliers, search.quick_pass, search.clock, 1.005, 12)
    if not goal.met_by(pricer.totals):
        raise_until_met(goal, multipliers, search.full_pass, search.clock, 1.02, 30)
    search.offer()


def polish_among(search: Search, moves: Moves, multipliers: Floats) -> bool:
    """Make those of these moves from the best plan that save, singly or in pairs. Returns whether any did."""
    goal = search.goal
    search.make(moves, greedy.polish(goal, moves, goal.slack(search.pricer.totals), multipliers))
    improved = search.offer()
    if not improved:
        search.pricer.load(search.incumbent.found)
    return improved


def polish(search: Search, multipliers: Floats) -> None:
    """Improve the best plan by single and paired moves that keep to the targets."""
    pricer = search.pricer
    if search.incumbent.plan is None:
        return
    pricer.load(search.incumbent.plan)
    enough = search.incumbent.tolerance * (0.1 if pricer.least.size < tuning.SMALL_MODEL_PAIRS else 1)
    for _ in range(tuning.POLISH_ROUNDS.at(search.scan_effort)):
        if search.incumbent.gap <= enough or search.clock.expired:
            break
        if not polish_among(search, search.nearby(multipliers), multipliers):
            break


def round_plan(search: Search, multipliers: Floats) -> None:
    """Find a plan that meets the targets, starting from the pricer's, which the multipliers give."""
    pricer, goal = search.pricer, search.goal
    with phase("finishing", search.seconds):
        if search.clock.limited and hurry.instead_of_rounding(search, multipliers):
            return
        moves = search.nearby(multipliers)
        cost = typical(moves.effect @ goal.objective)
        # A target whose multiplier is next to nothing must still cost something to miss.
        prices = np.maximum(multipliers, [0.01 * cost / typical(use) for use in goal.rows @ moves.effect.T])
        programme = MoveProgramme(
            goal, moves, goal.slack(pricer.totals), np.zeros_like(prices), tuning.MISSED_PRICE * prices
        )
        search.make(moves, programme.dive(search.clock.portion(anytime.ROUNDING)))
        _restore(search, multipliers, prices)
        polish(search, multipliers)

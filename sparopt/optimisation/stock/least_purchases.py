"""A bound for plans that must buy at least so many units of some parts, wherever they hold them."""

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import dual_bound, prove
from sparopt.problem.goal import Goal


def bound_with_least_purchases(
    evaluator: Evaluator, goal: Goal, multipliers: Floats, units: Ints, tolerance: float, clock: Clock
) -> float:
    """Return the Lagrangian bound, with the goal's offset. `units` are by part.

    No term of a family's value is negative, so the value is at least what its units add at the cheapest site.
    """
    search = Search(evaluator, goal, tolerance, clock)
    search.full_pass(multipliers)
    pricer = search.pricer
    cells = pricer.state.cells
    cheapest = np.minimum.reduceat(cells["price_weight"] + cells["unit_weight"], evaluator.nodes.first)
    purchases = np.bincount(pricer.blocks.family, np.maximum(cheapest, 0.0) * units)
    floors = np.maximum(prove(search, multipliers, may_list=False).family_bounds, purchases)
    return dual_bound(pricer, goal, multipliers, floors) + goal.offset

"""The multipliers of one choice of options."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess, scale_some
from sparopt.optimisation.stock.search import Search


class Balance(NamedTuple):
    multipliers: Floats
    measures: Floats  # Of the plan that they give. Its cost of a year includes what no stock changes.
    guess: Floats  # The multipliers' usual sizes.


def balance(problem: LevelProblem, chosen: Ints, near: Floats | None, free: Bools, clock: Clock) -> Balance:
    """The multipliers at which the `free` targets are about met, or high ones if they cannot be.

    The search starts from `near`. The other targets' multipliers stay there, or at 0 without it.
    """
    network = problem.at_economic_lots(chosen)
    evaluator, goal = problem.posed(network)
    search = Search(evaluator, goal, tuning.DEFAULT_GAP, clock)
    guess = first_guess(search.pricer, goal)
    known = np.zeros(len(guess)) if near is None else np.nan_to_num(near)
    first = np.where(free & (known <= 0), guess, known)
    stride = 2.0 if near is None else 0.5
    found = scale_some(
        goal, free, first, search.full_pass, tuning.CHOICE_PASSES, clock, stride, tuning.CHOICE_CONVERGED
    )
    found[free] /= max((found / guess)[free].max(initial=0.0) / tuning.HIGHEST_MULTIPLIER, 1.0)
    measures = search.full_pass(found)
    measures[goal.annual_measure] += goal.offset + AnnualCosts(network).steady
    return Balance(found, measures, guess)

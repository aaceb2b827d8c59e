"""The multipliers of one choice of options."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess, scale
from sparopt.optimisation.stock.search import Search


class Balance(NamedTuple):
    multipliers: Floats
    measures: Floats  # Of the plan that they give. Its cost of a year is the whole cost.
    guess: Floats  # The multipliers' usual sizes.


def balance(problem: LevelProblem, chosen: Ints, near: Floats | None, free: Bools, clock: Clock) -> Balance:
    """About those at which the `free` targets are just met, or high ones if they cannot be.

    The others stay at `near`, or at 0.
    """
    network = problem.at_economic_lots(chosen)
    search = Search(*problem.posed(network), tuning.DEFAULT_GAP, clock)
    guess = first_guess(search.pricer, search.goal)
    multipliers = 0 * guess if near is None else np.nan_to_num(near)

    def run(own: Floats) -> Floats:
        multipliers[free] = own
        return search.full_pass(multipliers)

    first, stride = np.where(multipliers > 0, multipliers, guess)[free], 2.0 if near is None else 0.5
    goal, passes = search.goal.only(free, multipliers), tuning.CHOICE_PASSES
    found = scale(goal, first, run, passes, clock, stride, settled=tuning.CHOICE_SETTLED)
    measures = run(found / max((found / guess[free]).max(initial=0.0) / tuning.HIGHEST_MULTIPLIER, 1.0))
    measures[search.goal.annual_measure] += search.goal.offset + AnnualCosts(network).steady
    return Balance(multipliers, measures, guess)

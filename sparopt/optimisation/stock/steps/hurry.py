"""Meeting the targets by quick passes alone, for a time limit or a loose gap."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import anytime
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import raise_until_met, scale, sized_guess
from sparopt.optimisation.stock.search import Search


def meet_quickly(
    search: Search, multipliers: Floats, stride: float, clock: Clock, factor: float = 1.005
) -> Floats:
    """Bring the plan to its targets. Returns the multipliers that do it."""
    goal, run = search.goal, search.quick_pass
    found = scale(goal, multipliers, run, 12, clock.portion(anytime.QUICK_SCALING), stride, whole=True)
    raise_until_met(goal, found, run, clock.portion(anytime.QUICK_RAISING), factor, 12)
    return np.asarray(np.where(found < 1e4 * multipliers, found, multipliers))


def _price_and_meet(search: Search, multipliers: Floats, clock: Clock) -> Floats:
    search.subproblems.price(search.goal.weights(multipliers), clock)
    return meet_quickly(search, multipliers, 1.0, clock.portion(anytime.AFTER_A_FULL_PASS))


def first_plan(search: Search, guess: Floats, clock: Clock) -> Floats:
    """A plan before anything else. Returns multipliers to go on from."""
    search.pricer.cover_pipelines(search.clock.portion(anytime.COVERING_PIPELINES))
    guess = sized_guess(search.goal, guess, float(search.goal.objective @ search.pricer.totals))
    multipliers = meet_quickly(search, guess, 2.0, clock.portion(anytime.FIRST_PLAN))
    if clock.expired:
        return multipliers
    return _price_and_meet(search, multipliers, search.clock.portion(anytime.FIRST_FULL_PASS))


def instead_of_rounding(search: Search, multipliers: Floats) -> bool:
    """Returns whether the time that is left was too short for more. If not, the plan is as it was."""
    pricer, clock, stock = search.pricer, search.clock, search.pricer.stock
    quick = meet_quickly(search, multipliers, 0.5, clock.portion(anytime.BEFORE_ROUNDING))
    if short := clock.expired or search.scan_effort > 2 * clock.effort:
        for _ in range(4):
            quick = quick if clock.expired else _price_and_meet(search, quick, clock)
    short = short and (clock.expired or search.incumbent.plan is not None)
    pricer.load(search.incumbent.plan if short and search.incumbent.plan is not None else stock)
    return short

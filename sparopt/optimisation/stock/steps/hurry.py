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
    goal = search.goal
    run = search.quick_pass
    found = scale(goal, multipliers, run, 12, clock.portion(anytime.QUICK_SCALING), stride, whole=True)
    raise_until_met(goal, found, run, clock.portion(anytime.QUICK_RAISING), factor, 12)
    return np.asarray(np.where(found < 1e4 * multipliers, found, multipliers))


def _price_and_meet(search: Search, multipliers: Floats, clock: Clock) -> Floats:
    search.subproblems.price(search.goal.weights(multipliers), clock)
    return meet_quickly(search, multipliers, 1.0, clock.portion(anytime.AFTER_A_FULL_PASS))


def covering_guess(search: Search, guess: Floats) -> Floats:
    """Give each supplier and sub-part about its pipeline. Returns multipliers that suit what that costs."""
    search.pricer.cover_pipelines(search.clock.portion(anytime.COVERING_PIPELINES))
    return sized_guess(search.goal, guess, float(search.goal.objective @ search.pricer.totals))


def first_plan(search: Search, guess: Floats, clock: Clock) -> Floats:
    """Find a plan that meets the targets, before anything else. Returns multipliers to go on from."""
    multipliers = meet_quickly(search, covering_guess(search, guess), 2.0, clock.portion(anytime.FIRST_PLAN))
    if clock.expired:
        return multipliers
    return _price_and_meet(search, multipliers, search.clock.portion(anytime.FIRST_FULL_PASS))


def after_a_stop(search: Search, multipliers: Floats) -> Floats:
    """A search with no time limit finds its first plan late. If it is stopped before then, find one now."""
    if search.incumbent.plan is not None or not search.clock.stopped:
        return multipliers
    return first_plan(search, multipliers, search.clock)


def instead_of_rounding(search: Search, multipliers: Floats) -> bool:
    """Meet the targets by passes alone if time is too short for rounding. Returns whether it was.

    If not, the pricer is left at the plan that it had.
    """
    pricer, clock = search.pricer, search.clock
    stock = pricer.stock
    quick = meet_quickly(search, multipliers, 0.5, clock.portion(anytime.BEFORE_ROUNDING))
    too_short = clock.expired or clock.afford(search.scan_effort, 2) < search.scan_effort
    if too_short:
        for _ in range(4):
            if not clock.expired:
                quick = _price_and_meet(search, quick, clock)
    best = search.incumbent.plan
    if too_short and best is not None:
        pricer.load(best)
        return True
    pricer.load(stock)
    return too_short and clock.expired

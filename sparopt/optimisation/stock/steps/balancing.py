"""Step 1: the multipliers at which the families' own best plans just meet the targets."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.multipliers import first_guess, refine, scale
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps import hurry
from sparopt.optimisation.stock.steps.rough import rough_plan
from sparopt.progress import phase


class Start(NamedTuple):
    """From an earlier result. A multiplier is NaN for a target that it did not have."""

    stock: Ints
    multipliers: Floats


def find_multipliers(search: Search, start: Start | None = None) -> tuple[Floats, bool]:
    """Leaves the pricer at their plan. Also returns whether the best plan is then worth no more work."""
    pricer, goal, clock = search.pricer, search.goal, search.clock.portion(anytime.MULTIPLIERS)
    multipliers, stride = first_guess(pricer, goal), 0.5 if clock.limited else 2.0
    with phase("pricing", search.seconds):
        search.offer()
        if start:
            pricer.load(np.clip(start.stock, pricer.least, pricer.most))
            search.offer()
            known = start.multipliers > 0
            multipliers = np.where(known, start.multipliers, multipliers)
            stride = tuning.WARM_STRIDE if known.all() else stride
        elif clock.limited:
            multipliers = hurry.first_plan(search, multipliers, clock)
        if clock.expired:
            return multipliers, False
        loose = bool(start) or search.incumbent.tolerance > tuning.DEFAULT_GAP
        loose &= pricer.least.size >= tuning.ROUGH_PAIRS
        share = tuning.SETTLED_SHARE * min(tuning.ROUGH_REACH / pricer.least.size, 1.0)
        settled = max(tuning.SETTLED, share * search.incumbent.tolerance * loose)
        passes = tuning.SCALING_PASSES.at(pricer.effort.sum())
        multipliers = scale(goal, multipliers, search.full_pass, passes, clock, stride, settled=settled)
        near = False
        # An assembly's bound lacks too much of its priced value for a rough plan to do.
        for _ in range(tuning.ROUGH_ROUNDS * (loose and not len(pricer.layout.links))):
            if clock.expired:
                break
            before = multipliers
            multipliers, near = rough_plan(search, multipliers, clock)
            if near or np.array_equal(multipliers, before):
                break
        if near or clock.expired:
            return multipliers, not clock.expired
        search.full_pass(multipliers)
        search.neighbourhood.escape(goal.weights(multipliers), clock)
        rounds = tuning.REFINING_ROUNDS.at(search.scan_effort) * (len(goal.targets) > 1)
        refined = refine(
            goal, multipliers, search.full_pass, search.neighbourhood, rounds, search.moves_wanted, clock
        )
        return refined, False

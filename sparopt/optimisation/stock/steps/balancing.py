"""Step 1: the multipliers at which the families' own best plans just meet the targets."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess, refine, scale
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps import hurry
from sparopt.optimisation.stock.steps.rough import rough_plan
from sparopt.progress import phase


class Start(NamedTuple):
    """Where a search starts, from an earlier result. A multiplier is NaN for a target that was not in it."""

    stock: Ints
    multipliers: Floats
    is_one_of_many: bool = False  # Whether many such searches are made, so that a small model saves time too.


def find_multipliers(search: Search, start: Start | None = None) -> tuple[Floats, bool]:
    """Returns the multipliers, and whether the best plan is then worth no more work.

    It leaves the pricer at the plan that they give.
    """
    pricer = search.pricer
    clock = search.clock.portion(anytime.MULTIPLIERS)
    loose_gap = search.incumbent.tolerance > tuning.DEFAULT_GAP
    may_be_rough = (start is not None or loose_gap) and pricer.least.size >= tuning.ROUGH_PAIRS
    may_be_rough |= start is not None and start.is_one_of_many and loose_gap
    converged = _rough_convergence(search) if may_be_rough else tuning.CONVERGED
    if search.has_many_assemblies:
        converged = max(converged, tuning.ASSEMBLIES_CONVERGED)
    # An assembly's bound lacks too much of its priced value for a rough plan to do.
    tries_rough = may_be_rough and not search.has_assemblies

    with phase("pricing", search.seconds):
        with pricer.sketching(tries_rough and loose_gap):
            multipliers, stride = _starting_point(search, start, clock)
            if clock.expired:
                return multipliers, False
            multipliers = _scaled(search, multipliers, clock, stride, converged)
            near = False
            if tries_rough:
                multipliers, near = _try_rough_plans(search, multipliers, clock)
            if pricer.is_sketching and not near:
                multipliers, near = _sketch_again(search, multipliers, clock, converged)
        if near or clock.expired:
            return multipliers, not clock.expired
        return _refined(search, multipliers, clock), False


def _starting_point(search: Search, start: Start | None, clock: Clock) -> tuple[Floats, float]:
    """The first multipliers, and the first stride of their scaling."""
    pricer = search.pricer
    guess = first_guess(pricer, search.goal)
    # Full passes over many assemblies are slow, so quick ones first give a plan and near multipliers.
    is_hurried = clock.limited or (search.has_many_assemblies and start is None)
    stride = 0.5 if is_hurried else 2.0
    search.offer()
    previous = pricer.evaluator.previous
    if previous:
        pricer.load(np.clip(previous.stock, pricer.least, pricer.most))
        search.offer()
    if start is not None:
        pricer.load(np.clip(start.stock, pricer.least, pricer.most))
        search.offer()
        known = start.multipliers > 0
        return np.where(known, start.multipliers, guess), tuning.WARM_STRIDE if known.all() else stride
    if is_hurried:
        return hurry.first_plan(search, guess, clock), stride
    if pricer.is_sketching and not previous:
        return hurry.covering_guess(search, guess), stride
    return guess, stride


def _scaled(search: Search, multipliers: Floats, clock: Clock, stride: float, converged: float) -> Floats:
    passes = tuning.SCALING_PASSES.at(search.pricer.effort.sum())
    return scale(search.goal, multipliers, search.full_pass, passes, clock, stride, converged=converged)


def _rough_convergence(search: Search) -> float:
    share = tuning.CONVERGED_SHARE * min(tuning.ROUGH_REACH / search.pricer.least.size, 1.0)
    return max(tuning.CONVERGED, share * search.incumbent.tolerance)


def _try_rough_plans(search: Search, multipliers: Floats, clock: Clock) -> tuple[Floats, bool]:
    for _ in range(tuning.ROUGH_ROUNDS):
        if clock.expired:
            break
        before = multipliers
        multipliers, near = rough_plan(search, multipliers, clock)
        if near or np.array_equal(multipliers, before):
            return multipliers, near
    return multipliers, False


def _sketch_again(search: Search, multipliers: Floats, clock: Clock, converged: float) -> tuple[Floats, bool]:
    """Scale more finely, and try rough plans again. With slow nodes that is far quicker than refining."""
    for share in tuning.FINER_SKETCHES:
        if clock.expired:
            break
        multipliers = _scaled(search, multipliers, clock, tuning.WARM_STRIDE, share * converged)
        multipliers, near = _try_rough_plans(search, multipliers, clock)
        if near:
            return multipliers, True
    return multipliers, False


def _refined(search: Search, multipliers: Floats, clock: Clock) -> Floats:
    """Escape the local optima, and then refine. Scaling alone is enough for a single multiplier."""
    goal = search.goal
    search.full_pass(multipliers)
    search.neighbourhood.escape(goal.weights(multipliers), clock)
    effort = search.scan_effort
    if search.has_assemblies:  # A pass then takes longer than a scan.
        effort += search.pricer.effort.sum() / 4
    rounds = tuning.REFINING_ROUNDS.at(effort) if len(goal.targets) > 1 else 0
    return refine(
        goal, multipliers, search.full_pass, search.neighbourhood, rounds, search.moves_wanted, clock
    )

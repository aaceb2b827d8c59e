"""Multipliers for service targets beside a budget or its like, where the lots are chosen too.

The two kinds pull against each other, so scaling both at once does not settle. For each price on the
limits the service targets are met afresh, and the prices are then moved as in a bisection.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import Pass, scale
from sparopt.problem.goal import Goal


class Step(NamedTuple):
    multipliers: Floats
    dual: float  # No bound, as the parts are priced locally.
    objective: float
    within: bool  # The limits.


def _serving(goal: Goal, multipliers: Floats, run: Pass, clock: Clock, settled: float) -> Floats:
    """The service targets' multipliers, with the others held."""
    service, held = goal.service, multipliers * ~goal.service
    served = goal.only(service, multipliers)

    def whole(own: Floats) -> Floats:
        both = held.copy()
        both[service] = own
        return both

    passes = tuning.LOT_SERVICE_PASSES
    return whole(
        scale(served, multipliers[service], lambda own: run(whole(own)), passes, clock, 1.0, False, settled)
    )


def steps_to_limits(goal: Goal, guess: Floats, run: Pass, clock: Clock, settled: float) -> Iterator[Step]:
    """Each comes just after the pass that it describes. The first all but ignores the limits."""
    limited, first = ~goal.service, tuning.LOT_LIMIT_STRIDE
    multipliers, stride, last = (
        np.where(limited, tuning.IGNORED_LIMIT * guess, guess),
        np.full(len(guess), first),
        0 * guess,
    )
    for number in range(tuning.LOT_LIMIT_STEPS):
        multipliers = _serving(goal, multipliers, run, clock, settled)
        measures = run(multipliers)
        slack, objective = goal.slack(measures), float(goal.objective @ measures)
        over = (slack < 0) & limited
        yield Step(multipliers, objective - float(multipliers @ slack), objective, not over.any())
        if clock.expired or not (over.any() or number):
            return
        if not number:
            multipliers = np.where(over, guess, multipliers)
            continue
        sign = np.where(over, 1.0, -1.0) * limited
        stride *= np.where((sign * last < 0) | (stride < first), 0.5, 1.0)
        multipliers, last = multipliers * np.exp(sign * stride), sign


def dearer_limits(
    goal: Goal, multipliers: Floats, rise: float, run: Pass, clock: Clock, settled: float
) -> Floats:
    """The multipliers of the last pass, with the limits' raised by this much in the logarithm."""
    found = _serving(goal, multipliers * np.exp(rise), run, clock, settled)
    run(found)
    return found

"""Step 2: the Lagrangian bound."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation import anytime, tuning
from sparopt.optimisation.enumeration import Enumerator
from sparopt.optimisation.search import Search
from sparopt.optimisation.subproblems.relaxation import stop_allowance
from sparopt.progress import phase


class Proof(NamedTuple):
    """A plan whose objective is within a margin of `dual` has each family within it of its bound."""

    multipliers: Floats
    family_bounds: Floats
    dual: float
    lister: Enumerator | None  # None where the plans are sure to be too many.


def prove(search: Search, multipliers: Floats) -> Proof:
    """The pricer's plan must be the one that the multipliers give."""
    pricer, goal, weights = search.pricer, search.goal, search.goal.weights(multipliers)
    with phase("bounding", search.seconds):
        if search.clock.limited:  # The last pass may have been cut short, and left other weights in place.
            search.quick_pass(multipliers)
        listable = (
            len(pricer.blocks) <= tuning.ENUMERATED_BLOCKS and pricer.nodes.max() <= tuning.ENUMERATED_PAIRS
        )
        lister = Enumerator(pricer, weights) if listable else None
        limits, value = float(multipliers @ goal.slack(0 * weights)), float(pricer.totals @ weights)
        may_lack = tuning.BOUND_SHARE * search.tolerance * max(value - limits, 0) / max(value, 1e-300)
        bounds = search.subproblems.lower_bounds(weights, search.clock.portion(anytime.BOUND), may_lack)
        rounding = 1e-13 * (np.abs(bounds).sum() + abs(limits))
        dual = float(bounds.sum() - limits - rounding - stop_allowance(pricer, weights))
    search.bound = max(search.bound, dual)
    return Proof(multipliers, bounds, dual, lister)

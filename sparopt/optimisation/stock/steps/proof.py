"""Step 2: the Lagrangian bound."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.enumeration import Enumerator
from sparopt.optimisation.core.faults import note_invalid_bound
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.subproblems.relaxation import stop_allowance
from sparopt.problem.goal import Goal
from sparopt.progress import phase


class Proof(NamedTuple):
    """The Lagrangian bound `dual`, and the floors under the families' values that it is made of."""

    multipliers: Floats
    family_bounds: Floats
    dual: float
    lister: Enumerator | None  # None where the plans are sure to be too many.
    estimate: float  # What `dual` would be if each family's priced plan were its best. It is no bound.


def lister_for(search: Search, weights: Floats) -> Enumerator | None:
    pricer = search.pricer
    few = len(pricer.blocks) <= tuning.ENUMERATED_BLOCKS and pricer.nodes.max() <= tuning.ENUMERATED_PAIRS
    few = few and len(np.unique(pricer.layout.places["parent"])) <= tuning.ENUMERATED_SUPPLIERS
    return Enumerator(pricer, weights) if few else None


def dual_bound(pricer: Pricer, goal: Goal, multipliers: Floats, family_bounds: Floats) -> float:
    """The Lagrangian bound: no plan that meets the targets has a lower objective."""
    weights = goal.weights(multipliers)
    limits = float(multipliers @ goal.forgiven_limits)
    rounding = 1e-13 * (np.abs(family_bounds).sum() + abs(limits))
    return float(family_bounds.sum() - limits - rounding - stop_allowance(pricer, weights))


def _without_invalid(floors: Floats, values: Floats, allowance: float) -> Floats:
    """A floor above its family's priced plan is a fault. It gives way to 0, which no value is under."""
    valid = floors <= values * (1 + 1e-7) + allowance + 1e-12
    if not valid.all():
        family = np.argmin(valid)
        note_invalid_bound("a family's floor", floors[family], values[family])
    return np.where(valid, floors, 0.0)


def prove(search: Search, multipliers: Floats, may_list: bool = True) -> Proof:
    """Raise the incumbent's bound. The pricer's plan must be the one that the multipliers give.

    Unless the caller `may_list` plans later, the proof has no lister, as that keeps a copy of every node.
    """
    pricer = search.pricer
    goal = search.goal
    weights = search.goal.weights(multipliers)
    with phase("bounding", search.seconds):
        if search.clock.limited:  # The last pass may have been cut short, and left other weights in place.
            search.quick_pass(multipliers)
        lister = lister_for(search, weights) if may_list else None
        limits = float(multipliers @ goal.forgiven_limits)
        value = float(pricer.totals @ weights)
        # The share of the priced value that the floors may lack, and still prove the gap.
        cost = max(value - limits + goal.offset, 0)
        may_lack = tuning.BOUND_SHARE * search.incumbent.tolerance * cost / max(value, 1e-300)
        if goal.plan_only:
            may_lack = tuning.ANY_LACK
        bounds = search.subproblems.lower_bounds(weights, search.clock.portion(anytime.BOUND), may_lack)
        bounds = _without_invalid(bounds, search.subproblems.values(weights), stop_allowance(pricer, weights))
        dual = dual_bound(pricer, goal, multipliers, bounds)
    search.incumbent.raise_bound(dual)
    return Proof(multipliers, bounds, dual, lister, value - limits)

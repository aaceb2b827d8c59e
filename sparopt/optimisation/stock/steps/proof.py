"""Step 2: the Lagrangian bound."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.errors import Note, Weight, noted
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Share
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
    values: Floats  # Of those plans.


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


def first_proof(search: Search, multipliers: Floats, may_list: bool = True) -> Proof:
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
        bounds = search.subproblems.first_bounds(weights, search.clock.portion(anytime.BOUND), may_lack)
        values = search.subproblems.values(weights)
        bounds = _without_invalid(bounds, values, stop_allowance(pricer, weights))
        dual = dual_bound(pricer, goal, multipliers, bounds)
    search.incumbent.raise_bound(dual)
    return Proof(multipliers, bounds, dual, lister, value - limits, values)


def tighten(search: Search, proof: Proof, share: Share = anytime.LATER_BOUND) -> Proof:
    """Raise the latest proof's floors in rounds, until the gap is proved or more proof comes too slowly.

    Until a plan has been rounded, the gap is taken from the proof's estimate.
    """
    pricer = search.pricer
    goal = search.goal
    incumbent = search.incumbent
    allowance = stop_allowance(pricer, goal.weights(proof.multipliers))
    # A gap that is looser than the default was asked for, and is likely to be within reach.
    insists = incumbent.tolerance > tuning.DEFAULT_GAP
    rounds = search.subproblems.higher_bounds(proof.family_bounds, search.clock.portion(share), insists)
    with phase("bounding", search.seconds):
        while not (goal.plan_only or _is_enough(search, proof)):
            bounds = next(rounds, None)
            if bounds is None:
                break
            bounds = _without_invalid(bounds, proof.values, allowance)
            proof = proof._replace(
                family_bounds=bounds, dual=dual_bound(pricer, goal, proof.multipliers, bounds)
            )
            incumbent.raise_bound(proof.dual)
    return proof


def _is_enough(search: Search, proof: Proof) -> bool:
    incumbent = search.incumbent
    allowed = incumbent.tolerance * max(proof.estimate + search.goal.offset, 0)
    if proof.estimate - proof.dual <= tuning.LEAST_BOUND_SHARE * allowed:
        return True
    if search.is_rounded:
        return incumbent.is_enough(incumbent.bound)
    return bool(proof.estimate - proof.dual <= tuning.BOUND_SHARE * allowed)


def prove(search: Search, multipliers: Floats, may_list: bool = True) -> Proof:
    """A first proof, tightened at once."""
    return tighten(search, first_proof(search, multipliers, may_list), anytime.BOUND)


def slow_proof_warnings(search: Search, proof: Proof) -> list[Note]:
    """Say which gap to ask for, if the rounds were still raising the bound when their effort ran out."""
    incumbent = search.incumbent
    if not search.subproblems.is_slow or incumbent.gap <= tuning.SLOW_PROOF_GAP:
        return []
    lacking = min((proof.estimate - proof.dual) / incumbent.cost, incumbent.gap)
    worth_asking = float(f"{incumbent.gap - tuning.LIKELY_GAIN * lacking:.2g}")
    if worth_asking >= incumbent.gap:
        return []
    text = (
        f"the proof stopped at a gap of {incumbent.gap:.2%}, as more of it comes slowly; "
        f"with --gap {100 * worth_asking:g}% it works several times as long to narrow that"
    )
    return [noted("slow-proof", text, Weight.MINOR, gap=worth_asking)]

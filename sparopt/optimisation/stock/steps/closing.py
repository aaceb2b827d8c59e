"""Step 5: closes the gap by offering the MILP every plan that could beat the best."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.branches import Branches
from sparopt.optimisation.core.enumeration import Enumerator, Plans
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.picking import pick_among
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.progress import phase


def close_gap(search: Search, proof: Proof, most: int, whole_only: bool = False) -> bool:
    """Offers up to `most` plans. Returns whether that was all that could beat the best."""
    if search.done or proof.lister is None:
        return search.done
    with phase("closing", search.seconds):
        ceiling = _ceiling(search)
        if not whole_only and search.gap < 3 * search.tolerance:  # Far fewer plans prove just the tolerance.
            ceiling -= 0.99 * search.allowed_loss
        for share in (1.0,) if whole_only else (1.0, 0.5, 0.2):
            if search.clock.expired:
                break
            margin = (ceiling - proof.dual) * share
            listed = _listed(search, proof.lister, proof.family_bounds + margin, most)
            if listed is None:
                continue
            nodes = tuning.CLOSING_NODES if share == 1 else tuning.PICK_NODES
            bound = (
                _choose(search, listed, nodes)
                if isinstance(listed, Plans)
                else pick_among(search, listed, nodes)
            )
            ruled_out = share == 1 and bound == np.inf and search.best.stock is None
            search.bound = np.inf if ruled_out else max(search.bound, min(bound, proof.dual + margin))
            return share == 1
    return False


def _listed(search: Search, lister: Enumerator, ceilings: Floats, most: int) -> Plans | Branches | None:
    """The plans under the ceilings in their shorter form, or None if both forms pass `most`."""
    pricer = search.pricer
    small = pricer.node_effort @ pricer.layout.parts["sites"] <= 100
    slow = min(pricer.node_effort.mean(), 4.0)
    effort = min(tuning.SMALL_LISTING_EFFORT if small else tuning.LISTING_EFFORT / slow, search.clock.effort)
    branches = search.subproblems.branches_within(lister, ceilings, tuning.LISTED_PER_KEPT * most, effort)
    if branches is None:  # Whole plans are more still.
        return None
    wanted = min(most, max(len(branches), tuning.FEW_PLANS))
    plans = search.subproblems.plans_within(lister, ceilings, tuning.LISTED_PER_KEPT * wanted, effort)
    if plans is not None:
        plans = plans.shortlist(search.goal, _ceiling(search) * (1 - 1e-10), wanted)
    return branches if plans is None and len(branches) <= most else plans


def _choose(search: Search, plans: Plans, nodes: int) -> float:
    """Take the best combination of these plans. Returns a bound over all their combinations."""
    if not len(plans.blocks):
        return np.inf
    moves = plans.moves(search.pricer)
    if len(plans.blocks) > len(search.pricer.blocks):
        return pick_among(search, moves, nodes)
    search.make(moves, np.arange(len(moves)))
    search.offer()
    return float(search.goal.objective @ search.pricer.totals)


def _ceiling(search: Search) -> float:
    """The objective of the best plan; without one, an objective that no plan passes."""
    if search.best.stock is not None:
        return search.best.objective
    if search.goal.minimises_cost or search.pricer.layout.overlay:
        return 1e100
    nodes = search.pricer.layout.nodes
    return float((nodes["fixed"] + nodes["most_felt"]).sum() + 1)

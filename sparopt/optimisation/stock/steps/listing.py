"""Step 5: lists every plan of each family that could be part of a better plan, for the closing loop."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.closing import ANY_OBJECTIVE, Searched, close_gap
from sparopt.optimisation.core.enumeration import Enumerator, Plans
from sparopt.optimisation.core.stems import StemsAndTwigs
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.picking import pick_among
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.progress import phase


def close_by_listing(search: Search, proof: Proof, most: int, whole_only: bool = False) -> bool:
    """Search among up to `most` plans. Returns whether nothing is left to search.

    Where the whole gap holds too many, a part of it is searched, unless `whole_only` forbids that.
    """
    incumbent = search.incumbent
    if incumbent.done or proof.lister is None:
        return incumbent.done
    shares = (1.0,) if whole_only else tuning.MARGINS
    # Where the gap is nearly small enough, far fewer plans prove just the tolerance.
    nearly_there = not whole_only and incumbent.gap < 3 * incumbent.tolerance
    left_open = 0.99 * incumbent.allowed_loss if nearly_there else 0.0
    with phase("closing", search.seconds):
        margins = _StockMargins(search, proof, proof.lister, most)
        return close_gap(incumbent, margins, shares, search.clock, left_open, _highest_objective(search))


def _highest_objective(search: Search) -> float:
    """An objective that no plan passes."""
    if search.goal.minimises_cost or search.pricer.layout.overlay:
        return ANY_OBJECTIVE
    nodes = search.pricer.layout.nodes
    return float((nodes["fixed"] + nodes["most_felt"]).sum() + 1)


class _StockMargins:
    def __init__(self, search: Search, proof: Proof, lister: Enumerator, most: int) -> None:
        self.dual = proof.dual
        self._search = search
        self._floors = proof.family_bounds
        self._lister = lister
        self._most = most

    def search_within(self, margin: float, whole_gap: bool) -> Searched | None:
        listed = self._list(self._floors + margin)
        if listed is None:
            return None
        nodes = tuning.CLOSING_NODES if whole_gap else tuning.PICK_NODES
        if isinstance(listed, Plans):
            return Searched(self._combine(listed, nodes), self.dual + margin)
        return Searched(pick_among(self._search, listed, nodes), self.dual + margin)

    def _effort(self) -> float:
        pricer = self._search.pricer
        small = pricer.node_effort @ pricer.layout.parts["sites"] <= 100
        slow = min(pricer.node_effort.mean(), 4.0)
        effort = tuning.SMALL_LISTING_EFFORT if small else tuning.LISTING_EFFORT / slow
        if self._search.has_many_assemblies:
            effort *= tuning.ASSEMBLY_LISTING_SHARE
        return self._search.clock.afford(float(effort))

    def _list(self, ceilings: Floats) -> Plans | StemsAndTwigs | None:
        """The plans under the ceilings, whole or as stems and twigs. None if both forms are too long."""
        search = self._search
        most = self._most
        effort = self._effort()
        branches = search.subproblems.stems_within(
            self._lister, ceilings, tuning.LISTED_PER_KEPT * most, effort
        )
        if branches is None:  # The whole plans would be more still.
            return None
        wanted = min(most, max(len(branches), tuning.FEW_PLANS))
        plans = search.subproblems.plans_within(
            self._lister, ceilings, tuning.LISTED_PER_KEPT * wanted, effort
        )
        if plans is not None:
            incumbent = search.incumbent
            to_beat = _highest_objective(search) if incumbent.plan is None else incumbent.objective
            plans = plans.shortlist(search.goal, to_beat * (1 - 1e-10), wanted)
        return branches if plans is None and len(branches) <= most else plans

    def _combine(self, plans: Plans, nodes: int) -> float:
        """Offer the best combination of these plans. Returns a bound over all their combinations."""
        search = self._search
        if not len(plans.blocks):
            return np.inf
        moves = plans.moves(search.pricer)
        if len(plans.blocks) > len(search.pricer.blocks):
            return pick_among(search, moves, nodes)
        # Each block has one plan left, so there is nothing to choose.
        search.make(moves, np.arange(len(moves)))
        search.offer()
        return float(search.goal.objective @ search.pricer.totals)

"""Lists every plan of every period that could be part of a better chain, for the closing loop."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.evaluation.state import STOCK_COST
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.closing import ANY_OBJECTIVE, Searched, close_gap
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.shortlist import within_limits
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.building import Builder
from sparopt.optimisation.phasing.chain_milp import choose_chain
from sparopt.optimisation.phasing.pruning import on_some_chain
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.stock.steps.proof import Proof
from sparopt.optimisation.stock.subproblems.kinds import Subproblems


def _listed(
    search: ChainSearch, period: int, proof: Proof, margin: float, most: int, clock: Clock
) -> Plans | None:
    """The plans within the margin that can meet the period's targets, or None if they cannot be listed."""
    horizon = search.horizon
    goal = search.horizon.stages[period].goal_with_instalments
    if proof.lister is None or clock.expired:
        return None
    allowed = tuning.LISTED_PER_KEPT * most, clock.afford(tuning.LISTING_EFFORT)
    plans = Subproblems(proof.lister.pricer).plans_within(
        proof.lister, proof.family_bounds + margin, *allowed
    )
    if plans is None or not _has_every_family([plans]):
        return plans
    # What is held now is paid for in every later period too.
    weight = horizon.weights[period:].sum() if goal.objective[STOCK_COST] else horizon.weights[period]
    use, limits = plans.against(goal, min(search.incumbent.objective / weight, ANY_OBJECTIVE) * (1 + 1e-9))
    return plans.take(np.flatnonzero(within_limits(plans.blocks, use, limits)))


def _has_every_family(listed: list[Plans | None]) -> bool:
    return all(plans is None or len(np.unique(plans.blocks)) == len(plans.nodes) for plans in listed)


def _fitting(listed: list[Plans | None], paid: Floats, most: int) -> list[Plans | None]:
    """Without the periods that have most plans for their instalment, until the rest are few enough."""
    counts = np.array([0 if plans is None else len(plans.blocks) for plans in listed])
    order = np.argsort(counts / (paid + 1e-6 * paid.max() + 1e-200), kind="stable")
    kept = set(order[np.cumsum(counts[order]) <= most].tolist())
    return [plans if period in kept else None for period, plans in enumerate(listed)]


class _ChainMargins:
    """A chain's objective passes the bound by at least what each of its families' plans passes its floor.

    A period whose plans are too many is left out, with its targets. That only lowers the MILP's bound.
    """

    def __init__(
        self, search: ChainSearch, builder: Builder, proofs: list[Proof], most: int, clock: Clock
    ) -> None:
        self.dual = float(sum(proof.dual for proof in proofs))
        self._search = search
        self._builder = builder
        self._proofs = proofs
        self._most = most
        self._clock = clock
        self._paid = builder.prices.paid(search.horizon)

    def search_within(self, margin: float, whole_gap: bool) -> Searched | None:
        search = self._search
        proofs = self._proofs
        paid = self._paid
        listed = [
            _listed(search, period, proof, margin, self._most, self._clock)
            for period, proof in enumerate(proofs)
        ]
        if _has_every_family(listed) and any(plans is not None for plans in listed):
            listed = on_some_chain(listed, proofs, margin)
        if not _has_every_family(listed):
            return Searched(np.inf, self.dual + margin)
        listed = _fitting(listed, paid, self._most)
        unlisted = np.array([plans is None for plans in listed])
        if unlisted.all() or paid @ unlisted > tuning.UNLISTED_INSTALMENT * paid.sum():
            return None
        chain, bound = choose_chain(
            search, listed, tuning.PERIOD_GAP * search.incumbent.tolerance, self._clock
        )
        if chain is not None:
            search.offer(self._builder.above(chain))
        return Searched(bound, self.dual + margin)


def close_by_listing(
    search: ChainSearch,
    builder: Builder,
    proofs: list[Proof],
    most: int,
    clock: Clock,
    whole_only: bool = False,
) -> None:
    """Search among up to `most` plans: those within the whole gap, or unless `whole_only` a part of it."""
    shares = (1.0,) if whole_only or search.incumbent.plan is None else tuning.MARGINS
    close_gap(search.incumbent, _ChainMargins(search, builder, proofs, most, clock), shares, clock)

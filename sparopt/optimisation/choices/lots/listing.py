"""Lists every plan of every lot that could be part of a better plan, for the closing loop."""

from itertools import islice, product
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, offsets
from sparopt.optimisation.choices.lots.buyers import Buyers, Floors
from sparopt.optimisation.choices.lots.floors import LotFloors
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.closing import Searched
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.incumbent import Incumbent
from sparopt.optimisation.core.move_milp import pick_moves
from sparopt.optimisation.core.moves import WHOLE_BLOCK, Moves
from sparopt.optimisation.core.shortlist import undominated
from sparopt.optimisation.stock.steps.proof import lister_for

_NO_PLAN = -1.0  # A ceiling that no plan is under.


class LotPlan(NamedTuple):
    lots: Ints
    stock: Ints


class _Rounds(NamedTuple):
    """Lots for the whole model, which between them give each family each of its own choices."""

    lots: list[Ints]
    counts: Ints  # How many choices each family has. They are in the first so many rounds.


class _Listing(NamedTuple):
    """Plans whose cost of a year includes their lots' own costs."""

    plans: Plans
    round: Ints  # The one whose lots each plan has.

    def take(self, which: Array) -> "_Listing":
        return _Listing(self.plans.take(which), self.round[which])

    def joined(self, other: "_Listing") -> "_Listing":
        plans = Plans(
            np.concatenate([self.plans.blocks, other.plans.blocks]),
            np.vstack([self.plans.measures, other.plans.measures]),
            np.concatenate([self.plans.stocks, other.plans.stocks]),
            self.plans.nodes,
        )
        both = _Listing(plans, np.concatenate([self.round, other.round]))
        return both.take(np.argsort(plans.blocks, kind="stable"))


def _rounds(buyers: Buyers, floors: Floors, margin: float) -> _Rounds | None:
    """The choices of lots whose floors are within the margin, or None if a family has too many."""
    found = floors.buyers
    family = buyers.pricer.blocks.family[found["part"]]
    rounds = [buyers.lots]
    counts = np.ones(len(floors.families), np.int64)
    for number in np.unique(family):
        own = np.flatnonzero(family == number)
        options = [floors.near[["lot", "floor"]][n, : found["near"][n]].tolist() for n in own]
        every = list(islice(product(*options), tuning.LOT_COMBINATIONS + 1))
        ceiling = found["floor"][own].sum() + margin
        chosen = [choice for choice in every if sum(floor for _, floor in choice) <= ceiling]
        if len(every) > tuning.LOT_COMBINATIONS or len(chosen) > floors.near.shape[1]:
            return None
        rounds += [buyers.lots for _ in range(len(chosen) - len(rounds))]
        counts[number] = len(chosen)
        for lots, choice in zip(rounds, chosen, strict=False):
            lots[buyers.nodes[own]] = [lot for lot, _ in choice]
    return _Rounds(rounds, counts)


def _lot_costs_by_block(buyers: Buyers, lots: Ints) -> Floats:
    return np.asarray(np.add.reduceat(buyers.costs.lot_costs(lots), buyers.pricer.first_node[:-1]))


class LotMargins:
    def __init__(self, priced: LotFloors, incumbent: Incumbent[LotPlan], most: int) -> None:
        """No more than `most` plans are offered to the MILP."""
        self._priced = priced
        self._search = priced.search
        self._buyers = priced.buyers
        self._incumbent = incumbent
        self._most = most
        self.dual = priced.bound(priced.floors(listed=1))

    def search_within(self, margin: float, whole_gap: bool) -> Searched | None:
        blocks = self._search.pricer.blocks
        floors = self._priced.floors(margin=margin, listed=tuning.LISTED_LOTS.at(len(blocks)))
        self.dual = self._priced.bound(floors)
        rounds = None if blocks.shared else _rounds(self._buyers, floors, margin)
        if rounds is None:
            return None
        listing = self._list(rounds, floors.families + margin)
        if listing is None:
            return None
        objective = self._incumbent.objective
        needed = listing.plans.needed(self._search.goal, objective - 1e-10 * abs(objective), self._most)
        if needed is None:
            return None
        # A buyer may have had more lots within the margin than it had room to record.
        unrecorded = float((floors.buyers["rest"] - floors.buyers["floor"]).min())
        return Searched(self._combine(listing.take(needed), rounds), self.dual + min(margin, unrecorded))

    def _list(self, rounds: _Rounds, ceilings: Floats) -> _Listing | None:
        """Each family's undominated plans under its ceiling, or None if they are too many."""
        kept = None
        left = tuning.LOT_LISTED
        for number in range(len(rounds.lots)):
            listing = self._list_round(
                rounds, number, ceilings, min(left, tuning.LISTED_PER_KEPT * self._most)
            )
            if listing is None:
                return None
            left = max(left - len(listing.round), 0)
            if kept is not None:
                listing = kept.joined(listing)
            use, _ = listing.plans.against(self._search.goal, 0.0)
            best = undominated(listing.plans.blocks, use, 4 * self._most)
            if best is None:
                return None
            kept = listing.take(best)
        return kept

    def _list_round(self, rounds: _Rounds, number: int, ceilings: Floats, most: int) -> _Listing | None:
        search = self._search
        pricer = search.pricer
        weights = self._priced.weights
        pricer.order_in(rounds.lots[number], pricer.stock)
        pricer.price(weights, search.clock)
        lister = None if search.clock.expired else lister_for(search, weights)
        if lister is None:
            return None
        lot_costs = _lot_costs_by_block(self._buyers, rounds.lots[number])
        ceilings = ceilings - np.bincount(pricer.blocks.family_of_block, lot_costs)
        ceilings = np.where(number < rounds.counts, ceilings, _NO_PLAN)
        effort = search.clock.afford(min(tuning.LOT_LISTING_EFFORT / len(rounds.lots), tuning.LISTING_EFFORT))
        plans = search.subproblems.plans_within(lister, ceilings, most, effort)
        if plans is None:
            return None
        plans.measures[:, search.goal.annual_measure] += lot_costs[plans.blocks]
        return _Listing(plans, np.full(len(plans.blocks), number))

    def _combine(self, listing: _Listing, rounds: _Rounds) -> float:
        """Offer the best combination of these plans. Returns a bound over all their combinations."""
        pricer = self._search.pricer
        goal = self._search.goal
        plans = listing.plans
        best = self._incumbent.found
        if not len(plans.blocks):
            return np.inf
        if len(plans.blocks) == len(pricer.blocks):  # Each block has one plan left.
            self._offer(best, listing, rounds)
            return float(plans.measures.sum(axis=0) @ goal.objective)
        pricer.order_in(best.lots, best.stock)
        base = pricer.measures.copy()
        base[:, goal.annual_measure] += _lot_costs_by_block(self._buyers, best.lots)
        moves = _as_moves(plans.blocks, plans.measures - base[plans.blocks])

        def make(chosen: Array) -> bool:
            return self._offer(best, listing.take(chosen), rounds)

        return pick_moves(self._incumbent, goal, moves, base.sum(axis=0), tuning.CLOSING_NODES, make)

    def _offer(self, base: LotPlan, chosen: _Listing, rounds: _Rounds) -> bool:
        """Offer the base plan with these blocks replaced. Returns whether that meets the targets."""
        pricer = self._search.pricer
        goal = self._search.goal
        plans = chosen.plans
        lots = base.lots.copy()
        stock = base.stock.copy()
        at = offsets(plans.nodes[plans.blocks])
        for n, block in enumerate(plans.blocks):
            nodes = slice(*pricer.first_node[block : block + 2])
            lots[nodes] = rounds.lots[chosen.round[n]][nodes]
            stock[nodes] = plans.stocks[at[n] : at[n + 1]]
        pricer.order_in(lots, stock)
        if not goal.met_by(pricer.totals):
            return False
        objective = float(goal.objective @ pricer.totals + self._buyers.costs.lot_costs(lots).sum())
        self._incumbent.offer(LotPlan(lots, stock), objective)
        return True


def _as_moves(blocks: Ints, effects: Floats) -> Moves:
    """Moves of whole blocks that have only their effects, which is all that the MILP reads."""
    no_entries = np.zeros(0, np.int64)
    starts = np.zeros(len(blocks) + 1, np.int64)
    return Moves(blocks, np.full(len(blocks), WHOLE_BLOCK), effects, starts, no_entries, no_entries)

"""Closes the gap over all lots, by listing every plan of every lot that could be in a better plan."""

from itertools import islice, product
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints, offsets
from sparopt.optimisation.choices.lots.buyers import Buyers, Floors
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.milp import Milp
from sparopt.optimisation.core.moves import WHOLE_BLOCK, Moves
from sparopt.optimisation.core.shortlist import undominated
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import lister_for
from sparopt.problem.goal import Goal

_NO_PLAN = -1.0  # A ceiling that no plan is under.


class LotPlan(NamedTuple):
    lots: Ints
    stock: Ints
    value: float  # The objective, with the lots' own costs.


class Listing(NamedTuple):
    """The plans' annual measure includes their lots' costs. A last measure says whose `lots` they have."""

    plans: Plans
    lots: list[Ints]


def _rounds(buyers: Buyers, floors: Floors, margin: float) -> tuple[list[Ints], Ints] | None:
    """Lots for the whole model, such that each family meets each of its own choices; and how many it has."""
    family, found = buyers.pricer.blocks.family[floors.buyers["part"]], floors.buyers
    rounds, counts = [buyers.lots], np.ones(len(floors.families), np.int64)
    for number in np.unique(family):
        own = np.flatnonzero(family == number)
        options = [floors.near[["lot", "floor"]][n, : found["near"][n]].tolist() for n in own]
        every = list(islice(product(*options), tuning.LOT_COMBINATIONS + 1))
        ceiling = found["floor"][own].sum() + margin
        chosen = [each for each in every if sum(floor for _, floor in each) <= ceiling]
        if len(every) > tuning.LOT_COMBINATIONS or len(chosen) > floors.near.shape[1]:
            return None
        rounds += [buyers.lots for _ in range(len(chosen) - len(rounds))]
        counts[number] = len(chosen)
        for lots, each in zip(rounds, chosen, strict=False):
            lots[buyers.nodes[own]] = [lot for lot, _ in each]
    return rounds, counts


def _by_block(buyers: Buyers, lots: Ints) -> Floats:
    return np.asarray(np.add.reduceat(buyers.costs.lot_costs(lots), buyers.pricer.first_node[:-1]))


def list_plans(
    search: Search, buyers: Buyers, weights: Floats, floors: Floors, margin: float, most: int
) -> Listing | None:
    """The undominated plans of each family within the margin of its floor; None if they are over `most`."""
    pricer, blocks, goal, kept = search.pricer, search.pricer.blocks, _with_lots_measure(search.goal), None
    if blocks.shared or (rounds := _rounds(buyers, floors, margin)) is None:
        return None
    left = tuning.LOT_LISTED
    for number, lots in enumerate(rounds[0]):
        pricer.order_in(lots, pricer.stock)
        pricer.price(weights, search.clock)
        own = _by_block(buyers, lots)
        ceilings = floors.families + margin - np.bincount(blocks.family_of_block, own)
        ceilings = np.where(number < rounds[1], ceilings, _NO_PLAN)
        if search.clock.expired or (lister := lister_for(search, weights)) is None:
            return None
        effort = min(tuning.LOT_LISTING_EFFORT / len(rounds[0]), tuning.LISTING_EFFORT, search.clock.effort)
        plans = search.subproblems.plans_within(
            lister, ceilings, min(left, tuning.LISTED_PER_KEPT * most), effort
        )
        if plans is None:
            return None
        left = max(left - len(plans.blocks), 0)
        plans.measures[:, -1] += own[plans.blocks]
        plans = plans._replace(measures=np.column_stack([plans.measures, 0 * plans.blocks + number]))
        plans = plans if kept is None else _joined(kept, plans)
        if (best := undominated(plans.blocks, plans.against(goal, 0.0)[0], 4 * most)) is None:
            return None
        kept = plans.take(best)
    return None if kept is None else Listing(kept, rounds[0])


def _with_lots_measure(goal: Goal) -> Goal:
    return Goal.of(goal.targets, np.append(goal.objective, 0.0))


def _joined(one: Plans, other: Plans) -> Plans:
    blocks = np.concatenate([one.blocks, other.blocks])
    measures, stocks = np.vstack([one.measures, other.measures]), np.concatenate([one.stocks, other.stocks])
    return Plans(blocks, measures, stocks, one.nodes).take(np.argsort(blocks, kind="stable"))


def _loaded(search: Search, buyers: Buyers, base: LotPlan, chosen: Listing) -> LotPlan | None:
    """The base plan with these blocks replaced, if it meets the targets."""
    pricer, (plans, rounds) = search.pricer, chosen
    lots, stock, at = base.lots.copy(), base.stock.copy(), offsets(plans.nodes[plans.blocks])
    for n, block in enumerate(plans.blocks):
        nodes = slice(*pricer.first_node[block : block + 2])
        lots[nodes] = rounds[int(plans.measures[n, -1])][nodes]
        stock[nodes] = plans.stocks[at[n] : at[n + 1]]
    pricer.order_in(lots, stock)
    value = float(search.goal.objective @ pricer.totals + buyers.costs.lot_costs(lots).sum())
    return LotPlan(lots, stock, value) if search.goal.met_by(pricer.totals) else None


def pick_plan(
    search: Search, buyers: Buyers, listing: Listing, best: LotPlan, most: int, allowed_loss: float
) -> tuple[LotPlan, float] | None:
    """The best combination of these plans, and a bound over all of them; None if they are too many."""
    pricer, goal = search.pricer, _with_lots_measure(search.goal)
    if (plans := listing.plans.shortlist(goal, best.value - 1e-10 * abs(best.value), most)) is None:
        return None
    if not len(plans.blocks):
        return best, np.inf
    if len(plans.blocks) == len(pricer.blocks):
        found = _loaded(search, buyers, best, listing._replace(plans=plans))
        bound = float(plans.measures.sum(axis=0) @ goal.objective)
        return found if found and found.value < best.value else best, bound
    pricer.order_in(best.lots, best.stock)
    base = np.column_stack([pricer.measures, np.zeros(len(pricer.blocks))])
    base[:, -2] += _by_block(buyers, best.lots)
    none, whole = np.zeros(0, np.int64), np.full(len(plans.blocks), WHOLE_BLOCK)
    moves = Moves(plans.blocks, whole, plans.measures - base[plans.blocks], offsets(0 * whole), none, none)
    bound, allowed_loss = -np.inf, allowed_loss * (len(moves) > 200)
    for inside in (0.0, 1e-5):  # The second is for a choice that passed a limit by the solver's tolerance.
        milp = Milp(goal, moves, base.sum(axis=0), inside)
        choice = milp.solve(tuning.CLOSING_NODES, allowed_loss, search.clock.left, True)
        bound = bound if inside else choice.bound
        if choice.chosen is None:
            break
        if found := _loaded(search, buyers, best, listing._replace(plans=plans.take(choice.chosen))):
            return found if found.value < best.value else best, bound
    return best, bound

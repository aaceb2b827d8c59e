"""A short way through steps 1 and 3, for a loose gap or a start from an earlier result."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import MoveProgramme
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps import greedy
from sparopt.optimisation.stock.steps.hurry import meet_quickly


def rough_plan(search: Search, multipliers: Floats, clock: Clock) -> tuple[Floats, bool]:
    """One linear programme gives both a plan and better multipliers. Leaves the pricer at their plan.

    Also returns whether the best plan is within the gap of what they can prove.
    """
    goal, pricer = search.goal, search.pricer

    def lagrangian_at(multipliers: Floats) -> float:
        return goal.lagrangian(search.full_pass(multipliers), multipliers)

    def near(lagrangian: float) -> bool:
        incumbent = search.incumbent
        return bool(incumbent.objective <= lagrangian + tuning.ROUGH_SHARE * incumbent.allowed_loss < np.inf)

    # A second pass at the same multipliers gains too little to be worth its time in a sketch.
    is_priced = pricer.is_sketching and search.last_priced is multipliers
    priced = goal.lagrangian(pricer.totals, multipliers) if is_priced else lagrangian_at(multipliers)
    if near(priced):
        return multipliers, True

    stock = pricer.stock
    slack = goal.slack(pricer.totals)
    moves = search.nearby(multipliers, tuning.ROUGH_MOVES + search.moves_wanted // 4)
    programme = MoveProgramme(
        goal, moves, slack, np.zeros_like(multipliers), tuning.MISSED_PRICE * multipliers
    )
    proposed = programme.multipliers()
    chosen = np.flatnonzero(
        programme.dive(clock, tuning.ROUGH_MOVE * search.incumbent.tolerance * abs(priced))
    )
    rest = np.flatnonzero(~moves.clash(chosen[:, None], slice(None)).any(axis=0))
    slack = slack - goal.rows @ moves.effect[chosen].sum(axis=0)
    search.make(moves, np.append(chosen, rest[greedy.repair(goal, moves.take(rest), slack, multipliers)]))
    search.offer()
    if not goal.met_by(pricer.totals):  # In a large model the nearest moves are too small to mend the miss.
        pricer.load(stock)
        meet_quickly(search, multipliers, tuning.WARM_STRIDE, clock, tuning.ROUGH_RAISE)

    if proposed is not None and not near(priced):
        trust = tuning.FIRST_TRUST
        proposed = np.clip(proposed, multipliers * np.exp(-trust), multipliers * np.exp(trust))
        better = lagrangian_at(proposed)
        if better > priced:
            return proposed, near(better)
    pricer.load(stock)
    search.quick_pass(multipliers)
    return multipliers, near(priced)

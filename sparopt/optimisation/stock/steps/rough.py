"""A short way through steps 1 and 3, for a loose gap or a start from an earlier result."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import Master
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps import greedy
from sparopt.optimisation.stock.steps.hurry import meet_quickly


def rough_plan(search: Search, multipliers: Floats, clock: Clock) -> tuple[Floats, bool]:
    """One linear programme gives both a plan and better multipliers. Leaves the pricer at their plan.

    Also returns whether the best plan is within the gap of what they can prove.
    """
    goal, pricer = search.goal, search.pricer

    def dual(multipliers: Floats) -> float:
        measures = search.full_pass(multipliers)
        return float(goal.objective @ measures - multipliers @ goal.slack(measures))

    def near(priced: float) -> bool:
        return bool(
            search.incumbent.objective <= priced + tuning.ROUGH_SHARE * search.incumbent.allowed_loss < np.inf
        )

    if near(priced := dual(multipliers)):
        return multipliers, True
    stock, slack, moves = (
        pricer.stock,
        goal.slack(pricer.totals),
        search.nearby(multipliers, tuning.ROUGH_MOVES + search.moves_wanted // 4),
    )
    master = Master(goal, moves, slack, 0 * multipliers, tuning.MISSED_PRICE * multipliers)
    proposed = master.multipliers()
    chosen = np.flatnonzero(master.dive(clock, tuning.ROUGH_MOVE * search.incumbent.tolerance * abs(priced)))
    rest = np.flatnonzero(~moves.clash(chosen[:, None], slice(None)).any(axis=0))
    slack = slack - goal.rows @ moves.effect[chosen].sum(axis=0)
    search.make(moves, np.append(chosen, rest[greedy.repair(goal, moves.take(rest), slack, multipliers)]))
    search.offer()
    if not goal.met_by(pricer.totals):  # In a large model the nearest moves are too small to mend the miss.
        pricer.load(stock)
        meet_quickly(search, multipliers, tuning.WARM_STRIDE, clock, tuning.ROUGH_RAISE)
    if proposed is not None and not near(priced):
        proposed = np.clip(proposed, *(multipliers * np.exp([[-tuning.FIRST_TRUST], [tuning.FIRST_TRUST]])))
        if (better := dual(proposed)) > priced:
            return proposed, near(better)
    pricer.load(stock)
    search.quick_pass(multipliers)
    return multipliers, near(priced)

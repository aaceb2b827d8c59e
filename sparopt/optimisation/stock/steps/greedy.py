"""The greedy finish: moves that restore the targets, and moves that save while they hold."""

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.moves import Moves
from sparopt.problem.goal import Goal


def repair(goal: Goal, moves: Moves, slack: Floats, prices: Floats) -> Ints:
    """Moves that remove the most violation for their cost, until none is left or none helps."""
    cost, use = moves.effect @ goal.objective, moves.effect @ goal.rows.T
    chosen, usable = [], np.arange(len(moves))
    while (slack < 0).any():
        gain = (np.maximum(-slack, 0) - np.maximum(use[usable] - slack, 0)) @ prices
        if not (gain > 0).any():
            break
        best = int(usable[np.argmin(np.where(gain > 0, cost[usable] / np.maximum(gain, 1e-200), np.inf))])
        chosen.append(best)
        slack, usable = slack - use[best], usable[~moves.clash(best, usable)]
    return np.array(chosen, dtype=np.int64)


def polish(goal: Goal, moves: Moves, slack: Floats, multipliers: Floats) -> Ints:
    """Single moves and pairs that lower the objective within the slack."""
    cost, use = moves.effect @ goal.objective, moves.effect @ goal.rows.T
    loss, least_gain = cost + use @ multipliers, 1e-9 * np.abs(cost).max(initial=0.0)
    chosen: list[int] = []
    usable = np.argsort(loss, kind="stable")
    while len(usable) and len(chosen) < tuning.MOST_POLISHED:
        single = usable[(cost[usable] < -least_gain) & (use[usable] <= slack).all(axis=1)]
        near = usable[: tuning.PAIRED_MOVES]
        hopeful = (cost[near, None] + cost[near] < -least_gain) & (
            loss[near, None] + loss[near] <= multipliers @ slack
        )
        one, other = (near[side] for side in np.nonzero(np.triu(hopeful, 1)))
        for row in range(len(slack)):
            fits = use[one, row] + use[other, row] <= slack[row]
            one, other = one[fits], other[fits]
        apart = ~moves.clash(one, other)
        one, other = one[apart], other[apart]
        savings = np.concatenate([cost[single], cost[one] + cost[other]])
        if not len(savings):
            break
        best = int(np.argmin(savings))
        for move in (
            [single[best]] if best < len(single) else [one[best - len(single)], other[best - len(single)]]
        ):
            chosen.append(move)
            slack, usable = slack - use[move], usable[~moves.clash(move, usable)]
    return np.array(chosen, dtype=np.int64)

"""The greedy finish: moves that restore the targets, and moves that save while they hold."""

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.moves import Moves
from sparopt.problem.goal import Goal


def repair(goal: Goal, moves: Moves, slack: Floats, prices: Floats) -> Ints:
    """Moves that remove the most violation for their cost, until none is left or none helps."""
    cost = moves.effect @ goal.objective
    use = moves.effect @ goal.rows.T
    chosen = []
    usable = np.arange(len(moves))
    while (slack < 0).any():
        gain = (np.maximum(-slack, 0) - np.maximum(use[usable] - slack, 0)) @ prices
        if not (gain > 0).any():
            break
        best = int(usable[np.argmin(np.where(gain > 0, cost[usable] / np.maximum(gain, 1e-200), np.inf))])
        chosen.append(best)
        slack = slack - use[best]
        usable = usable[~moves.clash(best, usable)]
    return np.array(chosen, dtype=np.int64)


def polish(goal: Goal, moves: Moves, slack: Floats, multipliers: Floats) -> Ints:
    """Single moves and pairs that lower the objective within the slack."""
    cost = moves.effect @ goal.objective
    use = moves.effect @ goal.rows.T
    loss = cost + use @ multipliers
    least_gain = 1e-9 * np.abs(cost).max(initial=0.0)
    chosen: list[int] = []
    usable = np.argsort(loss, kind="stable")
    while len(usable) and len(chosen) < tuning.MOST_POLISHED:
        singles = usable[(cost[usable] < -least_gain) & (use[usable] <= slack).all(axis=1)]
        near = usable[: tuning.PAIRED_MOVES]
        saves = cost[near, None] + cost[near] < -least_gain
        # A pair that loses more than the slack is worth cannot fit, which spares checking most of them.
        may_fit = loss[near, None] + loss[near] <= multipliers @ slack
        one, other = (near[side] for side in np.nonzero(np.triu(saves & may_fit, 1)))
        for row in range(len(slack)):
            fits = use[one, row] + use[other, row] <= slack[row]
            one, other = one[fits], other[fits]
        apart = ~moves.clash(one, other)
        one, other = one[apart], other[apart]

        costs = np.concatenate([cost[singles], cost[one] + cost[other]])
        if not len(costs):
            break
        best = int(np.argmin(costs))
        pair = best - len(singles)
        for move in [singles[best]] if pair < 0 else [one[pair], other[pair]]:
            chosen.append(move)
            slack = slack - use[move]
            usable = usable[~moves.clash(move, usable)]
    return np.array(chosen, dtype=np.int64)

"""From a chain that nearly meets the targets to one that does, by buying single units sooner or later."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import MoveProgramme
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.core.tuning import MISSED_PRICE, ROUGH_MOVE
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.filling import fill_in
from sparopt.optimisation.phasing.pricing import HorizonPricer
from sparopt.optimisation.phasing.search import ChainSearch
from sparopt.optimisation.phasing.twigs import Twigs
from sparopt.optimisation.stock.steps import greedy


def _made(moves: Moves, chosen: Array, chain: Ints) -> Ints:
    return moves.applied(chosen, chain.ravel()).reshape(chain.shape)


def _mended(pricer: HorizonPricer, chain: Ints, multipliers: Floats, sizes: Floats) -> tuple[Ints, Floats]:
    """The chain and its slack after greedy moves, among those that do most for the targets that it misses."""
    goal = pricer.horizon.goal
    by_regret = replace(goal, objective=goal.weights(multipliers))
    for done in range(tuning.MENDING_ROUNDS + 1):
        pricer.load(chain)
        slack = goal.slack(pricer.sums)
        if (slack >= 0).all() or done == tuning.MENDING_ROUNDS:
            break
        moves = Twigs(pricer, chain).moves(multipliers, sizes * (slack < 0), tuning.NEAREST_MOVES)
        chain = _made(moves, greedy.repair(by_regret, moves, slack, sizes), chain)
    return chain, slack


def rounded(
    search: ChainSearch, pricer: HorizonPricer, chain: Ints, multipliers: Floats, sizes: Floats, clock: Clock
) -> Ints | None:
    """A chain near this one that meets the targets, if one is found. A miss costs its multiplier's size.

    Mending a missed target takes a little of each resource, so later tries keep more of those back.
    """
    goal = pricer.horizon.goal
    twigs = Twigs(pricer, chain)
    sums = pricer.sums
    moves = twigs.moves(multipliers, sizes, twigs.usual_moves)
    is_free = goal.service.all()  # No resource is limited, so more stock mends any miss.
    small = ROUGH_MOVE * search.usual_gap * sums[0] if is_free else 0.0
    for share in tuning.KEPT_BACK:
        room = goal.slack(sums) - share * np.abs(goal.limits) * ~goal.service
        programme = MoveProgramme(goal, moves, room, np.zeros_like(sizes), MISSED_PRICE * sizes)
        mended, slack = _mended(pricer, _made(moves, programme.dive(clock, small), chain), multipliers, sizes)
        if (slack >= 0).all():
            return mended
        if is_free:
            return fill_in(pricer.horizon, np.arange(len(chain)), mended, clock).chain
        if np.maximum(-slack, 0) @ sizes > tuning.HOPELESS * sums[0] or clock.expired:
            break
    return None

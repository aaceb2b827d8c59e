"""From a chain that nearly meets the targets to one that does, by buying single units sooner or later."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import MoveProgramme
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.core.tuning import MISSED_PRICE, ROUGH_MOVE
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.filling import fill_in
from sparopt.optimisation.phasing.pricing import HorizonPricer
from sparopt.optimisation.phasing.twigs import Twigs
from sparopt.optimisation.stock.steps import greedy
from sparopt.problem.goal import Goal


def sizes_of(goal: Goal, multipliers: Floats, sums: Floats) -> Floats:
    """What each multiplier's shifts and its target's misses are measured by: itself, and a little more.

    That little is a share of the multiplier at which each kind of target would be worth the whole objective.
    """
    kinds = np.unique([target.name for target in goal.targets], return_inverse=True)[1]
    amounts = np.maximum(np.abs(goal.limits), goal.rows @ sums)
    count = np.bincount(kinds)[kinds]
    mean = np.bincount(kinds, amounts)[kinds] / count
    amounts = np.maximum(amounts, tuning.LEAST_AMOUNT * mean)
    usual = divide(max(sums[0], 1e-100), count * amounts, 1.0)
    return np.asarray(multipliers + tuning.LEAST_SIZE * usual)


def _made(moves: Moves, chosen: Array, chain: Ints) -> Ints:
    return moves.applied(chosen, chain.ravel()).reshape(chain.shape)


def _mended(
    pricer: HorizonPricer, chain: Ints, multipliers: Floats, sizes: Floats, rounds: int
) -> tuple[Ints, Floats]:
    """The chain and its slack after greedy moves, among those that do most for the targets that it misses."""
    goal = pricer.horizon.goal
    # Under budgets a buy lowers the objective, and its cost shows only through the multipliers.
    costing = goal if pricer.horizon.minimises_cost else replace(goal, objective=goal.weights(multipliers))
    for done in range(rounds + 1):
        pricer.load(chain)
        slack = goal.slack(pricer.sums)
        if (slack >= 0).all() or done == rounds:
            break
        moves = Twigs(pricer, chain).moves(multipliers, sizes * (slack < 0), tuning.NEAREST_MOVES)
        chain = _made(moves, greedy.repair(costing, moves, slack, sizes), chain)
    return chain, slack


def _drawn_near(pricer: HorizonPricer, chain: Ints, multipliers: Floats, sizes: Floats) -> Ints:
    """The chain after some rounds of the moves that are cheap for what they mend.

    A move shifts one unit. Where a wave needs several, one round would buy many poor ones in their place.
    """
    goal = pricer.horizon.goal
    for price in tuning.NEARING_PRICES:
        twigs = Twigs(pricer, chain)
        sums = pricer.sums
        slack = goal.slack(sums)
        if np.maximum(-slack, 0) @ sizes <= tuning.HOPELESS * sums[0]:
            break
        moves = twigs.moves(multipliers, sizes, twigs.usual_moves)
        programme = MoveProgramme(goal, moves, slack, multipliers / price, price * sizes)
        if programme.multipliers() is None:
            break
        chain = _made(moves, programme.shares > 0.5 + 1e-6, chain)
    return chain


def polished(pricer: HorizonPricer, chain: Ints, multipliers: Floats) -> Ints:
    """A chain that meets the targets, after the single and paired moves that save within its slack."""
    goal = pricer.horizon.goal
    twigs = Twigs(pricer, chain)
    slack = goal.slack(pricer.sums)
    sizes = sizes_of(goal, multipliers, pricer.sums)
    binding = multipliers * (slack < tuning.BINDING * np.abs(goal.limits))
    moves = twigs.moves(binding, sizes, twigs.usual_moves)
    return _made(moves, greedy.polish(goal, moves, slack, binding), chain)


def rounded_freely(
    pricer: HorizonPricer, chain: Ints, multipliers: Floats, sizes: Floats, gap: float, clock: Clock
) -> Ints | None:
    """A chain near this one that meets targets of service alone, where more stock mends any miss."""
    goal = pricer.horizon.goal
    chain = _drawn_near(pricer, chain, multipliers, sizes)
    twigs = Twigs(pricer, chain)
    sums = pricer.sums
    moves = twigs.moves(multipliers, sizes, twigs.usual_moves)
    programme = MoveProgramme(goal, moves, goal.slack(sums), np.zeros_like(sizes), MISSED_PRICE * sizes)
    chosen = programme.dive(clock, ROUGH_MOVE * gap * sums[0])
    mended, slack = _mended(
        pricer, _made(moves, chosen, chain), multipliers, sizes, tuning.FREE_MENDING_ROUNDS
    )
    if (slack >= 0).all():
        return mended
    return fill_in(pricer.horizon, np.arange(len(chain)), mended, clock).chain


def rounded_within_resources(
    pricer: HorizonPricer, chain: Ints, moves: Moves, multipliers: Floats, sizes: Floats, clock: Clock
) -> Ints | None:
    """The chain after some of these moves, if it then meets the targets.

    Mending a missed target takes a little of each resource, so later tries keep more of those back.
    """
    goal = pricer.horizon.goal
    pricer.load(chain)
    sums = pricer.sums
    for share in tuning.KEPT_BACK:
        room = goal.slack(sums) - share * np.abs(goal.limits) * ~goal.service
        programme = MoveProgramme(goal, moves, room, np.zeros_like(sizes), MISSED_PRICE * sizes)
        rounded = _made(moves, programme.dive(clock), chain)
        mended, slack = _mended(pricer, rounded, multipliers, sizes, tuning.MENDING_ROUNDS)
        if (slack >= 0).all():
            return mended
        if np.maximum(-slack, 0) @ sizes > tuning.HOPELESS * sums[0] or clock.expired:
            break
    return None

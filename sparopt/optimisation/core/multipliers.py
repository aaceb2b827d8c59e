"""The search for the multipliers at which the targets are just met."""

from collections.abc import Callable

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide, typical
from sparopt.evaluation.ties import TIE
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import Master
from sparopt.optimisation.core.moves import Neighbourhood
from sparopt.optimisation.core.pricing import Pricer
from sparopt.problem.goal import Goal

Pass = Callable[[Floats], Floats]  # From multipliers to the measures of the plan that they give.


def _by_tie(goal: Goal) -> list[Ints]:
    """The targets of each tie's members."""
    ties = np.array([target.tie for target in goal.targets])
    return [np.flatnonzero(ties == tie) for tie in np.unique(ties[ties >= 0])]


def _damped(goal: Goal, multipliers: Floats, miss: Floats) -> Floats:
    """Units shift between a tie's members far more readily than the tie's total moves."""
    for rows in _by_tie(goal):
        common = np.average(miss[rows], weights=multipliers[rows] * np.abs(goal.limits[rows]) + 1e-200)
        miss[rows] = common + TIE.own_response * (miss[rows] - common)
    return miss


def first_guess(pricer: Pricer, goal: Goal) -> Floats:
    """A backorder is worth some tens of typical units; weight and volume start as a small surcharge."""
    parts, own = pricer.layout.parts, pricer.layout.nodes["own"]
    price = typical(parts["price"] + parts["move_cost"])
    worth = {
        "budget": 1.0,
        "fill_rate": price / typical(own),
        "max_weight": 0.01 * price / typical(parts["weight"]),
        "max_volume": 0.01 * price / typical(parts["volume"]),
        "max_cost": 0.01,
        "max_units": 0.01 * price,
        "rule": 0.01 * price,
    }
    guess = np.array([worth.get(target.name, 10 * price) for target in goal.targets], dtype=float)
    for rows in _by_tie(goal):  # A tie's members end up paying about the same for holding nothing.
        removals = pricer.evaluator.network.fleet.critical.sum(axis=0)[[goal.targets[n].group for n in rows]]
        guess[rows] *= np.clip(divide(removals.mean(), removals, 1.0), 0.1, 10)
    return np.asarray(guess * goal.price_share if goal.minimises_cost else guess / (10 * price))


def sized_guess(goal: Goal, guess: Floats, cost: float) -> Floats:
    """Given what covering the pipelines costs: the backorders that are allowed are worth about half of it."""
    service = goal.service
    worth = guess[service] @ goal.limits[service]
    if not goal.minimises_cost or worth <= 0:
        return guess
    return np.asarray(guess * np.where(service, np.clip(0.5 * cost / worth, 1.0, 1e3), 1.0))


def _miss(goal: Goal, measures: Floats) -> Floats:
    """The logarithm of each sum over its limit."""
    offsets = np.array([target.offset for target in goal.targets])
    ratio = (np.maximum(goal.rows @ measures + offsets, 0) + 1e-100) / (
        np.maximum(goal.limits + offsets, 0) + 1e-100
    )
    return np.asarray(np.clip(np.log(ratio), -3, 3))


def raise_until_met(
    goal: Goal, multipliers: Floats, run: Pass, clock: Clock, factor: float, tries: int
) -> None:
    """Raise the multiplier of each missed target by its violation, and by more with each try."""
    for attempt in range(1, tries + 1):
        measures = run(multipliers)
        missed = goal.slack(measures) < 0
        if not missed.any() or clock.expired:
            return
        rise = np.exp(1.3 * _miss(goal, measures)) * factor**attempt
        multipliers = multipliers * np.where(missed, np.minimum(rise, 100.0), 1.0)


def scale(
    goal: Goal,
    guess: Floats,
    run: Pass,
    passes: int,
    clock: Clock,
    stride: float = 2.0,
    whole: bool = False,
    settled: float = tuning.SETTLED,
) -> Floats:
    """Scale each multiplier by its row's violation, more gently each time that it overshoots.

    `whole` says that the clock never cuts a pass short.
    """
    multipliers, best, best_dual = guess, guess, -np.inf
    gain, reach, last = np.ones(len(guess)), np.full(len(guess), stride), np.zeros(len(guess))
    for _ in range(passes):
        measures = run(multipliers)
        slack, objective = goal.slack(measures), goal.objective @ measures
        if (dual := float(objective - multipliers @ slack)) > best_dual and (whole or not clock.expired):
            best, best_dual = multipliers, dual
        miss = _damped(goal, multipliers, _miss(goal, measures))
        overshot, slow = miss * last < 0, (miss * last > 0) & (np.abs(miss) > 0.4 * np.abs(last))
        gain *= np.where(slow, 2.0, np.where(overshot, np.abs(last) / (np.abs(last - miss) + 1e-200), 1.0))
        reach = np.minimum(reach * np.where(overshot, 0.5, np.where(slow, 1.2, 1.0)), 4.0)
        step = np.clip(gain * miss, -reach, reach)
        moved = np.clip(
            multipliers * np.exp(step), guess / tuning.WIDEST_MULTIPLIER, guess * tuning.WIDEST_MULTIPLIER
        )
        moved = np.minimum(moved, [target.dearest for target in goal.targets])
        if (
            clock.expired
            or np.abs((moved - multipliers) * slack).sum()
            <= settled * abs(objective) * (np.abs(step[slack < 0]) < 0.1).all()
        ):
            break
        multipliers, last = moved, miss
    return best


def scale_some(
    goal: Goal,
    free: Bools,
    multipliers: Floats,
    run: Pass,
    passes: int,
    clock: Clock,
    stride: float,
    settled: float,
) -> Floats:
    """Scale the multipliers of the `free` targets, and hold the others."""

    def with_held(own: Floats) -> Floats:
        both = multipliers.copy()
        both[free] = own
        return both

    def run_own(own: Floats) -> Floats:
        return run(with_held(own))

    own_goal = goal.only(free, multipliers)
    return with_held(scale(own_goal, multipliers[free], run_own, passes, clock, stride, settled=settled))


def refine(
    goal: Goal,
    multipliers: Floats,
    run: Pass,
    neighbourhood: Neighbourhood,
    rounds: int,
    wanted: int,
    clock: Clock,
) -> Floats:
    """Linear programmes over the nearest moves, each trusted within a box. Ends with a pass at the result."""
    pricer, trust = neighbourhood.pricer, tuning.FIRST_TRUST
    measures = run(multipliers)
    for _ in range(rounds):
        if clock.expired:
            break
        stock, slack = pricer.stock, goal.slack(measures)
        dual = goal.objective @ measures - multipliers @ slack
        moves = neighbourhood.best(goal.weights(multipliers), wanted, clock)
        lowest, highest = multipliers * np.exp(-trust), multipliers * np.exp(trust)
        if clock.expired or (proposed := Master(goal, moves, slack, lowest, highest).multipliers()) is None:
            break
        proposed = np.clip(proposed, lowest, highest)
        trial = run(proposed)
        rise = goal.objective @ trial - proposed @ goal.slack(trial) - dual
        if rise < 0:
            pricer.load(stock)
            measures, trust = run(multipliers), np.abs(np.log(proposed / multipliers)).max() / 3
        else:
            multipliers, measures, trust = proposed, trial, trust * 1.5
        if abs(rise) <= 2e-6 * abs(dual):
            break
    return multipliers

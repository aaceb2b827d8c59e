"""The search for the multipliers at which the targets are just met."""

from collections.abc import Callable

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide, typical
from sparopt.evaluation.ties import TIE
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.linear import MoveProgramme
from sparopt.optimisation.core.neighbourhood import Neighbourhood
from sparopt.optimisation.core.pricing import Pricer
from sparopt.problem.goal import Goal

Pass = Callable[[Floats], Floats]  # From multipliers to the measures of the plan that they give.


def _by_tie(goal: Goal) -> list[Ints]:
    """The targets of each tie's members."""
    ties = np.array([target.tie for target in goal.targets])
    return [np.flatnonzero(ties == tie) for tie in np.unique(ties[ties >= 0])]


def _damped(goal: Goal, multipliers: Floats, miss: Floats) -> Floats:
    """Shrink each miss towards its tie's, as units shift between members far more readily than in total."""
    for rows in _by_tie(goal):
        common = np.average(miss[rows], weights=multipliers[rows] * np.abs(goal.limits[rows]) + 1e-200)
        miss[rows] = common + TIE.own_response * (miss[rows] - common)
    return miss


def first_guess(pricer: Pricer, goal: Goal) -> Floats:
    """The usual sizes: a backorder is worth ten typical units, and weight is a small surcharge."""
    parts = pricer.layout.parts
    own = pricer.layout.nodes["own"]
    price = typical(parts["price"] + parts["move_cost"])
    worth = {
        "budget": 1.0,
        "fill_rate": price / typical(own),
        "max_weight": 0.01 * price / typical(parts["weight"]),
        "max_volume": 0.01 * price / typical(parts["volume"]),
        "max_cost": 0.01,
        "max_units": 0.01 * price,
        "max_changes": 0.1 * price,
        "rule": 0.01 * price,
    }
    guess = np.array([worth.get(target.name, 10 * price) for target in goal.targets], dtype=float)
    for rows in _by_tie(goal):  # A tie's members end up paying about the same for holding nothing.
        removals = pricer.problem.fleet_rows.critical_removals[[goal.targets[n].group for n in rows]]
        guess[rows] *= np.clip(divide(removals.mean(), removals, 1.0), 0.1, 10)
    return np.asarray(guess * goal.price_share if goal.minimises_cost else guess / (10 * price))


def sized_guess(goal: Goal, guess: Floats, cost: float) -> Floats:
    """Raise the guess until the backorders that are allowed are worth half of what covers the pipelines."""
    service = goal.service
    worth = guess[service] @ goal.limits[service]
    if not goal.minimises_cost or worth <= 0:
        return guess
    return np.asarray(guess * np.where(service, np.clip(0.5 * cost / worth, 1.0, 1e3), 1.0))


def _miss(goal: Goal, measures: Floats) -> Floats:
    """The logarithm of each sum over its limit."""
    offsets = np.array([target.offset for target in goal.targets])
    used = np.maximum(goal.rows @ measures + offsets, 0) + 1e-100
    allowed = np.maximum(goal.limits + offsets, 0) + 1e-100
    return np.asarray(np.clip(np.log(used / allowed), -3, 3))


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


class _Steps:
    """Steps in the multipliers' logarithms. Each is its row's miss times a gain, within a reach."""

    def __init__(self, rows: int, stride: float) -> None:
        self._gain = np.ones(rows)
        self._reach = np.full(rows, stride)
        self._last_miss = np.zeros(rows)

    def after(self, miss: Floats) -> Floats:
        """Both grow while a miss shrinks slowly. Both shrink after an overshoot."""
        last = self._last_miss
        overshot = miss * last < 0
        slow = (miss * last > 0) & (np.abs(miss) > 0.4 * np.abs(last))
        interpolated = np.abs(last) / (np.abs(last - miss) + 1e-200)
        self._gain *= np.where(slow, 2.0, np.where(overshot, interpolated, 1.0))
        self._reach = np.minimum(self._reach * np.where(overshot, 0.5, np.where(slow, 1.2, 1.0)), 4.0)
        self._last_miss = miss
        return np.asarray(np.clip(self._gain * miss, -self._reach, self._reach))


def scale(
    goal: Goal,
    guess: Floats,
    run: Pass,
    passes: int,
    clock: Clock,
    stride: float = 2.0,
    whole: bool = False,
    converged: float = tuning.CONVERGED,
) -> Floats:
    """Scale each multiplier by its row's miss. Returns those that gave the highest Lagrangian.

    A first step moves a logarithm by at most `stride`. The scaling ends once a step would move the Lagrangian
    by under a share `converged` of the objective. `whole` says that the clock never cuts a pass short.
    """
    multipliers = guess
    best = guess
    best_lagrangian = -np.inf
    steps = _Steps(len(guess), stride)
    lowest = guess / tuning.WIDEST_MULTIPLIER
    highest = np.minimum(guess * tuning.WIDEST_MULTIPLIER, [target.dearest for target in goal.targets])
    for _ in range(passes):
        measures = run(multipliers)
        lagrangian = goal.lagrangian(measures, multipliers)
        if lagrangian > best_lagrangian and (whole or not clock.expired):
            best = multipliers
            best_lagrangian = lagrangian

        step = steps.after(_damped(goal, multipliers, _miss(goal, measures)))
        moved = np.clip(multipliers * np.exp(step), lowest, highest)
        slack = goal.slack(measures)
        still_climbing = not (np.abs(step[slack < 0]) < 0.1).all()
        negligible = 0.0 if still_climbing else converged * abs(goal.objective @ measures)
        if clock.expired or np.abs((moved - multipliers) * slack).sum() <= negligible:
            break
        multipliers = moved
    return best


def scale_some(
    goal: Goal,
    free: Bools,
    multipliers: Floats,
    run: Pass,
    passes: int,
    clock: Clock,
    stride: float,
    converged: float,
) -> Floats:
    """Scale the multipliers of the `free` targets, and hold the others."""

    def with_held(own: Floats) -> Floats:
        both = multipliers.copy()
        both[free] = own
        return both

    def run_own(own: Floats) -> Floats:
        return run(with_held(own))

    own_goal = goal.only(free, multipliers)
    return with_held(scale(own_goal, multipliers[free], run_own, passes, clock, stride, converged=converged))


def refine(
    goal: Goal,
    multipliers: Floats,
    run: Pass,
    neighbourhood: Neighbourhood,
    rounds: int,
    wanted: int,
    clock: Clock,
) -> Floats:
    """Improve the multipliers by linear programmes over the nearest moves, each within a trust region.

    It leaves the pricer at the plan of the multipliers that it returns.
    """
    pricer = neighbourhood.pricer
    trust = tuning.FIRST_TRUST
    measures = run(multipliers)
    for _ in range(rounds):
        if clock.expired:
            break
        stock = pricer.stock
        lagrangian = goal.lagrangian(measures, multipliers)
        moves = neighbourhood.best(goal.weights(multipliers), wanted, clock)
        if clock.expired:
            break
        lowest, highest = multipliers * np.exp(-trust), multipliers * np.exp(trust)
        proposed = MoveProgramme(goal, moves, goal.slack(measures), lowest, highest).multipliers()
        if proposed is None:
            break

        proposed = np.clip(proposed, lowest, highest)
        trial = run(proposed)
        rise = goal.lagrangian(trial, proposed) - lagrangian
        if rise < 0:
            pricer.load(stock)
            measures = run(multipliers)
            trust = np.abs(np.log(proposed / multipliers)).max() / 3
        else:
            multipliers = proposed
            measures = trial
            trust *= 1.5
        if abs(rise) <= 2e-6 * abs(lagrangian):
            break
    return multipliers

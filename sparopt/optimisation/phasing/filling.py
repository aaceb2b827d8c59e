"""A chain for all the periods, from one for the key periods.

Each period takes as few of the next key's buys as meet its own targets. If all of those fall short, as they
may under a wave of demand, the period is solved for what more it needs.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.errors import NoPlanError, UnreachableError
from sparopt.evaluation.records import set_fields
from sparopt.evaluation.state import STOCK_COST
from sparopt.optimisation.core.anytime import Clock, Share
from sparopt.optimisation.core.multipliers import first_guess
from sparopt.optimisation.kernels.chains import cover_shortfalls
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon, Stage
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.solver import run_search
from sparopt.optimisation.stock.steps.hurry import meet_quickly


class Filled(NamedTuple):
    chain: Ints | None
    lacking: list[int]  # The periods for which all the keys' buys were not enough.


class _Period:
    """One period, in which several plans are tried."""

    def __init__(self, stage: Stage, held: Ints, cells: Array) -> None:
        self._goal = stage.goal
        self._evaluator = stage.evaluator
        self._state = stage.evaluator.state_of(held, stage.goal.counts_fill, cells)
        self._held = held
        self._held_measures = stage.evaluator.measure(self._state)
        self.is_met = self._is_met_by(self._held_measures)

    def _is_met_by(self, measures: Floats) -> bool:
        return self._goal.met_by(measures.sum(axis=0))

    def _measures(self, stock: Ints) -> Floats:
        set_fields(self._state.cells, stock=stock)
        self._evaluator.settle(self._state)
        return self._evaluator.measure(self._state)

    def towards(self, higher: Ints) -> Ints | None:
        """The stock that is held, with enough blocks raised to this plan's. None if even all are too few."""
        evaluator = self._evaluator
        goal = self._goal
        raised = self._measures(higher)
        if (goal.slack(raised.sum(axis=0))[goal.service] < 0).any():
            return None
        # Once the shared parts are bought, no block depends on another.
        stock = self._held.copy()
        shared = slice(evaluator.block_nodes[evaluator.blocks.shared])
        stock[shared] = higher[shared]
        measures = self._measures(stock) if (stock != self._held).any() else self._held_measures
        changes = raised - measures
        listed = np.flatnonzero(np.logical_or.reduceat(higher != stock, evaluator.block_nodes[:-1]))
        sizes = np.maximum(np.abs(goal.limits), 1e-100)
        shortfalls = -goal.slack(measures.sum(axis=0)) / sizes + tuning.FILLING_MARGIN
        gains = -changes[listed] @ goal.rows.T / sizes
        taken = np.zeros(len(listed), bool)
        cover_shortfalls(gains, changes[listed] @ goal.objective, shortfalls, taken)
        chosen = np.zeros(len(measures), bool)
        chosen[listed] = taken
        if self._is_met_by(np.where(chosen[:, None], raised, measures)):
            return np.where(np.repeat(chosen, np.diff(evaluator.block_nodes)), higher, stock)
        return higher if self._is_met_by(raised) else None


def _topped_up(stage: Stage, least: Ints, most: Ints, clock: Clock) -> Ints | None:
    """A plan above `least` that meets the period's targets. Quick passes will do if they add little."""
    evaluator = stage.within(least, most)
    goal = replace(stage.goal, plan_only=True)
    quick = Search(evaluator, goal, tuning.LATE_GAP, Clock())
    cost = quick.pricer.totals[STOCK_COST]
    meet_quickly(quick, first_guess(quick.pricer, goal), 2.0, Clock())
    if quick.incumbent.objective <= cost * (1 + tuning.SMALL_TOP_UP):
        return quick.incumbent.found
    try:
        search, _ = run_search(evaluator, goal, "marginal", tuning.ROUGH_GAP, clock)
    except (UnreachableError, NoPlanError):  # That is only so above this least.
        return quick.incumbent.plan
    return search.incumbent.found


def fill_in(horizon: Horizon, keys: Ints, plans: Ints, clock: Clock) -> Filled:
    """Go through the periods in turn. The keys' plans need not meet even their own targets."""
    following = np.minimum(np.searchsorted(keys, np.arange(len(horizon))), len(keys) - 1)
    chain = horizon.bought_in_time(np.maximum(plans[following], horizon.least))
    held = horizon.least[0]
    cells = horizon.spare_cells()
    lacking = []
    for period, stage in enumerate(horizon.stages):
        held = np.where(horizon.final[period], chain[-1], np.maximum(held, horizon.least[period]))
        trial = _Period(stage, held, cells)
        plan = held if trial.is_met else None
        key_after = keys[min(following[period] + 1, len(keys) - 1)]
        for source in sorted({period, max(period, key_after), len(chain) - 1}):
            if plan is None:
                plan = trial.towards(chain[source])
        if plan is None:
            lacking.append(period)
            share = clock.portion(Share(1 / (len(horizon) - period)))
            higher = _topped_up(stage, chain[period], horizon.most[period], share)
            plan = None if higher is None else trial.towards(higher)
        if plan is None:
            return Filled(None, lacking)
        if (plan > chain[period]).any():
            chain[period:] = np.maximum(chain[period:], plan)
        held = chain[period] = plan
    return Filled(horizon.bought_in_time(chain), lacking)

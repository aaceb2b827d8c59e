"""Why each level changed.

Nearly every input moves a little each month, so a move alone is no cause. Each input's move is turned into
the units by which it would shift the level of a lone stock point. The cause is the input with the largest
shift, of those that push the right way and far enough. This is an estimate, and takes no solve.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.network.previous import Previous
from sparopt.results.approved import Approved
from sparopt.results.limits_at_work import LimitsAtWork
from sparopt.results.plan import Plan
from sparopt.results.plan_inputs import inputs_of
from sparopt.results.target_moves import target_moves
from sparopt.units import DAYS_PER_YEAR

DEMAND = "demand"
LEAD_TIME = "lead time"
PRICE = "price"
TARGET = "target"
NEW_PART = "new part"
PART_GONE = "part gone"
REBALANCING = "rebalancing"
ON_HAND = "stock on hand"
OVERRIDE = "override"

_LEAST_SHIFT = 0.1  # In units. Rounding can make a change of one unit out of less, but seldom does.
_EXPLAINED_SHARE = 1 / 3  # Of the units of a change beyond its first.
# A move of this much for each unit of the change explains it too, as a depot's level can jump.
_MOVE_A_UNIT = 0.09
_TARGET_MOVE_A_UNIT = 0.005  # Targets do not drift, so any but the least move was meant.
_UNITS_COUNTED = 4
_WIDEST_MOVE = 10.0  # That of an input which was 0, or is now.
_NO_MOVE = 1e-3
_TINY = 1e-9


class _Push(NamedTuple):
    """What one input's move does at each changed node. A positive figure asks for more stock."""

    move: Floats  # The logarithm of the ratio by which the input moved.
    level: Floats  # The shift in units, at the same order quantity.
    lot: Floats  # The logarithm of the ratio by which it moves an economic order quantity.


def _move(before: Floats, now: Floats) -> Floats:
    """Return the logarithm of now over before, which is 0 where either is unknown."""
    with np.errstate(divide="ignore", invalid="ignore"):
        move = np.log(now) - np.log(before)
    return np.asarray(np.clip(np.nan_to_num(move), -_WIDEST_MOVE, _WIDEST_MOVE))


class _StockPoints:
    """Each changed node as a lone stock point, whose level is a quantile of a gamma pipeline."""

    def __init__(self, plan: Plan, nodes: Ints) -> None:
        from scipy.special import gammaincc

        network = plan.network
        cells = plan.evaluation.cells[nodes]
        is_bought_once = network.supply.provisioned[network.nodes.part[nodes]] & network.nodes.top[nodes]
        over_horizon = network.flow.demand[nodes] * network.supply.horizon_years * is_bought_once
        self.mean = np.maximum(np.maximum(cells["mean"], over_horizon), _TINY)
        self._scale = 1 + np.maximum(divide(cells["excess"], cells["mean"]), 0)
        mean_position = plan.stock[nodes] - (network.lots[nodes] - 1) / 2
        risk = gammaincc(self.mean / self._scale, (mean_position + 0.5) / self._scale)
        risk = np.clip(risk, _TINY, 0.99)
        self._odds = risk / (1 - risk)

    def _level(self, mean: Floats, scale: Floats, odds: Floats) -> Floats:
        from scipy.special import gammainccinv

        return np.asarray(scale * gammainccinv(mean / scale, odds / (1 + odds)))

    def shift(
        self, mean: Floats | float = 0, spread: Floats | float = 0, worth: Floats | float = 0
    ) -> Floats:
        """Return what is due to these moves: of the pipeline, of its spread, and of a unit's worth."""
        now = self._level(self.mean, self._scale, self._odds)
        before = self._level(
            self.mean / np.exp(mean), self._scale / np.exp(spread), self._odds * np.exp(worth)
        )
        return np.asarray(now - before)


def _upstream_moves(plan: Plan, own: Floats) -> Floats:
    """Return the move in the times of what each node waits for: its supplier, and its sub-parts."""
    network = plan.network
    nodes = network.nodes
    flow = network.flow
    below = np.flatnonzero(~nodes.top)
    waiting = np.concatenate([below, flow.draws.assembly])
    awaited = np.concatenate([nodes.supplier[below], flow.draws.sub_part])
    wait = divide(plan.evaluation.cells["backorders"], flow.demand)
    weight = np.concatenate([flow.sent_up[below], flow.drawn]) * (wait[awaited] + _TINY)
    total = np.bincount(waiting, weight, len(nodes))
    upstream = np.zeros(len(nodes))
    for _ in range(len(nodes.echelons) + int(network.structure.height.max())):
        passed_on = _larger(own, upstream)[awaited]
        upstream = divide(np.bincount(waiting, weight * passed_on, len(nodes)), total)
    return upstream


def _larger(first: Floats, second: Floats) -> Floats:
    return np.where(np.abs(first) >= np.abs(second), first, second)


class _Changes:
    """The changed nodes, with the inputs of each as they were and as they are."""

    def __init__(self, plan: Plan, old: Previous, before: Mapping[str, Floats]) -> None:
        network = plan.network
        self.nodes = nodes = np.flatnonzero(old.changed(plan.stock, network.lots))
        now = inputs_of(plan)
        self.limits = LimitsAtWork(plan, old, before, now)
        self._before = {name: values[nodes] for name, values in before.items()}
        self._now = {name: values[nodes] for name, values in now.items()}
        self._upstream = _upstream_moves(plan, _move(before["supply_days"], now["supply_days"]))[nodes]
        self._points = _StockPoints(plan, nodes)
        self._old = old.stock[nodes]
        self._old_lots = old.lots[nodes]
        self._lots = network.lots[nodes]
        units = plan.stock[nodes] - self._old
        self._lot_only = units == 0
        self._step = np.where(self._lot_only, self._lots - self._old_lots, units)

    @property
    def rises(self) -> Bools:
        return np.asarray(self._step > 0)

    def _moved(self, name: str) -> Floats:
        return _move(self._before[name], self._now[name])

    def _spread(self, inputs: Mapping[str, Floats]) -> Floats:
        return np.asarray(inputs["variance_to_mean"] + inputs["rate_cv"] ** 2 * self._points.mean)

    def demand(self) -> _Push:
        rate = self._moved("demand_per_year")
        spread = _move(self._spread(self._before), self._spread(self._now))
        level = self._points.shift(mean=rate, spread=spread)
        level = np.where(self._now["demand_per_year"] > 0, level, np.sign(rate) * self._old)
        # A planner reads "demand" as the rate, so a rate that moved the other way is never the cause.
        is_contrary = rate * np.sign(self._step) < -_NO_MOVE
        return _Push(np.where(is_contrary, rate, _larger(rate, spread)), level, rate / 2)

    def lead_time(self) -> _Push:
        days = self._now["supply_days"]
        whole = divide(self._points.mean, self._now["demand_per_year"]) * DAYS_PER_YEAR
        wait = np.maximum(whole - days, 0)
        pipeline = _move(self._before["supply_days"] + wait / np.exp(self._upstream), days + wait)
        move = _larger(self._moved("supply_days"), self._upstream) * (self._now["demand_per_year"] > 0)
        return _Push(move, self._points.shift(mean=pipeline), np.zeros_like(move))

    def price(self) -> _Push:
        cheapness = -self._moved("price") - self._moved("holding_rate")
        ordering = self._moved("order_cost")
        lot = (cheapness + ordering) / 2
        return _Push(_larger(cheapness, ordering), self._points.shift(worth=cheapness), lot)

    def target(self, move: Floats) -> _Push:
        move = move + self._moved("shortage_cost")
        return _Push(move, self._points.shift(worth=move), np.zeros_like(move))

    def explained(self, push: _Push, move_a_unit: float = _MOVE_A_UNIT) -> Floats:
        """Return the units of each change that an input explains, or -inf where it is not a cause."""
        direction = np.sign(self._step)
        size = np.abs(self._step)
        by_lot = self._lots * (1 - np.exp(-push.lot)) * (self._lots != self._old_lots)
        shift = direction * np.where(self._lot_only, by_lot, push.level + by_lot)
        move = direction * push.move
        shifts_enough = shift >= np.maximum(_LEAST_SHIFT, _EXPLAINED_SHARE * (size - 1))
        moves_enough = move >= move_a_unit * np.minimum(size, _UNITS_COUNTED)
        moves_enough &= ~self._lot_only | (shift > 0)
        return np.where((move > 0) & (shifts_enough | moves_enough), shift, -np.inf)


def _told(plan: Plan, changes: _Changes, before: pd.DataFrame | None, now: pd.DataFrame | None) -> Array:
    moves = target_moves(plan.network, before, now)
    target_move = np.where(changes.rises, moves.more[changes.nodes], -moves.less[changes.nodes])
    explained = {
        DEMAND: changes.explained(changes.demand()),
        LEAD_TIME: changes.explained(changes.lead_time()),
        PRICE: changes.explained(changes.price()),
        TARGET: changes.explained(changes.target(target_move), _TARGET_MOVE_A_UNIT),
    }
    best = np.max(list(explained.values()), axis=0)
    limits = {
        OVERRIDE: changes.limits.overrides(),
        ON_HAND: changes.limits.stock_on_hand(),
        TARGET: changes.limits.other_tables(),
    }
    # The first rule that applies gives the cause.
    rules = [
        *((cause, role.decided[changes.nodes]) for cause, role in limits.items()),
        *((cause, np.isfinite(best) & (units == best)) for cause, units in explained.items()),
        *((cause, role.took_part[changes.nodes]) for cause, role in limits.items()),
    ]
    otherwise = REBALANCING if plan.solution else ""  # Nobody knows why a given plan was edited.
    return np.select([applies for _, applies in rules], [cause for cause, _ in rules], otherwise)


def causes_by_node(plan: Plan, approved: Approved, goal: pd.DataFrame | None) -> Array:
    """Return the cause at each changed node. It is blank where the previous plan's inputs are not known."""
    causes = np.full(len(plan.stock), "", object)
    if approved.inputs is not None:
        changes = _Changes(plan, approved.levels, approved.inputs)
        causes[changes.nodes] = _told(plan, changes, approved.goal, goal)
    causes[approved.is_new] = NEW_PART
    return causes

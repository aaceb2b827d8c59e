"""The problem: each period's network and goal, and what a whole chain of plans comes to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.errors import UnreachableError, noted
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import CELL, STOCK_COST
from sparopt.evaluation.tallies import Tally
from sparopt.network.model import Network
from sparopt.problem.goal import TOTAL_COST, Goal


def stock_limits(network: Network) -> tuple[Ints, Ints]:
    """The least and the most that a plan may hold. Owned units stay where they are."""
    least = np.maximum(network.fewest, network.kept)
    return least, np.maximum(network.most, least)


@dataclass(frozen=True)
class Stage:
    """One period. Its objective counts `weight` times.

    Nothing can be bought for a `closed` node, in this period or in any later one. A node that is closed in
    the first period holds only what it owns.
    """

    name: str
    network: Network
    goal: Goal
    weight: float
    evaluator_name: str
    closed: Bools | None = None

    @property
    def instalment_measure(self) -> int:
        """The measure after the goal's own, where an evaluator has instalments: what they add up to."""
        return len(self.goal.objective)

    @cached_property
    def goal_with_instalments(self) -> Goal:
        """The goal with room for the instalment, which it does not count."""
        return Goal.of(self.goal.targets, np.append(self.goal.objective, 0.0), self.goal.tallies)

    def within(self, least: Ints, most: Ints, instalments: Floats | None = None) -> Evaluator:
        """An evaluator with these limits. It also sums any `instalments`, as shares of each price."""
        network = replace(self.network, least=least, most=most)
        tallies = list(self.goal.tallies)
        if instalments is not None:
            prices = instalments * network.price
            tallies.append(Tally(np.arange(len(prices)), {"bought": prices}))
        return Evaluator(network, self.evaluator_name, False, tallies)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.network, self.evaluator_name, False, self.goal.tallies)

    def measures(self, stock: Ints, cells: Array | None = None) -> Floats:
        state = self.evaluator.state_of(stock, self.goal.counts_fill, cells)
        return np.asarray(self.evaluator.measure(state).sum(axis=0))


def _closed_nodes(stages: Sequence[Stage]) -> Bools:
    """periods × nodes: whether a node is closed in that period, or has been before."""
    none = np.zeros(len(stages[0].network.nodes), bool)
    return np.logical_or.accumulate([none if stage.closed is None else stage.closed for stage in stages])


def _check_owns_enough(first: Stage, needed: Ints, closed: Bools) -> None:
    """Refuse a least stock that a node could reach only by buying, if it never can."""
    network = first.network
    short = np.flatnonzero(closed & (needed > network.kept))
    if len(short):
        node = short[0]
        part = network.parts["part"][network.nodes.part[node]]
        site = network.sites.table["site"][network.nodes.site[node]]
        text = (
            f'"{part}" needs a stock of {needed[node]:,} at "{site}", which owns {network.kept[node]:,}, '
            f"but its last buy was before {first.name}"
        )
        raise UnreachableError(noted("past-last-buy", text, part=part, site=site, period=first.name))


class Horizon:
    """A *chain* is a plan for each period, periods × nodes, in which no stock falls.

    `goal` is over a chain's *sums*: its objective, and then its use of each limit in each period.
    A stock is *final* from the last period in which its node is open.
    """

    def __init__(self, stages: Sequence[Stage]) -> None:
        from scipy.sparse import eye_array

        self.stages = list(stages)
        goals = [stage.goal for stage in stages]
        least, most = zip(*(stock_limits(stage.network) for stage in stages), strict=True)
        self.closed = _closed_nodes(stages)
        self.final: Bools = np.concatenate([self.closed[1:], self.closed[-1:]])
        self.least: Ints = self.bought_in_time(np.maximum.accumulate(least))
        _check_owns_enough(stages[0], self.least[0], self.closed[0])
        most_final = np.where(self.final, most, np.max(most)).min(axis=0)
        most_final[self.closed[0]] = 0
        self.most: Ints = np.maximum(np.where(self.final, most_final, most), self.least)
        self.prices: Floats = stages[0].network.price
        self.nodes = stages[0].network.nodes  # Every period has the same.
        self.weights: Floats = np.array([stage.weight for stage in stages])
        self.minimises_cost = goals[0].minimises_cost
        self.pairs = self.least[0].size
        targets = tuple(
            target._replace(tie=target.tie * len(goals) + period) if target.tie >= 0 else target
            for period, goal in enumerate(goals)
            for target in goal.targets
        )
        targets = tuple(target._replace(measures=(place,)) for place, target in enumerate(targets, 1))
        width = len(targets) + 1
        limits = np.concatenate([goal.limits for goal in goals])
        rows = eye_array(width, format="csr")[1:]
        self.goal = Goal(targets, np.eye(1, width)[0], rows, limits)
        self._cuts = np.cumsum([len(goal.targets) for goal in goals])[:-1]

    def __len__(self) -> int:
        return len(self.stages)

    def spare_cells(self) -> Array:
        """Room for one period's figures at a time."""
        return np.zeros(self.pairs, CELL)

    def only(self, keys: Ints) -> "Horizon":
        """These periods alone, the first among them. No chain costs less than its plans for them cost there.

        Each takes over the weights of the periods up to the next, whose stock is no less than its own.
        A node is closed only if it was closed all the time since the key before.
        """
        weights = np.add.reduceat(self.weights, keys)
        closed = [self.closed[0], *self.final[keys[:-1]]]
        stages = []
        for key, weight, shut in zip(keys, weights.tolist(), closed, strict=True):
            stage = self.stages[key]
            network = replace(stage.network, least=self.least[key], most=self.most[key])
            stages.append(replace(stage, network=network, weight=weight, closed=shut))
        return Horizon(stages)

    def by_period(self, multipliers: Floats) -> list[Floats]:
        return np.split(multipliers, self._cuts)

    def bought_in_time(self, stock: Ints) -> Ints:
        """These rising stocks as a chain: what a closed node gains is bought in its last open period."""
        return np.where(self.final, stock[-1], stock) if self.final.any() else stock

    def nearest_allowed(self, stock: Ints) -> Ints:
        """These stocks as a chain within the limits, with any that would fall held up."""
        return self.bought_in_time(np.maximum.accumulate(np.clip(stock, self.least, self.most)))

    def by_node(self, weights: Floats) -> Floats:
        """periods × nodes: the holding weights, where those of a final stock all fall on the last period.

        A chain costs the same under these. But a unit now costs as much after its node closes as in the last
        open period, so the later periods can pay any share of it.
        """
        own = np.where(self.final, 0.0, weights[:, None])
        own[-1] += weights @ self.final
        return own

    def holding_weights(self, multipliers: Floats) -> Floats:
        """The weight on the value of each period's stock: from its discount, or its budget's multiplier."""
        return np.array(
            [
                stage.weight * stage.goal.objective[STOCK_COST] + own @ stage.goal.rows[:, STOCK_COST]
                for stage, own in zip(self.stages, self.by_period(multipliers), strict=True)
            ]
        )

    def sums(self, measures: Sequence[Floats]) -> Floats:
        """A chain's sums, from each period's measures with or without the instalment."""
        own = [
            (stage.goal, totals[: len(stage.goal.objective)])
            for stage, totals in zip(self.stages, measures, strict=True)
        ]
        objective = self.weights @ [goal.objective @ totals for goal, totals in own]
        return np.concatenate([[objective], *(goal.rows @ totals for goal, totals in own)])

    def objective(self, chain: Ints) -> float:
        """The objective, evaluated afresh. Infinite if it is no chain, passes a limit or misses a target."""
        rises = np.diff(chain, axis=0)
        if (rises < 0).any() or rises[self.closed[1:]].any():
            return np.inf
        if (chain < self.least).any() or (chain > self.most).any():
            return np.inf
        cells = self.spare_cells()
        sums = self.sums(
            [stage.measures(stock, cells) for stage, stock in zip(self.stages, chain, strict=True)]
        )
        return float(sums[0]) if self.goal.met_by(sums) else np.inf


def without_budgets(stages: Sequence[Stage], weights: Floats) -> Horizon:
    """The same periods and targets at the least cost, with these weights on the value held."""

    def changed(stage: Stage, weight: float) -> Stage:
        cost = np.isin(np.arange(len(stage.goal.objective)), TOTAL_COST).astype(float)
        targets = [target for target in stage.goal.targets if target.name != "budget"]
        return replace(stage, goal=Goal.of(targets, cost, stage.goal.tallies), weight=weight)

    return Horizon([changed(stage, weight) for stage, weight in zip(stages, weights, strict=True)])

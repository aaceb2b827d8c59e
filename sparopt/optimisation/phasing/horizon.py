"""The problem: each period's network and goal, and what a whole chain of plans comes to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import STOCK_COST
from sparopt.evaluation.tallies import Tally
from sparopt.network.model import Network
from sparopt.problem.goal import TOTAL_COST, Goal


def stock_limits(network: Network) -> tuple[Ints, Ints]:
    """The least and the most that a plan may hold. Owned units stay where they are."""
    least = np.maximum(network.fewest, network.on_hand)
    return least, np.maximum(network.most, least)


@dataclass(frozen=True)
class Stage:
    """One period. Its objective counts `weight` times."""

    name: str
    network: Network
    goal: Goal
    weight: float
    evaluator_name: str

    @property
    def rent_measure(self) -> int:
        """The measure that an evaluator with rents adds to the goal's: what is bought, at those rents."""
        return len(self.goal.objective)

    @cached_property
    def rented_goal(self) -> Goal:
        """The goal with room for the rent, which it does not count."""
        return Goal.of(self.goal.targets, np.append(self.goal.objective, 0.0), self.goal.tallies)

    def within(self, least: Ints, most: Ints, rents: Floats | None = None) -> Evaluator:
        """An evaluator with these limits on stock. Given `rents`, it also sums those shares of each price."""
        network, tallies = replace(self.network, least=least, most=most), list(self.goal.tallies)
        if rents is not None:
            prices = rents * network.price
            tallies.append(Tally(np.arange(len(prices)), {"bought": prices}))
        return Evaluator(network, self.evaluator_name, False, tallies)

    @cached_property
    def evaluator(self) -> Evaluator:
        return Evaluator(self.network, self.evaluator_name, False, self.goal.tallies)

    def measures(self, stock: Ints) -> Floats:
        state = self.evaluator.state_of(stock, self.goal.counts_fill)
        return np.asarray(self.evaluator.measure(state).sum(axis=0))


class Horizon:
    """A *chain* is a plan for each period, periods × nodes, in which no stock falls.

    `goal` is over a chain's *sums*: its objective, and then what it uses of each period's each limit.
    """

    def __init__(self, stages: Sequence[Stage]) -> None:
        from scipy.sparse import eye_array

        self.stages, goals = list(stages), [stage.goal for stage in stages]
        least, most = zip(*(stock_limits(stage.network) for stage in stages), strict=True)
        self.least: Ints = np.maximum.accumulate(least)
        self.most: Ints = np.maximum(most, self.least)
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
        width, limits = len(targets) + 1, np.concatenate([goal.limits for goal in goals])
        rows = eye_array(width, format="csr")[1:]
        self.goal = Goal(targets, np.eye(1, width)[0], rows, limits)
        self._cuts = np.cumsum([len(goal.targets) for goal in goals])[:-1]

    def __len__(self) -> int:
        return len(self.stages)

    def by_period(self, multipliers: Floats) -> list[Floats]:
        return np.split(multipliers, self._cuts)

    def holding_weights(self, multipliers: Floats) -> Floats:
        """On the value of the stock held in each period: by its discount, or by its budget's multiplier."""
        return np.array(
            [
                stage.weight * stage.goal.objective[STOCK_COST] + own @ stage.goal.rows[:, STOCK_COST]
                for stage, own in zip(self.stages, self.by_period(multipliers), strict=True)
            ]
        )

    def sums(self, measures: Sequence[Floats]) -> Floats:
        """From each period's measures, with or without the rent."""
        own = [
            (stage.goal, each[: len(stage.goal.objective)])
            for stage, each in zip(self.stages, measures, strict=True)
        ]
        objective = self.weights @ [goal.objective @ each for goal, each in own]
        return np.concatenate([[objective], *(goal.rows @ each for goal, each in own)])

    def objective(self, chain: Ints) -> float:
        """Evaluated afresh. Infinite unless it is a chain within the limits that meets every target."""
        if (np.diff(chain, axis=0) < 0).any() or (chain < self.least).any() or (chain > self.most).any():
            return np.inf
        sums = self.sums([stage.measures(stock) for stage, stock in zip(self.stages, chain, strict=True)])
        return float(sums[0]) if self.goal.met_by(sums) else np.inf


def without_budgets(stages: Sequence[Stage], weights: Floats) -> Horizon:
    """The same periods and targets at the least cost, with these weights on the value held."""

    def changed(stage: Stage, weight: float) -> Stage:
        cost = np.isin(np.arange(len(stage.goal.objective)), TOTAL_COST).astype(float)
        targets = [target for target in stage.goal.targets if target.name != "budget"]
        return replace(stage, goal=Goal.of(targets, cost, stage.goal.tallies), weight=weight)

    return Horizon([changed(*each) for each in zip(stages, weights, strict=True)])

"""Every way in which each family can be supplied, priced and bounded at given multipliers.

A family's *way* is a number whose bits say which of its parts are bought directly. A *variant* is the network
with every family under the same way, so a few variants show each family under all of its ways.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.model import Network
from sparopt.network.sourcing import open_to_choice, with_sourcing
from sparopt.optimisation.choices.lots.buyers import economic_lots
from sparopt.optimisation.choices.lots.floors import LotFloors
from sparopt.optimisation.choices.repricing import repriced
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import dual_bound, prove
from sparopt.problem.annual import annual_goal, free_lots, searched_lots
from sparopt.problem.goal import Goal


class Ways:
    """The parts whose supply is chosen, and the bit that each has in its family's way."""

    def __init__(self, network: Network) -> None:
        self.family = network.structure.blocks.family
        self.decided = open_to_choice(network)
        parts = np.flatnonzero(self.decided)
        parts = parts[np.argsort(self.family[parts], kind="stable")]
        sizes = np.bincount(self.family[parts], minlength=self.family.max() + 1)
        crowded = sizes > tuning.SOURCED_APART
        self.together: Bools = self.decided & crowded[self.family]  # Such a family's parts share one bit.
        rank = np.arange(len(parts)) - offsets(sizes)[self.family[parts]]
        self.bit = np.zeros(len(self.family), np.int64)
        self.bit[parts] = 1 << (rank * ~self.together[parts])
        self.counts: Ints = 1 << np.where(crowded, 1, sizes)  # How many ways each family has.

    def direct(self, choice: Ints) -> Bools:
        """The parts that are bought directly, where `choice` has each family's way."""
        return np.asarray(choice[self.family] & self.bit > 0)


@dataclass(frozen=True)
class SourcingProblem:
    """What stays the same under every choice."""

    network: Network
    goal: Goal
    evaluator: str
    reallocate: bool
    ways: Ways
    lots: Ints | None = None  # Ways × nodes, where lower sites' lots have been searched.

    def network_under(self, choice: Ints) -> Network:
        network = with_sourcing(self.network, self.ways.decided, self.ways.direct(choice))
        if self.lots is not None:
            way = choice[self.ways.family][network.nodes.part]
            network = network.with_lots(self.lots[way, np.arange(len(way))])
            network = network.with_searched_lots(searched_lots(network))
        return network.with_free_lots(free_lots(network))

    def posed(self, network: Network) -> tuple[Evaluator, Goal]:
        goal = annual_goal(network, AnnualCosts(network), self.goal.given)
        return Evaluator(network, self.evaluator, self.reallocate, goal.tallies), goal


class Variant:
    """One network, with the stock and the lots that seemed best at the last multipliers."""

    def __init__(self, problem: SourcingProblem, way: int) -> None:
        self._problem = problem
        network = problem.network_under(np.full(len(problem.ways.counts), way))
        self._costs = AnnualCosts(network)
        self.network = network.with_lots(economic_lots(network, self._costs))
        self.stock = self.network.fewest
        self.steady = self._by_family(self._costs.per_demand * network.flow.demand)

    def _by_family(self, by_node: Floats) -> Floats:
        return np.asarray(
            np.bincount(self._problem.ways.family, self.network.nodes.sum_by_part(by_node)), float
        )

    def price(self, multipliers: Floats, clock: Clock) -> Floats:
        """Search locally, and return each family's measures. The annual one has its whole cost of a year."""
        evaluator, goal = self._problem.posed(self.network)
        priced = repriced(evaluator, goal, multipliers, self.stock, clock)
        self.stock = priced.stock
        self.network = self.network.with_lots(priced.lots)
        measures = np.zeros((len(self.steady), evaluator.width))
        np.add.at(measures, evaluator.blocks.family_of_block, priced.measures)
        unmeasured = self._by_family(self._costs.lot_costs(priced.lots) - self._costs.unheld)
        measures[:, goal.annual_measure] += unmeasured + self.steady
        return measures

    def floors(self, multipliers: Floats, tolerance: float, clock: Clock) -> tuple[Floats, float]:
        """A floor under each family's value, and what must be added to their sum to make it a bound."""
        evaluator, goal = self._problem.posed(self.network)
        search = Search(evaluator, goal, tolerance, clock)
        pricer = search.pricer
        pricer.load(np.clip(self.stock, pricer.least, pricer.most))
        if self.network.ordering.free.any():
            lot_floors = LotFloors(search, self._costs, multipliers, None)
            floors = lot_floors.floors(lack=tuning.LOT_LACK * tolerance).families
        else:
            search.full_pass(multipliers)
            floors = prove(search, multipliers, may_list=False).family_bounds
            floors = floors + self._by_family(self._costs.lot_costs(self.network.lots))
        rest = dual_bound(pricer, goal, multipliers, floors) - floors.sum()
        return floors + self.steady - self._by_family(self._costs.unheld), float(rest)


class ChoiceFloors(NamedTuple):
    """No plan under a choice costs less a year than `least`, plus the regrets of its families' ways."""

    least: float
    regrets: Floats  # Ways × families. It is infinite for a way that a family does not have.

    def of(self, choice: Ints) -> float:
        return self.least + float(self.regrets[choice, np.arange(len(choice))].sum())


class Variants:
    def __init__(self, problem: SourcingProblem) -> None:
        self._problem = problem
        counts = problem.ways.counts
        self.by_way = [Variant(problem, way) for way in range(counts.max())]
        self._lacking = np.where(np.arange(counts.max())[:, None] < counts, 0.0, np.inf)
        self.values = self._lacking  # Ways × families, at the last multipliers. They are no floors.

    @property
    def least_steady(self) -> float:
        """The part of a year's cost that neither the stock nor the choice can lower."""
        return float(np.min([variant.steady for variant in self.by_way], axis=0).sum())

    @property
    def best_choice(self) -> Ints:
        return np.asarray(self.values.argmin(axis=0))

    def price(self, multipliers: Floats, clock: Clock) -> Floats:
        """Let each family take its best way. Returns the measures of the whole plan."""
        measures = np.array([variant.price(multipliers, clock) for variant in self.by_way])
        self.values = measures @ self._problem.goal.weights(multipliers) + self._lacking
        return np.asarray(measures[self.best_choice, np.arange(measures.shape[1])].sum(axis=0))

    def stock_under(self, choice: Ints) -> Ints:
        """The last priced stock of each family under its way."""
        way = choice[self._problem.ways.family][self._problem.network.nodes.part]
        return np.asarray(np.array([variant.stock for variant in self.by_way])[way, np.arange(len(way))])

    def floors(self, multipliers: Floats, tolerance: float, clock: Clock) -> ChoiceFloors:
        found = [
            variant.floors(multipliers, tolerance, clock.turn(way, len(self.by_way)))
            for way, variant in enumerate(self.by_way)
        ]
        floors = np.array([own for own, _ in found]) + self._lacking
        # The targets limit sums over the same removals under every way. Only rounding is allowed for anew.
        rests = [rest for _, rest in found]
        rest = min(rests) - len(rests) * (max(rests) - min(rests))
        return ChoiceFloors(float(floors.min(axis=0).sum() + rest), floors - floors.min(axis=0))

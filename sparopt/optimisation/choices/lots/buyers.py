"""The top sites whose order quantities are chosen, priced at given weights."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.state import STOCK_COST
from sparopt.network.limits import MAX_STOCK
from sparopt.network.model import Network
from sparopt.network.ordering import fitting, rounded_up
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.lots import BUYER, NEAR, Task, price_lots
from sparopt.optimisation.kernels.positions import TABLE
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.stock.subproblems.assembly import Assemblies
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation

_UNLIMITED = 1 << 60


def largest_lots(network: Network, costs: AnnualCosts) -> Ints:
    """Where neither holding nor a max limits it, an order is for a year's demand at most."""
    ordering = network.ordering
    most = np.minimum(np.maximum(network.most, network.on_hand) + 1, MAX_STOCK)
    open_ended = (costs.credit == 0) & (network.most >= MAX_STOCK)
    yearly = np.clip(rounded_up(np.ceil(costs.bought), ordering.multiple), ordering.least, most)
    lots = fitting(np.where(open_ended, yearly, most), ordering.multiple, most - 1)
    return np.where(ordering.free, lots, ordering.lots).astype(np.int64)


def economic_lots(network: Network, costs: AnnualCosts) -> Ints:
    """Harris's formula, which knows of no shortage."""
    multiple = network.ordering.multiple
    lots = np.rint(np.sqrt(divide(costs.ordering, costs.credit, np.inf)) / multiple) * multiple
    most = fitting(largest_lots(network, costs), multiple, network.most)
    lots = np.clip(lots, network.ordering.least, most)
    return np.where(network.ordering.free, lots, network.lots).astype(np.int64)


class Floors(NamedTuple):
    """At some weights, whatever the lots. Values include the lots' own costs."""

    families: Floats
    buyers: Array  # BUYER
    near: Array  # NEAR, a row for each buyer.
    parts: Floats  # Of those that have buyers.


class Buyers:
    """Every top site of each part that has a free lot. They work on a copy of the pricer's plan."""

    def __init__(self, pricer: Pricer, costs: AnnualCosts) -> None:
        self.pricer, self.costs, network = pricer, costs, pricer.evaluator.network
        ordering = network.ordering
        chosen = network.nodes.any_by_part(ordering.free)
        self.parts = np.flatnonzero(chosen)
        self.nodes = np.flatnonzero(chosen[network.nodes.part] & network.nodes.top)
        part = network.nodes.part[self.nodes]
        root = self.nodes - network.nodes.start[part]
        self._inner = np.isin(self.parts, network.structure.child)
        self._buyers = buyers = np.zeros(len(part), BUYER)
        owned = pricer.state.cells["on_hand"][self.nodes]
        buyers["part"], buyers["root"], buyers["fewest"] = (
            part,
            root,
            np.maximum(network.least[self.nodes], owned),
        )
        buyers["least"] = np.where(ordering.free, ordering.least, ordering.lots)[self.nodes]
        buyers["most"] = fitting(largest_lots(network, costs), ordering.multiple, pricer.most)[self.nodes]
        buyers["multiple"] = ordering.multiple[self.nodes]
        buyers["ordering"], buyers["saving"] = costs.ordering[self.nodes], costs.credit[self.nodes]
        self._state = pricer.state.copy()

    @property
    def lots(self) -> Ints:
        """The pricer's."""
        lots = self.pricer.layout.nodes["lot"]
        return np.asarray(np.maximum(lots, 1), np.int64)

    @property
    def in_every_family(self) -> bool:
        family = self.pricer.blocks.family
        return bool(np.isin(family, family[self.parts]).all())

    def _priced(self, weights: Floats, task: Task, clock: Clock, listed: int = 0) -> tuple[Array, Array]:
        pricer, buyers, cells = self.pricer, self._buyers.copy(), self.pricer.state.cells
        self._state.cells["stock"] = cells["stock"]
        buyers["lot"], buyers["stock"] = self.lots[self.nodes], cells["stock"][self.nodes]
        price = weights[STOCK_COST] * pricer.layout.parts["price"][buyers["part"]]
        buyers["rent"] = np.clip(cells["price_weight"][self.nodes - buyers["root"]], 0.0, price)
        near, tree = np.zeros((len(buyers), listed), NEAR), pricer.tree_effort[buyers["part"]]
        even = max(tuning.LOT_EFFORT / len(buyers), tuning.LEAST_LOT_EFFORT)
        even = min(even, 10 * clock.effort / len(buyers))
        each = np.minimum(even * np.maximum(tree / tree.mean(), 1.0), tuning.PART_EFFORT)
        supplies = pricer.layout.nodes["supplies"][self.nodes]
        buyers["effort"] = np.where(supplies, each / 4 + 1, _UNLIMITED)
        buyers["searches"] = np.where(supplies, each / tree, _UNLIMITED)

        def work(some: slice) -> None:
            if clock.expired:
                buyers["searches"][some] = 0
            if task.bounds or not clock.expired:
                scratch = new_scratch(pricer.layout, weights)
                price_lots(
                    pricer.layout, self._state, scratch, buyers[some], task, near[some], np.empty(TABLE)
                )

        spread(
            work, pricer.batches(buyers["part"], np.minimum(tree * (10 + 4 * np.sqrt(buyers["lot"])), each))
        )
        return buyers, near

    def plan_of(self, buyers: Array) -> tuple[Ints, Ints]:
        """The lots and the stock, with the pricer's stock wherever the lot stays."""
        lots, stock = self.lots, self.pricer.stock
        stock[self.nodes] = np.where(buyers["lot"] != lots[self.nodes], buyers["stock"], stock[self.nodes])
        lots[self.nodes] = buyers["lot"]
        return lots, stock

    def choose(self, weights: Floats, clock: Clock) -> None:
        """Move the pricer to better lots."""
        charges = np.zeros(self.pricer.least.size)
        if self._inner.any():
            relaxation = Relaxation(self.pricer, weights)
            charges = relaxation.charges(relaxation.first_credits())
        task = Task(charges, tuning.LOT_PATIENCE, False, 0.0, tuning.CHOOSING_LACK)
        self.pricer.order_in(*self.plan_of(self._priced(weights, task, clock)[0]))

    def cut_loose(self, weights: Floats, family_bounds: Floats, clock: Clock) -> tuple[Floats, Floats]:
        """Each family's floor without its buyers' parts, and the charges on those parts' backorders.

        The pricer's plan must be the one just found at these weights, and `family_bounds` hold for its lots.
        """
        pricer, family = self.pricer, self.pricer.blocks.family
        others, charges = family_bounds.copy(), np.zeros(pricer.least.size)
        others[family[self.parts]] = 0.0
        assembled = np.bincount(family, Assemblies.claims(pricer)) > 0
        if len(families := np.intersect1d(family[self.parts], np.flatnonzero(assembled))):
            relaxation, floors = Assemblies(pricer, families).cut_loose(weights, clock)
            floors[self.parts] = 0.0
            others += np.bincount(family, floors)
            charges = relaxation.relaxed["charge"].copy()
        fixed = pricer.evaluator.nodes.sum_by_part(self.costs.lot_costs(self.lots))
        fixed[self.parts] = 0.0
        return others + np.bincount(family, fixed), charges

    def floors(
        self,
        weights: Floats,
        loose: tuple[Floats, Floats],
        clock: Clock,
        lack: float = 0.0,
        margin: float = 0.0,
        listed: int = 0,
    ) -> Floors:
        """`loose` is from `cut_loose`. A floor may lack a share of the cost of the buyer's orders."""
        pricer, (others, charges) = self.pricer, loose
        task = Task(charges, tuning.LOT_PATIENCE, True, float(margin), float(lack))
        buyers, near = self._priced(weights, task, clock, listed)
        item = pricer.layout.parts[buyers["part"]]
        unrented = buyers["rent"] * item["owned"] * item["movable"] * (buyers["root"] == 0)
        own = np.asarray(
            np.bincount(buyers["part"], buyers["floor"] - unrented, len(pricer.layout.parts)), float
        )
        return Floors(others + np.bincount(pricer.blocks.family, own), buyers, near, own)

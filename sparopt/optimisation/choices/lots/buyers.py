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
from sparopt.optimisation.choices.lots.approved import kept_lots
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
    """The most that each lot may be. Where neither holding nor a max limits it, that is a year's demand."""
    ordering = network.ordering
    most = np.minimum(np.maximum(network.most, network.kept) + 1, MAX_STOCK)
    open_ended = (costs.lot_saving == 0) & (network.most >= MAX_STOCK)
    yearly = np.clip(rounded_up(np.ceil(costs.ordered), ordering.multiple), ordering.least, most)
    lots = fitting(np.where(open_ended, yearly, most), ordering.multiple, most - 1)
    return np.where(ordering.free, lots, ordering.lots).astype(np.int64)


def economic_lots(network: Network, costs: AnnualCosts) -> Ints:
    """The lots by Harris's formula, which knows of no shortage."""
    multiple = network.ordering.multiple
    lots = np.rint(np.sqrt(divide(costs.ordering, costs.lot_saving, np.inf)) / multiple) * multiple
    most = fitting(largest_lots(network, costs), multiple, network.most)
    lots = np.clip(lots, network.ordering.least, most)
    return np.where(network.ordering.free, lots, network.lots).astype(np.int64)


class Floors(NamedTuple):
    """Floors at some weights that hold whatever the lots. Values include the lots' own costs."""

    families: Floats
    buyers: Array  # BUYER
    near: Array  # NEAR, a row for each buyer.
    parts: Floats  # Of those that have buyers.


class Others(NamedTuple):
    """What the buyers' floors need to know of the rest of their families."""

    floors: Floats  # By family. Of its buyers' parts it has only the orders of the lower sites.
    charges: Floats  # By node: what assemblies make it pay for a backorder.


class Buyers:
    """Every top site of each part that has a free lot. They work on a copy of the pricer's plan."""

    def __init__(self, pricer: Pricer, costs: AnnualCosts) -> None:
        self.pricer = pricer
        self.costs = costs
        network = pricer.evaluator.network
        ordering = network.ordering
        chosen = network.nodes.any_by_part(ordering.free)
        self.parts = np.flatnonzero(chosen)
        self.nodes = np.flatnonzero(chosen[network.nodes.part] & network.nodes.top)
        part = network.nodes.part[self.nodes]
        root = self.nodes - network.nodes.start[part]
        self._some_are_sub_parts = np.isin(self.parts, network.structure.child).any()
        self._buyers = buyers = np.zeros(len(part), BUYER)
        owned = pricer.state.cells["on_hand"][self.nodes]
        buyers["part"] = part
        buyers["root"] = root
        buyers["fewest"] = np.maximum(network.least[self.nodes], owned)
        buyers["least"] = np.where(ordering.free, ordering.least, ordering.lots)[self.nodes]
        buyers["most"] = fitting(largest_lots(network, costs), ordering.multiple, pricer.most)[self.nodes]
        buyers["multiple"] = ordering.multiple[self.nodes]
        buyers["ordering"] = costs.ordering[self.nodes]
        buyers["saving"] = costs.lot_saving[self.nodes]
        previous = pricer.evaluator.previous
        if previous:
            buyers["approved"] = previous.stock[self.nodes]
            buyers["approved_lot"] = previous.lots[self.nodes]
            # An approved lot stays a choice, though it has come to be over a year's demand.
            buyers["most"] = np.maximum(
                buyers["most"], kept_lots(network, previous, 0 * network.lots)[self.nodes]
            )
        self._state = pricer.state.copy()

    @property
    def lots(self) -> Ints:
        """The lots that the pricer has now."""
        lots = self.pricer.layout.nodes["lot"]
        return np.asarray(np.maximum(lots, 1), np.int64)

    @property
    def in_every_family(self) -> bool:
        family = self.pricer.blocks.family
        return bool(np.isin(family, family[self.parts]).all())

    def _priced(self, weights: Floats, task: Task, clock: Clock, listed: int = 0) -> tuple[Array, Array]:
        """The buyers with their outcomes, and up to `listed` near lots for each."""
        pricer = self.pricer
        buyers = self._buyers.copy()
        cells = self.pricer.state.cells
        self._state.cells["stock"] = cells["stock"]
        buyers["lot"] = self.lots[self.nodes]
        buyers["stock"] = cells["stock"][self.nodes]
        price = weights[STOCK_COST] * pricer.layout.parts["price"][buyers["part"]]
        buyers["rent"] = np.clip(cells["price_weight"][self.nodes - buyers["root"]], 0.0, price)
        near = np.zeros((len(buyers), listed), NEAR)
        tree = pricer.tree_effort[buyers["part"]]
        even = max(tuning.LOT_EFFORT / len(buyers), tuning.LEAST_LOT_EFFORT)
        even = clock.afford(even, 10 / len(buyers))
        effort = np.minimum(even * np.maximum(tree / tree.mean(), 1.0), tuning.PART_EFFORT)
        supplies = pricer.layout.nodes["supplies"][self.nodes]
        buyers["effort"] = np.where(supplies, effort / 4 + 1, _UNLIMITED)
        buyers["searches"] = np.where(supplies, effort / tree, _UNLIMITED)

        def work(batch: slice) -> None:
            if clock.expired:
                buyers["searches"][batch] = 0
            if task.bounds or not clock.expired:
                scratch = new_scratch(pricer.layout, weights)
                price_lots(
                    pricer.layout, self._state, scratch, buyers[batch], task, near[batch], np.empty(TABLE)
                )

        likely_effort = np.minimum(tree * (10 + 4 * np.sqrt(buyers["lot"])), effort)
        spread(work, pricer.batches(buyers["part"], likely_effort))
        return buyers, near

    def plan_of(self, buyers: Array) -> tuple[Ints, Ints]:
        """The lots and the stock, with the pricer's stock wherever the lot stays."""
        lots = self.lots
        stock = self.pricer.stock
        stock[self.nodes] = np.where(buyers["lot"] != lots[self.nodes], buyers["stock"], stock[self.nodes])
        lots[self.nodes] = buyers["lot"]
        return lots, stock

    def choose(self, weights: Floats, clock: Clock) -> None:
        """Move the pricer to better lots."""
        charges = np.zeros(self.pricer.least.size)
        if self._some_are_sub_parts:
            relaxation = Relaxation(self.pricer, weights)
            charges = relaxation.charges(relaxation.first_credits())
        task = Task(charges, tuning.LOT_PATIENCE, False, 0.0, tuning.CHOOSING_LACK)
        buyers, _ = self._priced(weights, task, clock)
        self.pricer.order_in(*self.plan_of(buyers))

    def cut_loose(self, weights: Floats, family_bounds: Floats, clock: Clock) -> Others:
        """Each family's floor without its buyers' parts, and the charges on those parts' backorders.

        The pricer's plan must be the one just found at these weights, and `family_bounds` hold for its lots.
        """
        pricer = self.pricer
        family = pricer.blocks.family
        others = family_bounds.copy()
        charges = np.zeros(pricer.least.size)
        others[family[self.parts]] = 0.0
        assembled = np.bincount(family, Assemblies.claims(pricer)) > 0
        families = np.intersect1d(family[self.parts], np.flatnonzero(assembled))
        if len(families):
            relaxation, floors = Assemblies(pricer, families).cut_loose(weights, clock)
            floors[self.parts] = 0.0
            others += np.bincount(family, floors)
            charges = relaxation.relaxed["charge"].copy()
        # The sites under a buyer pay for their own orders and shipments, whatever its lot.
        fixed = self.costs.lot_costs(self.lots)
        fixed[self.nodes] = 0.0
        return Others(others + np.bincount(family, pricer.problem.nodes.sum_by_part(fixed)), charges)

    def floors(
        self,
        weights: Floats,
        others: Others,
        clock: Clock,
        lack: float = 0.0,
        margin: float = 0.0,
        listed: int = 0,
    ) -> Floors:
        """Floors over all lots. Each may `lack` a share of the cost of its buyer's orders."""
        pricer = self.pricer
        task = Task(others.charges, tuning.LOT_PATIENCE, True, float(margin), float(lack))
        buyers, near = self._priced(weights, task, clock, listed)
        item = pricer.layout.parts[buyers["part"]]
        # The units that are owned already pay no rent. That counts once for a part, at its first buyer.
        unrented = buyers["rent"] * item["owned"] * item["movable"] * (buyers["root"] == 0)
        own = np.asarray(
            np.bincount(buyers["part"], buyers["floor"] - unrented, len(pricer.layout.parts)), float
        )
        return Floors(others.floors + np.bincount(pricer.blocks.family, own), buyers, near, own)

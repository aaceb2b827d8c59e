"""What the search for a stock knows of a model: arrays over its nodes, and the names of its measures."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.layout import GROUPS, Layout
from sparopt.network.nodes import Draws, Nodes
from sparopt.network.ordering import least_stock
from sparopt.network.structure import Blocks


class FleetRows(NamedTuple):
    """Each array has an entry for each row of the fleet."""

    site: Ints
    critical_removals: Floats  # A year, of all parts together.
    measures: slice  # Where the rows' effective backorders stand among a plan's measures.


@dataclass(frozen=True)
class Problem:
    """The pricer, the subproblems and the steps of the search read this, and never the model's tables."""

    layout: Layout  # The same nodes as the kernels read them, each with its supplier, pipeline and law.
    nodes: Nodes
    draws: Draws
    blocks: Blocks
    fleet_rows: FleetRows

    # These are by node.
    demand: Floats  # A year.
    price: Floats
    on_hand: Ints  # Without the units that an override leaves out and that cannot move.
    stated_least: Ints  # The `min` in the stock table.
    most: Ints
    lots: Ints

    # These are by part.
    names: Array
    height: Ints  # 0 for a part without sub-parts.
    provisioned: Bools
    move_cost: Floats
    worth_moving: Bools

    # These are by link between two parts.
    assembly: Ints
    sub_part: Ints

    @classmethod
    def of(cls, evaluator: Evaluator) -> "Problem":
        """Return the problem of choosing the stock of this evaluator's network."""
        network = evaluator.network
        fleet = network.fleet
        structure = network.structure
        movable = evaluator.layout.parts["movable"][network.nodes.part]
        return cls(
            layout=evaluator.layout,
            nodes=network.nodes,
            draws=network.flow.draws,
            blocks=structure.blocks,
            fleet_rows=FleetRows(fleet.site, fleet.critical.sum(axis=0), slice(GROUPS, GROUPS + len(fleet))),
            demand=network.flow.demand,
            price=network.price,
            on_hand=np.where(movable, network.on_hand, network.kept),
            stated_least=network.least,
            most=network.highest,
            lots=network.lots,
            names=network.parts["part"],
            height=structure.height,
            provisioned=network.supply.provisioned,
            move_cost=network.cost_rate("move_cost"),
            worth_moving=network.worth_moving,
            assembly=structure.parent,
            sub_part=structure.child,
        )

    @property
    def staying(self) -> Ints:
        """The owned units that a plan must leave where they are."""
        return np.asarray(self.on_hand * ~self.layout.parts["movable"][self.nodes.part])

    def least(self, lots: Ints) -> Ints:
        """Return the least that a plan may hold at each node, under these order quantities."""
        return np.maximum(least_stock(self.stated_least, lots), self.staying)

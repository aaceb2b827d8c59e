"""What is wanted of each part that must last: one that is provisioned, or that has a last buy."""

from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.network.flow import with_sent_up
from sparopt.network.nodes import Nodes
from sparopt.network.ordering import Ordering
from sparopt.network.supply import Supply
from sparopt.units import DAYS_PER_YEAR


@dataclass(frozen=True)
class LastBuys:
    """A part's *span* is the time in which nothing replaces the units that it uses up."""

    # These are by part.
    listed: Bools  # It is provisioned, or has a last_buy or a support_until.
    lasting: Bools  # It is not provisioned, and has a span.
    closed: Bools  # Its last buy is past.
    retired: Bools  # Its support has ended.
    years: Floats  # The length of its span.
    steady: Floats  # The units that it uses a year in the model that these figures were made from.

    # These are totals over each part's span.
    nodes: Nodes  # Those of the next three.
    used: Floats  # By node: its own removals, and what the repairs of assemblies there draw.
    own: Floats
    planned: Floats  # Those of its own removals that are certain.
    removals: Floats  # parts × fleet rows
    drawn: Floats  # By link between two parts.

    # By node: the own removals a year to plan on, or NaN where the model's hold.
    own_rate: Floats

    def at(self, nodes: Nodes, values: Floats, elsewhere: float = 0.0) -> Floats:
        """Return one of the arrays by node, at these other nodes."""
        return np.asarray(nodes.taken_from(self.nodes, values, elsewhere))

    def scaled(self, steady: Floats) -> "LastBuys":
        """Return the figures for a model in which the parts use so many units a year. `drawn` is kept."""
        factor = divide(steady, self.steady, 1.0)
        by_node = factor[self.nodes.part]
        return replace(
            self,
            steady=steady,
            used=(self.used - self.planned) * by_node + self.planned,
            own=(self.own - self.planned) * by_node + self.planned,
            removals=self.removals * factor[:, None],
        )

    def with_long_pipelines(self, supply: Supply, demand: Floats, nodes: Nodes) -> Supply:
        """Return the supply in which a lasting part's pipeline holds all that it uses up in its span."""
        units = with_sent_up(self.at(nodes, self.used), supply.fraction, nodes)
        days = divide(units, demand) * DAYS_PER_YEAR
        is_lasting = nodes.top & self.lasting[nodes.part]
        resupply_days = np.where(is_lasting, np.maximum(days, supply.resupply_days), supply.resupply_days)
        return replace(supply, resupply_days=resupply_days)

    def without_lots(self, ordering: Ordering, nodes: Nodes) -> Ordering:
        """Return the ordering without the lots that a lasting part is no longer bought in."""
        kept = ~(nodes.top & self.lasting[nodes.part])
        return replace(
            ordering,
            buys=ordering.buys & kept,
            orders=ordering.orders & kept,
            stated=ordering.stated & kept,
            lots=np.where(kept, ordering.lots, 1),
            least=np.where(kept, ordering.least, 1),
            multiple=np.where(kept, ordering.multiple, 1),
        )

    def limited(self, stock: Ints, on_hand: Ints, nodes: Nodes) -> Ints:
        """Return a limit on the stock, cut to what is owned of each part that can no longer be bought."""
        return np.where(self.closed[nodes.part], np.minimum(stock, on_hand), stock)

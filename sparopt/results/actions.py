"""From what is owned to a plan: what to buy and move, what is surplus, and the levels for an ERP system."""

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Ints, divide
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.model import Network
from sparopt.network.nodes import Nodes
from sparopt.optimisation.stock.ranking import rank_purchases
from sparopt.results.plan_tables import pairs_table

ACTIONS = ("buy", "move", "surplus")


def _spread_over(nodes: Nodes, total: Ints, room: Ints) -> Ints:
    """Each part's total, taken from the room at its nodes in turn."""
    return np.asarray(np.clip(total[nodes.part] - nodes.sum_before(room), 0, room), dtype=np.int64)


class Changes:
    """What must be bought and moved to reach a plan. The arrays are by node."""

    def __init__(self, network: Network, stock: Ints, reallocate: bool) -> None:
        self.network = network
        self.stock = stock
        self.reallocate = reallocate
        needed = np.maximum(stock - network.on_hand, 0)
        spare = np.maximum(network.on_hand - stock, 0)
        nodes = network.nodes
        lacking = nodes.sum_by_part(needed)
        moved = np.minimum(lacking, nodes.sum_by_part(spare)) * network.worth_moving * reallocate
        self.price = network.price_paid(reallocate)
        self.bought: Ints = _spread_over(nodes, lacking - moved, needed)
        self.received: Ints = needed - self.bought
        self.sent: Ints = _spread_over(nodes, moved, spare)

    @property
    def moving_cost(self) -> float:
        return float(self.network.nodes.sum_by_part(self.received) @ self.network.cost_rate("move_cost"))

    def buy_list(self) -> pd.DataFrame:
        """By part, dearest first. Where a part's price differs by site, it is the mean that is paid."""
        nodes, parts = self.network.nodes, self.network.parts
        units = nodes.sum_by_part(self.bought)
        # Counting up from the lowest price keeps a single price free of rounding.
        lowest = nodes.min_by_part(np.where(self.bought > 0, self.price, self.price.max()))
        price = lowest + divide(nodes.sum_by_part(self.bought * (self.price - lowest[nodes.part])), units)
        columns = {"part": parts["part"], "name": parts["name"], "buy": units, "price": price}
        frame = pd.DataFrame({**columns, "cost": units * price})[units > 0]
        return frame.sort_values("cost", ascending=False, kind="stable", ignore_index=True)

    def transfers(self) -> pd.DataFrame:
        """Moves of owned units, from sites with more than the plan to sites with less."""
        network = self.network
        spare = self.sent.copy()
        rows = []
        site_names = network.sites.names[network.nodes.site]
        for node in network.listing(self.received > 0):
            part = network.nodes.part[node]
            own = network.nodes.of_part(part)
            sent = np.clip(self.received[node] - (np.cumsum(spare[own]) - spare[own]), 0, spare[own])
            spare[own] -= sent
            name = network.parts["part"][part]
            rows += [(name, site_names[own][n], site_names[node], sent[n]) for n in np.flatnonzero(sent)]
        return pd.DataFrame(rows, columns=["part", "from", "to", "quantity"])

    def surplus(self, wanted: Ints) -> Ints:
        """The owned units that the stock `wanted` does not hold. A unit that is moved is never surplus."""
        nodes, owned = self.network.nodes, self.network.on_hand
        if not self.reallocate:
            return np.asarray(np.maximum(owned - wanted, 0))
        total = np.maximum(nodes.sum_by_part(owned - wanted), 0)
        staying = owned - self.sent
        # Units that this plan leaves out go first, and then those that only `wanted` does.
        unplanned = _spread_over(nodes, total, np.maximum(staying - self.stock, 0))
        unwanted = np.maximum(staying - unplanned - wanted, 0) * (self.received == 0)
        return np.asarray(unplanned + _spread_over(nodes, total - nodes.sum_by_part(unplanned), unwanted))

    def actions(self, wanted: Ints) -> pd.DataFrame:
        """The actions by kind, the most valuable first. A move is listed at the site that receives it."""
        network = self.network
        tables = []
        for action, units in zip(ACTIONS, (self.bought, self.received, self.surplus(wanted)), strict=True):
            value = units * self.price
            table = pairs_table(network, units > 0, quantity=units, value=value)
            table.insert(2, "action", action)
            tables.append(table.sort_values("value", ascending=False, kind="stable"))
        return pd.concat(tables, ignore_index=True)


def nodes_in_use(network: Network, stock: Ints) -> Bools:
    """The nodes that have demand or stock."""
    return np.asarray((network.flow.demand > 0) | (stock > 0) | (network.on_hand > 0))


def erp_levels(network: Network, stock: Ints, listed: Bools | None = None) -> pd.DataFrame:
    """The levels of the `listed` nodes, or else of those in use.

    An order is placed once the stock position is at the reorder point, which is one under the minimum.
    """
    lots = network.lots
    if listed is None:
        listed = nodes_in_use(network, stock)
    levels = {
        "reorder_point": stock - lots,
        "order_quantity": lots,
        "maximum": stock,
        "minimum": stock - lots + 1,
    }
    table = pairs_table(network, listed, **levels)
    never_reordered = (network.supply.provisioned[network.nodes.part] & network.nodes.top)[
        network.listing(listed)
    ]
    if never_reordered.any():
        for name in ("reorder_point", "order_quantity", "minimum"):
            table[name] = table[name].astype("Int64").mask(never_reordered)
    return table


def buy_order(evaluator: Evaluator, changes: Changes) -> pd.DataFrame:
    """The purchases, best value first, with where the fleet stands after each."""
    network = changes.network
    if evaluator.name == "exact":  # It has no way to evaluate one step alone.
        evaluator = Evaluator(evaluator.network, "vari-metric")
    ranked = rank_purchases(evaluator, changes.stock, changes.bought)
    cost = ranked.units * changes.price[ranked.nodes]
    has_fleet = network.fleet.count.sum() > 0
    return pd.DataFrame(
        {
            "rank": np.arange(1, len(cost) + 1),
            **network.names_of(ranked.nodes),
            "quantity": ranked.units,
            "cost": cost,
            "backorders_saved": ranked.saved,
            "cumulative_cost": np.cumsum(cost),
            "backorders": ranked.backorders,
            "availability": network.fleet.overall_availability(ranked.grounding) if has_fleet else np.nan,
        }
    )

"""The cost of a year. Each kind is a constant and a sum over the nodes' figures; see docs/money.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparopt.arrays import Array, Floats, Ints
from sparopt.evaluation.costs import COSTS
from sparopt.evaluation.costs.cost import Charges, Heading
from sparopt.evaluation.costs.rush import repairs_spared
from sparopt.evaluation.tallies import Tally
from sparopt.network.lower_lots import position_steps
from sparopt.network.model import Network
from sparopt.tables.settings import ANNUAL_RATES


@dataclass(frozen=True)
class Annual:
    holding: float
    ordering: float
    repair: float
    purchases: float
    shortage: float
    resources: float
    rush: float
    shipping: float
    total: float


def lot_cost(ordering: Any, saving: Any, lot: Any) -> Any:
    """The orders of a year, less the holding of the (lot - 1) ÷ 2 units that are yet to be ordered."""
    return ordering / lot - saving * (lot - 1)


def states_annual_cost(network: Network) -> bool:
    """Return whether the model gives any cost of a year, so that a result should show that."""
    columns = [(table, column) for cost in COSTS for table, column, _ in cost.example]
    gives_column = any(network.tables[table].given(column).any() for table, column in columns)
    gives_column = gives_column or bool(network.rush and network.rush.cost.any())
    gives_rate = any(map(network.states_cost, (*ANNUAL_RATES, "shipment_cost")))
    return gives_column or gives_rate or network.options.weighed


class AnnualCosts:
    """The arrays are by node. What depends on the stock comes from the files in costs/."""

    def __init__(self, network: Network) -> None:
        flow = network.flow
        supply = network.supply
        part = network.nodes.part
        self._network = network
        self._size = len(part)
        self._charges = [(cost, cost.charges(network)) for cost in COSTS]
        rising = [charges for cost, charges in self._charges if cost.facts.rises]
        self.unit_holding: Floats = self._sum("units", rising)  # What one more spare unit costs a year.
        self.unheld: Floats = self._sum("refund")
        self.lot_saving: Floats = 0.5 * self._sum("unordered_refund")  # On average half a lot waits.
        self.bought: Floats = network.bought_a_year
        # The units that each node orders a year. A provisioned part is bought once, but is still shipped.
        self.ordered: Floats = np.where(
            network.nodes.top, self.bought * ~supply.provisioned[part], flow.sent_up
        )
        self._order_cost = network.cost_at_nodes("order_cost")
        self._shipment_cost = network.terms.shipment_cost
        self.per_order: Floats = self._order_cost + self._shipment_cost  # An order is one shipment.
        self.ordering: Floats = self.per_order * self.ordered  # For a year of orders of one unit each.

        repair = network.cost_rate("repair_cost")[part] * supply.mended
        purchase = network.price * supply.resupplied * network.nodes.top
        self.per_demand: Floats = repair + purchase
        self._repair = float((repair * flow.demand).sum())
        self._purchases = float((purchase * flow.demand).sum())
        self._repairs_spared = repairs_spared(network) if network.rush else np.zeros(self._size)
        sites_using = network.options.in_use(network.nodes, flow.demand).sum(axis=1)
        self._resources = float(sites_using @ network.options.resources["cost_per_year"])

    def _sum(self, name: str, chosen: list[Charges] | None = None) -> Floats:
        """One field of these charges, or of them all, added up at each node."""
        total = np.zeros(self._size)
        for charges in [charges for _, charges in self._charges] if chosen is None else chosen:
            total += getattr(charges, name)
        return total

    def _tally(self, chosen: list[Charges] | None = None) -> Tally:
        return Tally.of(**{name: self._sum(name, chosen) for name in ("units", "backorders", "emergencies")})

    @property
    def tally(self) -> Tally:
        """All that depends on the stock."""
        return self._tally()

    @property
    def rewards_stock(self) -> bool:
        """Whether some cost falls as more is held."""
        falling = [charges for cost, charges in self._charges if cost.facts.falls]
        return len(self._tally(falling).nodes) > 0

    def lot_costs(self, lots: Ints) -> Floats:
        held_back = self.lot_saving * (self._steps(lots) - 1)
        return np.asarray(lot_cost(self.ordering, self.lot_saving, lots) + held_back)

    def _steps(self, lots: Ints) -> Ints:
        """A position that moves in larger steps than 1 has less that is yet to be ordered."""
        return position_steps(self._network.nodes, self._network.flow, lots)

    def offset(self, lots: Ints) -> float:
        """Return what must be added to the tally to make the costs that a plan can change."""
        return float(self.lot_costs(lots).sum() - self.unheld.sum())

    @property
    def steady(self) -> float:
        """What no stock changes."""
        return self._repair + self._purchases + self._resources

    def _under(self, heading: Heading, cells: Array, lots: Ints) -> float:
        chosen = [charges for cost, charges in self._charges if cost.heading == heading]
        charged = self._tally(chosen).total(cells, np.zeros(0))
        refund = self._sum("refund", chosen).sum()
        unordered = (0.5 * self._sum("unordered_refund", chosen) * (lots - self._steps(lots))).sum()
        return max(float(charged - refund - unordered), 0.0)

    def of(self, cells: Array, lots: Ints) -> Annual:
        """The cost of a year under a plan with these figures and order quantities."""
        # The charge on purchases is net of the repairs that they spare, as no charge may be negative.
        spared = float(self._repairs_spared @ cells["emergencies"])
        kinds = {
            "holding": self._under("holding", cells, lots),
            "ordering": float((self._order_cost * self.ordered / lots).sum()),
            "repair": max(self._repair - spared, 0.0),
            "purchases": self._purchases + self._under("purchases", cells, lots) + spared,
            "shortage": self._under("shortage", cells, lots),
            "resources": self._resources,
            "rush": self._under("rush", cells, lots),
            "shipping": float((self._shipment_cost * self.ordered / lots).sum()),
        }
        return Annual(**kinds, total=sum(kinds.values()))

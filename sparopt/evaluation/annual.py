"""The cost of a year. Each kind is a constant and a sum over the nodes' figures; see docs/money.md."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.evaluation.tallies import Tally
from sparopt.network.model import Network
from sparopt.tables.settings import ANNUAL_RATES
from sparopt.units import DAYS_PER_YEAR


@dataclass(frozen=True)
class Annual:
    holding: float
    ordering: float
    repair: float
    purchases: float
    shortage: float
    resources: float
    total: float


def lot_cost(ordering: Any, credit: Any, lot: Any) -> Any:
    """The orders of a year, less the holding of the (lot - 1) ÷ 2 units that are yet to be ordered."""
    return ordering / lot - credit * (lot - 1)


def states_annual_cost(network: Network) -> bool:
    return any(map(network.states_cost, ANNUAL_RATES)) or network.options.weighed


class AnnualCosts:
    """The arrays are by node."""

    def __init__(self, network: Network) -> None:
        flow, supply = network.flow, network.supply
        part, top = network.nodes.part, network.nodes.top
        price = network.price
        years = supply.horizon_years or 1.0
        held = network.cost_rate("holding_rate")[part] * price
        self.unit_holding: Floats = held
        provisioned = supply.provisioned[part]
        reordered = ~supply.repaired[part] & ~provisioned
        bought = flow.demand * supply.resupplied * top
        # On shelves or between sites = the stock - what is on order or under test + what users wait for.
        away = flow.demand * supply.days / DAYS_PER_YEAR * top * reordered
        # Of stock that must last, the mean of what there is at the start and at the end.
        away = away + 0.5 * years * bought * provisioned
        self._holding = {
            "units": held,
            "backorders": held * divide(flow.used, flow.demand) * reordered,
            "emergencies": 0.5 * held * provisioned,
        }
        self.unheld: Floats = held * away
        self._unheld = float(self.unheld.sum())
        self._shortage = network.cost_rate("shortage_cost")[part] * divide(flow.own, flow.demand)
        premium = np.maximum(network.terms.emergency_price - price, 0.0)
        self._premium = premium * provisioned / years
        self.ordering: Floats = network.cost_rate("order_cost")[part] * bought * ~provisioned
        self.credit: Floats = 0.5 * held * network.ordering.buys
        self.bought: Floats = bought
        repair = network.cost_rate("repair_cost")[part] * supply.mended
        purchase = price * supply.resupplied * top
        self.per_demand: Floats = repair + purchase
        self._repair, self._purchases = (float((each * flow.demand).sum()) for each in (repair, purchase))
        sites_using = network.options.in_use(network.nodes, flow.demand).sum(axis=1)
        self._resources = float(sites_using @ network.options.resources["cost_per_year"])

    @property
    def tally(self) -> Tally:
        """All that depends on the stock."""
        holding = self._holding
        return Tally.of(
            units=holding["units"],
            backorders=holding["backorders"] + self._shortage,
            emergencies=holding["emergencies"] + self._premium,
        )

    def lot_costs(self, lots: Ints) -> Floats:
        return np.asarray(lot_cost(self.ordering, self.credit, lots))

    def offset(self, lots: Ints) -> float:
        """With the tally, it makes the costs that a plan can change."""
        return float(self.lot_costs(lots).sum() - self._unheld)

    @property
    def steady(self) -> float:
        """What no stock changes."""
        return self._repair + self._purchases + self._resources

    def of(self, cells: Array, lots: Ints) -> Annual:
        held = Tally.of(**self._holding).total(cells, np.zeros(0))
        kinds = (
            max(held - self._unheld - float((self.credit * (lots - 1)).sum()), 0.0),
            float((self.ordering / lots).sum()),
            self._repair,
            self._purchases + float((self._premium * cells["emergencies"]).sum()),
            float((self._shortage * cells["backorders"]).sum()),
            self._resources,
        )
        return Annual(*kinds, sum(kinds))

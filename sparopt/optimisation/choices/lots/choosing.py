"""Passes over the parts that choose the lots too, to find lots worth a whole solve."""

from typing import NamedTuple

from sparopt.arrays import Floats, Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.optimisation.choices.lots.buyers import Buyers
from sparopt.optimisation.core import anytime
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.balancing import Start


class Lead(NamedTuple):
    """The lots that seem best at some multipliers."""

    lots: Ints
    start: Start
    gain: float = 0.0  # On the lots that were priced.
    lack: float = 0.0  # How far the floors are under these lots' values.


class Chooser:
    """`offset` is the part of a year's cost that neither the stock nor the lots change."""

    def __init__(self, search: Search, costs: AnnualCosts, offset: float) -> None:
        self.search, self.costs, self.offset = search, costs, offset
        self.buyers, self.clock = Buyers(search.pricer, costs), search.clock.portion(anytime.FIRST_LOTS)

    def holding_lots(self, multipliers: Floats) -> Floats:
        measures = self.search.subproblems.price(self.search.goal.weights(multipliers), self.clock)
        measures[self.search.goal.annual_measure] += (
            self.costs.lot_costs(self.buyers.lots).sum() + self.offset
        )
        return measures

    def choosing_lots(self, multipliers: Floats) -> Floats:
        self.buyers.choose(self.search.goal.weights(multipliers), self.clock)
        return self.holding_lots(multipliers)

    def lead(self, multipliers: Floats) -> Lead:
        """Of the last pass."""
        return Lead(self.buyers.lots, Start(self.search.pricer.stock, multipliers))

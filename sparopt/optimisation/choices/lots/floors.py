"""Floors that hold for every order quantity, at one set of multipliers, and the bound that they give."""

import numpy as np

from sparopt.arrays import Floats
from sparopt.evaluation.annual import AnnualCosts
from sparopt.optimisation.choices.lots.buyers import Buyers, Floors
from sparopt.optimisation.core import anytime
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.proof import dual_bound, prove


class LotFloors:
    """Moves the search's pricer to the plan that the multipliers give."""

    def __init__(self, search: Search, costs: AnnualCosts, multipliers: Floats, held: Floats | None) -> None:
        """`held` has the families' floors at the search's own lots, if they are known already."""
        self.search = search
        self.multipliers = multipliers
        self.weights = search.goal.weights(multipliers)
        search.full_pass(multipliers)
        self.buyers = Buyers(search.pricer, costs)
        self._lots = self.buyers.lots
        self._stock = search.pricer.stock
        self._price_weights = search.pricer.state.cells["price_weight"].copy()
        if held is None and self.buyers.in_every_family:
            held = np.zeros(search.pricer.blocks.family.max() + 1)  # The buyers' floors replace them all.
        elif held is None:
            held = prove(search, multipliers).family_bounds
        self._others = self.buyers.cut_loose(self.weights, held, search.clock.portion(anytime.BOUND))

    def floors(self, lack: float = 0.0, margin: float = 0.0, listed: int = 0) -> Floors:
        """Each buyer's floor may `lack` a share of its orders' cost.

        Up to `listed` lots are recorded for each buyer: those whose floors are within `margin` of its least.
        """
        pricer = self.search.pricer
        if listed:  # An earlier listing may have moved the pricer.
            pricer.order_in(self._lots, self._stock)
            pricer.state.cells["price_weight"] = self._price_weights
        clock = self.search.clock.portion(anytime.BOUND)
        return self.buyers.floors(self.weights, self._others, clock, lack, margin, listed)

    def bound(self, floors: Floors) -> float:
        """No plan that meets the targets has a lower objective, whatever its lots."""
        return dual_bound(self.search.pricer, self.search.goal, self.multipliers, floors.families)

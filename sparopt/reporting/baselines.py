"""Part-by-part stocking, which a plan is measured against."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from sparopt.arrays import Floats, Ints
from sparopt.demand.protection import resupply_demand, service_stock
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import STOCK_COST


class PartByPart:
    """Every part at every site is held to one service level, within min and max and above what is on hand."""

    def __init__(self, evaluator: Evaluator) -> None:
        network, self._evaluator = evaluator.network, evaluator
        self._least = np.maximum(network.least, network.on_hand)
        self._most = np.maximum(network.most, self._least)
        self._mean, self._variance = resupply_demand(network)

    def around(self, holds: Callable[[Floats], bool], steps: int = 24) -> tuple[Ints, Ints]:
        """The plans on either side of the level from which `holds` is true of the measures."""
        low, high = -12.0, 25.0  # Log-odds of the level.
        below, above = (
            self._least,
            np.clip(
                self._stock(high, np.ones(self._least.shape, bool), self._least), self._least, self._most
            ),
        )
        for _ in range(steps):
            middle = (low + high) / 2
            stock = np.clip(self._stock(middle, below < above, below), below, above)
            if holds(self._evaluator.measure(self._evaluator.state_of(stock)).sum(axis=0)):
                high, above = middle, stock
            else:
                low, below = middle, stock
        return below, above

    def costing(self, money: float) -> Ints:
        """The highest level that this stock cost buys. The rest goes on the next level, cheapest first."""
        below, above = self.around(lambda measures: bool(measures[STOCK_COST] > money))
        left = money - self._evaluator.measure(self._evaluator.state_of(below)).sum(axis=0)[STOCK_COST]
        part, site = np.nonzero(above > below)
        prices, stock = self._evaluator.network.parts["price"][part], below.copy()
        for n in np.argsort(prices, kind="stable"):
            wanted = above[part[n], site[n]] - below[part[n], site[n]]
            units = int(np.clip(left // prices[n], 0, wanted)) if prices[n] else wanted
            stock[part[n], site[n]] += units
            left -= units * prices[n]
        return stock

    def _stock(self, odds: float, undecided: np.ndarray, others: Ints) -> Ints:
        stock = others.copy()
        stock[undecided] = service_stock(self._mean[undecided], self._variance[undecided], float(expit(odds)))
        return stock

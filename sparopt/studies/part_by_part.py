"""Part-by-part stocking, which a plan is measured against."""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from sparopt.arrays import Floats, Ints
from sparopt.demand.protection import resupply_demand, service_stock
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.layout import STOCK_COST

_BISECTIONS = 24
_TOP_UPS = 6


class PartByPart:
    """Every part at every site is held to one service level, within min and max and above what is on hand."""

    def __init__(self, evaluator: Evaluator) -> None:
        network = evaluator.network
        self._evaluator = evaluator
        self._least = np.maximum(network.fewest, network.kept)
        self._most = np.maximum(network.most, self._least)
        self._mean, self._variance = resupply_demand(network)

    def around(self, holds: Callable[[Floats], bool]) -> tuple[Ints, Ints]:
        """The plans on either side of the level from which `holds` is true of the measures."""
        return self._around(holds, self._least, self._most)

    def costing(self, money: float) -> Ints:
        """The highest level that this stock cost buys. The rest raises the parts that it still can."""
        prices = self._evaluator.prices
        stock = self._least
        most = self._most
        for _ in range(_TOP_UPS):
            stock, above = self._around(lambda measures: bool(measures[STOCK_COST] > money), stock, most)
            stock = stock.copy()
            left = money - self._evaluator.totals(stock)[STOCK_COST]
            for node in sorted(np.flatnonzero(above > stock).tolist(), key=prices.__getitem__):
                wanted = above[node] - stock[node]
                units = int(np.clip(left // prices[node], 0, wanted)) if prices[node] else wanted
                stock[node] += units
                left -= units * prices[node]
            if left <= 1e-3 * money:
                break
            most = np.where(prices > left, stock, most)
        return stock

    def _around(self, holds: Callable[[Floats], bool], least: Ints, most: Ints) -> tuple[Ints, Ints]:
        low, high = -12.0, 25.0  # Log-odds of the level.
        below = least
        above = np.clip(self._stock(high, least < most, least), least, most)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            stock = np.clip(self._stock(middle, below < above, below), below, above)
            if holds(self._evaluator.totals(stock)):
                high, above = middle, stock
            else:
                low, below = middle, stock
        return below, above

    def _stock(self, odds: float, undecided: np.ndarray, others: Ints) -> Ints:
        stock = others.copy()
        stock[undecided] = service_stock(self._mean[undecided], self._variance[undecided], float(expit(odds)))
        return stock

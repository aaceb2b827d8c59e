"""The limit on each part's chance of running out, as least stocks.

More stock never raises the chance. So a stock that meets the limit is a floor, over which every plan does.
"""

import bisect
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import UnreachableError, Weight, noted, refusal
from sparopt.evaluation.running_out import PartRisk, RunningOut
from sparopt.network.model import Network

RISK = "run_out_risk"
_LEAST_RISK = 1e-9


def risk_among(wanted: Mapping[str, float]) -> float | None:
    """Return the limit, if these targets have one. Raises InputError if no stock could meet it."""
    risk = wanted.get(RISK)
    if risk is not None and risk < _LEAST_RISK:
        text = f"--run-out-risk must be {_LEAST_RISK:g} or more, as no stock is certain to last; 5% is usual"
        raise refusal("bad-flag", text, flag="--run-out-risk", value=risk)
    return risk


def _changed(stock: Ints, nodes: int | list[int], values: int | Ints) -> Ints:
    changed = stock.copy()
    changed[nodes] = values
    return changed


def _least_that_meets(meets: Callable[[Ints], bool], stock: Ints, node: int, low: int, high: int) -> int:
    """Return the least stock at one node with which the plan `meets` a test, or `high` + 1 if none does."""
    levels = range(low, high + 1)
    return low + bisect.bisect_left(levels, True, key=lambda level: meets(_changed(stock, node, level)))


class PartLimit:
    """The limit on one part. Every stock here is of that part's nodes alone."""

    def __init__(self, risk: PartRisk, limit: float) -> None:
        self.risk = risk
        self.limit = limit
        self.nodes = risk.nodes
        self._ample = np.zeros(self.nodes.stop - self.nodes.start, np.int64)
        self._ample[risk.wanted] = [risk.ample(node) for node in risk.wanted]

    def is_met(self, stock: Ints) -> bool:
        return self.risk.chance(stock) <= self.limit

    def _is_met_apart(self, stock: Ints) -> bool:
        return self.risk.chance_if_apart(stock) <= self.limit

    def useful(self, least: Ints, most: Ints) -> Ints:
        """Return the most that is allowed at each node, without the units that could never be wanted."""
        return np.maximum(least, np.minimum(most, self._ample))

    def _pooled_need(self, top: int) -> int:
        """Return the fewest units that a top site and those under it can do with, wherever they are held."""

        def lasts(stock: Ints) -> bool:
            return 1 - self.risk.tree_lasts(top, stock) <= self.limit

        return _least_that_meets(lasts, 0 * self._ample, top, 0, self._ample[top])

    def needed(self, least: Ints, most: Ints) -> Ints:
        """Return least stocks that every plan keeps to, if it is within these limits and meets the limit."""
        least = least.copy()
        most = self.useful(least, most)
        for top in self.risk.tops:
            below = most[self.risk.tree(top)][1:].sum()
            least[top] = max(least[top], self._pooled_need(top) - below)
        return least

    def tightened(self, least: Ints, most: Ints) -> Ints | None:
        """Return what `needed` does, more slowly and more closely; or None if no plan meets the limit."""
        most = self.useful(least, most)
        if not self.is_met(most):
            return None
        tops = self.risk.tops
        levels = [_least_that_meets(self.is_met, most, top, least[top], most[top]) for top in tops]
        return _changed(least, tops, np.array(levels))

    def _nodes_to_raise(self, stock: Ints, most: Ints) -> list[int] | None:
        """Return the highest nodes that have room enough. Those above them are filled, in `stock`."""
        nodes = self.risk.tops
        while not self.is_met(_changed(stock, nodes, most[nodes])):
            full = [node for node in nodes if most[node] < self._ample[node] and self.risk.children[node]]
            if not full:
                return None
            stock[full] = most[full]
            below = [child for node in full for child in self.risk.children[node]]
            nodes = [node for node in nodes if node not in full] + below
        return nodes

    def _best_units(self, stock: Ints, most: Ints, nodes: list[int]) -> list[Ints]:
        """Return the stock after each further unit, which goes where it helps most, until enough are held."""
        stocks = [stock]
        while not self._is_met_apart(stock) and (stock[nodes] < most[nodes]).any():
            trials = [_changed(stock, node, stock[node] + 1) for node in nodes if stock[node] < most[node]]
            stock = min(trials, key=self.risk.chance_if_apart)
            stocks.append(stock)
        return stocks

    def raised(self, stock: Ints, most: Ints) -> Ints | None:
        """Return the stock with few units added, as high up as there is room, so that it meets the limit.

        It is None if no stock up to `most` does.
        """
        if self.is_met(stock):
            return stock
        stock = stock.copy()
        most = self.useful(stock, most)
        nodes = self._nodes_to_raise(stock, most)
        if nodes is None:
            return None
        filled = _changed(stock, nodes, most[nodes])
        for node in nodes:  # Each needs this much even if no other runs out.
            level = _least_that_meets(self._is_met_apart, filled, node, stock[node], most[node])
            stock[node] = min(level, most[node])
        stocks = self._best_units(stock, most, nodes)
        return stocks[bisect.bisect_left(stocks, True, key=self.is_met)]

    def highest_miss(self, stock: Ints, most: Ints) -> Ints:
        """Raise a stock that misses the limit, node by node, as far as it still does."""
        most = self.useful(stock, most)
        for node in self.risk.wanted:
            level = most[node] + 1
            if self.is_met(_changed(stock, node, most[node])):
                level = _least_that_meets(self.is_met, stock, node, stock[node], most[node])
            stock = _changed(stock, node, level - 1)
        return stock

    def fewest_to_add(self, stock: Ints) -> int:
        """Return how many units any plan adds to this stock, at the least, to meet the limit.

        Units serve best at the top. Between independent top sites, each unit adds less than the last to the
        logarithm of the chance of lasting, so taking the best unit each time needs the fewest.
        """
        pooled = np.zeros_like(stock)
        for top in self.risk.tops:
            pooled[top] = stock[self.risk.tree(top)].sum()
        if self.risk.covariance:
            return sum(max(self._pooled_need(top) - int(pooled[top]), 0) for top in self.risk.tops)
        enough = self.raised(pooled, self._ample)
        return 0 if enough is None else int((enough - pooled).sum())


class RunOutLimit:
    """The limit on every part of a network that must last."""

    def __init__(self, network: Network, limit: float, reallocate: bool = False) -> None:
        self.network = network
        self.limit = limit
        running_out = RunningOut(network)
        self.parts = [
            PartLimit(running_out.of_part(part), limit) for part in running_out.parts_at_risk.tolist()
        ]
        self._staying = network.kept * ~network.movable(reallocate)[network.nodes.part]
        self.least: Ints = np.maximum(network.fewest, self._staying)
        self.most: Ints = np.maximum(network.highest, self.least)

    @property
    def is_a_floor(self) -> bool:
        """Whether each part is wanted at one node, so that the limit is the same as a least stock there."""
        return all(len(part.risk.wanted) == 1 for part in self.parts)

    @property
    def spread_parts(self) -> list[str]:
        """The names of the parts that are wanted at several nodes."""
        names = self.network.parts["part"]
        return [names[part.risk.part] for part in self.parts if len(part.risk.wanted) > 1]

    def is_met(self, stock: Ints) -> bool:
        return all(part.is_met(stock[part.nodes]) for part in self.parts)

    def dearest_miss(self, stock: Ints) -> PartLimit | None:
        """Return the part on which most must be spent to meet the limit, or None if the stock meets it."""

        def cost(part: PartLimit) -> float:
            own = stock[part.nodes]
            raised = part.raised(own, self.most[part.nodes])
            return np.inf if raised is None else float((raised - own) @ self.network.price[part.nodes])

        return max(
            (part for part in self.parts if not part.is_met(stock[part.nodes])), key=cost, default=None
        )

    def needed(self) -> Ints:
        """Return least stocks that every plan which meets the limit keeps to."""
        least = self.least.copy()
        for part in self.parts:
            least[part.nodes] = part.needed(self.least[part.nodes], self.most[part.nodes])
        return least

    def _unreachable(self, part: PartLimit) -> UnreachableError:
        network = self.network
        name = network.parts["part"][part.risk.part]
        most = part.useful(self.least[part.nodes], self.most[part.nodes])
        chance = part.risk.chance(most)
        is_closed = network.last_buys is not None and network.last_buys.closed[part.risk.part]
        why = "its last buy is past" if is_closed else "its max allows no more"
        text = (
            f'a run-out risk of {100 * self.limit:.10g}% cannot be met: "{name}" runs out with a chance of '
            f"{chance:.2%} with {most.sum():,} units, and {why}"
        )
        fields = {"part": name, "value": self.limit, "best": chance}
        return UnreachableError(noted("run-out-risk-unreachable", text, **fields))

    def floors(self, like: Ints | None = None) -> Ints:
        """Return least stocks with which every plan meets the limit. Raises UnreachableError if none can.

        Below the top sites they count on the stock of the plan that they are `like`.
        """
        least = self.least.copy()
        for part in self.parts:
            stock = least[part.nodes].copy()
            if like is not None:
                lower = [node for node in part.risk.wanted if node not in part.risk.tops]
                stock[lower] = np.clip(like[part.nodes], stock, self.most[part.nodes])[lower]
            raised = part.raised(stock, self.most[part.nodes])
            if raised is None:
                raise self._unreachable(part)
            least[part.nodes] = raised
        return least

    def least_bought(self) -> Ints:
        """Return by part the fewest units that a plan which meets the limit must buy."""
        network = self.network
        may_move = network.nodes.sum_by_part(network.on_hand - self._staying)
        units = np.zeros(len(network.parts), np.int64)
        for part in self.parts:
            units[part.risk.part] = part.fewest_to_add(self._staying[part.nodes])
        return np.asarray(np.maximum(units - may_move, 0))

    def network_over(self, least: Ints) -> Network:
        """Return the network with these least stocks, wherever they ask for more than it does."""
        return replace(self.network, least=np.where(least > self.least, least, self.network.least))


def unused_risk() -> str:
    text = "--run-out-risk limits nothing, as no part is provisioned or is used up after a last_buy"
    return noted("run-out-risk-not-used", text, Weight.CHANGES_ANSWER)

"""Branch and price, for a small model whose gap comes from a few dear parts.

The multipliers' bound lets such a part mix two plans. Splitting the range of one of its stocks forbids that
mix, and each half has multipliers, and so a bound, of its own. The linear programme only proposes them.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.multipliers import first_guess
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE
from sparopt.optimisation.stock.search import Search
from sparopt.optimisation.stock.steps.columns import Columns, Mix
from sparopt.optimisation.stock.steps.proof import dual_bound
from sparopt.optimisation.stock.steps.rounding import round_plan
from sparopt.progress import phase


class _Branch(NamedTuple):
    bound: float
    order: int  # Keeps the heap from comparing the arrays.
    least: Ints
    most: Ints
    mix: Mix | None


class _Tree:
    """The leaves are a heap, lowest bound first. The model is small, so a part's plan is a row of a grid."""

    def __init__(self, search: Search, multipliers: Floats) -> None:
        self._search = search
        self._order = count()
        goal = search.goal
        self._pricer = pricer = Pricer(search.pricer.evaluator, goal.counts_fill)
        pricer.patience[:] = EXHAUSTIVE  # So each pass gives a bound.
        pricer.price(goal.weights(multipliers), Clock())
        nodes = pricer.problem.nodes
        self._nodes = nodes
        self._unit = nodes.on_grid(pricer.unit_values(goal.weights(multipliers)))
        prices = np.maximum(multipliers, 0.01 * first_guess(pricer, goal))
        self._columns = Columns(
            goal, nodes.on_grid(pricer.stock), pricer.measures, prices, 1e-3 * search.incumbent.objective
        )
        self.leaves = [
            self._bounded(
                nodes.on_grid(pricer.least), nodes.on_grid(pricer.most), multipliers, search.incumbent.bound
            )
        ]

    def _price(self, multipliers: Floats) -> tuple[float, int]:
        """Returns the bound that these multipliers give, and how many of their plans are new."""
        pricer = self._pricer
        goal = self._search.goal
        before = pricer.stock
        weights = goal.weights(multipliers)
        value = float(pricer.price(weights, Clock()) @ weights)
        moved = np.flatnonzero(self._nodes.any_by_part(pricer.stock != before))
        stock = self._nodes.on_grid(pricer.stock)
        bound = dual_bound(pricer, goal, multipliers, np.array([value]))
        return bound, self._columns.add(moved, stock[moved], pricer.measures[moved])

    def _bounded(self, least: Ints, most: Ints, multipliers: Floats, bound: float) -> _Branch:
        """Generate columns within these limits on the stock, from the parent's multipliers and bound."""
        search = self._search
        cells = self._pricer.state.cells
        mix = None
        cells["least"], cells["most"] = least[self._nodes.pairs], most[self._nodes.pairs]
        self._columns.limit(least, most)
        allowed = search.incumbent.allowed_loss
        for _ in range(tuning.COLUMN_ROUNDS):
            found, new = self._price(multipliers)
            bound = max(bound, found)
            converged = mix and (not new or mix.objective - bound < tuning.COLUMNS_CONVERGED * allowed)
            if converged or bound >= search.incumbent.objective - allowed or search.clock.expired:
                break
            mix = self._columns.best()
            if mix is None:
                break
            multipliers = mix.multipliers
        return _Branch(bound, next(self._order), least, most, mix)

    def _cut(self, mix: Mix) -> tuple[int, int, int] | None:
        """The part, site and stock above which to split: where most money is mixed."""
        mean, spread = np.zeros((2, *self._nodes.grid_shape))
        np.add.at(mean, mix.part, mix.share[:, None] * mix.stock)
        np.add.at(spread, mix.part, mix.share[:, None] * np.abs(mix.stock - mean[mix.part]))
        score = np.sqrt(spread * (spread > 1e-5)) * (self._unit + 1e-200)
        part, site = map(int, np.unravel_index(np.argmax(score), score.shape))
        held = mix.stock[mix.part == part, site]
        if held.min() == held.max():
            return None
        return part, site, int(np.clip(mean[part, site], held.min(), held.max() - 1))

    def split_lowest(self) -> bool:
        """Split the leaf with the lowest bound in two. Returns whether it could be split."""
        parent = self.leaves[0]
        if parent.mix is None:
            return False
        cut = self._cut(parent.mix)
        if cut is None:
            return False
        heapq.heappop(self.leaves)
        part, site, stock = cut
        least, most = parent.least.copy(), parent.most.copy()
        most[part, site] = stock
        least[part, site] = stock + 1
        for half in ((parent.least, most), (least, parent.most)):
            heapq.heappush(self.leaves, self._bounded(*half, parent.mix.multipliers, parent.bound))
        return True


def _affordable_splits(search: Search) -> int:
    """There are none unless every family is one part that an exhaustive search solves exactly."""
    pricer = search.pricer
    if (pricer.nodes > pricer.sites).any() or pricer.coupled.any():
        return 0
    per_split = (
        float(pricer.tree_effort @ pricer.node_effort) + tuning.ROW_EFFORT * len(search.goal.targets) ** 2
    )
    return tuning.SPLITS.at(per_split) if search.clock.afford(per_split) == per_split else 0


def branch_and_price(search: Search, multipliers: Floats) -> None:
    incumbent = search.incumbent
    if incumbent.done or incumbent.plan is None:
        return
    splits = _affordable_splits(search)
    if splits < tuning.FIRST_SPLITS:
        return
    with phase("branching", search.seconds):
        tree = _Tree(search, multipliers)
    for batch in (tuning.FIRST_SPLITS, splits - tuning.FIRST_SPLITS):
        left = batch
        with phase("branching", search.seconds):
            while left and not incumbent.done and tree.split_lowest():
                incumbent.raise_bound(tree.leaves[0].bound)
                left -= 1
        mix = tree.leaves[0].mix
        if incumbent.done or mix is None:
            break
        _round_mix(search, mix)
        if left:  # The lowest leaf cannot be split.
            break
    search.pricer.load(incumbent.found)


def _round_mix(search: Search, mix: Mix) -> None:
    """Round from each part's plan of largest share. With the dear parts decided, rounding loses less."""
    nodes = search.pricer.problem.nodes
    stock = nodes.on_grid(search.pricer.stock)
    by_share = np.argsort(mix.share, kind="stable")
    stock[mix.part[by_share]] = mix.stock[by_share]
    search.pricer.load(stock[nodes.pairs])
    round_plan(search, mix.multipliers)

"""Closes the gap for a few parts at many bases, each with its own target.

There each base is a small knapsack whose rounding no multiplier sees. But given the depot's stocks the bases
are independent, and can be solved exactly. So this branches on ranges of those stocks: a range pays for its
fewest units, and each base gets the fewest backorders that any stock in the range would give it.
"""

import heapq
from bisect import bisect_left
from itertools import count

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.evaluation.distributions import NEGLIGIBLE
from sparopt.optimisation.core import tuning
from sparopt.optimisation.kernels.knapsack import cheapest_bases
from sparopt.optimisation.stock.search import Search
from sparopt.progress import phase


def _applies(search: Search) -> bool:
    """Whether these are a few plain parts under one depot, with one fleet row and its target at a base."""
    layout = search.pricer.layout
    goal = search.goal
    row_sites = search.pricer.problem.fleet_rows.site
    nodes = search.pricer.problem.nodes
    depth = nodes.sites.depth
    return bool(
        len(layout.parts) <= tuning.BY_SITE_PARTS
        and goal.minimises_cost
        and not goal.annual
        and search.pricer.evaluator.previous is None
        and all(target.group >= 0 for target in goal.targets)
        and (depth[1:] == 1).all()
        and not nodes.routes
        and len(np.unique(row_sites[row_sites > 0])) == len(row_sites)
        and layout.nodes["stop_loss"].all()
        and layout.overlay is None
        and layout.urgency is None
        and not len(layout.links)
        and not search.pricer.coupled.any()
        and (layout.parts["price"] > 0).all()
        and (layout.nodes["price"] == layout.parts["price"][nodes.part]).all()
    )


def _backorders(search: Search) -> Floats | None:
    """What each base's fleet row feels: depot stock × base stock × parts × sites.

    Stocks run from their least until more cannot help, as every search does. None if that is too far.
    """
    pricer = search.pricer
    problem = pricer.problem
    nodes = problem.nodes
    state = pricer.state.copy()
    cells = state.cells
    felt = divide(pricer.evaluator.grounding_in_rows(), problem.demand)

    def helps(depot: int, base: int) -> Bools:
        """Add so many units to each least stock, and say where more could still help."""
        cells["stock"] = np.minimum(pricer.least + np.where(nodes.top, depot, base), pricer.most)
        pricer.evaluator.settle(state)
        return np.asarray((cells["backorders"] >= NEGLIGIBLE) & (cells["stock"] < pricer.most))

    most = tuning.BY_SITE_ENTRIES // max(int(np.prod(nodes.grid_shape)), 100)
    depots = 1 + bisect_left(range(most), True, key=lambda n: not helps(n, 0)[nodes.top].any())
    bases = 1 + bisect_left(range(most), True, key=lambda n: not helps(0, n)[~nodes.top].any())
    if depots * bases > most:
        return None
    table = np.empty((depots, bases, *nodes.grid_shape))
    for depot, base in np.ndindex(depots, bases):
        helps(depot, base)
        table[depot, base] = nodes.on_grid(cells["backorders"] * felt)
    # The last stock stands for all beyond it too.
    table[:, -1] *= nodes.on_grid(pricer.least + bases - 1 >= pricer.most)
    return table


class _Ranges:
    """Bounds ranges of the depot's stocks, which are counted from their least."""

    def __init__(self, search: Search, table: Floats) -> None:
        self.search = search
        pricer = search.pricer
        self.nodes = pricer.problem.nodes
        self.prices = pricer.layout.parts["price"].copy()
        self.limits = np.full(len(self.nodes.sites), np.inf)
        for target in search.goal.targets:
            self.limits[pricer.problem.fleet_rows.site[target.group]] = (
                target.limit + len(self.prices) * NEGLIGIBLE
            )
        self.table = np.ascontiguousarray(table.transpose(2, 0, 3, 1))  # parts × depot × sites × base
        self.widest = np.minimum(pricer.most - pricer.least, len(table) - 1)[self.nodes.first]
        pricer.load(pricer.least)
        self.sunk = float(search.goal.objective @ pricer.totals)

    def bound(self, few: Ints, many: Ints) -> float:
        """A bound on any plan with depot stocks from `few` to `many`. Also offers a plan that it suggests."""
        search = self.search
        pricer = search.pricer
        parts = len(few)
        least = np.array(
            [own[low : high + 1].min(axis=0) for own, low, high in zip(self.table, few, many, strict=True)]
        )
        added = np.zeros(self.nodes.grid_shape, np.int64)
        trial = np.zeros(parts, np.int64)
        room = np.zeros((3, parts + 1))
        cost = (
            self.sunk
            + self.prices @ few
            + cheapest_bases(least, self.prices, self.limits, added, trial, room)
        )
        if cost + self.prices @ (many - few) < search.incumbent.objective:
            added[:, 0] = many
            pricer.load(np.minimum(pricer.least + added[self.nodes.pairs], pricer.most))
            search.offer()
        return float(cost)


def close_by_site(search: Search) -> None:
    if search.incumbent.done or search.incumbent.plan is None or not _applies(search):
        return
    with phase("closing", search.seconds):
        table = _backorders(search)
        if table is None:
            return
        ranges = _Ranges(search, table)
        few = np.zeros_like(ranges.widest)
        many = ranges.widest
        tick = count()
        heap = [(ranges.bound(few, many), next(tick), few, many)]
        left = tuning.BY_SITE_EFFORT
        while left > 0 and not search.incumbent.done:
            lowest, _, few, many = heap[0]
            search.incumbent.raise_bound(lowest * (1 - 1e-12))
            if (few == many).all():
                break
            heapq.heappop(heap)
            part = int(np.argmax(ranges.prices * (many - few)))
            below = many.copy()
            above = few.copy()
            below[part] = (few[part] + many[part]) // 2
            above[part] = below[part] + 1
            for low, high in ((few, below), (above, many)):
                heapq.heappush(heap, (ranges.bound(low, high), next(tick), low, high))
            left -= 2 * (500 + len(ranges.limits) * 3.0 ** len(few))
        search.pricer.load(search.incumbent.found)

"""The frontier: each block's convex hull, merged by slope."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, offsets, ranges
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.records import set_fields
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, EFFECTIVE, GROUPS, STOCK_COST
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.neighbourhood import Neighbourhood
from sparopt.optimisation.core.pricing import NO_STOCKS, Pricer
from sparopt.optimisation.stock.corners import Corners
from sparopt.problem.goal import TOTAL_COST, downtime, unit_weights
from sparopt.progress import say

FIGURES = STOCK, EMERGENCY, ALL_BACKORDERS, FLEET_BACKORDERS, DOWNTIME = range(5)


def _figures(measures: Floats) -> Floats:
    columns = [measures[..., n] for n in (STOCK_COST, COMPLEMENTARY, BACKORDERS)]
    return np.stack([*columns, measures[..., GROUPS:].sum(axis=-1), measures[..., EFFECTIVE]], axis=-1)


class Steps(NamedTuple):
    """Steps from plan to plan: what each adds to the figures, and the stocks that it changes."""

    figures: Floats
    counts: Ints
    node: Ints
    change: Ints


@dataclass(frozen=True)
class Curve:
    """A first plan and a log of changes, from which the plan at any point is replayed."""

    first: Ints
    figures: Floats  # points × FIGURES
    ends: Ints  # Of each point's changes in the log.
    node: Ints
    change: Ints
    searched_locally: bool  # If so, a point may not be the best plan at its cost.

    def stock_at(self, point: int) -> Ints:
        stock = self.first.copy()
        end = self.ends[point]
        np.add.at(stock, self.node[:end], self.change[:end])
        return stock

    def only(self, points: Array) -> "Curve":
        return replace(self, figures=self.figures[points], ends=self.ends[points])


class _Walk:
    """Minimises x + t y over the measures, as t rises."""

    def __init__(self, pricer: Pricer, x: Floats, y: Floats, t: float) -> None:
        self.pricer = pricer
        self.x = x
        self.y = y
        self.corners = Corners(pricer)
        for _ in range(2):
            pricer.price(x + t * y, Clock())
        self.corners.improve(x + t * y)
        self.first = pricer.stock
        self.start = _figures(pricer.totals)
        self.steps: list[Steps] = []
        self.neighbourhood = Neighbourhood(pricer) if pricer.least.size <= tuning.THOROUGH_PAIRS else None

    def advance(self, t: float) -> None:
        """Move to the best plan at this slope, and log the steps along each block's hull that lead there."""
        pricer = self.pricer
        weights = self.x + t * self.y
        stock, totals = pricer.stock, pricer.totals
        pricer.price_shared(weights, Clock())
        before = pricer.stock
        measures = pricer.measures.copy()
        node = np.flatnonzero(before != stock)
        if len(node):  # The shared parts take one step together.
            figures = _figures(pricer.totals - totals)[None, :]
            self.steps.append(Steps(figures, np.array([len(node)]), node, (before - stock)[node]))
        pricer.price_own(weights, Clock())
        if self.neighbourhood:
            self.neighbourhood.escape(weights, Clock())
        self.corners.improve(weights)
        after = pricer.stock
        moved = np.logical_or.reduceat(before != after, pricer.first_node[:-1])
        blocks = np.flatnonzero(moved)
        if len(blocks):
            nodes = pricer.nodes_of(blocks)
            ends = np.vstack([measures[blocks], pricer.measures[blocks]])
            found = self._vertices(blocks, ends, np.concatenate([before[nodes], after[nodes]]))
            self.steps.append(self._merged(*found))
            if self.corners.all_exhaustive:  # The next pass works out every node afresh.
                set_fields(pricer.state.cells, stock=after)
            else:
                pricer.load(after)

    def _vertices(
        self, blocks: Ints, measures: Floats, stocks: Ints
    ) -> tuple[Ints, Floats, Ints, Ints, Ints]:
        """Price at each chord's slope: a plan under the chord is a vertex, and splits it (Eisner-Severance).

        Returns the plans (block, measures, stocks), and the chords that remain as pairs of them.
        """
        left, right = np.arange(len(blocks)), len(blocks) + np.arange(len(blocks))
        blocks = np.tile(blocks, 2)
        resolution = tuning.FRONTIER_RESOLUTION * (self.pricer.totals @ self.x)
        lefts = []
        rights = []
        while len(left):
            span = measures[right] - measures[left]
            across = span @ self.x
            down = -span @ self.y
            tried = np.flatnonzero((across > resolution) & (down > 0))
            tried = tried[np.argsort(blocks[left[tried]], kind="stable")]
            weights = self.x + (across[tried] / down[tried])[:, None] * self.y
            found, plans = self.corners.price_each(blocks[left[tried]], weights)
            rise = found - measures[left[tried]]
            inside = (rise @ self.x > 1e-9 * across[tried]) & (rise @ self.x < (1 - 1e-9) * across[tried])
            under = inside & ((rise * weights).sum(axis=1) < -1e-10 * across[tried])
            split = tried[under]
            new = len(blocks) + np.arange(under.sum())
            lefts.append(np.delete(left, split))
            rights.append(np.delete(right, split))
            stocks = np.concatenate([stocks, plans[np.repeat(under, self.pricer.nodes[blocks[left[tried]]])]])
            blocks = np.concatenate([blocks, blocks[left[split]]])
            measures = np.vstack([measures, found[under]])
            left, right = np.concatenate([left[split], new]), np.concatenate([new, right[split]])
        return blocks, measures, stocks, np.concatenate(lefts), np.concatenate(rights)

    def _merged(self, blocks: Ints, measures: Floats, stocks: Ints, left: Ints, right: Ints) -> Steps:
        """The chords of all the blocks as steps, the one that gains most for its cost first."""
        pricer = self.pricer
        span = measures[right] - measures[left]
        slope = (span @ self.x) / np.maximum(-span @ self.y, 1e-200)
        # A block's steps stay in their own order, even where a local search has left a dent in its hull.
        own_order = np.lexsort((measures[left] @ self.x, blocks[left]))
        rank = np.argsort(np.argsort(slope, kind="stable"))[own_order]
        shift = blocks[left][own_order] * len(rank)
        order = own_order[np.argsort(np.maximum.accumulate(rank + shift) - shift, kind="stable")]
        left = left[order]
        right = right[order]
        at = offsets(pricer.nodes[blocks])
        sizes = pricer.nodes[blocks[left]]
        change = stocks[ranges(at[right], sizes)] - stocks[ranges(at[left], sizes)]
        node = pricer.nodes_of(blocks[left])
        changed = change != 0
        counts = np.add.reduceat(changed.astype(np.int64), offsets(sizes)[:-1])
        return Steps(_figures(span[order]), counts, node[changed], change[changed])

    def curve(self) -> Curve:
        nothing = Steps(np.zeros((0, len(FIGURES))), NO_STOCKS, NO_STOCKS, NO_STOCKS)
        figures, counts, node, change = (
            np.concatenate(field) for field in zip(nothing, *self.steps, strict=True)
        )
        # Costs are summed from the first plan and backorders from the last, each from its small end.
        rising = self.start + np.vstack([np.zeros(len(FIGURES)), np.cumsum(figures, axis=0)])
        falling = _figures(self.pricer.totals) - np.vstack(
            [np.cumsum(figures[::-1], axis=0)[::-1], np.zeros(len(FIGURES))]
        )
        totals = np.maximum(np.where(np.array(FIGURES) == STOCK, rising, falling), 0.0)
        return Curve(self.first, totals, offsets(counts), node, change, not self.corners.all_best)


def _efficient(cost: Floats, gain: Floats) -> Ints:
    """The points by rising cost, without those that a cheaper one matches."""
    order = np.lexsort((-gain, cost))
    best_before = np.concatenate([[-np.inf], np.maximum.accumulate(gain[order])[:-1]])
    return np.asarray(order[gain[order] > best_before], dtype=np.int64)


def trace_frontier(evaluator: Evaluator, fleet_backorders: float | None, clock: Clock | None = None) -> Curve:
    """Trace from the least total cost until the fleet's backorders are this low, or all but gone.

    If the `clock` expires first, the curve ends where it has got to.
    """
    network = evaluator.network
    pricer = Pricer(evaluator, wants_fill=False)
    prices = network.price
    cheapest, dearest = (prices[prices > 0].min(), prices.max()) if prices.any() else (1.0, 1.0)
    walk = _Walk(pricer, unit_weights(network, *TOTAL_COST), downtime(network), 1e-9 * cheapest)
    column = FLEET_BACKORDERS
    end = fleet_backorders
    if end is None:
        column = DOWNTIME
        end = 1e-4 * min(walk.start[DOWNTIME], network.fleet.count.sum() or np.inf)
    t = 0.5 * cheapest
    while t < 1e12 * dearest:
        left = _figures(pricer.totals)[column]
        if left <= end or (clock and clock.expired):
            break
        say(f"tracing the frontier; {left:,.4g} backorders are left")
        walk.advance(t)
        t *= 1.25 if pricer.blocks.shared else 2.0
    curve = walk.curve()
    curve = curve.only(
        _efficient(curve.figures[:, STOCK] + curve.figures[:, EMERGENCY], -curve.figures[:, DOWNTIME])
    )
    reached = np.flatnonzero(curve.figures[:, column] <= end)
    return curve.only(np.arange(reached[0] + 1)) if len(reached) else curve


def trace_dominated(evaluator: Evaluator) -> Floats:
    """The figures of plans with less stock than the cheapest, where emergency buys outweigh the saving."""
    network = evaluator.network
    if not network.supply.provisioned.any():
        return np.zeros((0, len(FIGURES)))
    pricer = Pricer(evaluator, wants_fill=False)
    walk = _Walk(pricer, unit_weights(network, STOCK_COST), unit_weights(network, COMPLEMENTARY), 1e-9)
    for t in (0.25, 0.5, 0.75, 1.0):
        walk.advance(t)
    figures = walk.curve().figures
    return np.asarray(figures[_efficient(figures[:, STOCK], -figures[:, EMERGENCY])][:-1])

"""A plan under search, and the passes that re-optimise its blocks at given weights."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets
from sparopt.compiling import spread
from sparopt.evaluation.evaluator import Evaluator, chunks
from sparopt.evaluation.laws import LAWS
from sparopt.evaluation.state import STOCK_COST, VOLUME, WEIGHT
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.tuning import CHUNK_EFFORT, LOCAL_EFFORT
from sparopt.optimisation.kernels.descent import price_blocks
from sparopt.optimisation.kernels.scratch import EXHAUSTIVE, HOLD, MOST_NESTED, new_scratch

NO_STOCKS = np.zeros(0, np.int64)


class Pricer:
    def __init__(self, evaluator: Evaluator, wants_fill: bool) -> None:
        self.evaluator, self.layout, self.blocks = evaluator, evaluator.layout, evaluator.blocks
        network, movable = evaluator.network, evaluator.layout.parts["movable"][:, None]
        self.sites = len(network.sites)
        self.least: Ints = np.maximum(network.fewest, network.on_hand * ~movable)
        self.most: Ints = np.maximum(network.highest, self.least)
        self.state = evaluator.state_of(np.zeros_like(self.least), wants_fill)
        self.node_effort, self.tree_effort = self._node_effort(), self._tree_effort()
        cells = self.state.cells
        cells["least"], cells["most"] = self.least.ravel(), self.most.ravel()
        cells["on_hand"] = (network.on_hand * ~movable).ravel()
        self.nodes: Ints = np.diff(self.blocks.start) * self.sites
        # A block's last part is the one that holds the others.
        exhaustive = self.tree_effort[self.blocks.start[1:] - 1]
        supplying, last = int(self.layout.sites["depth"].max()), self.blocks.start[1:] - 1
        local = LOCAL_EFFORT * self.sites * (1.5 * supplying**2 if supplying > MOST_NESTED else 1)
        affordable = exhaustive <= max(LOCAL_EFFORT * self.sites, tuning.EXHAUSTIVE_EFFORT / len(self.blocks))
        self.patience: Ints = np.where(affordable, EXHAUSTIVE, tuning.LOCAL_PATIENCE)
        self._hold = np.full(len(self.blocks), HOLD)
        self.move_effort = self._move_effort()
        inner = np.add.reduceat(self.move_effort, self.blocks.start[:-1]) - self.move_effort[last]
        self.effort: Floats = np.where(affordable, exhaustive, local * self.node_effort[last]) + local * inner
        parts = self.layout.parts
        tied = parts["movable"] | parts["pooled"]
        self.coupled: Bools = np.logical_or.reduceat(tied, self.blocks.start[:-1])
        self.lends: Bools = np.logical_or.reduceat(parts["lent"], self.blocks.start[:-1])
        self.effort *= np.where(self.lends & ~affordable, tuning.LENT_EFFORT, 1)
        self.effort *= np.where(self.coupled, tuning.COUPLED_EFFORT, 1)
        self.effort += (
            np.add.reduceat(parts["pooled"] * self.move_effort, self.blocks.start[:-1])
            * LOCAL_EFFORT
            * self.sites**2
        )
        self.slowness = evaluator.slowness if wants_fill else np.ones(len(self.blocks))
        self.measures: Floats = np.zeros(0)
        self.load(self.least)

    def _node_effort(self) -> Floats:
        """How many plain nodes one node of each part is worth: long pipelines and many sub-parts are slow."""
        cells, parts = self.state.cells, self.layout.parts
        scanned = cells["excess"] * self.state.wants_fill + cells["horizon_mean"] + cells["horizon_excess"]
        deviation = np.sqrt(cells["mean"] + scanned).reshape(self.least.shape)
        length = np.maximum(deviation / 5, deviation - 25).mean(axis=1)
        length *= np.array([law.effort for law in LAWS])[self.layout.nodes["law"][:: self.sites]]
        if self.layout.overlay:  # A curve is worked out at each stock position of an order.
            nodes = self.layout.nodes
            positions = np.minimum(nodes["lot"], tuning.CURVED_POSITIONS) * (
                nodes["curved"] & (nodes["lot"] > 1)
            )
            length += tuning.CURVED_EFFORT * positions.reshape(self.least.shape).max(axis=1)
        return np.asarray(np.maximum(length + (parts["last_link"] - parts["first_link"]) / 20, 1.0))

    def _move_effort(self) -> Floats:
        """The same for a move of each part, which re-evaluates the assemblies above it too."""
        cone = np.add.reduceat(self.node_effort[self.layout.above], self.layout.parts["first_above"])
        return np.asarray(np.maximum(cone / 2.5, self.node_effort))

    def _tree_effort(self) -> Floats:
        """About how many nodes an exhaustive search of each part visits."""
        cells, shape = self.state.cells, self.least.shape
        mean = (cells["mean"] + cells["horizon_mean"]).reshape(shape)
        span = mean + 2 * np.sqrt(mean + (cells["excess"] + cells["horizon_excess"]).reshape(shape)) + 3
        trials = np.where(
            self.layout.nodes["supplies"].reshape(shape), np.minimum(span, self.most - self.least + 1), 1
        )
        for site, parent in enumerate(self.layout.sites["parent"]):
            if parent >= 0:
                trials[:, site] = np.minimum(trials[:, site] * trials[:, parent], 1e15)
        nodes = self.layout.nodes.reshape(shape)
        each = (1 + span / 32) * np.where(nodes["lent"], tuning.LENT_EFFORT + span, 1)
        return np.asarray((trials * each * np.where(nodes["curved"], tuning.CURVED_EFFORT, 1)).sum(axis=1))

    @property
    def stock(self) -> Ints:
        return self.state.stock(self.layout)

    @property
    def totals(self) -> Floats:
        return np.asarray(self.measures.sum(axis=0))

    def unit_values(self, weights: Floats) -> Floats:
        """What holding one more unit of each part adds to the value."""
        parts = self.layout.parts
        held = weights[WEIGHT] * parts["weight"] + weights[VOLUME] * parts["volume"]
        if len(tallies := self.layout.tallies):  # As at the top site.
            top = self.layout.nodes[:: self.sites]
            units = np.append(0.0, np.cumsum(weights[tallies["measure"]] * tallies["units"]))
            held += np.maximum(units[top["last_tally"]] - units[top["first_tally"]], 0.0)
        return np.asarray(weights[STOCK_COST] * (parts["price"] + parts["move_cost"]) + held)

    def load(self, stock: Ints) -> None:
        self.state.cells["stock"] = stock.ravel()
        self.evaluator.settle(self.state)
        self.measures = self.evaluator.measure(self.state)

    def order_in(self, lots: Ints, stock: Ints) -> None:
        """Load a plan with other order quantities. They are written into the evaluator's layout."""
        network, nodes = self.evaluator.network, self.layout.nodes
        nodes["lot"] = np.where(nodes["lot"] > 0, lots.ravel(), 0)
        owned = self.state.cells["on_hand"].reshape(lots.shape)
        self.least = np.maximum(network.with_lots(lots).fewest, owned)
        self.state.cells["least"] = self.least.ravel()
        self.load(np.clip(stock, self.least, self.most))

    def batches(self, blocks: Ints, effort: Floats) -> list[slice]:
        """Slices of a sorted list of blocks for the threads. A block's entries stay together."""
        cuts = [first for first, _ in chunks(effort, CHUNK_EFFORT)]
        firsts = np.unique(np.searchsorted(blocks, blocks[cuts])).tolist()
        return [slice(a, b) for a, b in zip(firsts, [*firsts[1:], len(blocks)], strict=False)]

    def price_each(self, blocks: Ints, weights: Floats) -> tuple[Floats, Ints]:
        """The measures and stocks of each listed block under its own row of weights."""
        measures, at = np.empty_like(weights), offsets(self.nodes[blocks])
        stocks = np.empty(at[-1], np.int64)

        def work(each: slice) -> None:
            self._price(blocks[each], weights[each], measures[each], stocks[at[each.start] : at[each.stop]])

        spread(work, self.batches(blocks, self.effort[blocks] * self.slowness[blocks]))
        return measures, stocks

    def _price(
        self, blocks: Ints, weights: Floats, measures: Floats, stocks: Ints = NO_STOCKS, hold: bool = False
    ) -> None:
        scratch = new_scratch(self.layout, weights[0])
        price_blocks(
            self.layout,
            self.state,
            scratch,
            self.blocks.start,
            self._hold if hold else self.patience,
            blocks,
            weights,
            measures,
            stocks,
        )

    def price_shared(self, weights: Floats, clock: Clock) -> None:
        """Shared parts reach into other blocks, so they move one at a time."""
        for first, last in chunks(self.effort[: self.blocks.shared], CHUNK_EFFORT / 20):
            if not clock.expired:
                self._price(np.arange(first, last), weights[None, :], self.measures[first:last])
        if self.blocks.shared:
            self.measures = self.evaluator.measure(self.state)

    def price_own(self, weights: Floats, clock: Clock, blocks: Ints | None = None) -> None:
        """These blocks, or all that are not shared."""
        listed = np.arange(self.blocks.shared, len(self.blocks)) if blocks is None else blocks

        def work(each: tuple[int, int]) -> None:
            if not clock.expired:
                own, measures = listed[each[0] : each[1]], np.empty((each[1] - each[0], len(weights)))
                self._price(own, weights[None, :], measures)
                self.measures[own] = measures

        spread(work, chunks(self.effort[listed] * self.slowness[listed], CHUNK_EFFORT))

    def adjust(self, weights: Floats) -> Floats:
        """A quick pass that holds the stock of suppliers and sub-parts. Returns the plan's measures."""

        def work(each: tuple[int, int]) -> None:
            self._price(np.arange(*each), weights[None, :], self.measures[each[0] : each[1]], hold=True)

        spread(work, chunks(self.nodes * self.slowness, CHUNK_EFFORT / 4, self.blocks.shared))
        return self.totals

    def cover_pipelines(self, clock: Clock) -> None:
        """A rough plan in no time: suppliers and sub-parts hold about their pipelines."""
        network, stock = self.evaluator.network, self.stock
        cells, nodes = self.state.cells.reshape(stock.shape), self.layout.nodes.reshape(stock.shape)
        height, depth = network.structure.height[:, None], network.sites.depth
        wanted = ~nodes["terminal"] | self.layout.parts["pooled"][:, None]
        stage = np.where(wanted, height + depth, -1)  # A pipeline depends on earlier stages alone.
        for now in range(stage.max() + 1):
            these = stage == now
            mean = cells["mean"][these] + cells["horizon_mean"][these]
            spare = np.where(nodes["supplies"][these], 0.3, 1.0) * np.sqrt(mean + cells["excess"][these])
            stock[these] = np.clip(np.rint(mean + spare), self.least[these], self.most[these])
            self.load(stock)
            if clock.expired:
                break

    def price(self, weights: Floats, clock: Clock) -> Floats:
        """One pass over all blocks, or as many as time allows. Returns the plan's measures."""
        self.price_shared(weights, clock)
        self.price_own(weights, clock)
        return self.totals

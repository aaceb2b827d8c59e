"""The moves that are near a plan: a unit more or less at one node, with or without the rest adapting."""

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, offsets
from sparopt.compiling import spread
from sparopt.evaluation.state import COMPLEMENTARY, STOCK_COST
from sparopt.evaluation.ties import TIE
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.moves import Moves, moves_to
from sparopt.optimisation.core.pricing import NO_STOCKS, Pricer
from sparopt.optimisation.kernels.neighbours import ACCEPT, KINDS, RECORD, SCORE, try_moves
from sparopt.optimisation.kernels.scratch import MOST_NESTED, new_scratch

_IMPOSSIBLE = 1e300  # The change in value of a move that cannot be made.
# Nodes get deep moves in the order of a rank. A supplier's is its depth, and these come after.
_INNER_RANK = 1000
_NEVER_DEEP = 2000


class Neighbourhood:
    """The moves of every block that is not a shared part. kernels/neighbours.py has their kinds."""

    def __init__(self, pricer: Pricer) -> None:
        self.pricer = pricer
        self._shaken = np.flatnonzero(pricer.tied & (np.arange(len(pricer.blocks)) >= pricer.blocks.shared))
        self._shakes = 0

        nodes = self._movable_nodes()
        blocks = pricer.blocks.of_part[pricer.part_of[nodes]]
        deep_effort = self._deep_effort()[blocks]
        deep = self._affordably_deep(nodes, blocks, deep_effort)
        self._moves = (nodes[:, None] * KINDS + np.arange(KINDS)).ravel()
        self._blocks = np.repeat(blocks, KINDS)
        self._deep = (deep[:, None] & (np.arange(KINDS) > 1)).ravel()
        cone_effort = self._cone_effort(nodes, blocks)
        self._effort = np.where(self._deep, np.repeat(deep_effort, KINDS), np.repeat(cone_effort, KINDS))

    def _movable_nodes(self) -> Ints:
        """Those whose stock may change and could matter."""
        pricer = self.pricer
        nodes = pricer.layout.nodes
        matters = (nodes["demand"] > 0) | nodes["tied"] | pricer.layout.parts["by_total"][pricer.part_of]
        movable = (pricer.most > pricer.least) & matters
        if pricer.nodes[self._shaken].sum() > tuning.SCANNED_TIED_PAIRS:
            movable &= ~np.repeat(pricer.tied, pricer.nodes)
        first = pricer.first_node[pricer.blocks.shared]
        return np.asarray(first + np.flatnonzero(movable[first:]))

    @property
    def _shallow(self) -> bool:
        return self.pricer.layout.deepest <= MOST_NESTED

    def _deep_effort(self) -> Floats:
        """For each block, the work of a move that searches it again. For a single part it is short."""
        pricer = self.pricer
        first = pricer.blocks.start[:-1]
        single = (pricer.nodes == pricer.sites) & self._shallow & ~pricer.layout.parts["by_total"][first]
        short = (
            6 * pricer.sites * np.where(pricer.coupled, tuning.COUPLED_EFFORT, 1) * pricer.node_effort[first]
        )
        short *= np.where(pricer.tied, TIE.effort, 1)
        return np.where(single, short, pricer.effort)

    def _affordably_deep(self, nodes: Ints, blocks: Ints, effort: Floats) -> Bools:
        """Deep moves go to the highest sites first, for as long as they are affordable."""
        pricer = self.pricer
        layout = pricer.layout
        inner = pricer.coupled[blocks] | ~layout.nodes["terminal"][nodes]
        depth = layout.places["depth"][pricer.places(nodes)]
        rank = np.where(layout.nodes["supplies"][nodes], depth, np.where(inner, _INNER_RANK, _NEVER_DEEP))
        allowed = tuning.DEEP_EFFORT if self._shallow else tuning.DEEP_TREE_EFFORT
        deep = np.zeros(len(nodes), bool)
        for level in np.unique(rank[rank < _NEVER_DEEP]):
            if 2 * effort[rank <= level].sum() <= allowed:
                deep = rank <= level
        return deep

    def _cone_effort(self, nodes: Ints, blocks: Ints) -> Floats:
        """The work of any other move, which evaluates only the nodes that it affects."""
        pricer = self.pricer
        parts = pricer.part_of[nodes]
        sites = np.where(pricer.layout.parts["by_total"][parts], pricer.sites[blocks], pricer.reach(nodes))
        return np.asarray(4.0 * sites * pricer.move_effort[parts])

    def scan_effort(self, wanted: int) -> float:
        """The work of `best`: it scores every move, then records a whole block for each that is wanted."""
        sizes = self.pricer.nodes[self._blocks]
        shaking = tuning.SHAKES.least * self.pricer.effort[self._shaken].sum()
        recording = 2 * sizes.sum() * min(wanted / max(len(sizes), 1), 1.0)
        return float(shaking + self._effort.sum() + recording)

    def _try(
        self, which: Array | slice, weights: Floats, purpose: int, clock: Clock
    ) -> tuple[Floats, Floats, Ints]:
        """Each move's change in value and, if the purpose is to RECORD, its block's measures and stocks."""
        pricer = self.pricer
        blocks = self._blocks[which]
        moves = self._moves[which]
        deep = self._deep[which]
        records = purpose == RECORD
        changes = np.full(len(moves), _IMPOSSIBLE)
        measures = np.empty((len(moves) if records else 0, len(weights)))
        at = offsets(pricer.nodes[blocks]) if records else NO_STOCKS
        stocks = np.empty(at[-1] if records else 0, np.int64)

        def work(batch: slice) -> None:
            if clock.expired:
                return
            written = stocks[at[batch.start] : at[batch.stop]] if records else stocks
            task = pricer.blocks.start, blocks[batch], moves[batch], deep[batch], purpose
            scratch = new_scratch(pricer.layout, weights)
            try_moves(pricer.layout, pricer.state, scratch, *task, changes[batch], measures[batch], written)

        spread(work, pricer.batches(blocks, self._effort[which] * pricer.slowness[blocks]))
        return changes, measures, stocks

    def escape(self, weights: Floats, clock: Clock) -> None:
        """Make the deep moves that pay in blocks that were only searched locally."""
        pricer = self.pricer
        inexact = (pricer.nodes > pricer.sites) | pricer.coupled
        self._try(np.flatnonzero(self._deep & inexact[self._blocks]), weights, ACCEPT, clock)
        pricer.measures = pricer.evaluator.measure(pricer.state)

    def _shake(self, weights: Floats, wanted: int) -> Moves:
        """Moves to the best plans of the blocks with ties, at weights a little off these.

        A tie's members value its units almost alike, so what balances their targets is to move a unit from
        one to another. No single step does that.
        """
        pricer = self.pricer
        stock = pricer.stock
        rng = np.random.default_rng(self._shakes)
        self._shakes += 1
        times = min(tuning.SHAKES.at(pricer.effort[self._shaken].sum()), wanted // len(self._shaken))
        blocks = np.repeat(self._shaken, max(times, tuning.SHAKES.least))
        noise = rng.normal(size=(len(blocks), len(weights))) + rng.normal(size=(len(blocks), 1))
        noise[:, [STOCK_COST, COMPLEMENTARY]] = 0.0
        measures, stocks = pricer.price_each(blocks, weights * np.exp(TIE.shake * noise))
        pricer.load(stock)
        return moves_to(pricer, blocks, measures, stocks)

    def best(self, weights: Floats, wanted: int, clock: Clock) -> Moves:
        """About so many of the moves that lose least at these weights."""
        pricer = self.pricer
        shaken = self._shake(weights, wanted) if len(self._shaken) and not clock.expired else None
        changes, _, _ = self._try(slice(None), weights, SCORE, clock)
        chosen = np.flatnonzero(changes < _IMPOSSIBLE)
        wanted = int(min(wanted, tuning.MOST_RECORDED / pricer.nodes.max()))
        if len(chosen) > wanted:
            chosen = chosen[self._least_losses(changes[chosen], chosen, weights, wanted // 2)]
        _, measures, stocks = self._try(chosen, weights, RECORD, Clock())
        moves = moves_to(pricer, self._blocks[chosen], measures, stocks)
        return moves if shaken is None else moves.joined(shaken)

    def _least_losses(self, losses: Floats, which: Ints, weights: Floats, count: int) -> Ints:
        """So many that lose least for their size, and as many by a ranking that favours small moves."""
        unit = self.pricer.unit_values(weights)
        size = np.maximum(unit, 1e-9 * unit.max() + 1e-200)[self._moves[which] // KINDS]
        for_their_size = np.argpartition(losses / size, count)[:count]
        leaning_to_small = np.argpartition(losses / size**0.3, count)[:count]
        return np.asarray(np.union1d(for_their_size, leaning_to_small))

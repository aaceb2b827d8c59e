"""The moves that are near a plan: a unit more or less at one node, with or without the rest adapting."""

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets
from sparopt.compiling import spread
from sparopt.evaluation.records import copy_fields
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

        # These are by movable node. A move's number is its node's place here × KINDS + its kind.
        self._nodes = nodes = self._movable_nodes()
        self._blocks = blocks = pricer.blocks.of_part[pricer.part_of[nodes]]
        deep_effort = self._deep_effort()[blocks]
        self._deep = self._affordably_deep(nodes, blocks, deep_effort)
        self._fixed_effort = self._cone_effort(nodes, blocks)  # Of a move of the first two kinds,
        self._adapting_effort = np.where(self._deep, deep_effort, self._fixed_effort)  # and of the last two.
        self._effort = 2 * (self._fixed_effort + self._adapting_effort)

    def _movable_nodes(self) -> Ints:
        """Those whose stock may change and could matter."""
        pricer = self.pricer
        demand, tied = copy_fields(pricer.layout.nodes, "demand", "tied")
        matters = (demand > 0) | tied | pricer.layout.parts["by_total"][pricer.part_of]
        if pricer.evaluator.previous:
            matters |= pricer.evaluator.previous.stock > 0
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
        terminal, supplies = copy_fields(layout.nodes, "terminal", "supplies")
        inner = pricer.coupled[blocks] | ~terminal[nodes]
        depth = layout.places["depth"][pricer.places(nodes)]
        rank = np.where(supplies[nodes], depth, np.where(inner, _INNER_RANK, _NEVER_DEEP))
        allowed = tuning.DEEP_EFFORT if self._shallow else tuning.DEEP_TREE_EFFORT
        if len(layout.links):
            allowed = min(allowed, tuning.DEEP_ASSEMBLY_EFFORT)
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
        recording = 2 * KINDS * sizes.sum() * min(wanted / max(KINDS * len(sizes), 1), 1.0)
        return float(shaking + self._effort.sum() + recording)

    def _try_batch(
        self, which: Ints, weights: Floats, purpose: int, changes: Floats, measures: Floats, stocks: Ints
    ) -> None:
        pricer = self.pricer
        place = which // KINDS
        kind = which - place * KINDS
        moves = self._nodes[place] * KINDS + kind
        task = pricer.blocks.start, self._blocks[place], moves, self._deep[place] & (kind > 1), purpose
        scratch = new_scratch(pricer.layout, weights)
        try_moves(pricer.layout, pricer.state, scratch, *task, changes, measures, stocks)

    def _try(self, which: Ints, weights: Floats, purpose: int, clock: Clock) -> tuple[Floats, Ints]:
        """If the purpose is to RECORD, returns the measures and the stocks of each move's block."""
        pricer = self.pricer
        place = which // KINDS
        blocks = self._blocks[place]
        records = purpose == RECORD
        changes = np.empty(len(which))
        measures = np.empty((len(which) if records else 0, len(weights)))
        at = offsets(pricer.nodes[blocks]) if records else NO_STOCKS
        stocks = np.empty(at[-1] if records else 0, np.int64)

        def work(batch: slice) -> None:
            if not clock.expired:
                written = stocks[at[batch.start] : at[batch.stop]] if records else stocks
                self._try_batch(which[batch], weights, purpose, changes[batch], measures[batch], written)

        effort = np.where(which % KINDS > 1, self._adapting_effort[place], self._fixed_effort[place])
        spread(work, pricer.batches(blocks, effort * pricer.slowness[blocks]))
        return measures, stocks

    def _score(self, weights: Floats, clock: Clock) -> tuple[Ints, Floats, Floats]:
        """The moves that can be made, and two rankings of what they lose.

        The first is for the size of the move, and the second favours small moves.
        """
        pricer = self.pricer
        unit = pricer.unit_values(weights)
        least_size = 1e-9 * unit.max() + 1e-200
        no_measures = np.empty((0, len(weights)))

        def work(batch: slice) -> tuple[Ints, Floats, Floats]:
            which = np.arange(batch.start * KINDS, batch.stop * KINDS)
            if pricer.is_sketching:
                which = which[which % KINDS < 2]
            changes = np.full(len(which), _IMPOSSIBLE)
            if len(which) and not clock.expired:
                self._try_batch(which, weights, SCORE, changes, no_measures, NO_STOCKS)
            possible = np.flatnonzero(changes < _IMPOSSIBLE)
            losses = changes[possible]
            place = which[possible] // KINDS - batch.start
            size = np.maximum(unit[self._nodes[batch]], least_size)
            return which[possible], losses / size[place], losses / (size**0.3)[place]

        batches = pricer.batches(self._blocks, self._effort * pricer.slowness[self._blocks]) or [slice(0, 0)]
        which, for_size, leaning = spread(np.concatenate, list(zip(*spread(work, batches), strict=True)))
        return which, for_size, leaning

    def escape(self, weights: Floats, clock: Clock) -> None:
        """Make the deep moves that pay in blocks that were only searched locally."""
        pricer = self.pricer
        inexact = (pricer.nodes > pricer.sites) | pricer.coupled
        places = np.flatnonzero(self._deep & inexact[self._blocks])
        self._try((places[:, None] * KINDS + np.arange(2, KINDS)).ravel(), weights, ACCEPT, clock)
        pricer.measures = pricer.evaluator.measure(pricer.state)

    def shaken(self, blocks: Ints, weights: Floats, spread_of_logs: float) -> Moves:
        """Moves to the best plan of each listed block, each at its own weights a little off these."""
        pricer = self.pricer
        stock = pricer.stock
        rng = np.random.default_rng(self._shakes)
        self._shakes += 1
        noise = rng.normal(size=(len(blocks), len(weights))) + rng.normal(size=(len(blocks), 1))
        noise[:, [STOCK_COST, COMPLEMENTARY]] = 0.0
        measures, stocks = pricer.price_each(blocks, weights * np.exp(spread_of_logs * noise))
        pricer.load(stock)
        return moves_to(pricer, blocks, measures, stocks)

    def _shake(self, weights: Floats, wanted: int) -> Moves:
        """Moves to the best plans of the blocks with ties, at weights a little off these.

        A tie's members value its units almost alike, so what balances their targets is to move a unit from
        one to another. No single step does that.
        """
        times = min(tuning.SHAKES.at(self.pricer.effort[self._shaken].sum()), wanted // len(self._shaken))
        return self.shaken(np.repeat(self._shaken, max(times, tuning.SHAKES.least)), weights, TIE.shake)

    def best(self, weights: Floats, wanted: int, clock: Clock) -> Moves:
        """About so many of the moves that lose least at these weights."""
        pricer = self.pricer
        shaken = self._shake(weights, wanted) if len(self._shaken) and not clock.expired else None
        chosen, *rankings = self._score(weights, clock)
        wanted = int(min(wanted, tuning.MOST_RECORDED / pricer.nodes.max()))
        if len(chosen) > wanted:
            half = wanted // 2
            least_losses = spread(lambda losses: np.argpartition(losses, half)[:half], rankings)
            chosen = chosen[np.union1d(*least_losses)]
        measures, stocks = self._try(chosen, weights, RECORD, Clock())
        moves = moves_to(pricer, self._blocks[chosen // KINDS], measures, stocks)
        return moves if shaken is None else moves.joined(shaken)

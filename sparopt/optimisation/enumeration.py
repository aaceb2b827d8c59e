"""All plans within a margin of each block's least value. A better plan than the best can use no others."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, offsets, ranges
from sparopt.optimisation.branches import Branches
from sparopt.optimisation.kernels.enumeration import LEVEL, enumerate_block
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.optimisation.moves import WHOLE_BLOCK, Moves, moves_to
from sparopt.optimisation.pricing import NO_STOCKS, Clock, Pricer
from sparopt.optimisation.shortlist import best_combination, undominated, within_limits
from sparopt.optimisation.targets import Goal

_SMALL_FAMILY_EFFORT = 1e7
_MOST_RECORDED = 20_000_000


class Plans(NamedTuple):
    """Plans of single blocks, sorted by block."""

    blocks: Ints
    measures: Floats
    stocks: Ints
    nodes: Ints  # How many each block has.

    def take(self, which: Array) -> "Plans":
        sizes = self.nodes[self.blocks]
        entries = ranges(offsets(sizes)[:-1][which], sizes[which])
        return Plans(self.blocks[which], self.measures[which], self.stocks[entries], self.nodes)

    def moves(self, pricer: Pricer) -> Moves:
        moves = moves_to(pricer, self.blocks, self.measures, self.stocks)
        return replace(moves, site=np.full(len(moves), WHOLE_BLOCK))

    def against(self, goal: Goal, ceiling: float) -> tuple[Floats, Floats]:
        """What each plan uses of the objective and of each target, and the limits on those."""
        use = self.measures @ np.vstack([goal.objective, goal.rows]).T
        return use, np.append(ceiling, goal.slack(0 * goal.objective))

    def shortlist(self, goal: Goal, ceiling: float, most: int) -> "Plans | None":
        """Those that a plan within the limits and the ceiling may need, or None if they are too many."""
        if len(np.unique(self.blocks)) < len(self.nodes):
            return self.take(np.zeros(0, np.int64))
        use, limits = self.against(goal, ceiling)
        fitting = np.flatnonzero(within_limits(self.blocks, use, limits))
        kept = undominated(self.blocks[fitting], use[fitting], most + len(self.nodes))
        if kept is None:
            return None
        kept = fitting[kept]
        # Where the plans are so few, trying every combination is quicker than starting a MILP.
        best = (
            best_combination(self.blocks[kept], use[kept], limits + 1e-12 * np.abs(limits), 10**7)
            if len(kept)
            else None
        )
        return self.take(kept if best is None else kept[best])


class Enumerator:
    """Made just after a pricing pass, whose weights it keeps."""

    def __init__(self, pricer: Pricer, weights: Floats) -> None:
        self.pricer, self.weights, self.state = pricer, weights, pricer.state.copy()
        self._scratch = new_scratch(pricer.layout, weights)
        self._levels = np.zeros(pricer.nodes.max(), LEVEL)

    def _run(
        self, block: int, ceiling: float, effort: float, measures: Floats, stocks: Ints, stems: Ints
    ) -> tuple[int, float, float]:
        first, last = self.pricer.blocks.start[block : block + 2].tolist()
        each = float(self.pricer.node_effort[first:last].mean())
        each *= self.pricer.sites if self.pricer.layout.parts["pooled"][first:last].any() else 1
        task = first, last, ceiling + 1e-11 * abs(ceiling), int(effort / each), measures, stocks, stems
        found, left, least = enumerate_block(
            self.pricer.layout, self.state, self._scratch, self._levels, *task
        )
        return found, left * each, least

    def least_values(self, clock: Clock) -> Floats:
        """The least value of each small family that pricing does not solve exactly; NaN for the others."""
        pricer = self.pricer
        family, values = pricer.blocks.family[pricer.blocks.start[:-1]], pricer.measures @ self.weights
        least = np.full(family.max() + 1, np.nan)
        inexact = (np.bincount(family)[family] == 1) & ((pricer.nodes > pricer.sites) | pricer.coupled)
        small = np.flatnonzero(inexact & (pricer.nodes <= 16))
        nothing = np.zeros((0, len(self.weights))), NO_STOCKS, NO_STOCKS
        for block in small.tolist():
            if clock.expired:
                break
            _, left, found = self._run(
                block, values[block], min(_SMALL_FAMILY_EFFORT / len(small), clock.effort), *nothing
            )
            if left >= 0:
                least[family[block]] = min(found, values[block])
        return least

    def within(self, bounds: Floats, margin: float, most: int, effort: float) -> Plans | None:
        """All such plans, or None if there are more than `most` beyond one for each block."""
        listed = self._list(bounds, margin, most, effort, branched=False)
        return listed[0] if listed else None

    def branches(self, bounds: Floats, margin: float, most: int, effort: float) -> Branches | None:
        """The same plans as stems and twigs, which are far fewer where there are many sites."""
        listed = self._list(bounds, margin, most, effort, branched=True)
        return Branches.of(self.pricer, *listed[0][:3], listed[1]) if listed else None

    def _list(
        self, bounds: Floats, margin: float, most: int, effort: float, branched: bool
    ) -> tuple[Plans, Ints] | None:
        pricer, blocks, stocks = self.pricer, [], []
        if pricer.blocks.shared:
            return None
        most = min(most, _MOST_RECORDED // max(int(pricer.nodes.max()), len(self.weights)))
        measures = np.empty((most + len(pricer.blocks), len(self.weights)))
        room, used = np.empty(len(measures) * pricer.nodes.max(), np.int64), 0
        stems = np.arange(len(measures))
        for block, floor in enumerate(bounds[pricer.blocks.family[pricer.blocks.start[:-1]]].tolist()):
            own = stems[used:] if branched and not pricer.coupled[block] else NO_STOCKS
            found, effort, _ = self._run(
                block, floor + margin, effort, measures[used : most + block + 1], room, own
            )
            if effort < 0:
                return None
            own[:found] += used
            blocks += [block] * found
            stocks.append(room[: found * pricer.nodes[block]].copy())
            used += found
        plans = Plans(np.array(blocks, dtype=np.int64), measures[:used], np.concatenate(stocks), pricer.nodes)
        return plans, stems[:used]

"""All plans within a margin of each block's least value. A better plan than the best can use no others."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, offsets, ranges
from sparopt.evaluation.distributions import BATCH_REACH
from sparopt.evaluation.laws.stop_loss import LUMPY
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.moves import WHOLE_BLOCK, Moves, moves_to
from sparopt.optimisation.core.pricing import NO_STOCKS, Pricer
from sparopt.optimisation.core.shortlist import best_combination, undominated, within_limits
from sparopt.optimisation.kernels.enumeration import LEVEL, enumerate_block
from sparopt.optimisation.kernels.scratch import new_scratch
from sparopt.problem.goal import Goal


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
        return use, np.append(ceiling, goal.forgiven_limits)

    def shortlist(self, goal: Goal, ceiling: float, most: int) -> "Plans | None":
        needed = self.needed(goal, ceiling, most)
        return None if needed is None else self.take(needed)

    def needed(self, goal: Goal, ceiling: float, most: int) -> Ints | None:
        """Which of these a plan within the limits and the ceiling may need. None if they are too many."""
        if len(np.unique(self.blocks)) < len(self.nodes):
            return np.zeros(0, np.int64)
        use, limits = self.against(goal, ceiling)
        fitting = np.flatnonzero(within_limits(self.blocks, use, limits))
        unbeaten = undominated(self.blocks[fitting], use[fitting], most + len(self.nodes))
        if unbeaten is None:
            return None
        kept = fitting[unbeaten]
        if not len(kept):
            return kept
        # Where the plans are few, trying every combination is quicker than starting a MILP.
        best = best_combination(self.blocks[kept], use[kept], limits + 1e-12 * np.abs(limits), 10**7)
        return kept if best is None else kept[best]


@dataclass
class Allowance:
    """What a listing may yet use, with room to write in. Each block's first plan is free."""

    plans: int
    effort: float
    as_stems: bool  # Whether to list stems and twigs.
    measures: Floats
    stocks: Ints
    stems: Ints


class Listed(NamedTuple):
    """The plans of one block."""

    block: int
    measures: Floats
    stocks: Ints
    stems: Ints


def joined(pricer: Pricer, listed: list[Listed]) -> tuple[Plans, Ints]:
    """All the blocks' plans, and the stem of each."""
    listed = sorted(listed, key=lambda own: own.block)
    counts = [len(own.measures) for own in listed]
    blocks, measures, stocks, stems = zip(*listed, strict=True)
    plans = Plans(np.repeat(blocks, counts), np.concatenate(measures), np.concatenate(stocks), pricer.nodes)
    return plans, np.concatenate(stems) + np.repeat(offsets(counts)[:-1], counts)


class Enumerator:
    """Lists a block's plans by their value. It must be made just after a pricing pass at the same weights."""

    def __init__(self, pricer: Pricer, weights: Floats) -> None:
        self.pricer = pricer
        self.weights = weights
        self.state = pricer.state.copy()
        self._scratch = new_scratch(pricer.layout, weights)
        self._levels = np.zeros(pricer.nodes.max(), LEVEL)
        # A listing works out each lumpy fill rate afresh, by a step for each stock within a batch's reach.
        nodes = pricer.layout.nodes
        steps = np.minimum(self.state.cells["stock"], BATCH_REACH * nodes["batch"]) + nodes["lot"]
        steps = steps * (nodes["batch"] > LUMPY) * self.state.wants_fill
        mean_steps = pricer.problem.nodes.sum_by_part(steps) / pricer.layout.parts["sites"]
        self._effort = pricer.node_effort + tuning.LUMPY_STEP_EFFORT * mean_steps

    def _run(
        self, block: int, ceiling: float, effort: float, measures: Floats, stocks: Ints, stems: Ints
    ) -> tuple[int, float, float]:
        """Returns how many plans were recorded, the effort that is left, and the last ceiling."""
        layout = self.pricer.layout
        first, last = self.pricer.blocks.start[block : block + 2].tolist()
        per_step = float(self._effort[first:last].mean())
        items = layout.parts[first:last]
        if (items["by_total"] | items["tied"]).any():  # Each plan has all its sites worked out again.
            per_step *= self.pricer.sites[block]
        ceiling += 1e-11 * abs(ceiling)
        steps = int(effort / per_step)
        found, left, least = enumerate_block(
            layout,
            self.state,
            self._scratch,
            self._levels,
            first,
            last,
            ceiling,
            steps,
            measures,
            stocks,
            stems,
        )
        twigs = found if len(stems) else 0  # The kernel does not count the work of these.
        return found, (left - twigs) * per_step, least

    def least_value(self, block: int, known: float, effort: float) -> float:
        """The least value of a whole family, given that of one plan. NaN if the effort does not suffice."""
        _, left, found = self._run(
            block, known, effort, np.zeros((0, len(self.weights))), NO_STOCKS, NO_STOCKS
        )
        return min(found, known) if left >= 0 else np.nan

    def allowance(self, most: int, effort: float, as_stems: bool) -> Allowance:
        widest = int(self.pricer.nodes.max())
        most = min(most, tuning.MOST_RECORDED // max(widest, len(self.weights)))
        measures = np.empty((most + 1, len(self.weights)))
        stocks = np.empty((most + 1) * widest, np.int64)
        return Allowance(most, effort, as_stems, measures, stocks, np.empty(most + 1, np.int64))

    def plans_of(self, block: int, ceiling: float, allowance: Allowance) -> Listed | None:
        """Every plan of the block whose value is within the ceiling, or None if the allowance runs out."""
        as_stems = allowance.as_stems and not (self.pricer.coupled[block] or self.pricer.tied[block])
        measures = allowance.measures[: allowance.plans + 1]
        stems = allowance.stems if as_stems else NO_STOCKS
        found, allowance.effort, _ = self._run(
            block, ceiling, allowance.effort, measures, allowance.stocks, stems
        )
        if allowance.effort < 0:
            return None
        allowance.plans -= max(found - 1, 0)
        stocks = allowance.stocks[: found * self.pricer.nodes[block]].copy()
        stems = allowance.stems[:found].copy() if as_stems else np.arange(found)
        return Listed(block, allowance.measures[:found].copy(), stocks, stems)

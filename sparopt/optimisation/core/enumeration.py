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
    branched: bool  # Whether to list stems and twigs.
    measures: Floats
    stocks: Ints
    stems: Ints


class Listed(NamedTuple):
    block: int
    measures: Floats
    stocks: Ints
    stems: Ints


def joined(pricer: Pricer, listed: list[Listed]) -> tuple[Plans, Ints]:
    """All the blocks' plans, and the stem of each."""
    listed = sorted(listed, key=lambda each: each.block)
    counts = [len(each.measures) for each in listed]
    blocks, measures, stocks, stems = zip(*listed, strict=True)
    plans = Plans(np.repeat(blocks, counts), np.concatenate(measures), np.concatenate(stocks), pricer.nodes)
    return plans, np.concatenate(stems) + np.repeat(offsets(counts)[:-1], counts)


class Enumerator:
    """Made just after a pricing pass, whose weights it keeps."""

    def __init__(self, pricer: Pricer, weights: Floats) -> None:
        self.pricer, self.weights, self.state = pricer, weights, pricer.state.copy()
        self._scratch = new_scratch(pricer.layout, weights)
        self._levels = np.zeros(pricer.nodes.max(), LEVEL)
        # A listing works out each lumpy fill rate afresh, by a step for each stock within a batch's reach.
        nodes = pricer.layout.nodes
        steps = np.minimum(self.state.cells["stock"], BATCH_REACH * nodes["batch"]) + nodes["lot"]
        steps = steps * (nodes["batch"] > LUMPY) * self.state.wants_fill
        mean_steps = pricer.evaluator.nodes.sum_by_part(steps) / pricer.layout.parts["sites"]
        self._effort = pricer.node_effort + tuning.LUMPY_STEP_EFFORT * mean_steps

    def _run(
        self, block: int, ceiling: float, effort: float, measures: Floats, stocks: Ints, stems: Ints
    ) -> tuple[int, float, float]:
        first, last = self.pricer.blocks.start[block : block + 2].tolist()
        each = float(self._effort[first:last].mean())
        items = self.pricer.layout.parts[first:last]
        each *= self.pricer.sites[block] if (items["by_total"] | items["tied"]).any() else 1
        task = first, last, ceiling + 1e-11 * abs(ceiling), int(effort / each), measures, stocks, stems
        found, left, least = enumerate_block(
            self.pricer.layout, self.state, self._scratch, self._levels, *task
        )
        twigs = found if len(stems) else 0  # The kernel does not count the work of these.
        return found, (left - twigs) * each, least

    def least_value(self, block: int, known: float, effort: float) -> float:
        """Of a whole family, given that of one plan; NaN if the effort does not suffice."""
        _, left, found = self._run(
            block, known, effort, np.zeros((0, len(self.weights))), NO_STOCKS, NO_STOCKS
        )
        return min(found, known) if left >= 0 else np.nan

    def allowance(self, most: int, effort: float, branched: bool) -> Allowance:
        widest = int(self.pricer.nodes.max())
        most = min(most, tuning.MOST_RECORDED // max(widest, len(self.weights)))
        measures, stocks = np.empty((most + 1, len(self.weights))), np.empty((most + 1) * widest, np.int64)
        return Allowance(most, effort, branched, measures, stocks, np.empty(most + 1, np.int64))

    def plans_of(self, block: int, ceiling: float, allowance: Allowance) -> Listed | None:
        branched = allowance.branched and not (self.pricer.coupled[block] or self.pricer.tied[block])
        room = (
            allowance.measures[: allowance.plans + 1],
            allowance.stocks,
            allowance.stems if branched else NO_STOCKS,
        )
        found, allowance.effort, _ = self._run(block, ceiling, allowance.effort, *room)
        if allowance.effort < 0:
            return None
        allowance.plans -= max(found - 1, 0)
        stocks = allowance.stocks[: found * self.pricer.nodes[block]].copy()
        stems = allowance.stems[:found].copy() if branched else np.arange(found)
        return Listed(block, allowance.measures[:found].copy(), stocks, stems)

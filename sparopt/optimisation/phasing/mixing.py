"""A linear programme that mixes whole plans of families in each period, and pays for what they need.

Its prices on covering each period's stock are the best instalments. It keeps its basis as plans come and go.
"""

from typing import Any, NamedTuple

import highspy
import numpy as np

from sparopt.arrays import Floats, Ints, divide, ranges
from sparopt.evaluation.state import STOCK_COST
from sparopt.optimisation.core.enumeration import Plans
from sparopt.optimisation.core.highs import accepted, set_options, solve_linear
from sparopt.optimisation.phasing import tuning
from sparopt.optimisation.phasing.horizon import Horizon
from sparopt.optimisation.phasing.instalments import from_each_on, trimmed


class Mix(NamedTuple):
    """An optimum of the programme."""

    objective: float
    multipliers: Floats
    instalments: Floats
    mean: Floats  # This and the next are by period and node: the mean of the mixed stocks,
    spread: Floats  # and their mean distance from it.


class Mixer:
    """The rows are the targets, then that each stock is covered, then that each family always has one plan.

    Each family must be one block. For HiGHS's tolerances, a target's row is weighed by the size of its
    multiplier, and everything is in units of `money`.
    """

    def __init__(self, horizon: Horizon, sizes: Floats, money: float) -> None:
        self._horizon = horizon
        self._scale = np.append(1.0, sizes) / money  # Of each sum.
        starts = horizon.stages[0].evaluator.block_nodes
        self._first = starts[:-1]  # Each block's first node,
        self._counts = np.diff(starts)  # and how many it has.
        self._known: set[tuple[int, int, bytes]] = set()
        # For each plan: its period and block, and its measures.
        self._owners = np.zeros((0, 2), np.int64)
        self._measures: list[Floats] = []
        # For each stock of each plan: that plan, its place in the flattened chain, and its units.
        self._entries = np.zeros((0, 3), np.int64)
        self._highs = highspy.Highs()
        statuses = [*set_options(self._highs), self._add_rows()]
        self._sound = accepted(statuses, "it refused a linear programme")
        self._add_misses()
        self._add_buys()
        self._first_plan = self._highs.getNumCol()

    def _add_rows(self) -> highspy.HighsStatus:
        horizon = self._horizon
        owned = np.tile(horizon.stages[0].network.on_hand, len(horizon))
        one_plan = np.ones(len(horizon) * len(self._first))
        upper = np.concatenate([horizon.goal.limits * self._scale[1:], owned, one_plan])
        lower = np.append(np.full(len(upper) - len(one_plan), -np.inf), one_plan)
        nothing = np.zeros(0)
        status: highspy.HighsStatus = self._highs.addRows(
            len(upper), lower, upper, 0, nothing, nothing, nothing
        )
        return status

    def _add_columns(self, costs: Floats, pieces: list[Any]) -> None:
        """`pieces` are columns × rows, for the first one, two or three kinds of row."""
        from scipy.sparse import csr_array, hstack

        matrix = hstack([csr_array(piece) for piece in pieces], format="csr")
        matrix.data[np.abs(matrix.data) <= 1e-9] = 0.0
        matrix.eliminate_zeros()
        zeros = np.zeros(len(costs))
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        status = self._highs.addCols(len(costs), costs, zeros, zeros + np.inf, *entries)
        self._sound &= accepted([status], "it refused a column")

    def _add_misses(self) -> None:
        """Each limit may be passed, at a penalty."""
        targets = len(self._scale) - 1
        self._add_columns(np.full(targets, tuning.MIXED_MISS), [-np.eye(targets)])

    def _add_buys(self) -> None:
        """A unit that is bought covers its node, and costs its price, in its period and all later ones."""
        horizon = self._horizon
        widths = [len(stage.goal.objective) for stage in horizon.stages]
        periods = np.arange(len(horizon))
        held = [np.outer(np.eye(width)[STOCK_COST], periods == period) for period, width in enumerate(widths)]
        one_spent = from_each_on(horizon.sums(held).T) * self._scale
        period, node = np.nonzero(~horizon.closed)
        sums = one_spent[period] * horizon.prices[node, None]
        covers = (periods >= period[:, None])[:, :, None] & (np.arange(horizon.pairs) == node[:, None])[
            :, None
        ]
        self._add_columns(sums[:, 0], [sums[:, 1:], -1.0 * covers.reshape(len(node), -1)])

    def add(self, stock: Ints, measures: list[Floats]) -> int:
        """Add those of each period's blocks' plans that are new. Returns how many were."""
        horizon = self._horizon
        keys = [
            (period, block, plan[first : first + count].tobytes())
            for period, plan in enumerate(stock)
            for block, (first, count) in enumerate(zip(self._first, self._counts, strict=True))
        ]
        new = np.flatnonzero([key not in self._known for key in keys])
        if not len(new):
            return 0
        self._known.update(keys)
        period, block = np.divmod(new, len(self._first))
        plan = np.repeat(np.arange(len(new)), self._counts[block])
        place = ranges(period * horizon.pairs + self._first[block], self._counts[block])
        units = stock.ravel()[place]
        self._entries = np.vstack([self._entries, np.column_stack([plan + len(self._owners), place, units])])
        self._owners = np.vstack([self._owners, np.column_stack([period, block])])
        self._measures += [measures[own][row].copy() for own, row in zip(period, block, strict=True)]

        unpaid = [(own[block] * (period == number)[:, None]).T for number, own in enumerate(measures)]
        for own in unpaid:
            own[STOCK_COST] = 0.0
        sums = horizon.sums(unpaid).T * self._scale
        needs = np.zeros((len(new), stock.size))
        needs[plan, place] = units
        self._add_columns(sums[:, 0], [sums[:, 1:], needs, 1.0 * (new[:, None] == np.arange(len(keys)))])
        return len(new)

    def limit(self, least: Ints, most: Ints) -> None:
        """Allow only the plans within these stocks."""
        plan, place, units = self._entries.T
        outside = (units < least.ravel()[place]) | (units > most.ravel()[place])
        upper = np.where(np.bincount(plan, outside) > 0, 0.0, np.inf)
        columns = self._first_plan + np.arange(len(upper))
        status = self._highs.changeColsBounds(len(upper), columns, np.zeros(len(upper)), upper)
        self._sound &= accepted([status], "it refused a bound")

    def best(self) -> Mix | None:
        if not (self._sound and solve_linear(self._highs)):
            return None
        horizon = self._horizon
        shape = horizon.least.shape
        solution = self._highs.getSolution()
        duals = np.maximum(-np.array(solution.row_dual), 0.0) / self._scale[0]
        targets = len(self._scale) - 1
        paid = duals[targets : targets + horizon.least.size].reshape(shape)
        plan, place, units = self._entries.T
        share = np.array(solution.col_value[self._first_plan :])[plan]
        mean = np.asarray(np.bincount(place, share * units), float)
        spread = np.asarray(np.bincount(place, share * np.abs(units - mean[place])), float)
        multipliers = duals[:targets] * self._scale[1:]
        weights = horizon.by_node(horizon.holding_weights(multipliers))
        return Mix(
            objective=self._highs.getObjectiveValue() / self._scale[0],
            multipliers=multipliers,
            instalments=trimmed(divide(paid, horizon.prices), weights),
            mean=mean.reshape(shape),
            spread=spread.reshape(shape),
        )

    def plans(self, period: int) -> Plans:
        """All that have been added for this period, by block."""
        own = np.flatnonzero(self._owners[:, 0] == period)
        own = own[np.argsort(self._owners[own, 1], kind="stable")]
        block = self._owners[own, 1]
        stocks = self._entries[ranges(np.searchsorted(self._entries[:, 0], own), self._counts[block]), 2]
        measures = np.array([self._measures[plan] for plan in own])
        return Plans(blocks=block, measures=measures, stocks=stocks, nodes=self._counts)

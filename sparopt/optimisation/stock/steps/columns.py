"""A linear programme that mixes whole plans of single parts, and keeps its basis as they come and go."""

from typing import NamedTuple

import highspy
import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.highs import accepted, set_options, solve_linear
from sparopt.problem.goal import Goal


class Mix(NamedTuple):
    """An optimum of the programme."""

    objective: float
    multipliers: Floats
    part: Ints  # Of each plan that has a share.
    stock: Ints
    share: Floats


class Columns:
    """Figures are held as changes from a first plan and in units of `money`, for HiGHS's tolerances."""

    def __init__(self, goal: Goal, stock: Ints, measures: Floats, prices: Floats, money: float) -> None:
        self._goal = goal
        self._first = measures.copy()
        self._prices = prices
        self._money = money
        self._part = np.zeros(0, np.int64)
        self._stock = stock[:0]
        self._known: set[tuple[int, bytes]] = set()
        self._open: Bools = np.zeros(0, bool)
        self._highs = highs = highspy.Highs()
        statuses = set_options(highs)
        rows = len(prices)
        one_plan_a_part = np.ones(len(stock))
        upper = np.append(goal.slack(measures.sum(axis=0)) * prices / money, one_plan_a_part)
        lower = np.append(np.full(rows, -np.inf), one_plan_a_part)
        nothing = np.zeros(0)
        statuses.append(highs.addRows(len(upper), lower, upper, 0, nothing, nothing, nothing))
        # The first columns let each limit be passed, at a penalty.
        limits = np.arange(rows)
        penalty = np.full(rows, float(tuning.MISSED_PRICE))
        statuses.append(
            highs.addCols(
                rows, penalty, np.zeros(rows), np.full(rows, np.inf), rows, limits, limits, -np.ones(rows)
            )
        )
        self._sound = accepted(statuses, "it refused a linear programme")
        self.add(np.arange(len(stock)), stock, measures)

    def add(self, part: Ints, stock: Ints, measures: Floats) -> int:
        """Add a column for each of these plans that is new. Returns how many were."""
        keys = {
            key: n for n, key in enumerate(zip(part.tolist(), map(np.ndarray.tobytes, stock), strict=True))
        }
        new = [n for key, n in keys.items() if key not in self._known]
        if not new:
            return 0
        self._known.update(keys)
        part = part[new]
        change = (measures[new] - self._first[part]) / self._money
        rows = len(self._prices)
        self._part = np.append(self._part, part)
        self._stock = np.vstack([self._stock, stock[new]])
        self._open = np.append(self._open, np.ones(len(new), bool))
        values = np.column_stack([change @ self._goal.rows.T * self._prices, np.ones(len(new))])
        index = np.column_stack([np.tile(np.arange(rows), (len(new), 1)), rows + part])
        kept = np.abs(values) > 1e-9
        starts = np.cumsum(kept.sum(axis=1)) - kept.sum(axis=1)
        zeros = np.zeros(len(new))
        status = self._highs.addCols(
            len(new),
            change @ self._goal.objective,
            zeros,
            zeros + np.inf,
            kept.sum(),
            starts,
            index[kept],
            values[kept],
        )
        self._sound &= accepted([status], "it refused a column")
        return len(new)

    def limit(self, least: Ints, most: Ints) -> None:
        """Allow only the plans within these stocks."""
        allowed = np.asarray(((self._stock >= least[self._part]) & (self._stock <= most[self._part])).all(1))
        changed = np.flatnonzero(allowed != self._open)
        self._open = allowed
        upper = np.where(allowed[changed], np.inf, 0.0)
        status = self._highs.changeColsBounds(
            len(changed), len(self._prices) + changed, np.zeros(len(changed)), upper
        )
        self._sound &= accepted([status], "it refused a bound")

    def best(self) -> Mix | None:
        if not (self._sound and solve_linear(self._highs)):
            return None
        solution = self._highs.getSolution()
        rows = len(self._prices)
        share = np.array(solution.col_value[rows:])
        used = np.flatnonzero(share > 1e-6)
        return Mix(
            self._first.sum(axis=0) @ self._goal.objective + self._money * self._highs.getObjectiveValue(),
            np.maximum(-np.array(solution.row_dual[:rows]), 0.0) * self._prices,
            self._part[used],
            self._stock[used],
            share[used],
        )

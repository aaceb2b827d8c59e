"""The linear programme over a set of moves, which gives multipliers and a rounded plan."""

from itertools import chain

import highspy
import numpy as np

from sparopt.arrays import Bools, Floats, offsets, typical
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.highs import accepted, set_options, solve_linear
from sparopt.optimisation.core.moves import Moves
from sparopt.problem.goal import Goal

_LARGEST = 1e12  # Costs and limits are cut down to this, which HiGHS still takes as finite.


class MoveProgramme:
    """Makes a share of each move, for the least cost that stays within each limit's slack.

    The limits are elastic. Passing one costs its `highest` price, and room left under it earns its `lowest`,
    so the multipliers that come out lie between the two.
    """

    def __init__(self, goal: Goal, moves: Moves, slack: Floats, lowest: Floats, highest: Floats) -> None:
        cost = moves.effect @ goal.objective
        use = moves.effect @ goal.rows.T
        self._moves = len(moves)
        self._size = np.abs(cost) + np.abs(use) @ highest / tuning.MISSED_PRICE  # Of each move, in money.
        self._row_scale = np.array([max(typical(row), 1e-6 * np.abs(row).max(initial=0.0)) for row in use.T])
        self._cost_scale = max(typical(self._size), 1e-200)
        self._highs = highspy.Highs()
        statuses = [
            *set_options(self._highs),
            *self._add_columns(cost, lowest, highest),
            *self._add_limits(use, slack),
            *self._add_cliques(moves.cliques()),
        ]
        self._sound = accepted(statuses, "it refused a linear programme")

    def _add_columns(self, cost: Floats, lowest: Floats, highest: Floats) -> list[highspy.HighsStatus]:
        """The moves, then how far each limit is passed, and then the room that is left under each."""
        elastic = np.concatenate([highest * self._row_scale, -lowest * self._row_scale])
        costs = np.clip(np.concatenate([cost, elastic]) / self._cost_scale, -_LARGEST, _LARGEST)
        upper = np.concatenate([np.ones(len(cost)), np.full(len(elastic), np.inf)])
        return [
            self._highs.addVars(len(costs), np.zeros(len(costs)), upper),
            self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs),
        ]

    def _add_limits(self, use: Floats, slack: Floats) -> list[highspy.HighsStatus]:
        rows = len(slack)
        matrix = np.hstack([use.T / self._row_scale[:, None], -np.eye(rows), np.eye(rows)])
        row, column = np.nonzero(np.abs(matrix) > 1e-9)
        starts = offsets(np.bincount(row, minlength=rows))[:-1]
        limits = np.clip(slack / self._row_scale, -_LARGEST, _LARGEST)
        return [self._highs.addRows(rows, limits, limits, len(row), starts, column, matrix[row, column])]

    def _add_cliques(self, cliques: list[list[int]]) -> list[highspy.HighsStatus]:
        if not cliques:
            return []
        members = np.fromiter(chain.from_iterable(cliques), np.int64)
        starts = offsets([len(clique) for clique in cliques])[:-1]
        lower = np.full(len(cliques), -np.inf)
        upper = np.ones(len(cliques))
        return [
            self._highs.addRows(
                len(cliques), lower, upper, len(members), starts, members, np.ones(len(members))
            )
        ]

    def _solve(self) -> Floats | None:
        if not (self._sound and solve_linear(self._highs)):
            return None
        return self.shares

    @property
    def shares(self) -> Floats:
        """How much of each move the last optimum makes."""
        return np.fromiter(self._highs.getSolution().col_value, float, self._moves)

    def multipliers(self) -> Floats | None:
        if self._solve() is None:
            return None
        duals = np.array(self._highs.getSolution().row_dual[: len(self._row_scale)])
        return np.asarray(np.maximum(-duals * self._cost_scale / self._row_scale, 0.0))

    def dive(self, clock: Clock, small: float = 0.0) -> Bools:
        """Choose whole moves. The largest split moves are rounded first, and smaller ones make up for them.

        It ends once no split move is larger than `small`.
        """
        chosen = np.zeros(self._moves, bool)
        for _ in range(tuning.DIVE_ROUNDS):
            share = self._solve()
            if share is None:
                break
            chosen = share > 0.5 + 1e-6
            split = np.flatnonzero((share > 1e-6) & (share < 1 - 1e-6))
            if not len(split) or clock.expired or self._size[split].max() < small:
                break
            largest_first = split[np.argsort(-self._size[split], kind="stable")]
            fixed = np.sort(largest_first[: 1 + len(split) // 4])
            rounded = chosen[fixed].astype(float)
            status = self._highs.changeColsBounds(len(fixed), fixed, rounded, rounded)
            self._sound = accepted([status], "it refused a bound")
        return chosen

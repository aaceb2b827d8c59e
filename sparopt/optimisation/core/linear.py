"""The linear programme over a set of moves, which gives multipliers and a rounded plan."""

import highspy
import numpy as np

from sparopt.arrays import Bools, Floats, offsets, typical
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.highs import accepted, set_options, solve_linear
from sparopt.optimisation.core.moves import Moves
from sparopt.problem.goal import Goal


class Master:
    """Each limit may be passed at the price `highest`, and room left under it earns `lowest`."""

    def __init__(self, goal: Goal, moves: Moves, slack: Floats, lowest: Floats, highest: Floats) -> None:
        cost, use = moves.effect @ goal.objective, moves.effect @ goal.rows.T
        self.size = np.abs(cost) + np.abs(use) @ highest / tuning.MISSED_PRICE
        self._row_scale = np.array([max(typical(row), 1e-6 * np.abs(row).max(initial=0.0)) for row in use.T])
        self._cost_scale = max(typical(self.size), 1e-200)
        self._moves, rows = len(moves), len(slack)
        elastic = np.concatenate([highest * self._row_scale, -lowest * self._row_scale])
        costs = np.clip(np.concatenate([cost, elastic]) / self._cost_scale, -1e12, 1e12)
        self._highs = highs = highspy.Highs()
        statuses = set_options(highs)
        upper = np.concatenate([np.ones(len(moves)), np.full(2 * rows, np.inf)])
        statuses.append(highs.addVars(len(costs), np.zeros(len(costs)), upper))
        statuses.append(highs.changeColsCost(len(costs), np.arange(len(costs)), costs))
        matrix = np.hstack([use.T / self._row_scale[:, None], -np.eye(rows), np.eye(rows)])
        row, column = np.nonzero(np.abs(matrix) > 1e-9)
        limits, starts = slack / self._row_scale, offsets(np.bincount(row, minlength=rows))
        limits = np.clip(limits, -1e12, 1e12)
        statuses.append(
            highs.addRows(rows, limits, limits, len(row), starts[:-1], column, matrix[row, column])
        )
        if cliques := moves.cliques():
            members, ones = np.concatenate(cliques), np.ones(len(cliques))
            starts = offsets([len(clique) for clique in cliques])
            statuses.append(
                highs.addRows(
                    len(cliques),
                    -np.inf * ones,
                    ones,
                    len(members),
                    starts[:-1],
                    members,
                    np.ones(len(members)),
                )
            )
        self._sound = accepted(statuses, "it refused a linear programme")

    def _solve(self) -> Floats | None:
        if not (self._sound and solve_linear(self._highs)):
            return None
        return np.array(self._highs.getSolution().col_value[: self._moves])

    def multipliers(self) -> Floats | None:
        if self._solve() is None:
            return None
        duals = np.array(self._highs.getSolution().row_dual[: len(self._row_scale)])
        return np.asarray(np.maximum(-duals * self._cost_scale / self._row_scale, 0.0))

    def dive(self, clock: Clock, small: float = 0.0) -> Bools:
        """Round the largest fractions first, and let smaller moves make up for them, down to `small`."""
        chosen = np.zeros(self._moves, bool)
        for _ in range(tuning.DIVE_ROUNDS):
            if (share := self._solve()) is None:
                break
            chosen = share > 0.5 + 1e-6
            fractional = np.flatnonzero((share > 1e-6) & (share < 1 - 1e-6))
            if not len(fractional) or clock.expired or self.size[fractional].max() < small:
                break
            fixed = fractional[np.argsort(-self.size[fractional], kind="stable")[: 1 + len(fractional) // 4]]
            rounded = chosen[fixed].astype(float)
            status = self._highs.changeColsBounds(
                len(fixed), np.sort(fixed), *[rounded[np.argsort(fixed)]] * 2
            )
            self._sound = accepted([status], "it refused a bound")
        return chosen

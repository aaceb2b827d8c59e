"""The MILP that chooses which moves to make from a base plan."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, typical
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent
from sparopt.optimisation.core.milp import REDUCED_COST, Milp, Rows, Stop, solve_milp
from sparopt.optimisation.core.moves import Moves
from sparopt.problem.goal import Goal

_TINY = 1e-9  # HiGHS drops a coefficient of this size or less.
_TYPICAL_SIZE = 100  # Each row is scaled to coefficients of about this size, as tolerances are absolute.
_INSIDE = 1e-5  # How far inside the scaled limits a second try aims.


class Pick(NamedTuple):
    chosen: Bools | None
    bound: float  # On the objective of any choice among the moves; infinite if none meets the targets.


class MoveMilp:
    """One binary column for each move. A choice's objective is `base + scale × (cost · choice)`."""

    def __init__(self, goal: Goal, moves: Moves, measures: Floats, inside: float = 0.0) -> None:
        """`measures` are the base plan's. Each scaled limit is tightened by `inside`."""
        cost = moves.effect @ goal.objective
        self.base = float(goal.objective @ measures)
        self.scale = typical(cost) / _TYPICAL_SIZE
        self.cost = np.where(np.abs(cost / self.scale) > _TINY, cost / self.scale, 0.0)
        self.dropped = float(np.abs(cost[self.cost == 0]).sum())  # A bound must allow for these.
        self.targets = Rows()
        self.at_most_one = Rows()
        self.known: Pick | None = None  # The answer, where it needs no solver.

        if not moves.effect.any():
            self.known = Pick(np.zeros(len(moves), bool), self.base)
        for use, slack in zip(goal.rows @ moves.effect.T, goal.slack(measures), strict=True):
            if use.any():
                self._add_target(use, slack, inside)
            elif slack < 0:
                self.known = Pick(None, np.inf)
        for clique in moves.cliques():
            self.at_most_one.add_one(clique, 1.0, upper=1.0)
        for stem, twigs in moves.conditions():
            self.at_most_one.add_one([*twigs, stem], np.append(np.ones(len(twigs)), -1.0), upper=0.0)

    def _add_target(self, use: Floats, slack: float, inside: float) -> None:
        largest = np.abs(use).max()
        scale = max(min(typical(use), abs(slack) + largest), 1e-7 * largest) / _TYPICAL_SIZE
        factors = use / scale
        columns = np.flatnonzero(np.abs(factors) > _TINY)
        self.targets.add_one(columns, factors[columns], upper=min(slack / scale - inside, 1e15))

    def solve(self, nodes: int, allowed_loss: float, clock: Clock, from_base: bool) -> Pick:
        """Stop within `allowed_loss` of the best objective, or at the limit on nodes or time."""
        if self.known is not None:
            return self.known
        ones = np.ones(len(self.cost))
        outcome = solve_milp(
            Milp(self.cost, ones, ones > 0, [self.targets, self.at_most_one]),
            Stop(nodes, clock, absolute_gap=allowed_loss / self.scale),
            start=np.zeros(len(ones)) if from_base else None,
            without=[REDUCED_COST],
        )
        chosen = None if outcome.values is None else outcome.values > 0.5
        return Pick(chosen, self.base + outcome.bound * self.scale - self.dropped)


def pick_moves(
    incumbent: Incumbent[Any],
    goal: Goal,
    moves: Moves,
    measures: Floats,
    nodes: int,
    make: Callable[[Bools], bool],
) -> float:
    """Find the best choice of moves from the plan with these measures. Returns a bound over all choices.

    `make` evaluates a choice, offers it to the incumbent, and says whether it meets the targets. HiGHS lets
    a limit be passed by its tolerance, so if the first choice does not, a second aims inside the limits.
    """
    may_lose = incumbent.plan is not None and len(moves) > tuning.EXACTLY_PICKED_MOVES
    allowed_loss = tuning.PICKED_GAP_SHARE * incumbent.allowed_loss if may_lose else 0.0

    def solve(inside: float) -> Pick:
        milp = MoveMilp(goal, moves, measures, inside)
        return milp.solve(nodes, allowed_loss, incumbent.clock, from_base=goal.met_by(measures))

    first = solve(0.0)
    if first.chosen is not None and not make(first.chosen):
        second = solve(_INSIDE)
        if second.chosen is not None:
            make(second.chosen)
    return first.bound

"""The Pyomo formulation: which moves to make from a base plan."""

from typing import Any, NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, typical
from sparopt.optimisation.core.highs import BOUNDING_OPTIONS, note_fault, own_threads
from sparopt.optimisation.core.moves import Moves
from sparopt.problem.goal import Goal

_SOUND_ENDS = (
    "convergenceCriteriaSatisfied",
    "maxTimeLimit",
    "iterationLimit",
)  # The last is the node limit.


class Pick(NamedTuple):
    chosen: Bools | None
    bound: float  # On the objective of any choice among these moves; infinite if none is feasible.


class Milp:
    """`margin` tightens each limit by that share of its scale, against the solver's tolerance."""

    def __init__(
        self, goal: Goal, moves: Moves, base: Floats, margin: float = 0.0, model: Any = None
    ) -> None:
        """A `model` that is given keeps all that is not the MILP's own."""
        from pyomo.core import Binary, ConcreteModel, ConstraintList, Objective, Var
        from pyomo.core.expr import LinearExpression, MonomialTermExpression

        self.model = model = ConcreteModel("sparopt") if model is None else model
        for name in ("move", "objective", "targets", "at_most_one"):
            model.del_component(name)
        model.move = Var(range(len(moves)), domain=Binary, initialize=0)
        self._variables = variables = list(model.move.values())

        def total(values: Floats) -> Any:
            used = np.flatnonzero(np.abs(values) > 1e-9).tolist()
            return LinearExpression([MonomialTermExpression((float(values[n]), variables[n])) for n in used])

        cost = moves.effect @ goal.objective
        self._base, self._scale = float(goal.objective @ base), typical(cost) / 100
        self._dropped = float(np.abs(cost[np.abs(cost) <= 1e-9 * self._scale]).sum())
        model.objective = Objective(expr=total(cost / self._scale))
        model.targets, model.at_most_one = ConstraintList(), ConstraintList()
        self._hopeless = False
        self._settled = None if moves.effect.any() else self._base  # HiGHS gives no bound for an empty model.
        for use, slack in zip(goal.rows @ moves.effect.T, goal.slack(base), strict=True):
            scale = (
                max(
                    min(typical(use), abs(slack) + np.abs(use).max(initial=0.0)),
                    1e-7 * np.abs(use).max(initial=0.0),
                )
                / 100
            )
            if use.any():
                model.targets.add(total(use / scale) <= min(slack / scale - margin, 1e15))
            self._hopeless |= not use.any() and slack < 0
        for clique in moves.cliques():
            model.at_most_one.add(LinearExpression([variables[n] for n in clique]) <= 1)
        for stem, twigs in moves.conditions():
            model.at_most_one.add(LinearExpression([variables[n] for n in twigs]) <= variables[stem])

    def show_whole_objective(self) -> None:
        """Put the objective in its own units, for a reader of the model."""
        self.model.objective.expr = self._base + self._scale * self.model.objective.expr
        self._base, self._scale = 0.0, 1.0

    def solve(self, nodes: int, tolerance: float, seconds: float, from_base: bool) -> Pick:
        """Stops within `tolerance` of the best objective, or at a limit."""
        from pyomo.contrib.solver.solvers.highs import Highs

        if self._hopeless:
            return Pick(None, np.inf)
        if self._settled is not None:
            return Pick(np.zeros(len(self._variables), bool), self._settled)
        options = BOUNDING_OPTIONS | {
            "mip_max_nodes": nodes,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": tolerance / self._scale,
            "mip_heuristic_run_root_reduced_cost": False,
        }
        with own_threads():
            outcome = Highs().solve(
                self.model,
                load_solutions=False,
                raise_exception_on_nonoptimal_result=False,
                warmstart_discrete_vars=from_base,
                time_limit=max(seconds, 0.01) if np.isfinite(seconds) else None,
                solver_options=options,
            )
        ended = outcome.termination_condition.name
        if ended == "provenInfeasible":
            return Pick(None, np.inf)
        if ended not in _SOUND_ENDS:
            note_fault(f"a MILP ended as {ended}")
            return Pick(None, -np.inf)
        bound = -np.inf if outcome.objective_bound is None else outcome.objective_bound
        bound = self._base + bound * self._scale - self._dropped
        if outcome.incumbent_objective is None or not np.isfinite(outcome.incumbent_objective):
            return Pick(None, bound)
        values = outcome.solution_loader.get_vars()
        return Pick(np.array([values.get(variable, 0.0) > 0.5 for variable in self._variables]), bound)

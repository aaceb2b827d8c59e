"""The MILP over moves as a Pyomo model that an analyst may add to, and that model as a MILP again."""

from typing import Any

import numpy as np

from sparopt.errors import InputError, noted
from sparopt.optimisation.core.milp import REDUCED_COST, Milp, Rows, Stop, solve_milp
from sparopt.optimisation.core.move_milp import MoveMilp, Pick


def write_moves(model: Any, milp: MoveMilp) -> None:
    """Replace the model's own components: `move`, `objective`, `targets` and `at_most_one`."""
    from pyomo.core import Binary, ConstraintList, Objective, Var
    from pyomo.core.expr import LinearExpression, MonomialTermExpression

    for name in ("move", "objective", "targets", "at_most_one"):
        model.del_component(name)
    model.move = Var(range(len(milp.cost)), domain=Binary, initialize=0)

    def total(columns: Any, factors: Any) -> Any:
        terms = zip(factors.tolist(), columns.tolist(), strict=True)
        return LinearExpression([MonomialTermExpression((factor, model.move[n])) for factor, n in terms])

    costed = np.flatnonzero(milp.cost)
    model.objective = Objective(expr=milp.base + milp.scale * total(costed, milp.cost[costed]))
    model.targets = ConstraintList()
    model.at_most_one = ConstraintList()
    for constraints, rows in ((model.targets, milp.targets), (model.at_most_one, milp.at_most_one)):
        if len(rows):
            matrix = rows.matrix(len(milp.cost))
            for first, last, limit in zip(matrix.indptr[:-1], matrix.indptr[1:], rows.upper, strict=True):
                constraints.add(total(matrix.indices[first:last], matrix.data[first:last]) <= limit)


class _Columns:
    """The variables of a model that are not fixed, numbered in the order of their first use."""

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.number: dict[int, int] = {}

    def linear(self, expression: Any, name: str) -> tuple[list[int], list[float], float]:
        """The columns, the factors and the constant of an expression."""
        from pyomo.repn import generate_standard_repn

        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise _not_linear(name)
        for variable in form.linear_vars:
            if id(variable) not in self.number:
                self.number[id(variable)] = len(self.variables)
                self.variables.append(variable)
        columns = [self.number[id(variable)] for variable in form.linear_vars]
        return columns, list(form.linear_coefs), float(form.constant)


def _not_linear(name: str) -> InputError:
    return InputError(noted("not-linear", f"{name} is not linear, so it cannot be part of a MILP", name=name))


def _ends(item: Any) -> tuple[float, float]:
    """The least and the most of a variable or a constraint."""
    return -np.inf if item.lb is None else item.lb, np.inf if item.ub is None else item.ub


def _rows(model: Any, columns: _Columns) -> Rows:
    """The active constraints, without those that no variable can change."""
    from pyomo.core import Constraint, SOSConstraint

    for special in model.component_data_objects(SOSConstraint, active=True):
        raise _not_linear(special.name)
    rows = Rows()
    for constraint in model.component_data_objects(Constraint, active=True):
        used, factors, constant = columns.linear(constraint.body, constraint.name)
        if used:
            lower, upper = _ends(constraint)
            rows.add_one(used, factors, upper - constant, lower - constant)
    return rows


def _active_objective(model: Any) -> Any:
    from pyomo.core import Objective

    objectives = list(model.component_data_objects(Objective, active=True))
    if len(objectives) > 1:
        names = [objective.name for objective in objectives]
        text = f"the model has several active objectives ({', '.join(names)}); deactivate all but one"
        raise InputError(noted("several-objectives", text, names=names))
    return objectives[0] if objectives else None


def solve_model(model: Any, own: MoveMilp, stop: Stop) -> Pick:
    """Solve the model as it now stands. The bound is on its active objective, taken as one to minimise."""
    if own.known is not None:
        return own.known
    columns = _Columns()
    rows = _rows(model, columns)
    objective = _active_objective(model)
    if objective is None:
        costed, factors, constant = columns.linear(0.0, "")
    else:
        costed, factors, constant = columns.linear(int(objective.sense) * objective.expr, objective.name)

    chosen = np.array([move.fixed and move.value > 0.5 for move in model.move.values()], bool)
    if not columns.variables:
        return Pick(chosen, constant - own.dropped)
    cost = np.zeros(len(columns.variables))
    cost[costed] = factors
    least, most = np.array([_ends(variable) for variable in columns.variables], float).T.copy()
    whole = np.array([variable.is_integer() for variable in columns.variables])
    outcome = solve_milp(Milp(cost, most, whole, [rows], least), stop, without=[REDUCED_COST])

    bound = constant + outcome.bound - own.dropped
    if outcome.values is None:
        return Pick(None, bound)
    for n, move in enumerate(model.move.values()):
        if id(move) in columns.number:
            chosen[n] = outcome.values[columns.number[id(move)]] > 0.5
    return Pick(chosen, bound)

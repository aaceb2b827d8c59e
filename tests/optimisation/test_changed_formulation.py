"""A formulation whose objective or variables the analyst has changed."""

import pyomo.environ as pyo
import pytest

import sparopt
from tests.support import MODELS, close

LEAST_BACKORDERS = 3.140639  # Barlow and Proschan's optimum for this budget.


def formulation():
    return sparopt.formulate(MODELS / "barlow-proschan", budget=1050)


@pytest.mark.parametrize("in_place", [False, True])
def test_the_bound_on_another_objective_is_not_taken_for_ours(in_place):
    opened = formulation()
    model = opened.model
    units = sum(model.stock.values())
    if in_place:
        model.objective.expr = 1000 + units
    else:
        model.objective.deactivate()
        model.fewest_units = pyo.Objective(expr=1000 + units)
    result = opened.solve()
    assert result.backorders > LEAST_BACKORDERS + 0.01
    assert result.bound <= LEAST_BACKORDERS + 1e-6
    assert result.status == "feasible"


def test_an_analysts_own_variable_takes_part():
    opened = formulation()
    model = opened.model
    model.pairs = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(1, 2))
    model.in_pairs = pyo.Constraint(expr=model.stock["U1", "main"] == 2 * model.pairs)
    result = opened.solve()
    assert result.plan.set_index("part").quantity["U1"] in (2, 4)


def test_fixed_moves_are_kept():
    opened = formulation()
    for move in opened.model.move.values():
        move.fix(0)
    base = sum(pyo.value(stock) for stock in opened.model.stock.values())
    assert opened.solve().plan.quantity.sum() == close(base)


def test_a_constraint_that_is_not_linear_is_refused():
    opened = formulation()
    model = opened.model
    model.product = pyo.Constraint(expr=model.stock["U1", "main"] * model.stock["U2", "main"] <= 4)
    with pytest.raises(sparopt.InputError) as refusal:
        opened.solve()
    assert (refusal.value.code, refusal.value.fields["name"]) == ("not-linear", "product")

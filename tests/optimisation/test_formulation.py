import operator
import random

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import sparopt
from tests.random_models import enumerated
from tests.reference import brute_force
from tests.reference_waits import backorder_moments
from tests.support import MODELS, close, held, printed


def test_the_formulation_reaches_the_published_optimum():
    result = sparopt.formulate(sparopt.read(MODELS / "barlow-proschan"), budget=1050).solve()
    assert result.backorders == printed("3.140639")


@pytest.mark.parametrize("seed", [1, 2, 9, 10])
def test_an_added_constraint_is_kept(seed):
    case = enumerated(seed)
    targets = {
        "backorders": sorted(figures.backorders for figures in case.everything)[len(case.everything) // 2]
    }
    targets["backorders"] += 1e-5
    pair = max(case.reference.pairs, key=lambda pair: len(case.reference.choices(*pair)))
    units = case.reference.choices(*pair)[-1]
    formulation = sparopt.formulate(case.model, **targets)
    formulation.model.own_rule = pyo.Constraint(expr=formulation.model.stock[pair] >= units)
    result = formulation.solve()
    best = brute_force(case.reference, [f for f in case.everything if f.plan[pair] == units], targets)
    assert held(result)[pair] == units
    assert case.reference.meets(case.figures_of(held(result)), targets, 1e-9)
    assert result.cost.total == close(best, rel=1e-4)
    assert result.bound <= best + 1e-6


@pytest.mark.parametrize("relation", [operator.le, operator.ge, operator.eq])
@pytest.mark.parametrize("seed", range(8))
def test_a_constraint_on_several_stocks_agrees_with_brute_force(seed, relation):
    case, rng = enumerated(seed), random.Random(seed)
    ranked = sorted(case.everything, key=lambda figures: figures.backorders)
    known = rng.choice(ranked[: len(ranked) // 2 + 1])
    targets = {"backorders": known.backorders * 1.05 + 1e-5}
    factors = {pair: rng.choice([1, 2, -1]) for pair in case.reference.pairs}

    def total(stock):
        return sum(factor * stock[pair] for pair, factor in factors.items())

    formulation = sparopt.formulate(case.model, **targets)
    formulation.model.own_rule = pyo.Constraint(
        expr=relation(total(formulation.model.stock), total(known.plan))
    )
    result = formulation.solve()
    allowed = [figures for figures in case.everything if relation(total(figures.plan), total(known.plan))]
    best = brute_force(case.reference, allowed, targets)
    assert case.figures_of(held(result)) in allowed
    assert result.bound <= best + 1e-6
    assert result.cost.total == close(best, rel=0.005)


@pytest.mark.parametrize(("relation", "units"), [(operator.le, 30), (operator.ge, 90), (operator.eq, 34)])
def test_a_constraint_far_from_the_free_plan_agrees_with_a_dynamic_programme(relation, units):
    rng = np.random.default_rng(3)
    prices, means, budget = rng.integers(1, 30, 12), rng.uniform(0.5, 5, 12), 800
    least = np.full((budget + 1, 131), np.inf)  # Backorders, by money spent and units held.
    least[0, 0] = 0
    for price, mean in zip(prices, means, strict=True):
        before = least.copy()
        least[:] = np.inf
        for stock in range(min(budget // price, 130) + 1):
            shifted = least[stock * price :, stock:]
            added = before[: len(shifted), : shifted.shape[1]] + backorder_moments(mean, mean, stock)[0]
            np.minimum(shifted, added, out=shifted)
    best = least[:, relation(np.arange(131), units)].min()
    parts = pd.DataFrame({"part": list("abcdefghijkl"), "price": prices, "demand_per_year": means})
    formulation = sparopt.formulate(sparopt.read({"parts": parts.assign(lead_days=365)}), budget=budget)
    stock = formulation.model.stock
    formulation.model.own_rule = pyo.Constraint(expr=relation(sum(stock.values()), units))
    result = formulation.solve()
    assert relation(result.plan.quantity.sum(), units)
    assert result.bound <= best + 1e-9
    assert result.backorders == close(best, rel=0.005)


def test_the_mps_file_has_the_same_optimum_as_the_pyomo_model(tmp_path):
    formulation = sparopt.formulate(sparopt.read(MODELS / "barlow-proschan"), backorders=3.2)
    model = formulation.model
    model.own_rule = pyo.Constraint(expr=model.stock["U4", "main"] >= 3)
    formulation.write(tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    pyo.SolverFactory("highs").solve(model)
    assert pyo.value(model.stock["U4", "main"]) >= 3 - 1e-6
    assert highs.getObjectiveValue() == close(pyo.value(next(model.component_data_objects(pyo.Objective))))


def motors(rules, stock=None, **targets):
    """The plan under these rules on the motors at north and at south."""
    tables = sparopt.read(MODELS / "shared-motor").tables
    if stock:
        tables["stock"] = pd.DataFrame([{"part": "motor", "site": "north", **stock}])
    formulation = sparopt.formulate(tables, **targets)
    model = formulation.model
    model.rules = pyo.ConstraintList()
    for rule in rules(model.stock["motor", "north"], model.stock["motor", "south"]):
        model.rules.add(rule)
    return formulation.solve()


@pytest.mark.parametrize(
    ("rules", "stock"),
    [
        (lambda north, _: [north >= 3], {"max": 1}),
        (lambda north, _: [north <= 1], {"min": 2}),
        (lambda north, _: [north <= 1], {"on_hand": 2}),
        (lambda north, _: [north <= 4, north == 5], None),
        (lambda north, _: [north >= 3, north <= 1], None),
        (lambda north, _: [north <= -1], None),
        (lambda north, _: [north == 1.5], None),
    ],
)
def test_limits_on_one_stock_that_cannot_all_hold_give_no_plan(rules, stock):
    with pytest.raises(sparopt.NoPlanError, match="motor at north would need at least"):
        motors(rules, stock, availability=0.9)


def test_a_sum_that_no_candidate_can_change_is_still_checked():
    with pytest.raises(sparopt.NoPlanError):
        motors(lambda north, south: [north + south >= 5, north == 1, south == 1], availability=0.9)


@pytest.mark.parametrize(
    ("rule", "north", "south"), [(lambda n, s: [n >= 2 * s + 3], 3, 0), (lambda n, s: [n + s >= 8], 8, 0)]
)
def test_a_demanding_sum_under_a_budget_does_as_well_as_stocks_that_meet_it(rule, north, south):
    fixed = motors(lambda n, s: [n == north, s == south], budget=60_000)
    result = motors(rule, budget=60_000)
    assert result.bound <= fixed.backorders
    assert result.backorders <= 1.005 * fixed.backorders

import highspy
import pyomo.environ as pyo
import pytest

import sparopt
from tests.random_models import enumerated
from tests.reference import brute_force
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

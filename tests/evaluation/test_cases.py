"""Plans whose figures are published, or were computed by a separate implementation."""

import pytest

import sparopt
from tests.reference import as_frame
from tests.support import MODELS, close, frames, large_case, model_plan, model_tables, printed


def evaluated(name, evaluator="vari-metric"):
    return sparopt.evaluate(sparopt.read(MODELS / name), model_plan(name), evaluator=evaluator)


def test_rossetti_transformer():
    result = evaluated("rossetti-transformer")
    sites = result.stock.set_index("site")
    assert sites.backorders["depot"] == printed("5.0201")
    assert sites.pipeline["base1"] == printed("3.2276")
    assert sites.pipeline_variance["base1"] == printed("3.9527")
    # A base causes a quarter of the depot's demand, so its excess variance is (V - E) / 16.
    excess = sites.pipeline_variance["base1"] - sites.pipeline["base1"]
    assert 16 * excess + sites.backorders["depot"] == printed("16.6215")
    assert result.backorders == printed("1.9259")
    assert evaluated("rossetti-transformer", "metric").backorders == printed("1.6218")


def test_rossetti_transformer_with_an_uncertain_rate_is_near_the_true_mixture():
    tables = model_tables("rossetti-transformer")
    tables["parts"]["rate_cv"] = 0.3
    result = sparopt.evaluate(sparopt.read(tables), model_plan("rossetti-transformer"))
    assert result.backorders == close(3.36, rel=0.1)


@pytest.mark.parametrize(
    ("evaluator", "backorders"), [("vari-metric", "0.4335136"), ("metric", "0.3937327"), ("bop", "0.1614426")]
)
def test_shared_motor(evaluator, backorders):
    assert evaluated("shared-motor", evaluator).backorders == printed(backorders)


@pytest.mark.parametrize(
    ("evaluator", "figures"),
    [
        ("vari-metric", "3263.5156 2.5099949 0.9396680 0.9587846 0.9514879 0.9173717"),
        ("metric", "2555.9693 2.0593415 0.9490139 0.9661651 0.9599821 0.9286396"),
        ("bop", "3420.6397 0.4369597 0.9842563 0.9859386 0.9805822 0.9861113"),
    ],
)
def test_three_echelons(evaluator, figures):
    result = evaluated("three-echelons", evaluator)
    assert result.cost.stock == 148_291
    found = [result.cost.complementary, result.backorders, result.availability, *result.groups.availability]
    assert found == [printed(figure) for figure in figures.split()]


@pytest.mark.parametrize(
    ("mean", "stock", "bop", "bowait"),
    [(0.5, 1, "0.1211150", "0.2130613"), (2, 2, "0.1598535", "0.2706706"), (5, 8, "0.0119480", "0.0244219")],
)
def test_bluvband_backorder_probability_and_wait(mean, stock, bop, bowait):
    model = sparopt.read(frames(parts=f"part,price,repair_days,demand_per_year A,1,365,{mean}"))
    row = sparopt.evaluate(model, as_frame({("A", "main"): stock}), evaluator="bop").stock.iloc[0]
    assert row.bop == printed(bop)
    assert row.twait_hours / row.bop / 8760 == printed(bowait)


def test_raf_with_no_stock():
    assert sparopt.evaluate(sparopt.read(large_case("raf"))).backorders == printed("52889.59")

"""Evaluation against the reference and against closed forms."""

import math

import pytest
from scipy import stats

import sparopt
from tests.random_models import random_plan, random_tables
from tests.reference import Reference, as_frame, as_plan
from tests.support import EVALUATORS, close, frames, model_plan, model_tables, shuffled


def one_part(stock, evaluator="vari-metric", **columns):
    parts = f"part,price,{','.join(columns)} A,10,{','.join(map(str, columns.values()))}"
    model = sparopt.read(frames(parts=parts, settings="setting,value horizon_years,2"))
    return sparopt.evaluate(model, as_frame({("A", "main"): stock}), evaluator=evaluator)


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize("seed", range(56))
def test_random_networks_match_the_reference(seed, evaluator):
    tables, reallocate = random_tables(seed), seed % 3 == 0
    reference = Reference(tables, evaluator, reallocate)
    plan = random_plan(reference, seed)
    expected = reference.evaluate(plan)
    result = sparopt.evaluate(
        sparopt.read(tables), as_frame(plan), evaluator=evaluator, reallocate=reallocate
    )
    assert result.status == "evaluated"
    assert result.cost.stock == close(expected.stock_cost)
    assert result.cost.complementary == close(expected.complementary_cost)
    assert result.cost.total == close(expected.cost)
    assert result.backorders == close(expected.backorders)
    assert result.stock.own_backorders.sum() == close(expected.backorders)
    assert result.wait_hours == close(expected.wait_hours)
    assert result.availability == close(expected.availability)
    assert list(result.groups.site) == list(tables["fleet"].site)
    assert list(result.groups.backorders) == close(expected.group_backorders)
    assert list(result.groups.availability) == close(expected.group_availability)
    if evaluator != "bop":
        assert result.fill_rate == close(expected.fill_rate)


@pytest.mark.parametrize("stock", [0, 1, 4, 25])
@pytest.mark.parametrize(("cv", "ratio"), [(0.5, 1), (0, 3), (0.8, 2), (0, 60)])
@pytest.mark.parametrize("time", ["lead_days", "emergency_days"])
def test_uncertain_and_lumpy_demand_at_one_site(time, cv, ratio, stock):
    tables = frames(
        parts=f"part,price,demand_per_year,{time},rate_cv,variance_to_mean A,10,7,150,{cv},{ratio}",
        settings="setting,value horizon_years,2",
    )
    plan = {("A", "main"): stock}
    result, expected = (
        sparopt.evaluate(sparopt.read(tables), as_frame(plan)),
        Reference(tables).evaluate(plan),
    )
    assert result.backorders == close(expected.backorders)
    assert result.fill_rate == close(expected.fill_rate)
    assert result.cost.total == close(expected.cost)


@pytest.mark.parametrize("columns", [{"rate_cv": 0.3}, {"variance_to_mean": 3.0}])
def test_uncertain_and_lumpy_demand_in_a_network_is_near_the_two_moment_formulas(columns):
    tables, plan = model_tables("rossetti-transformer"), model_plan("rossetti-transformer")
    tables["parts"] = tables["parts"].assign(**columns)
    expected = Reference(tables).evaluate(as_plan(plan)).backorders
    assert sparopt.evaluate(sparopt.read(tables), plan).backorders == close(expected, rel=0.15)


def test_an_uncertain_rate_gives_the_gamma_poisson_pipeline():
    row = one_part(3, demand_per_year=4, lead_days=365, rate_cv=0.5).stock.iloc[0]
    law = stats.nbinom(4, 0.5)
    assert (row.pipeline, row.pipeline_variance) == close((4, 8))
    assert (row.fill_rate, row.confidence) == close((stats.nbinom(5, 0.5).cdf(2), law.cdf(3)))


@pytest.mark.parametrize("evaluator", ["metric", "bop"])
def test_poisson_evaluators_ignore_dispersion_and_say_so(evaluator):
    plain = one_part(2, evaluator, demand_per_year=4, lead_days=200)
    varied = one_part(2, evaluator, demand_per_year=4, lead_days=200, rate_cv=0.5, variance_to_mean=3)
    assert varied.backorders == close(plain.backorders)
    assert any("rate_cv" in warning for warning in varied.warnings)
    assert any("bop" in warning for warning in plain.warnings) == (evaluator == "bop")


def test_there_is_no_jump_where_the_variance_leaves_the_mean():
    near = [one_part(6, demand_per_year=5, lead_days=365, variance_to_mean=1 + e) for e in (0, 1e-7, 1e-4)]
    assert near[0].backorders < near[1].backorders < near[2].backorders < near[0].backorders + 1e-4


@pytest.mark.parametrize("evaluator", EVALUATORS)
@pytest.mark.parametrize(("demand", "days"), [(0, 30), (5, 0)])
def test_no_pipeline_needs_no_stock(demand, days, evaluator):
    result = one_part(0, evaluator, demand_per_year=demand, repair_days=days)
    assert result.backorders == 0
    assert result.fill_rate in ((1,) if demand else (1, None))
    assert result.availability is None


def test_a_provisioned_part_with_no_stock_is_all_bought_in_emergency():
    result = one_part(0, demand_per_year=3, emergency_days=73, emergency_price=25)
    assert (result.cost.complementary, result.backorders, result.fill_rate) == close((150, 0.6, 0))


def test_bluvband_system_measures():
    """Equations 3, 23 and 27."""
    tables = frames(
        parts="part,price,mtbf_hours,repair_days A,1,1000,73 B,1,2000,73",
        fleet="site,system,count,hours_per_year,mttr_hours,scheduled_downtime main,jet,5,1000,3,0.02",
        structure="parent,part jet,A jet,B",
    )
    result = sparopt.evaluate(sparopt.read(tables), as_frame({("A", "main"): 1}))
    mldt = (math.exp(-1) + 0.5) / 7.5 * 8760
    assert result.confidence_level == close(2 * math.exp(-1) * math.exp(-0.5))
    assert result.mldt_hours == close(mldt)
    assert result.availability == close(1 / (1 + 0.02 + 1.5 / 8760 * (3 + mldt)))


def test_the_default_plan_is_what_is_on_hand_and_it_is_free():
    tables = frames(
        parts="part,price,demand_per_year,lead_days A,10,1,365", stock="part,site,on_hand A,main,1"
    )
    model = sparopt.read(tables)
    result = sparopt.evaluate(model)
    assert (result.cost.total, result.backorders) == close((0, math.exp(-1)))
    more = sparopt.evaluate(model, as_frame({("A", "main"): 3}))
    assert (more.cost.total, more.stock.buy.sum()) == (20, 2)


@pytest.mark.parametrize("seed", range(14))
def test_row_order_changes_nothing(seed):
    tables = random_tables(seed, uncertain=True)
    plan = as_frame(random_plan(Reference(tables), seed))
    one, other = (sparopt.evaluate(sparopt.read(each), plan) for each in (tables, shuffled(tables, seed)))
    assert (one.backorders, one.fill_rate, one.cost.total) == (
        other.backorders,
        other.fill_rate,
        other.cost.total,
    )


def test_an_unknown_evaluator_is_bad_input():
    with pytest.raises(sparopt.InputError, match="vari-metric"):
        one_part(1, "varimetric", demand_per_year=1, lead_days=1)

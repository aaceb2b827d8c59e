"""The last buy in solve and its like, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from tests.last_buy.models import PROVISIONED, assert_lasts, codes, declining, only_row, settings, steady
from tests.support import close, frames, held, model_tables, printed

LAST_BUY = steady(PROVISIONED, horizon_years=7)


def test_a_risk_is_enough_of_a_target():
    result = sparopt.solve(LAST_BUY, run_out_risk="5%")
    assert (only_row(result).quantity, only_row(result).expected_left) == (308, printed("28.3534"))
    assert (result.status, result.warnings) == ("optimal", ())
    assert result.bound == close(result.cost.total, rel=1e-4)
    assert "--run-out-risk" not in result.summary()


def test_the_risk_is_a_setting_and_may_be_swept(tmp_path):
    model = steady(PROVISIONED, horizon_years=7, run_out_risk="5%")
    assert only_row(sparopt.solve(model, fill_rate=0.95)).quantity == 308
    jobs = sparopt.batch([model], out=tmp_path, sweep={"run_out_risk": ["5%", "1%"]}, jobs=1).jobs
    demand = stats.poisson(280)
    stocks = demand.ppf([0.95, 0.99])
    in_emergency = [demand.sf(np.arange(stock, 600)).sum() for stock in stocks]
    assert jobs["cost"].tolist() == close(500 * (stocks + in_emergency))
    assert jobs["run_out_chance"].tolist() == close(demand.sf(stocks))


def test_a_high_chance_stands_under_the_headline():
    paragraphs = sparopt.solve(LAST_BUY, fill_rate=0.95).summary().split("\n\n")
    assert "73%" in paragraphs[1] and "--run-out-risk" in paragraphs[1]


def test_evaluate_explain_and_frontier_take_the_risk():
    plan = pd.DataFrame({"part": ["PCB"], "quantity": [307]})
    assert codes(sparopt.evaluate(LAST_BUY, plan, run_out_risk=0.05)) == ["run-out-risk-missed"]
    assert codes(sparopt.evaluate(LAST_BUY, plan.assign(quantity=308), run_out_risk=0.05)) == []
    explanation = sparopt.explain(LAST_BUY, "PCB", run_out_risk=0.05).summary()
    assert "308 units" in explanation and "running out is 4.60%, against a limit of 5" in explanation
    assert sparopt.frontier(LAST_BUY, run_out_risk=0.05).points["stock_cost"][0] == 500 * 308


@pytest.mark.parametrize(
    ("horizon", "columns", "mean"),
    [
        (7, {}, 148),
        (2.5, {}, 40 + 34 + 14),
        (9, {}, 148 + 4 + 4),
        (7, {"support_until": 2029}, 102),
        (None, {"support_until": "2029-06"}, 88),
        (None, {"last_buy": 2027}, 148),
    ],
)
def test_a_provisioned_part_follows_the_programme(horizon, columns, mean):
    result = sparopt.solve(declining(horizon, **PROVISIONED, **columns), run_out_risk=0.05)
    assert_lasts(result, stats.poisson(mean))
    assert ("programme-ends-early" in codes(result)) == (horizon == 9)
    assert "growth-not-used" not in codes(result)


def test_it_follows_the_programme_without_a_risk_too():
    result = sparopt.solve(declining(7, **PROVISIONED), fill_rate=0.95)
    stocks = np.arange(200)
    met = np.array([stats.poisson(148).sf(np.arange(stock)).sum() for stock in stocks]) / 148
    assert only_row(result).quantity == stocks[met >= 0.95][0]


@pytest.mark.parametrize(
    ("columns", "mean"),
    [
        ({"last_buy": 2028}, 74),
        ({"last_buy": 2028, "emergency_days": 10}, 74),
        ({"last_buy": 2028, "order_quantity": 25}, 74),
        ({"last_buy": "2028-06-30", "support_until": 2031}, 17 + 62),
        ({"last_buy": 2028, "support_until": 2035}, 74 + 8),
        ({"last_buy": 2028, "repair_days": 20, "scrap_fraction": 0.25}, 74 / 4),
    ],
)
def test_the_demand_after_a_last_buy_follows_the_programme_less_repairs(columns, mean):
    assert_lasts(sparopt.solve(declining(lead_days=30, **columns), run_out_risk=0.05), stats.poisson(mean))


def test_a_target_holds_on_the_last_day_of_support():
    model = declining(lead_days=30, last_buy=2028, repair_days=36.5, scrap_fraction=0.25)
    result = sparopt.solve(model, fill_rate=0.95)
    away = stats.poisson(74 / 4 + 40 * 0.75 * 0.1)
    assert only_row(result).quantity == away.ppf(0.95) + 1
    assert "last-buy-judged-at-end" in codes(result)


def test_an_uncertain_rate_lasts_through_the_programme():
    result = sparopt.solve(declining(lead_days=30, last_buy=2028, rate_cv=0.25), run_out_risk=0.05)
    assert_lasts(result, stats.nbinom(16, 16 / (16 + 74)))


@pytest.mark.parametrize("columns", [{"last_buy": 2040}, {"support_until": 2031}])
def test_a_part_that_can_always_be_bought_is_planned_as_before(columns):
    result = sparopt.solve(declining(lead_days=30, **columns), fill_rate=0.95)
    assert held(result) == held(sparopt.solve(declining(lead_days=30), fill_rate=0.95))
    assert only_row(result).run_out_chance == 0


def test_nothing_is_bought_after_a_last_buy_that_is_past():
    model = declining(lead_days=30, last_buy=2025, on_hand=160)
    result = sparopt.solve(model, budget=1e6)
    assert (result.cost.stock, only_row(result).run_out_chance) == (0, close(stats.poisson(148).sf(160)))
    with pytest.raises(
        sparopt.UnreachableError, match=r'"PCB" runs out .* 160 units, and its last buy is past'
    ):
        sparopt.solve(model, run_out_risk=0.05)
    with pytest.raises(sparopt.UnreachableError, match="the last buy of PCB is past"):
        sparopt.solve(model, fill_rate=0.99)


@pytest.mark.parametrize(
    ("columns", "values", "years"),
    [
        ({"lead_days": 30, "last_buy": 2028, "support_until": 2031}, {}, 3),
        ({"lead_days": 30, "last_buy": 2028}, {"horizon_years": 4}, 4),
        ({"lead_days": 30, "last_buy": 2, "support_until": 8}, {}, 0.5),
        (PROVISIONED | {"support_until": 2031}, {}, 5),
    ],
)
def test_without_a_programme_the_demand_stays_as_it_is(columns, values, years):
    result = sparopt.solve(steady(columns, **values), run_out_risk=0.05)
    assert_lasts(result, stats.poisson(40 * years))
    assert "last-buy-without-programme" in codes(result)


def test_a_last_buy_with_no_end_is_said_not_to_be_used():
    result = sparopt.solve(steady({"lead_days": 30, "last_buy": 2028}), fill_rate=0.9, run_out_risk=0.05)
    assert {"last-buy-without-end", "run-out-risk-not-used"} <= set(codes(result))


def test_a_sub_part_follows_its_assemblys_programme():
    tables = declining() | frames(
        parts="""part,price,mtbf_hours,repair_days,emergency_days,emergency_price
            box,9000,50000,10,, PCB,500,100000,,180,500""",
        structure="parent,part,quantity M,box,1 box,PCB,1",
    )
    result = sparopt.solve(tables | {"settings": settings(horizon_years=7)}, run_out_risk=0.05)
    assert_lasts(result, stats.poisson(148))
    assert {"only-run-out-risk", "growth-not-used"} <= set(codes(result))


def test_a_lever_keeps_the_programme_and_the_risk():
    model = declining(7, **PROVISIONED)
    lever = sparopt.levers(model, run_out_risk=0.05, by=0.5).table.iloc[0]
    halved = sparopt.solve(declining(7, **PROVISIONED, mtbf_hours=200_000), run_out_risk=0.05)
    assert only_row(halved).quantity == stats.poisson(74).ppf(0.95)
    assert lever["saving"] == close(sparopt.solve(model, run_out_risk=0.05).cost.total - halved.cost.total)


@pytest.mark.parametrize(
    ("change", "mean"),
    [
        ({"column": "price", "factor": 2}, 148),
        ({"column": "hours_per_year", "factor": 1.5}, 222),
        ({"column": "count", "factor": 0.5}, 74),
        ({"table": "programme", "column": "hours", "factor": 0.5}, 74),
    ],
)
def test_a_what_if_keeps_the_programme(change, mean):
    changed = sparopt.what_if(declining(7, **PROVISIONED), [change])
    assert_lasts(sparopt.solve(changed, run_out_risk=0.05), stats.poisson(mean))


def test_nothing_is_bought_in_an_emergency_after_the_last_buy():
    model = declining(lead_days=30, last_buy=2028, emergency_days=3)
    result = sparopt.solve(model, backorders=0.5, rush=True)
    assert held(result) == held(sparopt.solve(model, backorders=0.5)) and "not-rushed" in codes(result)


def test_a_last_buy_needs_no_lead_time():
    result = sparopt.solve(declining(last_buy=2028), run_out_risk=0.05)
    assert_lasts(result, stats.poisson(74))
    assert "blank-as-zero" in codes(result)


def test_a_part_whose_support_has_ended_has_no_demand():
    result = sparopt.solve(declining(lead_days=30, last_buy=2019, support_until=2020), fill_rate=0.9)
    assert (result.cost.total, result.backorders) == (0, 0) and "support-has-ended" in codes(result)


def test_choosing_where_to_repair_is_refused_for_a_last_buy():
    tables = model_tables("repair-levels")
    tables["parts"] = tables["parts"].assign(last_buy=2190, support_until=2192)
    with pytest.raises(sparopt.InputError, match="cannot be combined with choosing where to repair"):
        sparopt.solve(tables, objective="annual")

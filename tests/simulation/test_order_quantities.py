"""Order quantities: published values, the simulator, and the back-test."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from tests.simulation.test_simulate import within
from tests.support import close, frames, printed, wide

# Rossetti, Analysis of Inventory Systems, recomputed: reorder point, backorders and fill rate.
ROSSETTI = [(7, "0.385413", "0.749202"), (9, "0.120189", "0.899035"), (11, "0.030222", "0.968332")]
MONTH = 365 / 12


def one_part(**columns):
    """A pipeline of 7.5, bought five at a time."""
    return frames(parts="part,price,demand_per_year,lead_days,order_quantity a,1,37.5,73,5")["parts"].assign(
        **columns
    )


def plan(quantity, **columns):
    return pd.DataFrame({"part": ["a"], "quantity": quantity, **columns})


def backorders(stock, lot, pipeline=7.5):
    units = np.arange(200)
    chances = stats.poisson.pmf(units, pipeline)
    return np.mean(
        [chances @ np.maximum(units - position, 0) for position in range(stock - lot + 1, stock + 1)]
    )


def depot():
    """Four bases that use one a week, a week from a depot that waits three weeks for eight."""
    bases = [f"b{n}" for n in range(4)]
    tables = {
        "parts": pd.DataFrame({"part": ["a"], "price": 1, "lead_days": 21, "order_quantity": 8}),
        "sites": pd.DataFrame(
            {"site": ["depot", *bases], "parent": [None] + ["depot"] * 4, "transit_days": [None] + [7] * 4}
        ),
        "demand": pd.DataFrame({"part": "a", "site": bases, "demand_per_year": 365 / 7}),
    }
    return tables, pd.DataFrame({"part": "a", "site": ["depot", *bases], "quantity": [9 + 8, 3, 3, 3, 3]})


@pytest.mark.parametrize(("point", "short", "filled"), ROSSETTI)
def test_rossettis_single_site(point, short, filled):
    result = sparopt.evaluate(one_part(), plan(point + 5))
    assert (result.backorders, result.fill_rate) == (printed(short), printed(filled))
    run = sparopt.simulate(one_part(), plan(point + 5), precision=0.03)
    within(run.backorders_ci, float(short))
    within(run.fill_rate_ci, float(filled))


def test_rossettis_depot():
    assert sparopt.evaluate(*depot(), evaluator="exact").backorders / 4 == printed("0.0726389")
    # His two moments give 0.0712212, which is 2% short.
    assert sparopt.evaluate(*depot()).backorders / 4 == pytest.approx(0.0726389, rel=0.002)
    within(sparopt.simulate(*depot()).backorders_ci, 4 * 0.0726389)


def test_a_run_starts_anywhere_in_the_order_cycle():
    """An order lasts a century, so runs that began with a full shelf would never be short."""
    slow = one_part(demand_per_year=0.1, lead_days=365, order_quantity=10)
    run = sparopt.simulate(slow, plan(9), years=10, replications=20_000)
    assert run.backorders == pytest.approx(backorders(9, 10, 0.1), rel=0.1)


@pytest.mark.parametrize("times", ["exponential", "lognormal"])
def test_an_order_arrives_whole_under_random_times(times):
    """An order comes once in 80 years, so hardly two are out at once. Each leaves one request waiting for its
    whole lead time, and the later requests for E(time²) × rate ÷ 2."""
    slow = one_part(demand_per_year=0.5, lead_days=365, order_quantity=40)
    square = {"exponential": 2.0, "lognormal": 1.25}[times]
    run = sparopt.simulate(slow, plan(39), times=times, precision=0.03)
    within(run.backorders_ci, 0.5 / 40 * (1 + 0.5 * square / 2))


@pytest.mark.parametrize(
    "columns",
    [
        {"variance_to_mean": 3},
        {"variance_to_mean": 6, "order_quantity": 2},
        {"no_fault_fraction": 0.3, "test_days": 20},
    ],
    ids=str,
)
def test_one_site_keeps_its_promise(columns):
    run = sparopt.simulate(one_part(**columns), plan(11), precision=0.03)
    within(run.backorders_ci, run.promised.backorders)
    within(run.fill_rate_ci, run.promised.fill_rate)


def test_an_uncertain_rate_keeps_its_backorders():
    run = sparopt.simulate(one_part(rate_cv=0.3), plan(11), precision=0.03)
    within(run.backorders_ci, run.promised.backorders)


def test_a_reordered_sub_part_holds_up_repairs():
    tables = frames(
        parts="part,price,demand_per_year,repair_days,lead_days,order_quantity top,9,36.5,20,, seal,1,,,60,6",
        structure="parent,part,share top,seal,0.8",
        plan="part,quantity top,3 seal,8",
    )
    stock = tables.pop("plan")
    run = sparopt.simulate(tables, stock)
    assert run.promised.backorders == pytest.approx(run.backorders, rel=0.03)
    assert sparopt.evaluate(tables, stock.assign(order_quantity=1)).backorders < 0.7 * run.backorders


def test_a_simulation_says_that_it_leaves_out_the_cost_of_a_year():
    run = sparopt.simulate(one_part(order_cost=50), plan(12), replications=2)
    assert ["order_cost" in each for each in run.warnings] == [True]


def test_todays_levels_wait_for_min():
    table = one_part(Min=8, Max=12).drop(columns="order_quantity")
    assert sparopt.evaluate(table, "current").backorders == printed("0.385413")
    within(sparopt.simulate(table, "current", precision=0.03).backorders_ci, 0.385413)


def test_top_sites_that_lend_keep_todays_max_and_order_one_for_one():
    tables = frames(
        parts="part,price,lead_days a,1,30",
        sites="site,pool,lateral_days x,p,1 y,p,1",
        demand="part,site,demand_per_year a,x,30 a,y,30",
        stock="part,site,current_min,current_max a,x,1,4 a,y,1,4",
    )
    result, highest = (
        sparopt.evaluate(tables, "current"),
        frames(plan="part,site,quantity a,x,4 a,y,4")["plan"],
    )
    assert result.backorders == sparopt.evaluate(tables, highest).backorders
    assert any("lends orders one for one" in each for each in result.warnings)


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_a_plans_own_order_quantity_is_read_back_and_wins(tmp_path, ending):
    path = tmp_path / f"plan.{ending}"
    sparopt.evaluate(one_part(), plan(12)).write(path)
    for other in (one_part(order_quantity=2), one_part().drop(columns="order_quantity")):
        assert sparopt.evaluate(other, path).backorders == printed("0.385413")


def test_a_stock_under_a_whole_order_is_ordered_up_to():
    result = sparopt.evaluate(one_part(order_quantity=20), plan(6))
    assert result.backorders == close(backorders(6, 7)) and result.plan["order_quantity"].tolist() == [7]
    within(sparopt.simulate(one_part(order_quantity=20), plan(6)).backorders_ci, backorders(6, 7))


def short_history(**columns):
    return wide(np.array([[2, 1, 2, 1, 2, 1, 3, 0, 4, 2]])).assign(lead_days=MONTH, **columns)


def test_a_replay_worked_by_hand():
    """Min 2 and Max 5 order four at a time. An order takes a month, so each month is short of what it uses
    beyond its opening position. The held-out months use 3, 0, 4 and 2:

    opening positions   short
    5 2 2 2             0 0 2 0
    4 5 5 5             0 0 0 0
    3 4 4 4             0 0 0 0
    2 3 3 3             1 0 1 0
    """
    result = sparopt.backtest(short_history(Min=2, Max=5), holdout=4, stock="current")
    assert result.realised["backorders"] == close(4 / 16)
    assert result.plan.plan["order_quantity"].tolist() == [4]
    assert result.comparison["realised_orders"].tolist() == close([9 / 4] * 2)  # Today's, and as good.
    for table, stock in (
        (short_history(order_quantity=4), {}),
        (short_history(order_quantity=2), {"order_quantity": 4}),
    ):
        given = sparopt.backtest(table, holdout=4, stock=plan(5, **stock).assign(part=0))
        assert given.realised["backorders"] == close(4 / 16)


def test_every_plan_is_promised_and_replayed_with_its_own_lots():
    counts = np.random.default_rng(2).poisson(4, (150, 48))
    table = wide(counts).assign(lead_days=45, order_quantity=3, Min=5, Max=16)
    result = sparopt.backtest(table, holdout=12, folds=2, fill_rate=0.8, method="marginal")
    rows = result.comparison
    assert rows["realised_backorders"].tolist() == pytest.approx(
        rows["promised_backorders"].tolist(), rel=0.15
    )
    assert set(result.plan.plan["order_quantity"]) == {3}
    assert result.folds[1]["realised"] == pytest.approx(result.folds[1]["promised"], rel=0.15)
    # All parts are alike, so only ordering more often could match today's levels for much less.
    assert result.current["cost_to_match"] == pytest.approx(result.current["cost"], rel=0.03)


def test_a_back_test_of_the_annual_cost_replays_the_lots_that_it_chose():
    counts = np.random.default_rng(3).poisson(10, (6, 36))
    table = wide(counts).assign(price=60, Min=14, Max=16)
    rates = {"holding_rate": "20%", "order_cost": 20, "shortage_cost": 300}
    result = sparopt.backtest(
        table, holdout=12, stock="current", objective="annual", method="marginal", **rates
    )
    rows = result.comparison.query("demand_model == 'default'").set_index("plan")
    used, orders = counts[:, 24:].sum(), rows["realised_orders"]
    assert orders["current"] == orders["as good"] == pytest.approx(used / 3, rel=0.01)
    # Wilson's lot is the root of 2 × 120 × 20 ÷ 12, which is 20. Shortages add a little.
    assert orders["optimised"] == orders["part by part"] and 20 <= used / orders["optimised"] <= 24
    assert rows["promised_annual_cost"].idxmin() == "optimised"
    assert rows["promised_annual_cost"]["current"] == result.plan.annual.total
    assert not any("not used" in each for each in result.warnings)


def test_units_on_order_are_set_aside_with_those_on_hand():
    result = sparopt.backtest(short_history(Min=2, Max=5, on_order=3), holdout=4, stock="current")
    assert result.cost.total == 5 and any("set aside" in each for each in result.warnings)

"""Models on which a simpler formula promises far more than the process gives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from tests.support import frames


def one_site(stock, lot=1, **columns):
    parts = pd.DataFrame([{"part": "p", "price": 1, "demand_per_year": 30, "lead_days": 36.5} | columns])
    plan = pd.DataFrame([{"part": "p", "site": "main", "quantity": stock, "order_quantity": lot}])
    return sparopt.evaluate(sparopt.read({"parts": parts}), plan)


@pytest.mark.parametrize(("cv", "stock", "lot"), [(1.0, 11, 1), (0.4, 6, 1), (1.5, 30, 20), (0.7, 7, 8)])
def test_the_fill_rate_weighs_each_rate_by_its_requests(cv, stock, lot):
    factor = stats.gamma(1 / cv**2, scale=cv**2)
    positions = np.arange(stock - lot + 1, stock + 1)
    filled = factor.expect(lambda rate: rate * stats.poisson.cdf(positions - 1, 3 * rate).mean())
    assert one_site(stock, lot, rate_cv=cv).fill_rate == pytest.approx(filled, abs=1e-6)


def depot_and_bases(bases, lot, **columns):
    names = [f"base{n}" for n in range(bases)]
    return {
        "parts": pd.DataFrame([{"part": "p", "price": 1, "lead_days": 20, "order_quantity": lot} | columns]),
        "sites": pd.DataFrame(
            {
                "site": ["depot", *names],
                "parent": [None, *["depot"] * bases],
                "transit_days": [0, *[2] * bases],
            }
        ),
        "demand": pd.DataFrame({"part": "p", "site": names, "demand_per_year": 300 / bases}),
    }


def holding(tables, quantities):
    return pd.DataFrame({"part": "p", "site": tables["sites"]["site"], "quantity": quantities})


def test_a_base_under_a_depot_that_buys_in_lots():
    pipeline = np.convolve(stats.poisson.pmf(np.arange(100), 300 * 20 / 365), np.full(150, 1 / 150))
    waiting = np.append(pipeline[:159].sum(), pipeline[159:])
    at_base = np.convolve(waiting, stats.poisson.pmf(np.arange(40), 300 * 2 / 365))
    backorders = at_base @ np.maximum(np.arange(len(at_base)) - 9, 0)
    assert backorders == pytest.approx(0.0387, abs=1e-4)
    tables = depot_and_bases(1, 150)
    promised = sparopt.evaluate(tables, holding(tables, [158, 9]))
    assert promised.backorders == pytest.approx(backorders, rel=0.05)
    assert promised.fill_rate == pytest.approx(at_base[:9].sum(), abs=0.002)
    assert promised.stock["confidence"].iloc[-1] == pytest.approx(at_base[:10].sum(), abs=0.002)


@pytest.mark.parametrize("hub", [False, True])
@pytest.mark.parametrize(("lot", "point"), [(20, 5), (150, 0), (150, 14), (1000, 3)])
def test_spells_come_close_to_the_whole_distribution(hub, lot, point):
    tables = depot_and_bases(3, lot)
    if hub:
        tables["sites"].loc[2:, "parent"] = "base0"
    for at_base in (1, 2, 4):
        plan = holding(tables, [point + lot, at_base * (1 + hub), at_base, at_base])
        promised, whole = (
            sparopt.evaluate(tables, plan, evaluator=name) for name in ("vari-metric", "exact")
        )
        assert promised.backorders == pytest.approx(whole.backorders, rel=0.08)
        assert promised.fill_rate == pytest.approx(whole.fill_rate, abs=0.01)


def test_a_base_meets_its_depots_backorders_when_the_rate_is_high():
    tables = depot_and_bases(1, 1, rate_cv=0.7)
    plan = holding(tables, [28, 16])
    weighted = stats.gamma(1 / 0.7**2 + 1, scale=0.7**2)
    units, filled = np.arange(16), []
    for rate in 300 * weighted.ppf((np.arange(400) + 0.5) / 400):
        depot = stats.poisson(rate * 20 / 365)
        waiting = np.append(depot.cdf(28), depot.pmf(28 + units[1:]))
        filled.append(waiting @ stats.poisson.cdf(15 - units, rate * 2 / 365))
    assert sparopt.evaluate(tables, plan).fill_rate == pytest.approx(np.mean(filled), abs=0.02)


def pool(members, demand):
    names = [f"base{n}" for n in range(members)]
    return {
        "parts": pd.DataFrame([{"part": "p", "price": 1, "lead_days": 30}]),
        "sites": pd.DataFrame({"site": names, "pool": "all", "lateral_days": 1}),
        "demand": pd.DataFrame({"part": "p", "site": names, "demand_per_year": demand}),
    }


def test_a_pool_of_single_units_fills_as_often_as_its_shelves_are_full():
    tables = pool(10, 6)
    on_shelves = stats.poisson(60 * 30 / 365).expect(lambda away: np.maximum(9 - away, 0))
    promised = sparopt.evaluate(tables, holding(tables, [1] * 9 + [0]))
    assert promised.fill_rate == pytest.approx(on_shelves / 10)
    assert promised.fill_rate == pytest.approx(0.41, abs=0.005)


@pytest.mark.parametrize(("members", "demand", "each"), [(20, 18, 2), (5, 14, 2), (8, 30, 4)])
def test_a_pools_fill_rate_is_near_that_of_simulation_or_under_it(members, demand, each):
    tables = pool(members, demand)
    plan = holding(tables, each)
    simulated = sparopt.simulate(tables, plan, replications=4, years=100)
    assert -0.045 < sparopt.evaluate(tables, plan).fill_rate - simulated.fill_rate < 0.025


@pytest.mark.parametrize("shape", [0.5, 4])
def test_removals_by_age_have_the_backorders_of_simulation(shape):
    tables = frames(
        parts="part,price,mtbf_hours,life_hours,weibull_shape,repair_days,quantity "
        f"p,1,3000,3000,{shape},30,1",
        fleet="site,system,count,hours_per_year main,X,20,3000",
    )
    plan = pd.DataFrame([{"part": "p", "site": "main", "quantity": 8 if shape < 1 else 4}])
    promised, simulated = sparopt.evaluate(tables, plan), sparopt.simulate(tables, plan, precision=0.05)
    assert promised.backorders == pytest.approx(simulated.backorders, rel=0.1)
    assert not promised.warnings


def test_allowing_moves_lets_stock_stay_above_its_max():
    tables = frames(
        parts="part,price,lead_days p,100,30",
        sites="site,parent,transit_days d,, a,d,5",
        demand="part,site,demand_per_year p,a,12",
        stock="part,site,on_hand,max p,a,4,1 p,d,0,2",
    )
    moving = sparopt.solve(tables, fill_rate=0.9, reallocate=True)
    assert moving.cost.total == 0 and moving.fill_rate >= 0.9


def test_a_period_with_no_systems_can_be_cannibalised():
    tables = frames(
        parts="part,price,quantity,mtbf_hours,repair_days p,100,1,1000,30",
        fleet="site,system,count,hours_per_year main,X,4,1000",
        programme="site,period,count,hours main,2030,0,0 main,2031,4,4000",
    )
    empty = sparopt.evaluate(tables, period=2030, cannibalise=True)
    assert empty.backorders == 0
    assert empty.availability == sparopt.evaluate(tables, period=2030).availability
    assert "nan" not in empty.summary()


@pytest.mark.parametrize(("stock", "cut"), [(8, True), (9, False)])
def test_an_order_quantity_that_the_plan_cannot_take_draws_a_warning(stock, cut):
    codes = [getattr(each, "code", "") for each in one_site(stock, lot=10).warnings]
    assert ("plan-lot-cut" in codes) == cut


@pytest.mark.parametrize(("stock", "understated"), [(150, True), (175, False)])
def test_an_assembly_that_waits_for_a_lot_is_warned_of(stock, understated):
    tables = frames(
        parts="part,price,demand_per_year,repair_days,lead_days,order_quantity box,9,300,2,, chip,1,,,20,150",
        structure="parent,part,share box,chip,1",
    )
    plan = pd.DataFrame({"part": ["box", "chip"], "quantity": [15, stock]})
    promised, whole = (sparopt.evaluate(tables, plan, evaluator=name) for name in ("vari-metric", "exact"))
    assert (whole.backorders - promised.backorders > 0.2 * whole.backorders + 1e-3) == understated
    assert ("formula-understates" in [getattr(each, "code", "") for each in promised.warnings]) == understated
    assert not whole.warnings

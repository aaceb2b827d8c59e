"""Time windows and rush supply in pools that lend, against closed forms and simulation."""

import pandas as pd
import pytest
from scipy.stats import poisson

import sparopt
from tests.supply.urgent_models import depot, erlang_loss, held, with_code
from tests.support import close, frames


def pooled(model, lateral_days):
    sites = model["sites"]
    is_base = sites["site"] != "depot"
    lending = sites.assign(pool="p", lateral_days=lateral_days)[["pool", "lateral_days"]][is_base]
    return model | {"sites": sites.join(lending)}


def plants(lateral_days):
    """Two top sites, which use 10 a year in all and have a pipeline of 2."""
    return frames(
        parts="part,price,lead_days,emergency_days,emergency_price a,100,73,5,150",
        sites=f"site,pool,lateral_days east,p,{lateral_days} west,p,{lateral_days}",
        demand="part,site,demand_per_year a,east,6 a,west,4",
    )


def at_east(quantity):
    return pd.DataFrame({"part": ["a"], "site": "east", "quantity": quantity})


def in_time(days):
    """The chance that the two plants, as one with 3 units, meet a request within so many days."""
    return poisson.cdf(2, 10 * (73 - days) / 365)


def test_a_window_counts_a_loan_that_comes_in_time():
    sites = sparopt.evaluate(plants(2), at_east(3), within="1d,2d,30d").sites.set_index("site")
    windows = [f"fill_rate_within_{days}d" for days in (1, 2, 30)]
    # West holds nothing, so each of its units takes two days more than East's.
    assert list(sites.loc["west", windows]) == close([0, in_time(0), in_time(28)])
    assert list(sites.loc["east", windows[1:]]) == close([in_time(2), in_time(30)])


def test_a_pool_of_top_sites_buys_only_when_all_its_members_are_out():
    lost = erlang_loss(2, 3)
    run = sparopt.simulate(plants(2), at_east(3), rush=True, within="2d,5d", replications=4, years=2000)
    assert run.promised.rush.purchases == close(10 * lost)
    waiting = (10 * lost * 5 + 4 * (1 - lost) * 2) / 365  # For purchases, and for all that West borrows.
    assert run.promised.backorders == pytest.approx(waiting, rel=0.1)
    assert run.backorders == pytest.approx(waiting, rel=0.03)
    assert list(run.windows["promised_fill_rate"]) == close([1 - lost, 1])
    assert run.rush.purchases == pytest.approx(10 * lost, rel=0.03)
    assert list(run.windows["fill_rate"]) == pytest.approx([1 - lost, 1], abs=0.006)


def test_a_rushed_pool_whose_supplier_is_never_short_is_one_loss_system():
    model = pooled(depot(3, 24, 10, 0, rush=1), 0.5)
    lost = erlang_loss(72 * 10 / 365, 3)
    run = sparopt.simulate(model, held(3, 0, 1), rush=True, within="12h,1d", replications=4, years=400)
    assert run.promised.rush.shipments == close(72 * lost)
    assert list(run.windows["promised_fill_rate"]) == close([1 - lost, 1])
    assert run.rush.shipments == pytest.approx(72 * lost, rel=0.03)
    assert list(run.windows["fill_rate"]) == pytest.approx([1 - lost, 1], abs=0.006)


@pytest.mark.parametrize("rush", [False, True])
def test_a_pool_whose_supplier_is_short_agrees_with_simulation(rush):
    model = pooled(depot(4, 12, 7, 45, rush=1), 0.5)
    run = sparopt.simulate(model, held(4, 7, 1), rush=rush, within="1d,3d,1w", replications=4, years=2000)
    assert run.promised.backorders == pytest.approx(run.backorders, rel=0.1)
    assert list(run.windows["promised_fill_rate"]) == pytest.approx(list(run.windows["fill_rate"]), abs=0.015)


def test_loans_let_a_solve_meet_a_window_with_less_stock():
    least = next(stock for stock in range(20) if poisson.cdf(stock - 1, 10 * 68 / 365) >= 0.95)
    result = sparopt.solve(plants(0), within="5d=95%")
    assert (result.status, result.plan["quantity"].sum()) == ("optimal", least)
    assert not with_code(result, "window-missed")


def test_a_pool_warns_where_loans_often_drain_its_shelves():
    model = pooled(depot(4, 24, 7, 45), 2)
    run = sparopt.simulate(model, held(4, 14, 1), within="1d", replications=4, years=400)
    assert abs(run.windows["promised_fill_rate"][0] - run.windows["fill_rate"][0]) > 0.015
    assert "often lent" in with_code(run.promised, "formula-misjudges")[0]


def test_a_pool_warns_where_its_stock_lies_with_a_far_member():
    model = pooled(depot(2, 60, [18, 25], 10), 0.5)
    plan = held(2, 12, 0).assign(quantity=[12, 0, 9])
    run = sparopt.simulate(model, plan, within="1d", replications=4, years=400)
    assert run.windows["promised_fill_rate"][0] - run.windows["fill_rate"][0] > 0.015
    assert "resupplied in other times" in with_code(run.promised, "formula-misjudges")[0]

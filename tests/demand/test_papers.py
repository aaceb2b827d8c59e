"""The three demand papers. Expected values are printed ones, or recomputed from their equations."""

import numpy as np
import pytest
from scipy import stats

import sparopt
from examples import aronis, neves
from sparopt.demand.priors import gamma_prior
from tests.support import MODELS, frames


def test_aronis_upper_limit():
    tables = aronis.one_location(81.5)
    assert sparopt.estimate(tables).rates["upper_limit"][0] == pytest.approx(5.526, abs=5e-4)
    row = sparopt.protect(tables, service=0.95, demand="upper-limit").stock.iloc[0]
    assert (row["quantity"], round(row["service"], 3)) == (42, 0.955)


@pytest.mark.parametrize(("omega", "delta", "alpha"), [(1, 2, 3.5615), (0.5, 0.7, 19.43)])
def test_aronis_prior_takes_the_larger_root(omega, delta, alpha):
    assert gamma_prior(omega, delta, 0.95, "mean") == pytest.approx((alpha, omega), rel=3e-4)


@pytest.mark.parametrize("delta", [0.9, 7])
def test_a_percentile_that_no_gamma_meets(delta):
    with pytest.raises(sparopt.InputError, match="no Gamma"):
        sparopt.estimate(aronis.TABLES, delta=delta)


def test_aronis_table_1():
    table = aronis.table_1()
    assert table[["alpha", "S", "S after"]].T.to_numpy().tolist() == [
        [4, 13, 7, 18],
        [106, 84, 109, 84],
        [39, 40, 39, 40],
    ]


def test_aronis_table_2_and_no_failure_counted_twice():
    estimate = sparopt.estimate(aronis.TABLES, calibrate_to=1997)
    assert estimate.calibration.iloc[0].tolist() == pytest.approx(["A", 36, 0.5017, 0.6988], abs=5e-5)
    assert estimate.rates["failures"][0] == 95  # Only 1998 updates location 1.


def test_aronis_table_4():
    table = aronis.table_4()
    assert table["1999"].tolist() == table["printed 1999"].tolist()
    assert table["1998"].tolist() == [21, 42, 14, 39, 13, 19, 11, 2, 3, 39, 2, 21]


def test_aronis_table_5():
    totals = aronis.table_5()[["1998", "1999"]].to_numpy().tolist()
    assert totals == [[359, 230], [559, 206], [322, 203], [62, 53], [193, 175]]


def kim(**changes):
    tables = sparopt.read(MODELS / "kim-flight-lines").tables
    return tables | {"parts": tables["parts"].assign(**changes)}


def test_kim_lines():
    lines = sparopt.schedule(kim(), risk=0.1).stock.query("role == 'line'")
    assert lines.groupby("period")["pipeline"].sum()[:2].tolist() == pytest.approx([3.2963, 2.6866], abs=5e-5)
    assert lines["quantity"].tolist() == stats.poisson.isf(0.1, lines["pipeline"]).tolist()


def test_kim_shop():
    shop = sparopt.schedule(kim(), risk=0.1).stock.query("role == 'shop'")
    assert shop["pipeline"].iloc[[0, 1, 2, 35]].tolist() == pytest.approx(
        [1.813, 1.676, 1.549, 1.170], abs=5e-4
    )
    assert shop["quantity"].tolist() == [5] + [4] * 35


def test_kim_shop_with_one_repairer():
    schedule = sparopt.schedule(kim(repairers=1), risk=0.1)
    assert schedule.stock.query("role == 'shop'")["quantity"].tolist() == [5, 7, 7] + [8] * 21 + [7] * 12
    assert any("overloaded" in warning for warning in schedule.warnings)


def test_solve_at_a_period_uses_its_rates():
    failures = 0.00145 * (16_000**0.86 - 8_000**0.86)
    days = 10 + 2 * (10 * 46 + 7 * 50) / 96  # In repair, and on the way there and back.
    for period in (2, "2001-02"):
        assert sparopt.evaluate(kim(), period=period).backorders == pytest.approx(failures / 30 * days)
    assert sparopt.solve(kim(), period=2, backorders=0.1).backorders <= 0.1
    with pytest.raises(sparopt.InputError, match="not in the programme"):
        sparopt.evaluate(kim(), period=37)


@pytest.mark.parametrize("item", neves.TABLE_3)
def test_neves_table_3(item):
    actual, methods = neves.TABLE_3[item]
    for forecasts, mad, short in methods.values():
        errors = sparopt.Forecast.errors(actual, forecasts)
        assert (errors["mad"], errors["units_short"]) == (mad, short)


@pytest.mark.parametrize(("availability", "level"), [(0.9, 0.95), (0.96, 0.97), (0.965, 0.98), (0.99, 0.995)])
def test_neves_lifetime_buy(availability, level):
    stock = sparopt.protect(
        MODELS / "neves-flight-protection", availability=availability, years=5, history=False
    ).stock
    failures = 40 * np.array([2, 2, 1]) * 8760 / np.array([40_000, 60_000, 90_000]) * 5
    assert stock["quantity"].tolist() == stats.poisson.ppf([0.99, level, level], failures).tolist()


def test_the_upper_limit_drops_only_the_warning_about_the_prior():
    tables = frames(
        parts="part,price,lead_days,demand_per_year,rate_cv seal,5,30,1,0.1 priority-valve,5,30,,",
        history="part,period,failures seal,2020,90 seal,2021,80 priority-valve,2020, priority-valve,2021,",
    )
    assert any("conflicts with the prior" in each for each in sparopt.protect(tables, service=0.9).warnings)
    warnings = " ".join(sparopt.protect(tables, service=0.9, demand="upper-limit").warnings)
    assert "no observed period for priority-valve" in warnings and "conflicts" not in warnings

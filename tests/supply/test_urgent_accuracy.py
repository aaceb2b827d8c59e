"""Rush supply and windows with lumps and large stocks, and the warnings where a formula is poor."""

import math

import pandas as pd
import pytest

import sparopt
from tests.support import close, frames

BASES = ("b1", "b2")


def two_bases(yearly, transit_days, lead_days, **part):
    rows = " ".join(f"{base},depot,{transit_days},1" for base in BASES)
    tables = frames(sites=f"site,parent,transit_days,emergency_transit_days depot,,, {rows}")
    return tables | {
        "parts": pd.DataFrame([{"part": "a", "price": 1, "lead_days": lead_days, **part}]),
        "demand": pd.DataFrame({"part": "a", "site": BASES, "demand_per_year": yearly}),
    }


def plan(at_depot, at_each_base):
    return pd.DataFrame({"part": "a", "site": ["depot", *BASES], "quantity": [at_depot, *[at_each_base] * 2]})


def cautions(result):
    return [warning.code for warning in result.warnings if warning.code.startswith("formula-")]


def one_unit_fills(yearly, days, ratio):
    """One unit is a loss system for the lumps, and it meets one request of each that finds it there."""
    mean_lump = (ratio - 1) / math.log(ratio)
    return 1 / (1 + yearly / mean_lump * days / 365) / mean_lump


def test_one_unit_meets_one_request_of_a_lump_and_the_rest_are_bought():
    parts = "part,price,lead_days,demand_per_year,emergency_days,variance_to_mean a,1,73,10,5,3"
    result = sparopt.evaluate(frames(parts=parts), pd.DataFrame({"part": ["a"], "quantity": 1}), rush=True)
    assert result.rush.purchases == close(10 * (1 - one_unit_fills(10, 73, 3)))


def test_one_unit_meets_one_request_of_a_lump_and_the_rest_are_rushed():
    result = sparopt.evaluate(two_bases(24, 10, 0, variance_to_mean=3), plan(0, 1), rush=True)
    assert result.fill_rate == close(one_unit_fills(24, 10, 3))
    assert result.rush.shipments == close(48 * (1 - result.fill_rate))


def test_the_rest_of_a_lump_is_in_time_if_its_own_order_is():
    # The depot is hardly ever out, so nothing waits longer than the transit.
    result = sparopt.evaluate(two_bases(12, 3, 10, variance_to_mean=3), plan(25, 1), within="3d")
    assert result.windows["fill_rate"][0] > 0.999


def test_a_large_stock_that_waits_for_its_supplier_is_no_loss_system():
    # A loss system would fill over 90%, and simulation fills 66%. The formula is rough here, and says so.
    model = two_bases(150, 5, 110)
    run = sparopt.simulate(model, plan(0, 50), rush=True, replications=10)
    assert run.promised.backorders == pytest.approx(run.backorders, rel=0.25)
    assert run.promised.fill_rate == pytest.approx(run.fill_rate, abs=0.06)
    assert cautions(run.promised) == ["formula-misjudges"]


def test_a_supplier_that_is_never_short_draws_no_caution():
    assert not cautions(sparopt.evaluate(two_bases(24, 10, 0), plan(0, 2), rush=True, within="1d"))


@pytest.mark.parametrize(
    ("model", "stock"),
    [
        (two_bases(60, 10, 60), plan(20, 6)),  # Two moments of the supplier's backorders give 40% too many.
        (two_bases(5, 24, 21), plan(1, 1)),  # A base's own orders empty the depot.
        (two_bases(12, 7, 45), plan(3, 1)),
    ],
)
def test_a_supplier_that_is_sometimes_short_agrees_with_simulation(model, stock):
    run = sparopt.simulate(model, stock, rush=True, replications=4, years=4000)
    assert run.promised.backorders == pytest.approx(run.backorders, rel=0.12)
    assert run.promised.rush.shipments == pytest.approx(run.rush.shipments, rel=0.1)


def test_a_wait_for_a_supplier_that_is_always_out_ends_within_its_lead_time():
    run = sparopt.simulate(
        two_bases(24, 3, 30), plan(0, 1), rush=True, within="1d,1w,2w,4w", replications=4, years=2000
    )
    assert list(run.windows["promised_fill_rate"]) == pytest.approx(list(run.windows["fill_rate"]), abs=0.015)


def test_a_window_warns_only_if_it_outlasts_the_rush():
    model = two_bases(12, 7, 45)
    assert not cautions(sparopt.evaluate(model, plan(3, 1), rush=True, within="4h"))
    assert cautions(sparopt.evaluate(model, plan(3, 1), rush=True, within="3d")) == ["formula-misjudges"]


def test_a_window_warns_where_a_rushed_site_waits_for_its_suppliers_lot():
    result = sparopt.evaluate(two_bases(60, 5, 60, order_quantity=40), plan(45, 3), rush=True, within="3d")
    assert [warning for warning in result.warnings if "known only roughly" in warning]


def test_a_window_warns_where_a_rushed_site_with_no_stock_repairs_some_units():
    model = two_bases(24, 7, 45, repair_days=45)
    model |= frames(repair="part,site,fraction,repair_days a,b1,0.5,9 a,b2,0.5,9")
    assert cautions(sparopt.evaluate(model, plan(4, 0), rush=True, within="3d")) == ["formula-misjudges"]

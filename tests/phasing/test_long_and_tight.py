"""Models too large for brute force: long programmes, and budgets that barely cover the targets."""

import numpy as np
import pytest

import sparopt
from benchmarks.phasing import monthly, with_programme
from benchmarks.shape import Shape
from sparopt.optimisation.phasing import key_periods

SURGE = "2031-05"


@pytest.fixture(scope="module")
def surging():
    """Three years of a growing fleet, one base of which works ten times as hard in a single month."""
    tables = monthly(with_programme(Shape(60, 3), "growing", 36))
    programme = tables["programme"]
    surge = (programme["period"] == SURGE) & (programme["site"] == programme["site"].iloc[0])
    programme["hours"] *= np.where(surge, 1.0, 0.1)
    return sparopt.read(tables)


@pytest.mark.parametrize("foreseen", [True, False])
def test_a_surge_in_one_month_of_many_is_met_and_bought_for_no_sooner(surging, foreseen, monkeypatch):
    if not foreseen:
        monkeypatch.setattr(key_periods, "rough_needs", lambda horizon: np.ones((len(horizon), 1)))
    buying = sparopt.phase(surging, site_availability=0.98, discount_rate=0.1, gap=0.03)
    assert buying.gap <= 0.03
    assert (buying.groups["availability"] >= 0.98).all()
    spend = buying.periods.set_index("period")["spend"]
    assert spend.idxmax() == SURGE

    held = buying.plan[buying.plan["period"] == SURGE].drop(columns="period")
    assert (sparopt.evaluate(surging, held, period=SURGE).groups["availability"] >= 0.98).all()
    alone = sparopt.solve(surging, period=SURGE, site_availability=0.98, gap=0.01)
    assert alone.bound <= spend[:SURGE].sum() <= 1.1 * alone.cost.total


def test_budgets_that_barely_cover_the_targets_leave_a_narrow_gap():
    model = sparopt.read(with_programme(Shape(250, 5), "growing", 4))
    cheapest = sparopt.phase(model, site_availability=0.95, discount_rate=0.08, gap=0.02)
    budgets = 1.02 * cheapest.periods["spend"].to_numpy()
    buying = sparopt.phase(model, site_availability=0.95, budgets=budgets)
    assert buying.gap <= 0.02
    assert buying.backorders < cheapest.backorders
    assert (np.cumsum(buying.periods["spend"]) <= np.cumsum(budgets)).all()
    assert (buying.groups["availability"] >= 0.95).all()


def test_waves_of_several_parts_in_different_years_leave_a_narrow_gap():
    tables = with_programme(Shape(150, 5), "growing", 8)
    parts = tables["parts"]
    wears = (np.arange(len(parts)) % 15 == 0) & parts["duane_beta"].isna()
    years = np.linspace(3, 6, len(parts))
    parts["life_hours"] = np.where(wears, years * tables["fleet"]["hours_per_year"].mean(), np.nan)
    buying = sparopt.phase(tables, site_availability=0.95, discount_rate=0.08, gap=0.02)
    assert buying.gap <= 0.03
    assert (buying.groups["availability"] >= 0.95).all()

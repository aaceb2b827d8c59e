"""Pipelines over time, against closed forms and the overhaul wave that was simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import sparopt
from sparopt.compiling import kernel
from sparopt.evaluation.over_time.narrow import narrow_figures
from sparopt.evaluation.over_time.renewals import Life, due_chances, scattered_by
from tests.support import close, frames, model_plan, model_tables

MONTHS = "setting,value period_days,30"
TEN_SYSTEMS = "site,system,count,hours_per_year main,S,10,1200"
NEW_TRAINS = {
    "parts": "part,quantity,price,mtbf_hours,life_hours,repair_days BOGIE,2,80000,200000,15000,90",
    "fleet": "site,system,count,hours_per_year main,Train,30,3000",
    "programme": "site,period,hours,count main,2030,45000,15 "
    + " ".join(f"main,{year},90000,30" for year in range(2031, 2037)),
}


@kernel
def narrow(mean, sure, chance, stock):
    return narrow_figures(mean, sure, chance, stock)


def programme(*hours, site="main"):
    return "site,period,hours " + " ".join(f"{site},{n + 1},{each}" for n, each in enumerate(hours))


def plan(**quantities):
    return pd.DataFrame({"part": list(quantities), "site": "main", "quantity": list(quantities.values())})


def short(mean, stock):
    """The backorders of a Poisson."""
    return mean * stats.poisson.sf(stock - 1, mean) - stock * stats.poisson.sf(stock, mean)


def codes(result):
    return [warning.code for warning in result.warnings]


def surge(**more):
    tables = {
        "parts": "part,price,quantity,mtbf_hours,lead_days A,1,1,1000,60",
        "fleet": TEN_SYSTEMS,
        "programme": programme(1000, 3000, 3000, 3000),
        "settings": MONTHS,
    }
    return frames(**tables | more)


def test_a_surge_fills_the_pipeline_over_its_lead_time():
    periods = sparopt.evaluate(surge(), plan(A=4), transient=True).periods
    assert list(periods["backorders"]) == close([0.075141, 0.356081, 1.460282, 2.233003], rel=1e-5)


def test_a_period_shorter_than_its_pipelines_warns_unless_it_is_followed():
    assert "period-shorter-than-pipelines" in codes(sparopt.phase(surge(), backorders=1))
    assert "period-shorter-than-pipelines" not in codes(sparopt.phase(surge(), backorders=1, transient=True))


def test_backorders_outlast_the_demand():
    tables = surge(programme=programme(3000, 0, 0, 0))
    draining = [integrate.quad(lambda t: short(6 - 3 * t, 1), month, month + 1)[0] for month in (0, 1)]
    periods = sparopt.evaluate(tables, plan(A=1), transient=True).periods
    assert list(periods["backorders"]) == close([short(6, 1), *draining, 0], rel=1e-3)


def test_a_base_waits_for_what_its_depot_lacked_one_transit_ago():
    tables = surge(
        sites="site,parent,transit_days depot,, main,depot,15",
        programme=programme(1000, 3000, 3000, 3000, 3000),
    )
    stock = pd.DataFrame({"part": "A", "site": ["depot"], "quantity": [3]})

    def demand(start, end):
        return max(min(end, 1) - start, 0) + 3 * max(end - max(start, 1), 0)

    def waiting(month):
        return demand(month - 0.5, month) + short(demand(month - 2.5, month - 0.5), 3)

    right = [integrate.quad(waiting, month, month + 1, points=[month + 0.5])[0] for month in range(5)]
    assert list(sparopt.evaluate(tables, stock, transient=True).periods["backorders"]) == close(
        right, rel=1e-4
    )


def test_a_repair_that_ends_now_waited_for_its_sub_part_one_repair_ago():
    tables = surge(
        parts="part,parent,price,quantity,mtbf_hours,repair_days,lead_days A,,9,1,1000,30, B,A,1,1,1000,,30",
    )

    def demand(start, end):
        return max(min(end, 1) - start, 0) + 3 * max(end - max(start, 1), 0)

    def waiting(month):
        return demand(month - 1, month) + short(demand(month - 2, month - 1), 2)

    right = [integrate.quad(waiting, month, month + 1)[0] for month in range(4)]
    periods = sparopt.evaluate(tables, plan(B=2), transient=True).periods
    assert list(periods["backorders"]) == close(right, rel=1e-4)


@pytest.mark.parametrize("name", ["shared-motor", "airline", "lending-airline"])
def test_a_constant_programme_gives_the_steady_figures(name):
    tables = model_tables(name)
    parts = tables["parts"]
    if "emergency_days" in parts:  # A part that is bought once is used up, and so is never steady.
        parts["lead_days"] = parts["lead_days"].fillna(parts.pop("emergency_days"))
    stock = model_plan(name) if name == "shared-motor" else sparopt.solve(tables, gap=0.2).plan
    fleet = tables["fleet"]
    rows = fleet[["site", "system"]].assign(hours=fleet["count"] * fleet["hours_per_year"])
    tables["programme"] = pd.concat([rows.assign(period=year) for year in (2030, 2031)])
    steady = sparopt.evaluate(tables, stock, period=2030)
    periods = sparopt.evaluate(tables, stock, transient=True).periods
    for figure in ("backorders", "availability", "fill_rate"):
        assert list(periods[figure]) == close([getattr(steady, figure)] * 2)


def test_a_constant_programme_gives_the_steady_figures_of_a_life_limit():
    tables = surge(
        parts="part,price,quantity,mtbf_hours,life_hours,repair_days A,1,2,3000,500,60",
        sites="site,parent,transit_days depot,, main,depot,15",
        programme=programme(1000, 1000),
    )
    stock = pd.DataFrame({"part": "A", "site": ["depot", "main"], "quantity": [8, 4]})
    steady = sparopt.evaluate(tables, stock, period=1).backorders
    assert list(sparopt.evaluate(tables, stock, transient=True).periods["backorders"]) == close([steady] * 2)


def test_new_trains_bogies_fall_due_in_a_wave():
    result = sparopt.evaluate(frames(**NEW_TRAINS), plan(BOGIE=4), transient=True)
    assert list(result.periods["removals"]) == pytest.approx([0.5, 0.9, 0.9, 0.9, 0.8, 57, 1.7], abs=0.11)
    assert result.worst_period.period == "2035" and not result.warnings
    assert result.availability == pytest.approx(0.84, abs=0.02)


def test_phase_buys_for_the_wave_without_a_flag():
    tables = frames(**NEW_TRAINS)
    buying = sparopt.phase(tables, availability=0.98)
    assert list(buying.buys["period"]) == ["2035"]
    assert any("misjudge the systems that are down" in warning for warning in buying.warnings)
    run = sparopt.simulate(tables, buying, transient=True, availability=0.98, replications=40)
    assert run.verdict.held


def test_a_depots_units_come_in_time_to_serve_their_period():
    tables = surge(
        sites="site,parent,transit_days depot,, main,depot,20",
        stock="part,site,max A,main,4",
        programme=programme(1000, 4000, 4000, 4000),
    )
    buying = sparopt.phase(tables, backorders=0.7, transient=True)
    at_the_depot = buying.buys.query("site == 'depot' and period > 1")
    assert set((at_the_depot["period"] - at_the_depot["order_by"]).round(3)) == {round((60 + 20) / 30, 3)}
    run = sparopt.simulate(tables, buying, transient=True, replications=8000)
    assert list(run.periods["backorders"]) == pytest.approx(list(buying.periods["backorders"]), rel=0.08)


def test_systems_of_one_age_lose_their_units_on_one_day():
    tables = surge(
        parts="part,price,quantity,life_hours,failures_per_million_hours,repair_days A,1,2,5150,0,6",
        fleet="site,system,count,hours_per_year,age_hours main,S,10,1200,5000",
        programme=programme(1000, 1000, 1000),
    )
    periods = sparopt.evaluate(tables, plan(A=5), transient=True).periods
    assert list(periods["removals"]) == close([0, 20, 0], abs=1e-6)
    assert list(periods["backorders"]) == close([0, 15 * 6 / 30, 0], rel=0.03, abs=1e-6)


def test_planned_work_is_certain():
    tables = surge(
        programme=programme(1000, 1000, 1000, 1000), planned="part,period,quantity A,1,6 A,2,6 A,3,6"
    )
    periods = sparopt.evaluate(tables, plan(A=16), transient=True).periods
    assert periods["removals"][2] == close(7)
    assert periods["backorders"][2] == close(short(2, 16 - 12), rel=0.05)  # A Poisson of 14 would give 0.73.


def test_nothing_that_is_used_after_the_last_buy_comes_back():
    tables = surge(
        parts="part,price,quantity,mtbf_hours,lead_days,last_buy,support_until A,1,1,1000,30,1,3",
        programme=programme(3000, 3000, 3000, 3000),
    )
    growing = integrate.quad(lambda month: short(3 * month, 5), 1, 2)[0]
    periods = sparopt.evaluate(tables, plan(A=5), transient=True).periods
    assert list(periods["backorders"]) == close([short(3, 5), short(3, 5), growing, 0], rel=1e-3)


@pytest.mark.parametrize("stock", [2, 5, 8])
def test_units_of_random_age_that_last_to_their_limit_are_a_binomial(stock):
    tables = frames(
        parts="part,price,quantity,failures_per_million_hours,life_hours,repair_days A,1,1,0,1200,109.5",
        fleet=TEN_SYSTEMS,
    )
    away = np.arange(11)
    result = sparopt.evaluate(tables, plan(A=stock))
    assert result.backorders == close(stats.binom.pmf(away, 10, 0.3) @ np.maximum(away - stock, 0), rel=1e-4)
    assert result.fill_rate == close(stats.binom.cdf(stock - 1, 9, 0.3), rel=1e-4)


@pytest.mark.parametrize(("repair_days", "warns"), [(100, False), (400, True)])
def test_a_limit_that_is_shorter_than_the_pipeline_warns(repair_days, warns):
    tables = frames(
        parts=f"part,price,quantity,mtbf_hours,life_hours,repair_days A,1,1,90000,1200,{repair_days}",
        fleet=TEN_SYSTEMS,
    )
    assert ("formula-misjudges" in codes(sparopt.evaluate(tables, plan(A=11)))) == warns


def test_early_failures_come_in_clusters():
    tables = frames(
        parts="part,price,mtbf_hours,life_hours,weibull_shape,repair_days,quantity A,1,3000,3000,0.5,30,1",
        fleet="site,system,count,hours_per_year main,X,20,3000",
    )
    assert sparopt.evaluate(tables, plan(A=8)).backorders == close(0.085, rel=0.05)  # By simulation.


@pytest.mark.parametrize(("held", "warns"), [(0, False), (12, True)])
def test_planned_work_that_is_nearly_covered_under_a_depot_warns(held, warns):
    tables = surge(
        sites="site,parent,transit_days depot,, main,depot,5",
        programme=programme(100, 100, 100),
        planned="part,site,period,quantity A,main,1,6 A,main,2,6 A,main,3,6",
    )
    result = sparopt.evaluate(tables, plan(A=held + 1), transient=True)
    assert any("nearly covers a wave" in warning for warning in result.warnings) == warns


def test_a_target_that_is_missed_outside_the_worst_period_warns():
    tables = surge(
        parts="part,price,quantity,mtbf_hours,lead_days,group A,1,1,1000,3,x B,1,1,1e9,3,y",
        programme=programme(1000, 1000, 7000),
        planned="part,period,quantity B,1,1",
        targets="measure,group,value backorders,y,0.05",
    )
    result = sparopt.evaluate(tables, transient=True)
    assert result.worst_period.period == 3
    assert "in 1, the plan misses row 2 of the targets table" in result.warnings


def test_what_cannot_have_instants_says_so():
    tables = surge(parts="part,price,quantity,mtbf_hours,lead_days,order_quantity A,1,1,1000,60,3")
    assert "period-by-its-means" in codes(sparopt.evaluate(tables, plan(A=6), transient=True))


def test_a_sub_part_whose_age_is_not_followed_says_so():
    tables = frames(**NEW_TRAINS)
    axle = {"part": "AXLE", "parent": "BOGIE", "quantity": 1, "price": 9, "life_hours": 4e5, "lead_days": 9}
    tables["parts"] = pd.concat([tables["parts"], pd.DataFrame([axle | {"mtbf_hours": 1e6}])])
    assert "sub-part-not-aged" in codes(sparopt.evaluate(tables, transient=True))


@pytest.mark.parametrize("option", [{"period": 1}, {"reallocate": True}, {"evaluator": "exact"}])
def test_what_has_no_meaning_over_time_is_refused(option):
    with pytest.raises(
        sparopt.InputError, match=f"--transient cannot be combined with --{next(iter(option))}"
    ):
        sparopt.evaluate(surge(), transient=True, **option)


@pytest.mark.parametrize(
    ("rest", "trials", "last", "chance"), [(0, 7, 0, 0.4), (2.5, 40, 0.3, 0.9), (1, 0, 0.1, 0.2)]
)
def test_a_narrow_pipeline_is_a_binomial_and_a_poisson(rest, trials, last, chance):
    counts = np.arange(120)
    masses = np.convolve(stats.binom.pmf(counts, trials, chance), [1 - last, last])
    masses = np.convolve(masses, stats.poisson.pmf(counts, rest))[: len(counts)]
    sure = trials * chance + last + 1e-12
    for stock in (0, 1, 5, 38, 45):
        over = np.maximum(counts - stock, 0)
        right = masses @ over, masses @ (over * (over - 1)), masses[stock:].sum(), masses[stock + 1 :].sum()
        assert narrow(rest + sure, sure, chance, stock) == close(right)


def test_a_limit_on_random_failures_leaves_their_rate_as_it_is():
    """With no wear, a place has one failure in each mean life, whatever else comes off."""
    life = Life(failure_rate=1 / 800, shape=1.0, limit=1000.0)
    assert np.interp(990, *scattered_by(life, 990)) == close(990 / 800, rel=1e-3)
    assert list(due_chances(life, 2500)) == close(np.exp([-1.25, -2.5]))
    far = np.interp([2e5, 3e5], *scattered_by(life, 3e5))
    assert far[1] - far[0] == close(1e5 / (800 * (1 - np.exp(-1.25))))

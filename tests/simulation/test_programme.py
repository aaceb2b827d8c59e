"""Simulating a whole programme, against closed forms and cases that can be worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import poisson

import sparopt
from tests.support import close, frames

TRAINS = {
    "fleet": "site,system,count,hours_per_year main,Train,30,3000",
    "parts": "part,quantity,price,mtbf_hours,life_hours,repair_days BOGIE,2,80000,200000,15000,90",
    "programme": "site,period,hours,count main,2030,45000,15 "
    + " ".join(f"main,{year},90000,30" for year in range(2031, 2037)),
}
NETWORK = {
    "sites": "site,parent,transit_days,pool,lateral_days depot,,,, a,depot,10,p,2 b,depot,20,p,2",
    "fleet": "site,system,count,hours_per_year a,jet,4,1000 b,jet,2,1000",
}


def years(hours, counts=None, site="main"):
    """The rows of a programme whose periods are the years from 2030."""
    counts = counts or [""] * len(hours)
    rows = enumerate(zip(hours, counts, strict=True), 2030)
    return " ".join(f"{site},{year},{own},{count}" for year, (own, count) in rows)


def one_site(parts, hours, counts=None, fleet="count,hours_per_year 10,1000", **more):
    columns, cells = fleet.split()
    return frames(
        parts=parts,
        fleet=f"site,system,{columns} main,jet,{cells}",
        programme=f"site,period,hours,count {years(hours, counts)}",
        **more,
    )


def plan(text):
    return frames(plan=text)["plan"]


def simulated(tables, stock="part,quantity a,0", runs=2, **options):
    return sparopt.simulate(tables, plan(stock), transient=True, replications=runs, **options)


def covers(periods, figure, expected):
    """Whether each period's figure is within about four standard errors of what is expected."""
    half_width = periods[f"{figure}_high"] - periods[figure]
    return bool((np.abs(periods[figure] - expected) <= 2 * half_width + 1e-9).all())


def backorders(mean, stock):
    units = np.arange(stock + 1, 200)
    return poisson.pmf(units, mean) @ (units - stock)


def test_the_overhaul_wave_of_new_trains():
    result = simulated(frames(**TRAINS), "part,quantity BOGIE,4", runs=2000, availability=0.98)
    periods = result.periods
    published = [0.5, 0.9, 0.9, 0.9, 0.8, 57, 1.7]  # From 200 runs, so each may be off by 0.2.
    assert periods["removals"].tolist() == pytest.approx(published, abs=0.2)
    assert periods["availability"][5] == pytest.approx(0.84, abs=0.005)
    assert not result.verdict.held
    assert (result.verdict.where, result.verdict.realised) == ("in 2035", close(periods["availability"][5]))


def test_a_surge_fills_the_pipeline_over_its_lead_time():
    months = enumerate([1000, 3000, 3000, 3000], 1)
    tables = frames(
        parts=f"part,quantity,price,mtbf_hours,lead_days a,1,1,1000,{365 / 6}",
        fleet="site,system,count,hours_per_year main,jet,10,1200",
        programme="site,period,hours " + " ".join(f"main,2030-0{month},{hours}" for month, hours in months),
    )
    result = simulated(tables, "part,quantity a,4", runs=6000)
    assert covers(result.periods, "backorders", [0.075141, 0.356081, 1.460282, 2.233003])
    assert covers(result.periods, "removals", [1, 3, 3, 3])
    assert result.verdict.where == "in 2030-04"


def test_a_new_fleet_starts_with_empty_pipelines():
    # Ten systems arrive evenly in the first year, and each then fails twice a year.
    tables = one_site("part,quantity,price,mtbf_hours,repair_days a,1,1,500,146", [5000, 10000], [5, 10])
    entered = (np.arange(10) + 0.5) / 10

    def pipeline(year):
        return 2 * np.clip(year - entered, 0, 0.4).sum()

    expected = [
        quad(lambda year: backorders(pipeline(year), 3), start, start + 1, epsabs=1e-3)[0] for start in (0, 1)
    ]
    assert covers(simulated(tables, "part,quantity a,3", runs=2000).periods, "backorders", expected)


def test_units_of_known_age_fall_due_by_the_hours_that_are_really_run():
    # They have 2,000 hours left. The fleet runs 1,000, then none, and then 2,000 a year: so half way through.
    parts = "part,quantity,price,mtbf_hours,life_hours,repair_days a,2,1,1e15,5000,73"
    tables = one_site(parts, [10000, 0, 20000], fleet="count,hours_per_year,age_hours 10,1000,8000")
    periods = simulated(tables).periods
    assert periods["removals"].tolist() == [0, 0, 20]
    assert periods["backorders"].tolist() == close([0, 0, 20 * 0.2])
    assert periods["availability"].tolist() == close([1, 1, 0.8])


def test_nothing_runs_between_periods_that_do_not_touch():
    # The units have 1,500 hours left, and run 1,000 in 2030. Those of the other part come back in 2031.
    parts = "part,quantity,price,mtbf_hours,life_hours,repair_days a,1,1,1e15,5000,73 b,1,1,1000,,365"
    tables = one_site(parts, [10000] * 3, fleet="count,hours_per_year,age_hours 10,1000,3500")
    tables["programme"] = tables["programme"].drop(index=1)
    periods = simulated(tables, runs=400).periods
    assert covers(periods, "removals", [10, 10 + 10])
    assert covers(periods, "backorders", [10, 5 + 10 * 0.2])


def test_a_limit_by_the_calendar_falls_due_in_an_idle_year():
    parts = "part,quantity,price,life_days,repair_days a,1,1,900,73"
    tables = one_site(parts, [10000, 0, 10000], fleet="count,hours_per_year,age_hours 10,1000,1000")
    assert simulated(tables).periods["removals"].tolist() == [0, 10, 0]


def test_a_limit_by_the_calendar_holds_in_a_steady_run():
    tables = one_site(
        "part,quantity,price,mtbf_hours,life_hours,life_days,repair_days a,1,1,1e15,900,146,73", [1]
    )
    del tables["programme"]
    assert sparopt.simulate(tables, replications=2, years=2).backorders == close(10 * 73 / 146)


def test_a_system_that_has_left_is_not_down():
    # All ten fall due after half a year, and get no unit back. Four leave as the second year starts.
    parts = "part,quantity,price,mtbf_hours,life_hours,repair_days a,1,1,1e15,5000,3650"
    fleet = "count,hours_per_year,age_hours 10,1000,4500"
    for cannibalise in (False, True):
        result = simulated(one_site(parts, [10000, 6000], [10, 6], fleet), cannibalise=cannibalise)
        assert result.periods["availability"].tolist() == close([0.5, 0])
        assert result.periods["backorders"].tolist() == close([5, 10])


def test_planned_work_is_certain_and_grounds_a_system():
    # Four units fall due a quarter of a year apart, and each is away for a tenth of a year.
    parts = "part,quantity,price,mtbf_hours,repair_days a,1,1,1e15,36.5"
    tables = one_site(parts, [10000] * 3, planned="part,period,quantity a,2031,4")
    periods = simulated(tables).periods
    assert periods["removals"].tolist() == [0, 4, 0]
    assert periods["availability"].tolist() == close([1, 1 - 0.4 / 10, 1])
    assert simulated(tables, "part,quantity a,1").backorders == 0


def test_a_last_buy_runs_out_and_its_backorders_end_with_its_support():
    parts = "part,quantity,price,mtbf_hours,lead_days,last_buy,support_until a,1,1,2000,30,2030,2032"
    tables = one_site(parts, [10000] * 4)
    result = simulated(tables, "part,quantity a,11", runs=3000, run_out_risk=0.2)
    assert (result.verdict.measure, result.verdict.held) == ("run_out_risk", False)
    assert result.last_buys["expected_left"][0] == pytest.approx(11 - 10 + backorders(10, 11), abs=0.15)
    assert covers(result.last_buys, "run_out_chance", poisson.sf(11, 10))
    third_year = quad(lambda year: backorders(5 * year, 11), 1, 2)[0]
    assert covers(result.periods[2:], "backorders", [third_year, 0])
    assert covers(result.periods, "removals", [5, 5, 5, 0])


def test_a_provisioned_part_runs_out_as_its_demand_passes_its_stock():
    parts = "part,quantity,price,mtbf_hours,emergency_days,emergency_price a,1,1,2000,30,7"
    tables = one_site(parts, [10000, 4000], settings="setting,value horizon_years,2")
    result = simulated(tables, "part,quantity a,8", runs=3000)
    assert covers(result.last_buys, "run_out_chance", poisson.sf(8, 7))
    assert result.complementary_cost == pytest.approx(7 * backorders(7, 8), rel=0.12)


def test_stock_that_is_bought_for_a_period_serves_those_that_wait():
    parts = "part,quantity,price,mtbf_hours,life_hours,repair_days a,1,1,1e15,5000,3650"
    tables = one_site(parts, [10000] * 3, fleet="count,hours_per_year,age_hours 10,1000,4500")
    result = simulated(tables, "part,period,quantity a,2030,2 a,2032,7")
    assert result.periods["backorders"].tolist() == close([4, 8, 3])


def test_a_lowered_level_runs_down():
    parts = "part,quantity,price,mtbf_hours,lead_days a,1,1,500,73"
    result = simulated(one_site(parts, [10000] * 3), "part,period,quantity a,2030,9 a,2031,3", runs=600)
    assert covers(result.periods[::2], "backorders", [backorders(4, 9), backorders(4, 3)])


CONSTANT_CASES = {
    "assemblies, lumps and lending": {
        "parts": "part,price,mtbf_hours,repair_days,variance_to_mean,repair_fraction "
        "a,9,400,30,2,0.3 b,1,900,40,,",
        "structure": "parent,part,quantity jet,a,1 a,b,1",
    },
    "life limits and uncertain rates": {
        "parts": "part,quantity,price,mtbf_hours,repair_days,life_hours,weibull_shape,rate_cv "
        "a,2,9,900,30,700,2,0.3",
    },
    "a shop": {
        "parts": "part,quantity,price,mtbf_hours,repair_days,shop,bench_days a,1,9,400,30,bay,12",
        "shops": "shop,site,repairers bay,depot,1",
    },
    "lots": {
        "parts": "part,quantity,price,mtbf_hours,lead_days,order_quantity a,1,9,400,60,2",
        "sites": "site,parent,transit_days depot,, a,depot,10 b,depot,20",
    },
}


@pytest.mark.parametrize("case", CONSTANT_CASES)
def test_a_constant_programme_gives_the_figures_of_a_steady_run(case):
    programme = f"site,period,hours,count {years([4000] * 2, site='a')} {years([2000] * 2, site='b')}"
    tables = frames(**NETWORK | CONSTANT_CASES[case], programme=programme)
    stock = "part,site,quantity a,depot,1 a,a,1"
    steady = sparopt.simulate(tables, plan(stock), within="3d")
    result = simulated(tables, stock, runs=1000, within="3d")
    for figure in ("backorders", "availability", "fill_rate"):
        assert covers(result.periods, figure, getattr(steady, figure))
    assert covers(result.windows, "fill_rate", steady.windows["fill_rate"][0])


def test_every_form_of_a_phased_plan_gives_the_same_runs(tmp_path):
    parts = "part,name,quantity,price,mtbf_hours,repair_days,on_hand a,Pump,1,1,900,40,1 b,Fan,1,5,2000,40,0"
    tables = one_site(parts, [4000, 10000, 10000], [4, 10, 10])
    phased = sparopt.phase(tables, availability=0.99)
    phased.write(tmp_path / "phase.xlsx")
    phased.write(tmp_path / "buys.csv")
    forms = (phased, phased.plan, phased.buys, tmp_path / "phase.xlsx", tmp_path / "buys.csv")
    first, *others = (sparopt.simulate(tables, form, transient=True, replications=20) for form in forms)
    assert phased.buys["period"].nunique() > 1
    for other in others:
        pd.testing.assert_frame_equal(other.periods, first.periods)


def test_each_target_is_judged_in_its_worst_period(tmp_path):
    parts = "part,quantity,price,mtbf_hours,repair_days,group a,1,1,500,30,x b,1,1,500,30,y"
    targets = "measure,value,group fill_rate,0.9,x fill_rate,0.9,y"
    tables = one_site(parts, [10000, 12000, 2000], [10, 10, 10], targets=targets)
    result = simulated(tables, "part,quantity a,9 b,2", runs=200)
    held = {verdict.where.split(" in ")[0]: verdict.held for verdict in result.verdicts}
    assert held == {"for group x": True, "for group y": False}
    assert result.verdict.where == "for group y in 2031"
    result.write(tmp_path / "run.xlsx")
    result.write_report(tmp_path / "run.html")
    written = result.to_dict()["periods"]
    assert [row["backorders"] for row in written] == close(result.periods["backorders"].tolist())


@pytest.mark.parametrize(
    ("stock", "options", "words"),
    [
        ("part,quantity a,1", {"years": 3}, "takes no --years"),
        ("part,quantity a,1", {"judged": "year"}, "cannot be combined with --judged"),
        ("part,period,quantity a,2040,1", {}, "not in the programme"),
        ("part,period,quantity a,2030,1 a,2030,2", {}, "duplicate"),
    ],
)
def test_what_is_refused(stock, options, words):
    tables = one_site("part,quantity,price,mtbf_hours,repair_days a,1,1,500,30", [10000])
    with pytest.raises(sparopt.InputError, match=words):
        simulated(tables, stock, **options)

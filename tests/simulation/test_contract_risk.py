"""A simulation's verdict, and the chance that a period misses, against closed forms and plain simulation."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import sparopt
from sparopt.cli.app import app
from sparopt.errors import InputError
from tests.support import MODELS, frames, model_plan, model_tables

# One system, whose one part comes off 36.5 times a year and is away for 20 days: a pipeline of 2.
RATE, DAYS = 36.5, 20
TUG = frames(
    parts="part,price,quantity,mtbf_hours,repair_days a,1,1,240,20",
    fleet="site,system,count,hours_per_year main,tug,1,8760",
)
# Nothing is held, so every request misses. Each part and site has a rate of its own.
EMPTY_SHELVES = frames(
    parts="part,price,repair_days,group a,1,5,vital b,1,5,other",
    sites="site,parent north, south,",
    demand="part,site,demand_per_year a,north,1 a,south,2 b,north,4 b,south,8",
)


def holding(quantity):
    return pd.DataFrame({"part": ["a"], "quantity": [quantity]})


def agrees(contract, expected, own_error=0.0):
    """Inside the 95% interval widened by half, which a right simulator misses once in 300 seeds."""
    low, high = contract.miss_chance_ci
    assert abs(contract.miss_chance - expected) <= 0.75 * (high - low) + own_error
    assert high - low <= 0.0401


def plain_periods(stock, days, periods=30_000):
    """The tug's figures. With constant times, a request takes the unit of the one `stock` before."""
    rng = np.random.default_rng(1)
    asked = np.cumsum(rng.exponential(365 / RATE, int(1.1 * RATE / 365 * days * (periods + 9))))
    served = np.maximum(asked[stock:], asked[:-stock] + DAYS)
    asked = asked[stock:]
    edges = days * np.arange(9, periods + 9)

    def time_within(starts, ends):
        def since(times):
            passed = np.searchsorted(times, edges)
            return passed * edges - np.append(0, np.cumsum(times))[passed]

        return np.diff(since(starts) - since(ends))

    requests = np.histogram(asked, edges)[0]
    late = np.histogram(asked[served > asked], edges)[0]
    waiting = time_within(asked, served)
    down = time_within(np.maximum(asked, np.append(0, served[:-1])), served)
    return {
        "fill_rate": 1 - late / np.maximum(requests, 1),
        "backorders": waiting / days,
        "wait_hours": 24 * waiting / np.maximum(requests, 1),
        "availability": 1 - down / days,
    }


@pytest.mark.parametrize(("judged", "days"), [("year", 365), ("month", 365 / 12)])
def test_each_kind_of_target_misses_as_often_as_in_a_plain_simulation(judged, days):
    plain = plain_periods(4, days)
    down_too_long = plain["availability"] < 0.95
    unfilled = plain["fill_rate"] < 0.85 - 1e-9
    cases = [
        ({"availability": 0.95}, down_too_long),
        ({"site_availability": 0.95}, down_too_long),
        ({"readiness": 1, "confidence": 0.95}, down_too_long),
        ({"fill_rate": 0.85}, unfilled),
        ({"backorders": 0.1}, plain["backorders"] > 0.1),
        ({"wait_hours": 20}, plain["wait_hours"] > 20),
        ({"availability": 0.95, "fill_rate": 0.85}, down_too_long | unfilled),
    ]
    for targets, missed in cases:
        run = sparopt.simulate(TUG, holding(4), judged=judged, replications=100, years=30, **targets)
        agrees(run.contract, missed.mean(), own_error=0.006)


@pytest.mark.parametrize(
    ("group", "site", "rate"), [("", "", 15), ("vital", "", 3), ("", "north", 5), ("vital", "south", 2)]
)
def test_a_row_of_the_targets_table_misses_in_a_month_with_any_of_its_requests(group, site, rate):
    rows = (
        f"measure,value,group,site fill_rate,0.5,{group},{site} backorders,9,{group},{site} wait_hours,1e9,,"
    )
    run = sparopt.simulate(EMPTY_SHELVES | frames(targets=rows), judged="month", penalty="2k")
    agrees(run.contract, 1 - np.exp(-rate / 12))
    assert run.contract.expected_penalty == pytest.approx(12 * 2000 * run.contract.miss_chance)
    assert [each.realised for each in run.verdicts] == pytest.approx([0, rate * 5 / 365, 120], rel=0.03)
    assert (run.verdict.measure, run.verdict.held) == ("fill_rate", False)
    assert not any("targets table is not used" in each for each in run.warnings)


def test_the_availability_for_a_group_counts_only_its_own_backorders():
    tables = frames(
        parts="part,price,quantity,mtbf_hours,repair_days,group a,1,1,8760,36.5,vital b,1,1,876,36.5,other",
        fleet="site,system,count,hours_per_year main,tug,3,8760",
        targets="measure,value,group availability,0.95,vital",
    )
    verdict = sparopt.simulate(tables).verdict
    assert verdict.realised == pytest.approx(1 / 1.1, abs=1.5 * verdict.noise) and verdict.noise < 0.003
    assert (verdict.held, verdict.where) == (False, "for group vital")


@pytest.mark.parametrize(("cv", "demand"), [(0, stats.poisson(4)), (0.5, stats.nbinom(4, 0.5))])
def test_a_year_misses_once_a_provisioned_part_runs_out(cv, demand):
    tables = frames(
        parts=f"part,price,demand_per_year,emergency_days,rate_cv a,1,4,900,{cv}",
        settings="setting,value horizon_years,1",
    )
    run = sparopt.simulate(tables, holding(4), fill_rate=0.8, judged="year", replications=2500)
    agrees(run.contract, demand.sf(5))


def test_a_wait_after_the_horizon_is_in_no_period():
    tables = frames(
        parts="part,price,demand_per_year,emergency_days a,1,1,900", settings="setting,value horizon_years,1"
    )
    # Each request waits for a uniform share of the year, and k such shares sum to 1 or less once in k!.
    counts = np.arange(20)
    within = stats.poisson.pmf(counts, 1) @ (1 / np.cumprod(np.maximum(counts, 1.0)))
    agrees(sparopt.simulate(tables, backorders=1, judged="year", replications=2500).contract, 1 - within)


def test_periods_that_never_miss_are_not_called_certain():
    contract = sparopt.simulate(TUG, holding(40), fill_rate=0.9, judged="year", replications=20).contract
    assert (
        contract.miss_chance == 0 and contract.miss_chance_ci[1] > 0.1 and contract.expected_penalty is None
    )


@pytest.mark.parametrize(("asked", "held"), [(0.85, True), (stats.poisson.cdf(3, 2), True), (0.87, False)])
def test_the_verdict_is_on_the_target(asked, held):
    run = sparopt.simulate(TUG, holding(4), fill_rate=asked)
    assert run.verdict.held is held and run.verdict.asked == asked
    assert run.verdict.promised == pytest.approx(stats.poisson.cdf(3, 2))
    assert run.verdict.realised == pytest.approx(run.fill_rate)
    assert run.verdict.noise == pytest.approx(np.ptp(run.fill_rate_ci) / 2, rel=0.01)


def test_without_a_target_the_promised_backorders_are_judged():
    queueing = sparopt.simulate(TUG, holding(4), repairers=3, precision=0.05).verdict
    assert (queueing.measure, queueing.asked, queueing.held) == ("backorders", None, False)
    assert sparopt.simulate(TUG, holding(4)).verdict.held


def test_the_models_own_targets_are_the_default_and_the_worst_is_the_verdict():
    tables = TUG | frames(settings="setting,value fill_rate,0.99 backorders,0.07 availability,0.5")

    def verdict(**targets):
        return sparopt.simulate(tables, holding(4), precision=0.03, **targets).verdict

    assert verdict().measure == "fill_rate"
    assert (verdict(fill_rate=0).measure, verdict(fill_rate=0).asked) == ("backorders", 0.07)
    assert verdict(default_targets=False).asked is None


def test_a_limit_is_the_verdict_only_when_it_is_broken():
    assert sparopt.simulate(TUG, holding(4), budget=4).verdict.measure == "backorders"
    over = sparopt.simulate(TUG, holding(4), budget=3).verdict
    assert (over.measure, over.realised, over.held) == ("budget", 4, False)


def test_each_fleet_row_is_judged_on_its_own_figure():
    tables = model_tables("three-echelons")
    tables["fleet"] = tables["fleet"].iloc[::-1]
    run = sparopt.simulate(tables, model_plan("three-echelons"), site_availability=0.99, precision=0.05)
    lowest = run.groups.loc[run.groups["promised_availability"].idxmin()]
    assert run.verdict.where == f"for {lowest['system']} at {lowest['site']}"
    assert run.verdict.promised == lowest["promised_availability"]
    assert run.verdict.realised == pytest.approx(lowest["promised_availability"], abs=0.01)


def test_every_output_opens_with_the_verdict(tmp_path):
    motor = MODELS / "shared-motor"
    command = ["simulate", str(motor), "--stock", str(motor / "plan.csv"), "--availability", "99.9%"]
    command += ["--judged", "year", "--penalty", "1M", "--precision", "5%"]
    files = ["--out", str(tmp_path / "run.xlsx"), "--report", str(tmp_path / "run.html")]
    opening, risk, *_ = CliRunner().invoke(app, command + files).stdout.splitlines()
    assert opening.startswith("The promise did not hold: the target was 99.90% availability")
    assert risk.startswith("The chance that a year misses the target, 99.90% availability, is")
    assert pd.read_excel(tmp_path / "run.xlsx", engine="calamine").iloc[0, 1] == opening
    assert f"<h1>{opening} {risk}" in (tmp_path / "run.html").read_text(encoding="utf-8")
    printed = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert next(iter(printed)) == "verdict" and printed["verdict"]["held"] is False
    assert printed["contract"].keys() >= {"judged", "miss_chance", "miss_chance_ci", "expected_penalty"}


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"judged": "week", "fill_rate": 0.9}, "--judged"),
        ({"judged": "year"}, "--judged needs a target"),
        ({"judged": "year", "budget": 9}, "--judged needs a target"),
        ({"penalty": 5, "fill_rate": 0.9}, "--penalty needs --judged"),
        ({"judged": "year", "penalty": -5, "fill_rate": 0.9}, "--penalty"),
        ({"judged": "year", "years": 0.5, "fill_rate": 0.9}, "--years is 0.5"),
        ({"confidence": 0.9}, "--confidence needs --readiness"),
        ({"fill_rate": "120%"}, "--fill-rate"),
    ],
)
def test_a_bad_combination_is_refused_by_name(options, named):
    with pytest.raises(InputError, match=named):
        sparopt.simulate(TUG, holding(4), **options)

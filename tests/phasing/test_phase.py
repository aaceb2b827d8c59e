"""phase as a planner meets it: closed forms, outputs, refusals and batches."""

import itertools
import json

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import sparopt
from sparopt.cli import main
from tests.reference_waits import backorder_moments
from tests.support import MODELS, close, frames, write_texts

# One site and one part, so a pipeline is Poisson: hours ÷ 1,000 × 73 ÷ 365.
STORE = {
    "parts": "part,price,quantity,mtbf_hours,lead_days a,1000,1,1000,73",
    "fleet": "site,system,count,hours_per_year main,tug,10,1000",
    "programme": "site,period,count,hours main,2030,5,5000 main,2031,20,20000 main,2032,10,10000",
}
BASES = {
    "parts": "part,price,quantity,mtbf_hours,repair_days,scrap_fraction,lead_days "
    "a,100,1,900,30,0.1,40 b,250,2,4000,60,0,",
    "sites": "site,parent,transit_days depot,, east,depot,4 west,depot,9",
    "fleet": "site,system,count,hours_per_year east,tug,6,2000 west,tug,3,1500",
    "programme": "site,period,count,hours east,2030,0,0 east,2031,3,6000 east,2032,6,12000 "
    "west,2030,0,0 west,2031,0,0 west,2032,3,4500",
}


def backorders(mean, stock, lot=1):
    return sum(backorder_moments(mean, mean, stock - u)[0] for u in range(lot)) / lot


def needed(means, most, lot=1):
    """The least stock for each mean, never falling."""
    own = (next(s for s in itertools.count(lot - 1) if backorders(m, s, lot) <= most) for m in means)
    return list(itertools.accumulate(own, max))


def held(result):
    return result.plan["quantity"].tolist()


@pytest.mark.parametrize("rate", [0, 0.1])
def test_one_part_is_bought_when_it_is_first_needed(rate):
    result, stock = (
        sparopt.phase(frames(**STORE), backorders=0.05, discount_rate=rate),
        needed([1, 4, 2], 0.05),
    )
    spend = [1000 * (now - before) for before, now in itertools.pairwise([0, *stock])]
    assert (held(result), result.periods["spend"].tolist(), result.status) == (stock, spend, "optimal")
    assert result.cost.discounted == close(sum(each / (1 + rate) ** n for n, each in enumerate(spend)))
    assert result.bound == close(result.cost.discounted, rel=1e-4)
    assert result.buys["order_by"].tolist() == ["2029-10-20", "2030-10-20"]


def test_growth_follows_duanes_curve():
    tables = frames(
        **STORE | {"parts": "part,price,quantity,lead_days,duane_lambda,duane_beta a,1,1,73,0.1,0.6"}
    )
    failures = [0.1 * (b**0.6 - a**0.6) for a, b in itertools.pairwise([0, 5000, 25000, 35000])]
    result, means = sparopt.phase(tables, backorders=0.05), [each / 5 for each in failures]
    assert held(result) == needed(means, 0.05)
    assert list(result.periods["backorders"]) == close(list(map(backorders, means, held(result))))


def test_order_quantities_and_units_on_order():
    parts = "part,price,quantity,mtbf_hours,lead_days,order_quantity,on_order,on_hand a,1000,1,1000,73,6,2,1"
    result, stock = (
        sparopt.phase(frames(**STORE | {"parts": parts}), backorders=0.4),
        needed([1, 4, 2], 0.4, 6),
    )
    assert (held(result), result.cost.total) == (stock, 1000 * (stock[-1] - 3))
    assert list(result.periods["backorders"]) == close(
        [backorders(m, s, 6) for m, s in zip([1, 4, 2], stock, strict=True)]
    )


def test_unspent_money_carries_over():
    result = sparopt.phase(frames(**STORE), budgets="1.5k,2.5k,0")
    assert (held(result), result.periods["unspent"].tolist()) == ([1, 4, 4], [500, 0, 0])
    assert result.backorders == close(backorders(1, 1) + backorders(4, 4) + backorders(2, 4))


@pytest.mark.parametrize(
    ("periods", "setting", "years", "order_by"),
    [(("2030-Q1", "2030-Q3"), "currency,USD", 0.5, "2030-04-19"), ((1, 2), "period_days,146", 0.4, 1.5)],
)
def test_periods_are_as_the_programme_writes_them(periods, setting, years, order_by):
    programme = "site,period,count,hours main,{},2,500 main,{},20,9000".format(*periods)
    tables = frames(
        **STORE | {"programme": programme, "settings": f"setting,value {setting} discount_rate,20%"}
    )
    result = sparopt.phase(tables, backorders=0.05)
    first, second = result.periods["spend"]
    assert (tuple(result.periods["period"]), result.buys["order_by"].iloc[-1]) == (periods, order_by)
    assert result.cost.discounted == close(first + second / 1.2**years)


def test_a_target_lapses_until_its_fleet_arrives():
    tables = frames(**BASES, targets="measure,value,site fill_rate,0.9,west")
    result = sparopt.phase(tables, availability=0.97, discount_rate=0.05, cannibalise=True)
    assert result.periods["spend"][0] == 0 and result.to_dict()["periods"][0]["availability"] is None
    assert result.targets["period"].tolist() == ["2032"] and result.targets["achieved"][0] >= 0.9
    plan = result.plan[result.plan["period"] == "2031"].drop(columns="period")
    assert sparopt.evaluate(frames(**BASES), plan, period=2031).availability >= 0.97


def test_the_command_and_its_outputs(tmp_path, capsys):
    (model := tmp_path / "model").mkdir()
    write_texts(model, **BASES | {"parts": BASES["parts"].replace("a,100", "=<b>a,100")})
    book, page = tmp_path / "buys.xlsx", tmp_path / "buys.html"
    flags = f"--availability 97% --discount-rate 8% --json --out {book} --report {page}".split()
    assert main(["phase", str(model), *flags]) == 0
    found = json.loads(capsys.readouterr().out)
    assert {"period", "spend", "availability", "backorders"} <= set(found["periods"][0])
    assert {"part", "site", "period", "quantity", "order_by"} <= set(found["buys"][0])
    assert found["bound"] <= found["cost"]["discounted"] < found["cost"]["total"] and found["gap"] <= 1e-4
    assert sum(each["cost"] for each in found["buys"]) == found["cost"]["total"]
    rows = CalamineWorkbook.from_path(str(book)).get_sheet_by_name("Buys").to_python()
    assert [row[:4] for row in rows[1:]] == [list(each.values())[:4] for each in found["buys"]]
    assert "Buying over years" in page.read_text() and "=<b>a" not in page.read_text()


@pytest.mark.parametrize(
    ("edit", "flags", "code", "words"),
    [
        ({"programme": None}, "--backorders 1", 2, "needs a programme table"),
        ({}, "", 2, "there is no target"),
        ({}, "--budgets 1k,2k", 2, "2 budgets for 3 periods (2030 to 2032)"),
        ({}, "--budgets 1k,lots,2k", 2, '--budgets: "lots" is not a number'),
        ({}, "--budgets 1k,-2,2k", 2, "is negative"),
        ({}, "--backorders 1 --discount-rate 8", 2, '--discount-rate: "8" is above 1'),
        ({}, "--budget 5k", 2, "phase takes --budgets"),
        ({}, "--backorders 1 --reallocate", 2, "cannot be combined with --reallocate"),
        ({}, "--backorders 1 --evaluator exact", 2, "cannot be combined with --evaluator exact"),
        ({}, "--backorders 0.05 --budgets 5k,1k,1M", 3, "in 2031, --backorders 0.05 cannot be reached"),
        ({"stock": "part,site,max a,main,5"}, "--backorders 0.05", 3, "in 2031,"),
    ],
)
def test_refusals(edit, flags, code, words, tmp_path, capsys):
    write_texts(tmp_path, **{name: text for name, text in (STORE | edit).items() if text})
    assert main(["phase", str(tmp_path), *flags.split()]) == code
    assert words in capsys.readouterr().err


def test_a_budget_that_each_year_could_meet_alone():
    """The fleet moves from one base to the other, and the first base's stock stays behind."""
    tables = frames(
        parts="part,price,quantity,mtbf_hours,lead_days a,1000,1,1000,73",
        sites="site east west",
        fleet="site,system,count,hours_per_year east,tug,5,1000 west,tug,5,1000",
        programme="site,period,count,hours east,1,5,400 east,2,0,0 east,3,0,0 "
        "west,1,0,0 west,2,5,400 west,3,5,400",
    )
    (each,) = needed([400 * 12 / 1000 / 5], 0.05)
    assert sparopt.phase(tables, backorders=0.05, budgets=[1000 * each] * 2 + [0]).cost.total == 2000 * each
    with pytest.raises(sparopt.UnreachableError, match=f"in period 2, .* at least {2 * each},000"):
        sparopt.phase(tables, backorders=0.05, budgets=[1000 * each, 1000 * each - 1, 1e6])


def test_a_time_limit_still_gives_a_plan_that_meets_the_targets():
    result = sparopt.phase(frames(**STORE), backorders=0.05, time_limit=0)
    assert result.periods["backorders"].max() <= 0.05
    assert result.bound <= 1000 * needed([1, 4, 2], 0.05)[-1] <= result.cost.total


def test_a_batch_buys_over_years(tmp_path):
    scenarios = frames(
        s="scenario,column,value,factor busy,hours,,2 frail,mtbf_hours,250, dear,discount_rate,50%,"
    )["s"]
    options = {"scenarios": scenarios, "backorders": 0.05, "discount_rate": 0.1, "out": tmp_path, "jobs": 1}
    jobs = sparopt.batch(frames(**STORE), **options).jobs
    for n, (factor, rate) in enumerate([(1, 0.1), (2, 0.1), (4, 0.1), (1, 0.5)]):
        first, second, _ = needed([factor, 4 * factor, 2 * factor], 0.05)
        assert jobs["discounted_cost"][n] == close(1000 * (first + (second - first) / (1 + rate)))
        assert pd.read_csv(tmp_path / jobs["plan"][n])["quantity"].tolist() == [first, second - first]
    assert jobs["cost_change"][3] == close(jobs["discounted_cost"][3] - jobs["discounted_cost"][0])
    assert sparopt.batch(frames(**STORE), **options).skipped == 4
    with pytest.raises(sparopt.InputError, match="--phase cannot be combined with --objective annual"):
        sparopt.batch(frames(**STORE), **options, objective="annual")


def test_a_batch_follows_pipelines_over_time(tmp_path):
    # With no stock, the backorders are the pipeline. It takes a fifth of a year to move to each new level.
    options = {"budgets": [0, 0, 0], "sweep": {"lead_days": ["x1", "x2"]}, "out": tmp_path, "jobs": 1}
    programme = "site,period,count,hours main,2030,10,5000 main,2031,10,20000 main,2032,10,10000"
    tables = frames(**STORE | {"programme": programme})
    steady = sparopt.batch(tables, **options)
    followed = sparopt.batch(tables, **options, transient=True)
    assert (steady.jobs["backorders"].tolist(), followed.skipped) == (close([7, 14]), 0)
    assert followed.jobs["backorders"].tolist() == close([7 - (3 - 2) / 10, 14 - (6 - 4) / 5], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "words"), [({}, "or --budgets"), ({"budgets": "400,000,150k"}, "none inside")]
)
def test_a_refusal_points_to_what_phase_takes(options, words):
    with pytest.raises(sparopt.InputError, match=words):
        sparopt.phase(MODELS / "growing-fleet", default_targets=False, **options)

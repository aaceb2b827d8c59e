"""Last buys over a programme, against closed forms, brute force and simulation."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from tests.last_buy.models import PROVISIONED, assert_lasts, chance_of_running_out, codes, declining, only_row
from tests.support import close, frames

COMMANDS = pytest.mark.parametrize("command", [sparopt.solve, sparopt.phase])


def bought(result):
    return result.buys.groupby("period")["quantity"].sum().to_dict()


def test_a_provisioned_part_is_bought_in_the_first_period(tmp_path):
    result = sparopt.phase(declining(7, **PROVISIONED), run_out_risk=0.05, discount_rate=0.1)
    assert bought(result) == {"2027": 168}
    assert_lasts(result, stats.poisson(148))
    assert result.status == "optimal" and "provisioned-in-first-period" in codes(result)
    assert result.to_dict()["last_buys"][0]["quantity"] == 168
    result.write(tmp_path / "buys.xlsx")
    assert pd.read_excel(tmp_path / "buys.xlsx", "Last buys", engine="calamine").iloc[0, 1] == 168


def test_a_last_buy_is_made_in_its_last_period():
    result = sparopt.phase(declining(lead_days=30, last_buy=2028), run_out_risk=0.05, discount_rate=0.1)
    assert bought(result) == {"2028": 88}
    assert_lasts(result, stats.poisson(74))
    assert result.bound == close(88 * 500 / 1.1, rel=1e-4)


def test_a_high_chance_stands_under_the_headline():
    result = sparopt.phase(declining(lead_days=30, last_buy=2028), availability=0.9)
    assert only_row(result).run_out_chance > 0.5
    assert "chance of running out" in result.summary().split("\n\n")[1]


def test_support_that_outlasts_the_programme_draws_a_warning():
    result = sparopt.phase(declining(lead_days=30, last_buy=2028, support_until=2035), run_out_risk=0.05)
    assert "programme-ends-early" in codes(result)
    assert_lasts(result, stats.poisson(74 + 8))


def test_nothing_is_bought_after_a_last_buy_that_is_past():
    model = declining(lead_days=30, last_buy=2025, on_hand=160)
    result = sparopt.phase(model, budgets=[1e6] * 7)
    assert result.buys.empty and only_row(result).run_out_chance == close(stats.poisson(148).sf(160))
    with pytest.raises(sparopt.UnreachableError, match="its last buy is past"):
        sparopt.phase(model, run_out_risk=0.05)


@COMMANDS
@pytest.mark.parametrize("columns", [PROVISIONED | {"horizon_years": 7}, {"lead_days": 30, "last_buy": 2028}])
def test_planned_work_is_certain(command, columns):
    model = declining(**columns) | frames(planned="part,period,quantity PCB,2031,50")
    result = command(model, run_out_risk=0.05)
    assert_lasts(result, stats.poisson(74 if "last_buy" in columns else 148, loc=50))
    assert "planned-not-used" not in codes(result)


@COMMANDS
def test_an_overhaul_wave_counts(command):
    # Each of the 30 units is due after 3.5 years, and hardly any fails.
    model = frames(
        parts="part,quantity,price,mtbf_hours,life_hours,lead_days,last_buy bogie,1,10,1e12,14000,30,2028",
        fleet="site,system,count,hours_per_year,age_hours main,train,30,4000,0",
    )
    model["programme"] = pd.DataFrame({"site": "main", "period": range(2027, 2032), "hours": 120_000})
    row = only_row(command(model, run_out_risk=0.05))
    assert row.quantity == 30 and row.expected_left < 0.01


def tiny_programme(rng):
    """Two parts at one site for three years. The first has its last buy in one of the first two."""
    counts = rng.integers(2, 7, 3)
    parts = {
        "part": ["last", "other"],
        "quantity": 1,
        "price": rng.integers(5, 30, 2),
        "mtbf_hours": rng.uniform(3000, 6000, 2),
        "lead_days": rng.integers(30, 120, 2),
        "last_buy": [rng.choice([2030, 2031]), None],
    }
    programme = {"site": "main", "period": [2030, 2031, 2032], "count": counts, "hours": 1000 * counts}
    fleet = frames(fleet=f"site,system,count,hours_per_year main,M,{counts[0]},1000")
    return fleet | {"parts": pd.DataFrame(parts), "programme": pd.DataFrame(programme)}


def backorders_by_stock(tables, part, stocks):
    """stocks × periods, for one part alone."""
    alone = sparopt.read(tables | {"parts": tables["parts"].iloc[[part]]})
    plans = [pd.DataFrame({"part": [tables["parts"]["part"][part]], "quantity": stock}) for stock in stocks]
    return np.array([sparopt.evaluate(alone, plan, transient=True).periods["backorders"] for plan in plans])


@pytest.mark.parametrize("seed", range(3))
def test_tiny_programmes_equal_brute_force(seed):
    tables = tiny_programme(np.random.default_rng(seed))
    parts = tables["parts"]
    last_buy = int(parts["last_buy"][0]) - 2030
    demand = stats.poisson(tables["programme"]["hours"][last_buy + 1 :].sum() / parts["mtbf_hours"][0])
    first, second = backorders_by_stock(tables, 0, range(9)), backorders_by_stock(tables, 1, range(4))
    years = np.arange(3)
    costs = [
        (parts["price"][0] * np.diff(one, prepend=0) + parts["price"][1] * np.diff(other, prepend=0))
        @ 1.1**-years
        for one in itertools.combinations_with_replacement(range(9), 3)
        if one[last_buy] == one[-1] and demand.sf(one[-1]) <= 0.02
        for other in itertools.combinations_with_replacement(range(4), 3)
        if (first[one, years] + second[other, years] <= 0.15).all()
    ]
    result = sparopt.phase(
        tables, backorders=0.15, run_out_risk=0.02, discount_rate=0.1, transient=True, gap=0
    )
    assert (result.cost.discounted, result.bound) == (close(min(costs)), close(min(costs)))


def two_bases(**columns):
    """Base a is wanted 3, 2 and 1 times in its three years, and base b twice as often."""
    return frames(
        sites="site,parent,transit_days depot,, a,depot,20 b,depot,20",
        fleet="site,system,count,hours_per_year a,M,3,1000 b,M,6,1000",
        programme="""site,period,count,hours a,2030,3,3000 a,2031,2,2000 a,2032,1,1000
            b,2030,6,6000 b,2031,4,4000 b,2032,2,2000""",
    ) | {"parts": pd.DataFrame({"part": ["x"], "quantity": 1, "price": 10, "mtbf_hours": 1000} | columns)}


def test_the_bases_stock_counts_in_a_network():
    model = two_bases(lead_days=30, last_buy=2030) | frames(stock="part,site,on_hand x,a,2 x,b,2")
    result = sparopt.phase(model, run_out_risk=0.05, gap=0)
    plans = itertools.product(range(16), range(2, 5), range(2, 5))
    fewest = min(sum(plan) for plan in plans if chance_of_running_out([3, 6], *plan) <= 0.05)
    assert (only_row(result).quantity, result.bound) == (fewest, close(10 * (fewest - 4)))


@pytest.mark.parametrize(
    "columns",
    [
        {"lead_days": 30, "last_buy": 2030},
        {"lead_days": 30, "last_buy": 2030, "repair_days": 20, "scrap_fraction": 0.5, "repair_fraction": 0.3},
        {"emergency_days": 30, "support_until": 2031},
    ],
)
def test_chances_agree_with_simulation(columns):
    model = sparopt.read(two_bases(**columns))
    result = sparopt.phase(model, fill_rate=0.5, run_out_risk=0.2, gap=0.2)
    promised = only_row(result).run_out_chance
    assert only_row(sparopt.evaluate(model, result.plan, transient=True)).run_out_chance == close(promised)
    simulated = only_row(sparopt.simulate(model, result.plan, transient=True, replications=3000))
    assert 0.05 < promised <= 0.2 and simulated.run_out_chance == pytest.approx(promised, abs=0.02)


def test_a_given_plan_lasts_on_what_it_holds_at_the_last_buy():
    plan = pd.DataFrame({"part": "PCB", "period": [2027, 2028], "quantity": [5, 80]})
    result = sparopt.evaluate(declining(lead_days=30, last_buy=2028), plan, transient=True, run_out_risk=0.05)
    assert only_row(result).run_out_chance == close(stats.poisson(74).sf(80))
    assert "run-out-risk-missed" in codes(result) and "before support ends is 22%" in result.summary()

"""simulate and backtest under rush supply and time windows, against Erlang's formula and convolutions."""

import json
import math

import pandas as pd
import pytest

import sparopt
from sparopt.cli import main
from tests.support import close, frames, write_texts

BASES = ("b1", "b2", "b3", "b4")
STORE = {"parts": "part,price,lead_days,demand_per_year,emergency_days,emergency_price a,100,73,10,5,130"}


def near(expected, within):
    return pytest.approx(expected, abs=within)


def four_bases(transit_days, **more):
    sites = " ".join(f"{base},depot,{transit_days},1,20" for base in BASES)
    return {
        "parts": "part,price,lead_days a,100,45",
        "sites": f"site,parent,transit_days,emergency_transit_days,rush_cost depot,,,, {sites}",
        "demand": "part,site,demand_per_year " + " ".join(f"a,{base},12" for base in BASES),
        **more,
    }


def plan(at_depot, at_each_base):
    return pd.DataFrame({"part": "a", "site": ["depot", *BASES], "quantity": [at_depot, *[at_each_base] * 4]})


def simulated(texts, stock, **options):
    return sparopt.simulate(frames(**texts), stock, **{"replications": 10, **options})


def test_a_site_whose_supplier_is_never_short_is_a_loss_system():
    texts = {
        "parts": "part,price,lead_days a,100,0",
        "sites": "site,parent,transit_days,emergency_transit_days,rush_cost depot,,,, b,depot,10,1,20",
        "demand": "part,site,demand_per_year a,b,24",
    }
    run = simulated(texts, pd.DataFrame({"part": ["a"], "site": "b", "quantity": 2}), rush=True)
    assert run.rush.shipments == pytest.approx(2.768953, rel=0.02)
    assert run.backorders == pytest.approx(0.00758617, rel=0.02)
    assert run.rush.cost == close(20 * run.rush.shipments)
    assert (run.rush.purchases, run.complementary_cost) == (0, 0)


def test_rush_from_a_supplier_that_is_short():
    run = simulated(four_bases(7), plan(7, 1), rush=True)
    assert (run.backorders, run.fill_rate) == near((0.174, 0.723), 0.005)
    assert run.rush.shipments / 48 == near(0.223, 0.004)
    unrushed = simulated(four_bases(7), plan(7, 1))
    assert (unrushed.backorders, unrushed.rush) == (near(0.303, 0.008), None)


def test_emergency_purchases_cost_their_premium_over_the_horizon():
    texts = STORE | {"settings": "setting,value horizon_years,2"}
    run = simulated(texts, pd.DataFrame({"part": ["a"], "quantity": 3}), rush=True, within=["4d", "5d"])
    assert run.rush.purchases == pytest.approx(2.105263, rel=0.02)
    assert run.backorders == pytest.approx(0.0288392, rel=0.02)
    assert run.complementary_cost == close(2 * 30 * run.rush.purchases)
    assert run.windows["fill_rate"].tolist() == close([run.fill_rate, 1])


@pytest.mark.parametrize(
    ("at_each_base", "shares"),
    [(1, [0.810435, 0.837522, 0.894443, 0.947504]), (0, [0, 0, 0.619502, 0.762584])],
)
def test_windows_agree_with_their_convolution(at_each_base, shares):
    run = simulated(four_bases(3), plan(7, at_each_base), within="0h, 1d, 3d, 10d")
    assert run.windows["hours"].tolist() == [0, 24, 72, 240]
    assert run.windows["fill_rate"].tolist() == near(shares, 0.006)


def test_each_window_that_has_a_share_gets_a_verdict():
    texts = four_bases(3, targets="measure,value,site,within_hours fill_rate,0.9,depot,240")
    run = simulated(texts, plan(7, 1), within=["1d=88%", "3d"])
    verdicts = {verdict.where: (verdict.realised, verdict.held) for verdict in run.verdicts}
    assert verdicts == {
        "within 1d": (near(0.837522, 0.006), False),
        "within 10d at depot": (near(0.947504, 0.006), True),
    }


def test_a_period_is_judged_on_the_requests_that_were_made_in_it():
    # With no stock every request waits 73 days, so a month misses 72 days if it has any, and never misses 73.
    stock = pd.DataFrame({"part": ["a"], "quantity": 0})
    options = {"judged": "month", "years": 1, "replications": 400}
    assert simulated(STORE, stock, within="73d=100%", **options).contract.miss_chance == 0
    chance = simulated(STORE, stock, within="72d=50%", **options).contract.miss_chance
    assert chance == near(1 - math.exp(-10 / 12), 0.025)


def test_assurance_raises_a_window():
    result = sparopt.solve(frames(**STORE), within="10d=90%", judged="year", assurance=0.9)
    (target,) = result.assurance.targets
    assert (target.where, target.asked) == ("within 10d", 0.9)
    assert result.windows["fill_rate"][0] >= target.raised > 0.9


def test_a_backtest_replays_rush_and_judges_windows(tmp_path, capsys):
    # Three units a month find no stock, so each is bought at a premium of 30, and waits five days.
    months = " ".join(f"a,{year}-{month:02},3" for year in (2024, 2025) for month in range(1, 13))
    write_texts(
        tmp_path,
        parts="part,price,lead_days,emergency_days,emergency_price a,100,73,5,130",
        history=f"part,period,failures {months}",
        stock="part,max a,0",
    )
    flags = ["--holdout", "12", "--rush", "--within", "4d", "--within", "5d=99%"]
    assert main(["backtest", str(tmp_path), *flags, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["rush"] == close({"shipments": 0, "purchases": 36, "cost": 36 * 30})
    assert found["promised"]["rush"]["purchases"] == pytest.approx(36, rel=0.05)
    assert found["windows"] == [{"hours": 96, "fill_rate": 0}, {"hours": 120, "fill_rate": 1}]
    assert found["promised"]["windows"] == found["windows"]
    assert (found["verdict"]["where"], found["verdict"]["realised"]) == ("within 5d", 1)

"""A shop's queue through a programme, against closed forms, its own equations and simulation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import sparopt
from sparopt.demand import shop
from sparopt.evaluation.over_time.waiting import Arrivals, Shop, queue_over_time
from tests.support import close, frames

MONTHS = [f"2030-{month:02}" for month in range(1, 13)]
FLEET = "site,system,count,hours_per_year main,ship,10,1200"


def programme(paces):
    rows = [f"main,{month},{1000 * pace},10" for month, pace in zip(MONTHS, paces, strict=False)]
    return " ".join(["site,period,hours,count", *rows])


def shared_shop(paces, repairers=3, bench_cv=1, rate_cv=0, lumps=1):
    """At the usual pace, the work is that of 1.97 repairers."""
    return frames(
        parts="part,price,quantity,mtbf_hours,repair_days,bench_days,shop,rate_cv,variance_to_mean "
        f"a,10,1,250,20,5,w,{rate_cv},{lumps} b,10,1,500,30,20,w,0,1",
        fleet=FLEET,
        shops=f"shop,repairers,bench_cv w,{repairers},{bench_cv}",
        programme=programme(paces),
    )


def plan(**stock):
    return frames(plan=" ".join(["part,quantity", *(f"{part},{held}" for part, held in stock.items())]))[
        "plan"
    ]


def generator(rate, service, repairers, states):
    rates = np.diag(np.full(states - 1, rate), 1)
    rates += np.diag(np.minimum(np.arange(1, states), repairers) / service, -1)
    return rates - np.diag(rates.sum(axis=1))


@pytest.mark.parametrize(
    "shape",
    [{}, {"bench_cv": 0}, {"repairers": 2, "bench_cv": 2}, {"rate_cv": 1.5}, {"lumps": 3, "repairers": 4}],
)
def test_a_constant_load_gives_the_steady_queue(shape):
    tables = shared_shop([1, 1, 1], **shape)
    steady = sparopt.evaluate(tables, plan(a=6, b=5))
    followed = sparopt.evaluate(tables, plan(a=6, b=5), transient=True)
    assert followed.periods["backorders"].tolist() == close([steady.backorders] * 3, rel=1e-5)


def test_an_overloaded_queue_follows_the_chapman_kolmogorov_equations():
    rates = np.repeat([0.1, 0.5, 0.05], [30, 100, 400])
    none = np.zeros((1, len(rates)))
    waiting = queue_over_time(
        Shop(2, 1.0, np.ones(1), np.array([10.0]), np.ones(1)), Arrivals(1.0, rates[None], none, none)
    )
    queued = np.maximum(np.arange(120) - 2, 0)
    chances = expm(1e4 * generator(0.1, 10, 2, 120))[0]
    for rate, days, day in ((0.5, 40, 70), (0.5, 60, 130), (0.05, 100, 230), (0.05, 100, 330)):
        chances = chances @ expm(days * generator(rate, 10, 2, 120))
        assert waiting.mean[0, day] == close(chances @ queued, rel=0.03, abs=0.4)


def test_units_that_fall_due_together_wait_their_turn():
    """40 jobs of just 10 days meet 4 repairers. The ten rounds wait 0, 10, ... 90 days."""
    units = 40.0 * (np.arange(200) == 20)[None]
    shop = Shop(4, 0.0, np.ones(1), np.array([10.0]), np.ones(1))
    waiting = queue_over_time(shop, Arrivals(1.0, units, units, units))
    assert waiting.mean.sum() == close(40 * 45, rel=0.02)
    assert waiting.mean[0, 66] == close(20, rel=0.1)
    assert waiting.mean[0, 150] == close(0)


def test_a_surge_that_overloads_a_shop_is_a_queue_that_clears():
    tables = shared_shop([1, 3, 3, 1, 1, 1, 1, 1, 1, 1, 1, 1])
    periods = sparopt.simulate(tables, plan(a=6, b=5), transient=True, seed=1, replications=3000).periods
    assert periods["promised_backorders"].tolist() == close(periods["backorders"].tolist(), rel=0.15)
    result = sparopt.phase(tables, transient=True, backorders=1, gap=0.05)
    assert [warning for warning in result.warnings if warning.code == "shop-behind"]
    with pytest.raises(
        sparopt.InputError, match=r'the shop "w" at main is overloaded in 2030-02.*--transient'
    ):
        sparopt.phase(tables, backorders=1)


def test_planned_work_holds_up_the_other_parts_of_its_shop():
    """With no stock, backorders are the pipeline. Part b is followed only because it shares the shop."""
    tables = shared_shop([1] * 6, bench_cv=0.5) | frames(planned="part,period,quantity a,2030-02,60")
    simulated = sparopt.simulate(tables, plan(a=0), transient=True, seed=1, replications=1000).periods
    promised = sparopt.phase(tables, budgets=[0] * 6).periods
    assert promised["backorders"].tolist() == close(simulated["backorders"].tolist(), rel=0.05)


def test_a_wave_just_before_the_programme_has_left_its_queue():
    """60 units came off 36.5 days ago, and two are repaired every 20 days. None comes off in 2030."""
    tables = frames(
        parts="part,price,quantity,life_days,repair_days,repairers a,1,2,730,20,2",
        fleet="site,system,count,hours_per_year,age_hours main,train,30,1000,2100",
        programme="site,period,hours main,2030,30000 main,2031,30000",
        settings="setting,value queues,yes",
    )
    days_away = np.clip(20 * np.arange(1, 31) - 36.5, 0, 365)
    periods = sparopt.evaluate(tables, plan(a=0), transient=True).periods
    assert periods["backorders"][0] == close(2 * days_away.sum() / 365, rel=0.02)


@pytest.mark.parametrize(("paces", "repairers"), [([2, 1], 3), ([0, 1], 0)])
def test_a_shop_that_never_kept_up_is_an_error(paces, repairers):
    with pytest.raises(sparopt.InputError, match="repairers"):
        sparopt.evaluate(shared_shop(paces, repairers), plan(a=6), transient=True)


def test_reliability_growth_feeds_the_pipelines_through_each_periods_rate():
    """With no stock, the backorders at t are Duane's failures in the two months before it."""
    tables = frames(
        parts="part,price,quantity,repair_days,duane_lambda,duane_beta,duane_hours a,1,1,60.83,0.5,0.6,3000",
        fleet=FLEET,
        programme=programme([1] * 12),
    )

    def failures_summed(month):
        return 0.5 * (3000 + 1000 * month) ** 1.6 / 1600

    ends = np.arange(2, 13)
    exact = np.diff(failures_summed(ends) - failures_summed(ends - 2))
    found = sparopt.evaluate(tables, plan(a=0), transient=True).periods["backorders"]
    assert found[2:].tolist() == close(exact.tolist(), rel=0.005)


def test_kims_shop_follows_its_equations_where_arrivals_change_within_a_period():
    arriving = shop.inflow(np.array([[[0.5, 0.0], [0.1, 0.2]]]), np.array([10.0, 1.0]), 30.0).of_part(0, 1.0)
    found = shop.queue(arriving, 3, 10.0, 30.0)
    chances = np.eye(1, found.shape[1])[0]

    def change(time, chances, period):
        rate = arriving.steady[period] + arriving.transient[:, period] @ np.exp(-time / arriving.transit)
        return chances @ generator(rate, 10.0, 3, len(chances))

    for period in range(2):
        chances = solve_ivp(change, (0, 30), chances, args=(period,), rtol=1e-9, atol=1e-12).y[:, -1]
        assert found[period] == close(chances, abs=1e-5)

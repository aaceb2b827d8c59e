"""Closed forms for fleets as they are run."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from sparopt.evaluation.holes import grounded_by_backorders
from tests.practices.fleets import CANNIBALISED, SHOP, TWO_OF_THREE, plan, pool_of
from tests.reference_practices import PracticeReference, grounded_systems
from tests.reference_waits import backorder_moments
from tests.support import close, frames, held, printed


@pytest.mark.parametrize(
    ("required", "redundancy", "effective"),
    [(2, None, "0.235966"), (2, "Active", "0.235966"), (2, "standby", "0.083209"), (3, None, "1.490718")],
)
@pytest.mark.parametrize("where", ["parts", "structure"])
def test_two_of_three(required, redundancy, effective, where):
    tables = frames(**TWO_OF_THREE)
    if where == "structure":
        tables |= frames(structure="parent,part,quantity ship,a,3")
        tables["parts"] = tables["parts"].drop(columns="quantity")
    tables[where] = tables[where].assign(required=required, redundancy=redundancy)
    result = sparopt.evaluate(tables, plan(a=1))
    assert 4 * (1 / result.availability - 1) == printed(effective)
    assert result.backorders == close(backorder_moments(*[1.6 if redundancy == "standby" else 2.4] * 2, 1)[0])
    assert not result.warnings


@pytest.mark.parametrize(("systems", "places", "needed"), [(1, 2, 1), (3, 4, 2), (7, 3, 2), (2, 9, 1)])
@pytest.mark.parametrize("share", [1.0, 0.6, 0.07])
def test_effective_backorders_are_hypergeometric_and_convex(systems, places, needed, share):
    table = grounded_by_backorders(systems, places, needed, share, 10**6)
    for backorders in (0, 1, 2, len(table) // 7, len(table) - 1):
        holes = stats.binom.pmf(np.arange(backorders + 1), backorders, share)
        right = holes @ [grounded_systems(n, systems, places, needed) for n in range(len(holes))]
        assert table[backorders] == close(right)
    assert table[-1] - table[-2] == close(share)
    assert (np.diff(table, 2) > -1e-11).all()


def test_a_swap_grounds_only_for_critical_parts_with_no_spare_unit():
    tables = frames(
        parts="part,price,mtbf_hours,repair_days,quantity,required,critical_fraction,mttr_hours "
        "a,1,1000,0,1,,0.25,10 b,1,1000,0,3,2,,10",
        fleet="site,system,count,hours_per_year main,ship,2,8760",
    )
    assert sparopt.evaluate(tables).availability == close(1 / (1 + 0.25 * 10 / 1000))


def test_a_budget_goes_to_the_critical_part():
    tables = frames(parts="part,price,demand_per_year,lead_days,critical_fraction a,1,2,365,0.1 b,1,1,365,")
    result = sparopt.solve(tables, budget=2)
    short = backorder_moments(1, 1, 2)[0]
    assert held(result) == {("b", "main"): 2}
    assert (result.backorders, result.effective_backorders, result.bound) == close(
        (2 + short, 0.2 + short, 0.2 + short)
    )
    assert list(sparopt.frontier(tables).points["effective_backorders"][:3]) == close(
        [1.2, 0.2 + 1 / math.e, 0.2 + short]
    )


def test_cannibalising():
    result = sparopt.evaluate(frames(**CANNIBALISED), plan(a=1, b=2), readiness=5 / 6, cannibalise=True)
    assert result.groups["readiness"][0] == printed("0.659423")
    assert result.availability_cannibalised == printed("0.795090")
    assert result.availability == sparopt.evaluate(frames(**CANNIBALISED), plan(a=1, b=2)).availability
    assert not result.warnings


def test_a_rows_own_readiness_and_the_flags_both_hold_under_cannibalising():
    tables = frames(**CANNIBALISED, settings="setting,value cannibalise,yes")
    tables["fleet"] = tables["fleet"].assign(required=6, confidence=0.5)
    result = sparopt.solve(tables, readiness=0.6, confidence=0.999)

    def chance(a, b, down):
        return stats.poisson.cdf(a + down, 1.5) * stats.poisson.cdf(b + 2 * down, 3)

    plans = itertools.product(range(12), repeat=2)
    assert result.cost.total == min(
        3 * a + 2 * b for a, b in plans if chance(a, b, 0) >= 0.5 and chance(a, b, 2) >= 0.999
    )


def test_a_life_limit():
    tables = frames(
        parts="part,price,mtbf_hours,life_hours,weibull_shape,repair_days,quantity a,1,1000,500,2.5,365,1",
        fleet="site,system,count,hours_per_year main,ship,1,1000",
    )
    assert 1000 / sparopt.evaluate(tables).backorders == printed("481.9678")


@pytest.mark.parametrize(("failures", "hours"), [(3000, 100_000), (1500, 500_000), (10, 500_000)])
def test_a_history_counts_the_removals_that_a_limit_caused(failures, hours):
    tables = frames(
        parts="part,price,mtbf_hours,life_hours,weibull_shape,repair_days,quantity a,1,1000,500,2.5,365,1",
        fleet="site,system,count,hours_per_year main,ship,100,1000",
        history=f"part,period,failures,hours a,2024,{failures},{hours}",
    )
    posterior = 1000 * (3.5615 + failures) / (3.5615 * 481.9678 + hours)  # Aronis's default prior.
    assert sparopt.evaluate(tables).backorders / 100 == pytest.approx(max(posterior, 2), rel=1e-4)


def test_no_fault_found_is_never_scrapped_and_draws_no_sub_part():
    tables = frames(
        parts="part,price,demand_per_year,repair_days,scrap_fraction,lead_days,no_fault_fraction,test_days "
        "a,1,365,30,0.2,100,0.25,2 b,1,,10,,,,",
        structure="parent,part,share a,b,0.5",
    )
    stock = sparopt.evaluate(tables, plan(b=100)).stock.set_index("part")
    assert stock["pipeline"]["a"] == close(0.25 * 2 + 0.75 * (0.8 * 30 + 0.2 * 100))
    assert stock["pipeline"]["b"] == close(0.75 * 0.8 * 0.5 * 10)


def test_a_shop_with_two_repairers():
    result = sparopt.evaluate(frames(**SHOP), plan(a=4))
    assert result.stock["pipeline"][0] == printed("3.428571")
    assert result.backorders == printed("1.102453")
    (shop,) = result.to_dict()["shops"]
    assert shop == {
        "shop": "s",
        "site": "main",
        "repairers": 2,
        "load": close(0.75),
        "wait_days": close(15 * 9 / 7),
    }
    assert sparopt.evaluate(frames(parts=SHOP["parts"]), plan(a=4)).backorders == printed("0.024160")


def test_a_parts_own_repairers_queue_only_when_asked():
    parts = frames(parts="part,price,demand_per_year,repair_days,repairers a,1,36.5,5,1")
    assert "--queues" in sparopt.evaluate(parts).warnings[0]
    result = sparopt.evaluate(parts, queues=True)
    # Pollaczek and Khinchine, for constant work at a load of a half.
    assert (result.backorders, result.shops["wait_days"][0]) == close((0.75, 2.5))
    assert not any("not used" in each for each in result.warnings)


def lumpy_shop(repairers, load, ratio, bench_cv):
    header = "part,price,demand_per_year,repair_days,shop,variance_to_mean"
    return frames(
        parts=f"{header} a,1,365,{load * repairers},s,{ratio}",
        shops=f"shop,repairers,bench_cv s,{repairers},{bench_cv}",
    )


@pytest.mark.parametrize(("load", "ratio", "bench_cv"), [(0.2, 4, 0), (0.5, 2, 1), (0.9, 12, 0.5)])
def test_lumps_queue_for_one_repairer_as_pollaczek_and_khinchine_say(load, ratio, bench_cv):
    waiting = (load**2 * (1 + bench_cv**2) + load * (ratio - 1)) / (2 * (1 - load))
    assert sparopt.evaluate(lumpy_shop(1, load, ratio, bench_cv)).backorders == close(load + waiting)


@pytest.mark.parametrize(("repairers", "load", "ratio"), [(2, 0.3, 4), (4, 0.6, 2), (8, 0.75, 5)])
def test_lumps_queue_for_several_repairers_much_as_their_markov_chain_does(repairers, load, ratio):
    batch = stats.logser(1 - 1 / ratio)
    jumps, chance = batch.sf(np.arange(1500)) * load * repairers / batch.mean(), [1.0]
    for n in range(1, len(jumps)):  # As often as lumps lift the count to n or more, a repair takes it under.
        chance.append(np.dot(chance, jumps[:n][::-1]) / min(n, repairers))
    in_shop = np.average(np.arange(len(chance)), weights=chance)
    assert sparopt.evaluate(lumpy_shop(repairers, load, ratio, 1)).backorders == close(in_shop, rel=0.04)


def test_a_pool_that_lends_at_once_is_one_site():
    result = sparopt.evaluate(
        pool_of([3, 5, 0], 0), pd.DataFrame({"part": "a", "site": ["s0", "s2"], "quantity": [1, 2]})
    )
    assert (result.backorders, result.fill_rate) == close(
        (backorder_moments(2, 2, 3)[0], stats.poisson.cdf(2, 2))
    )


@pytest.mark.parametrize("seed", range(10))
def test_a_pools_best_stock_is_found_among_all_its_shares(seed):
    """Pipelines long enough that the best shares are not convex, under each kind of weight."""
    rng = np.random.default_rng(seed)
    tables = pool_of(rng.uniform(0.5, 9, 3), rng.choice([0, 5, 20, 60], 3))
    tables |= frames(
        fleet="site,system,count,hours_per_year s0,ship,1,0", settings="setting,value currency,X"
    )
    reference = PracticeReference(tables)
    plans = [
        dict(zip(reference.pairs, each, strict=True))
        for each in itertools.product(range(11), repeat=3)
        if sum(each) < 11
    ]
    everything = [reference.evaluate(each) for each in plans]
    for budget in (2, 5, 8, 10):
        best = min(each.backorders for each in everything if each.cost <= budget)
        result = sparopt.solve(tables, budget=budget)
        assert (result.backorders, result.status) == (close(best, rel=1.001e-4), "optimal")
    for cost, backorders in (
        sparopt.frontier(tables).points.query("total_cost < 11")[["total_cost", "backorders"]].to_numpy()
    ):
        assert backorders == close(min(each.backorders for each in everything if each.cost <= cost))
    fill = max(each.fill_rate for each in everything if each.cost <= 8) - 1e-6
    assert sparopt.solve(tables, fill_rate=fill).cost.total == min(
        each.cost for each in everything if each.fill_rate >= fill
    )


def test_an_availability_in_the_targets_table_counts_effective_backorders():
    tables = frames(**TWO_OF_THREE, targets="measure,value,system availability,0.98,ship backorders,9,ship")
    tables["parts"] = tables["parts"].assign(required=2, critical_fraction=0.8)
    result = sparopt.solve(tables)
    assert list(result.targets["achieved"]) == close([result.availability, result.backorders])
    assert held(result) == held(
        sparopt.solve({n: t for n, t in tables.items() if n != "targets"}, availability=0.98)
    )
    assert result.availability >= 0.98


def test_lumps_in_a_shop_and_uncertain_rates_in_a_pool_point_to_simulate():
    def warned(tables, held, words="may understate", **columns):
        result = sparopt.evaluate(tables | {"parts": tables["parts"].assign(**columns)}, held)
        return any(words in each and "simulate" in each for each in result.warnings)

    quiet_shop = frames(**SHOP | {"shops": "shop,repairers s,6"})
    assert warned(quiet_shop, plan(a=2), variance_to_mean=1.5) and not warned(quiet_shop, plan(a=2))
    pool, held = pool_of([2, 3], 1), plan(a=1).assign(site="s0")
    assert warned(pool, held, "can be higher", rate_cv=0.5) and not warned(pool, held, "can be higher")

"""The simulator acts out each practice, and meets its closed form."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import sparopt
from tests.practices.fleets import CANNIBALISED, SHOP, TWO_OF_THREE, plan, pool_of
from tests.reference_waits import backorder_moments
from tests.simulation.test_simulate import within
from tests.support import frames


def interval(run, name):
    return run.groups[f"{name}_low"][0], run.groups[f"{name}_high"][0]


@pytest.mark.parametrize(("redundancy", "effective"), [("active", 0.235966), ("standby", 0.083209)])
def test_holes_fall_on_real_systems(redundancy, effective):
    tables = frames(**TWO_OF_THREE)
    tables["parts"] = tables["parts"].assign(required=2, redundancy=redundancy, mttr_hours=100)
    run = sparopt.simulate(tables, plan(a=1))
    within(interval(run, "effective_backorders"), effective)
    holes = np.arange(1, 13)
    chances = stats.poisson.pmf(holes + 1, 2.4 if redundancy == "active" else 1.6)
    within(1 - np.array(run.availability_ci), chances @ stats.hypergeom.sf(1, 12, 3, holes))


def test_a_target_for_a_group_counts_only_the_holes_that_ground_a_system():
    tables = frames(**TWO_OF_THREE, targets="measure,value,group availability,0.9,vital")
    tables["parts"] = tables["parts"].assign(required=2, group="vital")
    verdict = sparopt.simulate(tables, plan(a=1)).verdict
    assert verdict.realised == pytest.approx(1 / (1 + 0.235966 / 4), abs=1.5 * verdict.noise)
    assert verdict.held and verdict.noise < 0.002


def test_only_critical_removals_ground_a_system():
    tables = frames(**TWO_OF_THREE)
    tables["parts"]["critical_fraction"] = 0.25
    run = sparopt.simulate(tables)
    within(run.backorders_ci, 2.4)
    within(run.availability_ci, np.exp(-0.6 / 4))


def test_holes_are_gathered_on_the_fewest_systems():
    tables = frames(**CANNIBALISED)
    tables["fleet"]["mttr_hours"] = 200
    run = sparopt.simulate(tables, plan(a=1, b=2), readiness=5 / 6, cannibalise=True)
    within(interval(run, "readiness"), 0.659423)
    within(1 - np.array(run.availability_cannibalised_ci), 1 - 0.795090)
    assert run.availability < run.availability_cannibalised - 0.05


def test_spare_places_are_robbed_first():
    tables = frames(**TWO_OF_THREE)
    tables["parts"] = tables["parts"].assign(required=2, repair_days=146)
    run = sparopt.simulate(tables, readiness=0.75, cannibalise=True)
    within(interval(run, "readiness"), stats.poisson.cdf(4 + 2, 4.8))


def test_a_queue_at_two_benches():
    within(sparopt.simulate(frames(**SHOP), plan(a=4), precision=0.02).backorders_ci, 1.084821)


@pytest.mark.parametrize("cv", [0, 0.5, 1.6])
def test_two_parts_share_one_repairer_as_pollaczek_and_khinchine_say(cv):
    tables = frames(
        parts="part,price,demand_per_year,repair_days,bench_days,shop a,1,36.5,10,4,s b,1,73,1,,s",
        shops=f"shop,repairers,bench_cv s,1,{cv}",
    )
    wait = (0.1 * 16 + 0.2) * (1 + cv**2) / (2 * (1 - 0.6))
    run = sparopt.simulate(tables)
    within(run.backorders_ci, 0.3 * wait + 1.2)
    assert run.promised.backorders == pytest.approx(0.3 * wait + 1.2)


def test_a_sound_unit_is_back_after_its_test():
    tables = frames(
        parts="part,price,demand_per_year,repair_days,scrap_fraction,lead_days,no_fault_fraction,test_days "
        "a,1,36.5,30,0.2,100,0.25,2 b,1,,10,,,,",
        structure="parent,part,share a,b,0.5",
    )
    within(sparopt.simulate(tables).backorders_ci, 3.35 + 0.3)


@pytest.mark.parametrize("lumps", [1, 3])
def test_units_age_and_come_off_at_their_limit(lumps):
    tables = frames(
        parts="part,price,mtbf_hours,life_hours,weibull_shape,repair_days,quantity a,1,1000,500,2.5,36.5,2",
        fleet="site,system,count,hours_per_year main,ship,3,1000",
    )
    tables["parts"]["variance_to_mean"] = lumps
    # So short a run is right only if the units start at the ages of a fleet long in service.
    within(sparopt.simulate(tables, years=0.2, replications=8000).backorders_ci, 600 / 481.9678)


def test_a_lone_unit_with_a_life_limit_never_comes_off_twice_at_once():
    tables = frames(
        parts="part,price,failures_per_million_hours,life_hours,repair_days,quantity a,1,0,500,73,1",
        fleet="site,system,count,hours_per_year main,ship,1,1000",
    )
    assert sparopt.simulate(tables, plan(a=1), replications=3).backorders == 0
    promised = sparopt.evaluate(tables, plan(a=1))
    assert promised.backorders == pytest.approx(0, abs=1e-3)
    assert not promised.warnings


def stocks(*quantities):
    return pd.DataFrame(
        {"part": "a", "site": [f"s{n}" for n in range(len(quantities))], "quantity": quantities}
    )


def test_a_pool_that_lends_at_once_is_one_site():
    run = sparopt.simulate(pool_of([3, 5, 0], 0), stocks(1, 0, 2), times="exponential")
    within(run.backorders_ci, backorder_moments(2, 2, 3)[0])
    within(run.fill_rate_ci, stats.poisson.cdf(2, 2))


def test_a_loan_takes_its_time_and_the_lender_reorders():
    run = sparopt.simulate(pool_of([4, 0], 36.5), stocks(0, 30))
    within(run.backorders_ci, 0.4)
    assert run.fill_rate == 0


def test_an_order_passes_to_the_member_whose_unit_came_first():
    """One unit of stock, so the unit that meets a demand was ordered by the demand before it.

    The stock stays with its site, so the other site's demands all travel, and this site's never do.
    """
    waiting = integrate.quad(lambda t: 1 - np.exp(-4 * t), 0, 0.25)[0] * 4
    run = sparopt.simulate(pool_of([3, 1], 0.365), stocks(1, 0))
    within(run.backorders_ci, waiting + 0.001)

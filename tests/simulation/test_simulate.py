"""The simulator against closed forms and the simulated figures of the published cases."""

import numpy as np
import pytest
from scipy import stats

import sparopt
from benchmarks import accuracy
from benchmarks.networks import CLASSES
from tests.support import frames, model_plan, model_tables

PLAN = frames(plan="part,quantity a,3")["plan"]


def within(interval, expected):
    """Inside the 95% interval widened by half, which a right simulator misses once in 300 seeds."""
    middle, half = np.mean(interval), np.ptp(interval) / 2
    assert abs(middle - expected) <= 1.5 * half
    assert half < 0.05 * expected


def one_part(**columns):
    return frames(parts="part,price,demand_per_year,repair_days a,1,36.5,20")["parts"].assign(**columns)


def backorders(distribution, stock=3):
    units = np.arange(400)
    return distribution.pmf(units) @ np.maximum(units - stock, 0)


@pytest.mark.parametrize("times", ["constant", "exponential", "lognormal"])
def test_palms_theorem(times):
    run = sparopt.simulate(one_part(), PLAN, times=times)
    within(run.backorders_ci, backorders(stats.poisson(2)))
    within(run.fill_rate_ci, stats.poisson.cdf(2, 2))


@pytest.mark.parametrize("columns", [{"variance_to_mean": 1.5}, {"rate_cv": 0.5}])
def test_lumpy_and_uncertain_demand_are_negative_binomial(columns):
    within(
        sparopt.simulate(one_part(**columns), PLAN, precision=0.03).backorders_ci,
        backorders(stats.nbinom(4, 2 / 3)),
    )


def test_one_repairer_is_an_mm1_queue():
    run = sparopt.simulate(one_part(repair_days=5), PLAN, times="exponential", repairers=1, precision=0.02)
    within(run.backorders_ci, 0.5**4 / (1 - 0.5))


def test_an_overloaded_shop_is_warned_of():
    assert (
        "cannot keep up"
        in sparopt.simulate(one_part(), PLAN, repairers=1, replications=2, years=200).warnings[-1]
    )


def test_a_provisioned_part_runs_out():
    tables = frames(
        parts="part,price,demand_per_year,emergency_days,emergency_price a,1,2,73,10",
        settings="setting,value horizon_years,2",
    )
    run, short = sparopt.simulate(tables, PLAN, precision=0.02), backorders(stats.poisson(4))
    within(run.complementary_cost_ci, 10 * short)
    within(run.backorders_ci, short / 2 * 0.2)


@pytest.mark.parametrize(("stop", "up"), [(False, np.exp(-0.5)), (True, 1 / 1.5)])
def test_systems_really_down(stop, up):
    tables = frames(
        parts="part,price,quantity,mtbf_hours,repair_days,mttr_hours a,1,1,480,9,24",
        fleet="site,system,count,hours_per_year,required,confidence main,tug,4,8760,3,0.5",
    )
    run = sparopt.simulate(tables, stop_when_down=stop)
    within(run.availability_ci, up)
    within(run.groups[["readiness_low", "readiness_high"]].iloc[0], stats.binom.sf(2, 4, up))
    assert np.quantile(
        run.yearly_availability, 0.05
    ) < up - 0.03 and run.yearly_availability.mean() == pytest.approx(up, abs=0.01)


@pytest.mark.parametrize(
    ("name", "cv", "expected"),
    [("rossetti-transformer", 0, 1.94), ("rossetti-transformer", 0.3, 3.36), ("shared-motor", 0, 0.436)],
)
def test_published_simulations(name, cv, expected):
    tables = model_tables(name)
    tables["parts"]["rate_cv"] = cv
    within(sparopt.simulate(tables, model_plan(name), precision=0.025).backorders_ci, expected)


def test_a_seed_fixes_the_outcome_on_any_number_of_threads(monkeypatch):
    def run(threads, seed):
        monkeypatch.setenv("SPAROPT_THREADS", threads)
        return sparopt.simulate(one_part(), PLAN, seed=seed, replications=30).to_dict()

    assert run("1", 4) == run("2", 4) != run("2", 5)


def test_a_model_without_demand():
    run = sparopt.simulate(one_part(demand_per_year=0), PLAN)
    assert (run.backorders, run.fill_rate, run.availability) == (0, 1, None)


@pytest.mark.parametrize("name", CLASSES)
def test_the_default_evaluator_is_close_in_each_class(name):
    errors = accuracy.errors(name, seed=0, precision=0.03)
    backorders, points = (15, 1.2) if "lending" in name else (10, 0.3)
    if name == "lower-lots, three echelons":  # Such a plan warns that its backorders are overstated.
        points = 0.5
    assert abs(errors["vari-metric"]) < backorders
    assert name == "kits" or abs(errors["LSOA"]) < points

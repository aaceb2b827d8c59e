"""Long pipelines, deep trees and no time at all."""

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, STOCK_COST, UNFILLED
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from tests.support import MODELS, close

SUPPLY = {
    "poisson": {"repair_days": 73},
    "uncertain": {"repair_days": 73, "rate_cv": 0.3},
    "lumpy": {"repair_days": 73, "variance_to_mean": 3},
    "provisioned": {"emergency_days": 10, "emergency_price": 30},
}


def chain(echelons, parts, transit_days=5):
    sites = [f"site{n}" for n in range(echelons)]
    transit = [None, *[transit_days] * (echelons - 1)]
    demand = {"part": parts["part"], "site": sites[-1], "demand_per_year": parts["demand_per_year"]}
    return {
        "parts": pd.DataFrame(parts).drop(columns="demand_per_year"),
        "sites": pd.DataFrame({"site": sites, "parent": [None, *sites[:-1]], "transit_days": transit}),
        "demand": pd.DataFrame(demand),
        "settings": pd.DataFrame({"setting": ["horizon_years"], "value": [0.2]}),
    }


@pytest.mark.parametrize("on_hand", [0, 120])
@pytest.mark.parametrize(
    ("supply", "evaluator"), [*((name, "vari-metric") for name in SUPPLY), ("poisson", "bop")]
)
def test_a_long_pipeline_gets_the_best_of_all_stocks(supply, evaluator, on_hand):
    tables = chain(1, {"part": ["A"], "price": 10, "demand_per_year": 2000} | SUPPLY[supply])
    tables["stock"] = pd.DataFrame({"part": ["A"], "site": "site0", "on_hand": on_hand})
    pricer, measures = Pricer(Evaluator(sparopt.read(tables)._network, evaluator), True), []
    for stock in range(on_hand, 1500):
        pricer.load(np.array([stock]))
        measures.append(pricer.totals)
    for per_backorder in (0, 4, 8, 15, 300, 1e5):
        for per_unfilled in (0, 1, 30):
            weights = np.zeros(len(pricer.totals))
            weights[[STOCK_COST, COMPLEMENTARY, BACKORDERS, UNFILLED]] = 1, 1, per_backorder, per_unfilled
            assert pricer.price(weights, Clock()) @ weights == close((np.array(measures) @ weights).min())


def test_long_pipelines_in_three_echelons_are_covered_and_no_more():
    # With no transit time the sites pool, so one site with the same pipeline has the least cost.
    parts = {"part": ["A"], "price": 10, "demand_per_year": 500_000, "repair_days": 73}
    least = sparopt.solve(sparopt.read(chain(1, parts)), backorders=2).cost.total
    result = sparopt.solve(sparopt.read(chain(3, parts, 0)), backorders=2, gap=0.01)
    assert result.cost.total == pytest.approx(least, rel=1e-3)
    assert 0.99 * least <= result.bound <= result.cost.total


def test_ten_echelons_with_no_transit_time_cost_what_one_site_does():
    parts = {"part": list("ABC"), "price": [10, 70, 400], "demand_per_year": [90, 40, 20], "repair_days": 73}
    least = sparopt.solve(sparopt.read(chain(1, parts)), backorders=0.5).cost.total
    result = sparopt.solve(sparopt.read(chain(10, parts, 0)), backorders=0.5, method="marginal")
    assert result.cost.total == pytest.approx(least, rel=0.02)
    assert result.bound <= least


def test_no_time_at_all_still_gives_a_plan_and_a_bound():
    model = sparopt.read(MODELS / "shared-motor")
    best, hurried = (sparopt.solve(model, availability=0.95, time_limit=limit) for limit in (None, 0))
    assert hurried.availability >= 0.95
    assert hurried.bound <= best.cost.total * (1 + 1e-9)


def test_a_fill_rate_is_met_where_backorders_are_already_negligible():
    # One unit leaves backorders of 2e-10, but 2e-5 of orders unfilled.
    parts = {"part": ["A"], "price": 10, "demand_per_year": 1e-4, "repair_days": 73}
    result = sparopt.solve(sparopt.read(chain(1, parts)), fill_rate=0.99999)
    assert (result.cost.total, result.status) == (20, "optimal")

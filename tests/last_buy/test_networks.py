"""The limit on running out in a network, against brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.state import BACKORDERS, COMPLEMENTARY, STOCK_COST
from sparopt.inputs.networks import planning_network
from sparopt.inputs.question import Question
from tests.last_buy.models import chance_of_running_out, codes, only_row, settings
from tests.support import close, frames, held

SITES = ["depot", "a", "b"]


def depot_and_bases(rates, transit_days=20, **columns):
    """One part, which must last for a year."""
    return {
        "parts": pd.DataFrame({"part": ["x"], "price": 10} | columns),
        "sites": pd.DataFrame(
            {"site": SITES, "parent": ["", "depot", "depot"], "transit_days": transit_days}
        ),
        "demand": pd.DataFrame({"part": "x", "site": SITES[1:], "demand_per_year": rates}),
        "settings": settings(horizon_years=1, as_of="2027-01-01"),
    }


def figures_within_risk(tables, rates, risk):
    """The cost and the backorders of every small plan that meets the risk."""
    network = planning_network(sparopt.read(tables), Question())
    assert network.sites.names[network.nodes.site].tolist() == SITES
    evaluator = Evaluator(network, "vari-metric")
    for stock in itertools.product(range(10), range(5), range(5)):
        if chance_of_running_out(rates, *stock) <= risk:
            measures = evaluator.totals(np.array(stock))
            yield measures[STOCK_COST] + measures[COMPLEMENTARY], measures[BACKORDERS]


@pytest.mark.parametrize("seed", range(4))
def test_tiny_networks_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0.5, 2, 2).round(2).tolist()
    risk = rng.choice([0.02, 0.05, 0.1])
    kinds = [{"emergency_days": 10, "emergency_price": 12}, {"lead_days": 30, "last_buy": 2027}]
    tables = depot_and_bases(rates, **kinds[seed % 2])
    plans = list(figures_within_risk(tables, rates, risk))
    cheapest = min(cost for cost, _ in plans)
    for targets, best in [
        ({}, cheapest),
        ({"backorders": 0.06}, min(cost for cost, backorders in plans if backorders <= 0.06)),
        ({"budget": cheapest + 15}, min(backorders for cost, backorders in plans if cost <= cheapest + 15)),
    ]:
        result = sparopt.solve(tables, run_out_risk=risk, gap=0, **targets)
        stock = [held(result).get(("x", site), 0) for site in SITES]
        assert only_row(result).run_out_chance == close(chance_of_running_out(rates, *stock))
        assert only_row(result).run_out_chance <= risk
        assert (result.backorders if "budget" in targets else result.cost.total) == close(best)
        assert (result.status, result.bound) == ("optimal", close(best))
    with pytest.raises(sparopt.UnreachableError):
        sparopt.solve(tables, run_out_risk=risk, budget=cheapest - 1)


def test_a_depot_that_may_hold_nothing_leaves_it_to_the_bases():
    tables = depot_and_bases([3, 5], emergency_days=10) | frames(stock="part,site,max x,depot,0")
    result = sparopt.solve(tables, run_out_risk=0.05)
    pairs = itertools.product(range(15), repeat=2)
    fewest = min(a + b for a, b in pairs if stats.poisson(3).cdf(a) * stats.poisson(5).cdf(b) >= 0.95)
    assert only_row(result).quantity == fewest and only_row(result).run_out_chance <= 0.05


def test_plants_that_buy_for_themselves_share_the_risk():
    rates = np.arange(1, 51) / 5
    sites = [f"plant{number:02}" for number in range(50)]
    tables = depot_and_bases([1, 1], lead_days=30, last_buy=2027) | {
        "sites": pd.DataFrame({"site": sites}),
        "demand": pd.DataFrame({"part": "x", "site": sites, "demand_per_year": rates}),
    }
    result = sparopt.solve(tables, run_out_risk=0.05)
    stock = np.array([held(result)["x", site] for site in sites])
    lasts = stats.poisson(rates).cdf
    assert only_row(result).run_out_chance == close(1 - lasts(stock).prod())
    assert lasts(stock).prod() >= 0.95 > lasts(stock).prod() * (lasts(stock - 1) / lasts(stock)).max()
    assert result.status == "optimal"


def test_a_large_network_is_bounded_by_the_units_that_it_must_buy():
    sites = [f"base{number:02}" for number in range(45)]
    tables = depot_and_bases([1, 1], emergency_days=5, emergency_price=10) | {
        "sites": pd.DataFrame(
            {"site": ["depot", *sites], "parent": ["", *["depot"] * 45], "transit_days": 2}
        ),
        "demand": pd.DataFrame({"part": "x", "site": sites, "demand_per_year": 20}),
    }
    result = sparopt.solve(tables, fill_rate=0.8, run_out_risk=0.05)
    pooled = stats.poisson(900).ppf(0.95)
    assert only_row(result).run_out_chance <= 0.05 and result.fill_rate >= 0.8
    assert pooled < only_row(result).quantity < pooled + 45
    assert 0.99 * 10 * pooled < result.bound < result.cost.total
    assert result.status == "feasible" and "gap-of-last-buys" in codes(result)

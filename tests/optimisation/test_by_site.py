"""A few parts at many bases, with a target at each."""

import itertools

import numpy as np
import pandas as pd
import pytest

import sparopt
from tests.reference_waits import backorder_moments
from tests.support import close

BASES, MOST = 12, 14


def least_cost(prices, rates, limits):
    """Given the depot's stocks, each base is a small problem of its own. Repair is 30 days; transit, 5."""
    costs = []
    for depot in itertools.product(range(30), repeat=2):
        by_part = []
        for rate, stock in zip(rates, depot, strict=True):
            mean, variance, _ = backorder_moments(*[rate.sum() * 30 / 365] * 2, stock)
            share, transit = rate / rate.sum(), rate * 5 / 365
            pipelines = transit + share * mean, transit + share * (1 - share) * mean + share**2 * variance
            by_part.append(
                [
                    [backorder_moments(*each, s)[0] for s in range(MOST)]
                    for each in zip(*pipelines, strict=True)
                ]
            )
        first, second = np.array(by_part)
        enough = first[:, :, None] + second[:, None, :] <= limits[:, None, None]
        cost = np.add.outer(*np.outer(prices, np.arange(MOST)))
        costs.append(prices @ depot + np.where(enough, cost, np.inf).min(axis=(1, 2)).sum())
    return min(costs)


@pytest.mark.parametrize("seed", range(2))
def test_the_plan_is_the_best_of_all_depot_stocks(seed):
    rng, bases = np.random.default_rng(seed), [f"base{n}" for n in range(BASES)]
    prices, mtbf, counts = rng.integers(10, 60, 2), rng.integers(1500, 3000, 2), rng.integers(4, 14, BASES)
    tables = {
        "parts": pd.DataFrame(
            {"part": ["a", "b"], "price": prices, "mtbf_hours": mtbf, "repair_days": 30, "quantity": 1}
        ),
        "sites": pd.DataFrame(
            {
                "site": ["depot", *bases],
                "parent": [None, *["depot"] * BASES],
                "transit_days": [None, *[5] * BASES],
            }
        ),
        "fleet": pd.DataFrame({"site": bases, "system": "jet", "count": counts, "hours_per_year": 3000}),
    }
    result = sparopt.solve(sparopt.read(tables), site_availability=0.99)
    best = least_cost(prices, np.outer(3000 / mtbf, counts), counts * (1 / 0.99 - 1))
    assert (result.status, result.cost.total) == ("optimal", close(best))
    assert result.bound <= best + 1e-6

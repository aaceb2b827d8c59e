import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt
from tests.support import frames, model_plan, model_tables

NETWORK = frames(
    parts="part,price,repair_days a,3,40 b,2,25",
    sites="site,parent,transit_days,return_days depot,,, east,depot,10,0 west,depot,5,0",
    demand="part,site,demand_per_year a,east,9 a,west,4 b,east,6 b,west,12",
)


def by_sums(rates, repair, stock):
    """Graves's double sum for one part."""
    units, total = np.arange(40), 0.0
    depot = np.bincount(
        np.maximum(units - stock[0], 0), stats.poisson.pmf(units, sum(rates) * repair / 365), 40
    )
    for rate, days, held in zip(rates, (10, 5), stock[1:], strict=True):
        owed = depot @ stats.binom.pmf(units, units[:, None], rate / sum(rates))
        total += np.convolve(owed, stats.poisson.pmf(units, rate * days / 365))[:40] @ np.maximum(
            units - held, 0
        )
    return total


def test_two_echelons():
    plan = pd.DataFrame(
        {"part": list("aaabbb"), "site": ["depot", "east", "west"] * 2, "quantity": [1, 2, 0, 2, 1, 1]}
    )
    result = sparopt.evaluate(NETWORK, plan, evaluator="exact")
    assert result.backorders == pytest.approx(
        by_sums((9, 4), 40, (1, 2, 0)) + by_sums((6, 12), 25, (2, 1, 1)), rel=1e-10
    )
    assert not result.warnings


def test_solve_finds_the_least_cost():
    stocks = list(itertools.product(range(5), repeat=3))
    first, second = (
        np.array([by_sums(*part, stock) for stock in stocks]) for part in (((9, 4), 40), ((6, 12), 25))
    )
    cost, total = 3 * np.sum(stocks, axis=1)[:, None] + 2 * np.sum(stocks, axis=1), first[:, None] + second
    for limit in (0.08, 0.3, 1.0):
        result = sparopt.solve(NETWORK, backorders=limit, evaluator="exact")
        assert (result.cost.total, result.status) == (cost[total <= limit].min(), "optimal")
    assert sparopt.solve(NETWORK, budget=17, evaluator="exact").backorders == pytest.approx(
        total[cost <= 17].min()
    )


def test_it_agrees_with_the_published_simulation_and_says_where_it_is_not_exact():
    results = [
        sparopt.evaluate(model_tables(name), model_plan(name), evaluator="exact")
        for name in ("rossetti-transformer", "shared-motor")
    ]
    assert [result.backorders for result in results] == pytest.approx([1.94, 0.436], rel=0.01)
    assert "not exact" in results[1].warnings[0]


@pytest.mark.parametrize("column", ["rate_cv", "variance_to_mean"])
def test_it_refuses_what_it_cannot_do(column):
    with pytest.raises(sparopt.InputError, match=f"cannot take .*{column}"):
        sparopt.evaluate(NETWORK | {"parts": NETWORK["parts"].assign(**{column: 2})}, evaluator="exact")

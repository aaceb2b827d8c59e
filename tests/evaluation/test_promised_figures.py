"""Models on which a simpler formula promises far more than the process gives."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sparopt


def one_site(stock, lot=1, **columns):
    parts = pd.DataFrame([{"part": "p", "price": 1, "demand_per_year": 30, "lead_days": 36.5} | columns])
    plan = pd.DataFrame([{"part": "p", "site": "main", "quantity": stock, "order_quantity": lot}])
    return sparopt.evaluate(sparopt.read({"parts": parts}), plan)


@pytest.mark.parametrize(("cv", "stock", "lot"), [(1.0, 11, 1), (0.4, 6, 1), (1.5, 30, 20), (0.7, 7, 8)])
def test_the_fill_rate_weighs_each_rate_by_its_requests(cv, stock, lot):
    factor = stats.gamma(1 / cv**2, scale=cv**2)
    positions = np.arange(stock - lot + 1, stock + 1)
    filled = factor.expect(lambda rate: rate * stats.poisson.cdf(positions - 1, 3 * rate).mean())
    assert one_site(stock, lot, rate_cv=cv).fill_rate == pytest.approx(filled, abs=1e-6)

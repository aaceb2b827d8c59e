"""The range of a year's backorders, against plain simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.evaluation.ranges import backorders_range


def simulated(rng, rate, cv, ratio, weeks, stock, spread):
    """Each of 3,000 years' mean backorders, week by week."""
    level = np.exp(spread * rng.normal(size=(3000, 1, 1)))
    mean = rate / 52 * level * (rng.gamma(cv**-2, cv**2, (3000, len(stock), 1)) if cv else 1.0)
    size = (3000, len(stock), 52 + weeks)
    used = (
        rng.poisson(mean, size) if ratio == 1 else rng.negative_binomial(mean / (ratio - 1), 1 / ratio, size)
    )
    total = used.cumsum(axis=2)
    return np.maximum(total[..., weeks:] - total[..., :-weeks] - stock[:, None], 0).mean(axis=2).sum(axis=1)


@pytest.mark.parametrize(
    ("rate", "cv", "ratio", "weeks", "stock", "spread"),
    [
        (20, 0, 1, 8, 3, 0),
        (20, 0.5, 1, 8, 4, 0),
        (10, 0.3, 6, 13, 4, 0),
        (6, 0, 3, 78, 10, 0),
        (20, 0, 1, 8, 3, 0.15),
    ],
)
def test_the_range_is_that_of_simulated_years(rate, cv, ratio, weeks, stock, spread):
    columns = {
        "demand_per_year": rate,
        "rate_cv": cv,
        "variance_to_mean": ratio,
        "lead_days": weeks * 365 / 52,
    }
    parts = pd.DataFrame({"part": range(25), "price": 1, "on_hand": stock, **columns})
    result = sparopt.evaluate(parts)
    found = backorders_range(
        replace(result._network, level_spread=spread), result._evaluation.cells, np.ones((25, 1)), 1.0
    )
    years = simulated(np.random.default_rng(0), rate, cv, ratio, weeks, np.full(25, stock), spread)
    assert found == pytest.approx(np.quantile(years, [0.05, 0.95]), rel=0.12)
    assert 0.85 < ((found[0] <= years) & (years <= found[1])).mean() < 0.97


def test_stated_rates_have_no_range():
    assert (
        sparopt.evaluate(
            pd.DataFrame([{"part": "a", "price": 1, "demand_per_year": 5, "lead_days": 9}])
        ).backorders_range
        is None
    )

"""The range of a year's backorders, against plain simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sparopt
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.ranges import Outlook


def ranges(result, common, own=None):
    evaluator = Evaluator(replace(result._plan.network, level_spread=common, part_spread=own), "vari-metric")
    flow = result._plan.network.flow
    weight = np.divide(flow.own, flow.demand)
    return Outlook(evaluator, result._plan.stock, result._plan.evaluation.cells, 1.0).ranges(weight)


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
    found = ranges(result, spread).backorders
    years = simulated(np.random.default_rng(0), rate, cv, ratio, weeks, np.full(25, stock), spread)
    assert found == pytest.approx(np.quantile(years, [0.05, 0.95]), rel=0.12)
    assert 0.85 < ((found[0] <= years) & (years <= found[1])).mean() < 0.97


def unfilled_in_a_year(rng, rate, ratio, lead, stock):
    """The units that find no stock, and all units, of requests that arrive one by one."""
    size = (ratio - 1) / np.log(ratio) if ratio > 1 else 1.0
    times = np.sort(rng.uniform(-lead, 1, rng.poisson(rate / size * (1 + lead))))
    units = rng.logseries(1 - 1 / ratio, len(times)) if ratio > 1 else np.ones(len(times))
    before = np.append(0, units.cumsum())
    on_shelf = np.maximum(stock - before[:-1] + before[np.searchsorted(times, times - lead)], 0)
    return np.maximum(units - on_shelf, 0)[times > 0].sum(), units[times > 0].sum()


@pytest.mark.parametrize(
    ("parts", "rate", "cv", "ratio", "weeks", "stock", "common", "own"),
    [
        (10, 20, 0, 1, 8, 6, 0, 0),
        (10, 20, 0.5, 1, 8, 7, 0, 0),
        (10, 30, 0.3, 6, 13, 22, 0, 0),
        (10, 6, 0, 1, 2, 1, 0, 0),
        (10, 20, 0, 1, 8, 6, 0.25, 0),
        (3, 200, 0, 1, 4, 24, 0, 0.5),
    ],
)
def test_the_fill_rates_range_is_that_of_simulated_years(parts, rate, cv, ratio, weeks, stock, common, own):
    columns = {"demand_per_year": rate, "rate_cv": cv, "variance_to_mean": ratio, "lead_days": 7 * weeks}
    result = sparopt.evaluate(pd.DataFrame({"part": range(parts), "price": 1, "on_hand": stock, **columns}))
    low, high = ranges(result, common, np.full(parts, own)).fill_rate
    rng, years = np.random.default_rng(0), []
    for _ in range(1000):
        rates = rate * np.exp(common * rng.normal() + own * rng.normal(size=parts))
        rates *= rng.gamma(cv**-2, cv**2, parts) if cv else 1.0
        unfilled, units = np.sum(
            [unfilled_in_a_year(rng, r, ratio, 7 * weeks / 365, stock) for r in rates], 0
        )
        years.append(1 - unfilled / units)
    least, most = np.quantile(years, [0.05, 0.95])
    assert (low, high) == pytest.approx((least, most), abs=0.2 * (most - least))
    assert 0.85 < np.mean([low <= each <= high for each in years]) < 0.97


def test_a_shift_that_empties_the_depot_is_felt_at_the_bases():
    """So many requests come that chance hardly counts, and the range's end is the plan at that level."""

    def model(level):
        bases = ["east", "west"]
        return {
            "parts": pd.DataFrame([{"part": "a", "price": 1, "lead_days": 30}]),
            "sites": pd.DataFrame(
                {"site": ["hub", *bases], "parent": [None, "hub", "hub"], "transit_days": 1}
            ),
            "demand": pd.DataFrame({"part": "a", "site": bases, "demand_per_year": 3650 * level}),
            "stock": pd.DataFrame({"part": "a", "site": ["hub", *bases], "on_hand": [640, 18, 18]}),
        }

    busy = sparopt.evaluate(model(np.exp(1.645 * 0.2)))
    found = ranges(sparopt.evaluate(model(1)), 0.2)
    assert busy.fill_rate < 0.01
    assert found.backorders[1] == pytest.approx(busy.backorders, rel=0.15)
    assert found.fill_rate[0] < 0.05


def test_stated_rates_have_no_range():
    assert (
        sparopt.evaluate(
            pd.DataFrame([{"part": "a", "price": 1, "demand_per_year": 5, "lead_days": 9}])
        ).backorders_range
        is None
    )

"""Demand that shifts or grows, and the ranges and warnings that allow for it."""

import numpy as np
import pytest

import sparopt
from tests.support import wide


def shifting(warnings):
    return [each for each in warnings if getattr(each, "code", "") == "shifting-demand"]


def inside(result):
    return [
        low <= result.realised[name] <= high
        for name in ("backorders", "fill_rate")
        for low, high in [result.promised[f"{name}_range"]]
    ]


def test_one_part_that_keeps_shifting_is_warned_of_before_the_plan_fails():
    rates = np.full((8, 24), 20.0)
    rates[3] = np.repeat([15, 40, 100, 200], 6)
    counts = np.random.default_rng(0).poisson(rates)
    plan = sparopt.solve(wide(counts[:, :18]), fill_rate=0.95, method="marginal")
    assert [each.fields["parts"] for each in shifting(plan.warnings)] == [["3"]]
    assert plan.fill_rate_range[0] < 0.7 and plan.to_dict()["fill_rate_range"] == list(plan.fill_rate_range)
    assert f"{plan.fill_rate_range[0]:.2%} to" in plan.summary()
    result = sparopt.backtest(wide(counts), holdout=6, fill_rate=0.95, method="marginal")
    assert not result.verdict.held and inside(result) == [True, True]


@pytest.mark.parametrize("ratio", [1.01, 8])
def test_lumps_seldom_pass_for_a_shift(ratio):
    rng = np.random.default_rng(0)
    histories = rng.negative_binomial(5 / (ratio - 1), 1 / ratio, (30, 4, 24))
    assert sum(bool(shifting(sparopt.estimate(wide(each)).warnings)) for each in histories) <= 3


@pytest.mark.parametrize("yearly", [0.5, 1.5, 2.0, 3.0])
@pytest.mark.parametrize("trend", [False, True])
def test_a_trend_that_goes_on_falls_inside_the_ranges(yearly, trend):
    rng = np.random.default_rng(0)
    counts = rng.poisson(rng.gamma(2, 4, (40, 1)) * yearly ** (np.arange(-24, 12) / 12))
    result = sparopt.backtest(wide(counts), holdout=12, fill_rate=0.9, trend=trend, method="marginal")
    assert inside(result) == [True, True]

import math
from functools import cache

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sparopt
from sparopt.compiling import kernel
from sparopt.evaluation import distributions
from tests import reference_waits
from tests.support import close, examples

MEANS = (1e-9, 1e-3, 0.4, 3.0, 47.5, 744.0, 800.0, 12_345.6, 100_000.0)
RATIOS = (1.0, 1 + 1e-12, 1 + 1e-6, 1.01, 2.5, 40.0)
DEVIATIONS = (-12, -3, -0.5, 0, 1, 3, 6, 12)


def stocks(mean, ratio):
    spread = math.sqrt(mean * ratio)
    return sorted({0, 1, 2, *(max(0, round(mean + z * spread) + 3 * (z > 5)) for z in DEVIATIONS)})


@cache
def exact(mean, ratio):
    """P(X >= s), E (X - s)+ and Var (X - s)+ at each stock, summed from far out in the tail at 40 digits."""
    wanted, found = stocks(mean, ratio), {}
    with mp.workdps(40):
        mean, scale = mp.mpf(mean), mp.mpf(ratio) - 1
        last = int(wanted[-1] + 3 * math.sqrt(mean * ratio) + 40 * ratio)
        if scale:
            shape = mean / scale
            choose = mp.loggamma(shape + last) - mp.loggamma(shape) - mp.loggamma(last + 1)
            mass = mp.exp(choose + last * mp.log(scale / (1 + scale)) - shape * mp.log1p(scale))
        else:
            mass = mp.exp(last * mp.log(mean) - mean - mp.loggamma(last + 1))
        first = min(stock for stock in wanted if stock > mean - 5 * mp.sqrt(mean * ratio))
        tail = short = square = mp.mpf(0)
        for stock in range(last, first - 1, -1):
            square += 2 * short + tail
            short += tail
            tail += mass
            if stock in wanted:
                found[stock] = (float(tail), float(short), float(square - short**2))
            if stock:
                mass *= stock * (1 + scale) / (mean + scale * (stock - 1))
        # The other stocks are so far under the mean that every unit is always in use.
        return {stock: (1.0, float(mean - stock), float(mean * ratio)) for stock in wanted} | found


@kernel
def moments(mean, scale, stock):
    mass, tail = distributions.locate(mean, scale, stock)
    short = distributions.backorders(mean, scale, stock, mass, tail)
    return tail, short, short + distributions.backorders_excess(mean, scale, stock, mass, tail)


@kernel
def walked(mean, scale, first, last):
    mass, tail = distributions.locate(mean, scale, first)
    for stock in range(first, last):
        mass, tail = distributions.advance(mean, scale, stock, mass, tail)
    return distributions.backorders(mean, scale, last, mass, tail)


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("mean", MEANS)
def test_moments_match_mpmath(mean, ratio):
    for stock, expected in exact(mean, ratio).items():
        assert moments(mean, ratio - 1, stock) == close(expected), stock


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("mean", MEANS[1:])
def test_far_tail_keeps_its_relative_accuracy(mean, ratio):
    stock = stocks(mean, ratio)[-1]
    assert moments(mean, ratio - 1, stock)[:2] == close(exact(mean, ratio)[stock][:2], abs=0)


@pytest.mark.parametrize("ratio", RATIOS)
@pytest.mark.parametrize("mean", MEANS)
def test_stepping_up_from_no_stock_does_not_drift(mean, ratio):
    """Stepping only guides the search, and a plan is evaluated afresh, so it may be a digit less accurate."""
    for stock, (_, backorders, _) in exact(mean, ratio).items():
        assert walked(mean, ratio - 1, 0, stock) == close(backorders, rel=1e-5), stock


@st.composite
def pipelines_and_stocks(draw):
    """A mean, a variance ÷ mean, and a stock from 0 to far out in the tail."""
    mean = draw(st.floats(-6, 3.5).map(lambda power: 10**power))
    ratio = 1 + draw(st.just(0.0) | st.floats(-4, 1.7).map(lambda power: 10**power))
    deviations = draw(st.floats(-10, 10))
    stock = max(round(mean + deviations * math.sqrt(mean * ratio)), 0) + draw(st.integers(0, 3))
    return mean, ratio, stock


@examples(100)
@given(pipelines_and_stocks())
def test_the_moments_of_any_pipeline_are_sums_over_its_distribution(case):
    mean, ratio, stock = case
    tail = reference_waits.masses(mean, mean * ratio)[stock:].sum()
    backorders, variance, _ = reference_waits.backorder_moments(mean, mean * ratio, stock)
    assert moments(mean, ratio - 1, stock) == close((tail, backorders, variance))
    assert walked(mean, ratio - 1, 0, stock) == close(backorders, rel=1e-5)


@examples(50)
@given(pipelines_and_stocks())
def test_and_so_are_those_that_are_worked_out_for_arrays(case):
    mean, ratio, stock = case
    within = reference_waits.masses(mean, mean * ratio)[: stock + 1].sum()
    backorders, variance, _ = reference_waits.backorder_moments(mean, mean * ratio, stock)
    means, stocks = np.array([mean]), np.array([float(stock)])
    first, second = distributions.stop_loss_moments(means, means * (ratio - 1), stocks)
    assert distributions.chance_within(means, means * ratio, stocks)[0] == close(within)
    assert (first[0], second[0]) == close((backorders, variance + backorders**2), abs=1e-7)


@pytest.mark.parametrize("stock", [0, 1, 1000])
def test_no_pipeline_has_no_backorders(stock):
    assert moments(0.0, 0.0, stock)[1:] == (0, 0)


def test_evaluate_is_as_accurate_as_its_kernels():
    cases = [(mean, ratio, stock) for mean in MEANS for ratio in RATIOS for stock in stocks(mean, ratio)]
    table = pd.DataFrame(cases, columns=["demand_per_year", "variance_to_mean", "quantity"])
    table["part"] = [f"p{n}" for n in table.index]
    model = sparopt.read(table.drop(columns="quantity").assign(price=1, lead_days=365))
    found = sparopt.evaluate(model, table[["part", "quantity"]].assign(site="main")).stock.set_index("part")
    for part, (mean, ratio, stock) in zip(table.part, cases, strict=True):
        tail, backorders, _ = exact(mean, ratio)[stock]
        assert found.backorders[part] == close(backorders), (mean, ratio, stock)
        if ratio == 1:
            assert found.fill_rate[part] == close(1 - tail), (mean, stock)

"""The four facts that docs/proof.md rests on, by direct sums over SciPy's distributions; and its names."""

import pkgutil
import re
from itertools import product

import numpy as np
import pytest
from scipy import stats

from tests.support import ROOT

COUNTS = np.arange(1500)
MEANS = (0.05, 0.4, 1.0, 2.5, 7.0, 30.0)
SCALES = (0.0, 0.1, 1.0, 4.0, 15.0)
STOCKS = np.arange(80)
ROUNDING = 1e-10


def masses(mean, scale):
    if scale == 0:
        return stats.poisson.pmf(COUNTS, mean)
    return stats.nbinom.pmf(COUNTS, mean / scale, 1 / (1 + scale))


def moments(mean, scale):
    """E[B] and E[B(B - 1)] at each stock."""
    waiting = np.maximum(COUNTS - STOCKS[:, None], 0)
    return np.array([waiting, waiting * (waiting - 1)]) @ masses(mean, scale)


def test_a_backorders_grow_with_the_mean_and_with_the_scale():
    table = np.array([[moments(mean, scale) for scale in SCALES] for mean in MEANS])
    assert np.diff(table, axis=0).min() > -ROUNDING
    assert np.diff(table, axis=1).min() > -ROUNDING


@pytest.mark.parametrize("scale", SCALES)
def test_b_backorders_lie_above_a_line_whose_slope_is_the_tail(scale):
    for mean, added in product(MEANS, (0.01, 0.5, 5.0)):
        here, further, furthest = (moments(mean + steps * added, scale)[0] for steps in range(3))
        tail = (STOCKS[:, None] <= COUNTS) @ masses(mean, scale)
        assert (further - here >= added * tail - ROUNDING).all()
        assert (furthest - further >= further - here - ROUNDING).all()


def test_c_a_wider_pipeline_with_as_many_backorders_has_as_many_pairs():
    table = {pipeline: moments(*pipeline) for pipeline in product(MEANS, SCALES)}
    compared = 0
    for wide, narrow in product(table, repeat=2):
        if wide[1] >= narrow[1] and wide[0] < narrow[0]:  # With a higher mean too, it follows from A.
            as_many = table[wide][0] >= table[narrow][0]
            assert (table[wide][1] >= table[narrow][1] - ROUNDING)[as_many].all()
            compared += as_many.sum()
    assert compared > 1000


@pytest.mark.parametrize(("mean", "scale"), list(product(MEANS, SCALES[1:])))
def test_d_the_batches_and_the_lower_tail(mean, scale):
    at_most = np.cumsum(masses(mean, scale))
    batches = mean * np.log1p(scale) / scale
    assert at_most[0] == pytest.approx(np.exp(-batches))
    for smaller in (0.0, scale / 2):  # As many batches, but smaller ones.
        per_unit = np.log1p(smaller) / smaller if smaller else 1.0
        assert (np.cumsum(masses(batches / per_unit, smaller)) >= at_most - ROUNDING).all()
    variance = mean * (1 + scale)
    under = mean - COUNTS[mean > COUNTS]
    ceiling = np.minimum(variance / (variance + under**2), np.exp(-(under**2) / (2 * variance)))
    assert (at_most[: len(under)] <= ceiling + ROUNDING).all()


def test_every_function_that_the_proof_names_exists():
    page = (ROOT / "docs" / "proof.md").read_text(encoding="utf-8")
    names = re.findall(r"`((?:optimisation|evaluation)\.[\w.]+)`", page)
    assert len(names) > 20
    for name in names:
        assert callable(pkgutil.resolve_name(f"sparopt.{name}")), name

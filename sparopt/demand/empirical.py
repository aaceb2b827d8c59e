"""Empirical Bayes: a prior for how often a part is asked for, from all the parts that have only a history."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Floats
from sparopt.demand.evidence import Evidence, regress
from sparopt.demand.series import ENOUGH_PARTS, Series
from sparopt.demand.sizes import ODD

_JEFFREYS = 0.5
_SHAPES = 0.1, 100.0
_WIDEST = np.log(1e6)  # The span of an odd part's rate, on a logarithmic scale.


class Prior(NamedTuple):
    """Each part's Gamma, and the shape of the one that the usual parts share."""

    shape: Floats
    exposure: Floats
    usual_shape: float


def _log_chance(count: Floats, mean: Floats, shape: float) -> Floats:
    """Return the log-probability of a negative binomial count."""
    ways = gammaln(shape + count) - gammaln(shape) - gammaln(count + 1)
    return np.asarray(ways + count * np.log(mean / shape) - (shape + count) * np.log1p(mean / shape))


def _likeliest_shape(count: Floats, mean: Floats, weight: Floats) -> float:
    shapes = np.geomspace(*_SHAPES, 12)
    for _ in range(2):
        best = int(np.argmax([(weight * _log_chance(count, mean, shape)).sum() for shape in shapes]))
        found = shapes[best]
        shapes = np.geomspace(shapes[max(best - 1, 0)], shapes[min(best + 1, 11)], 12)
    return float(found)


def fit_prior(series: Series, evidence: Evidence, alike: Floats | float = 1.0) -> Prior:
    """Return the Gammas that make these counts likeliest.

    A part far busier than all the others borrows none, nor does one whose size is not `alike`.
    """
    count = series.units
    exposure = series.total(series.exposure)
    known = exposure > 0
    if known.sum() < ENOUGH_PARTS or not count.any():
        return Prior(np.full(series.parts, _JEFFREYS), np.zeros(series.parts), 0.0)
    design = evidence.design(known)
    exposure = np.where(known, exposure, 1.0)
    # The first fit leaves out the few that would drag it furthest.
    highest = np.sort(series.rate[known])[-max(known.sum() // 100, 2)]
    usual = known * ((series.rate <= highest) | (highest == 0)) * 1.0
    shape = 1.0
    for _ in range(3):
        mean = regress(design, count, exposure, shape, usual)
        shape = _likeliest_shape(count, mean * exposure, usual)
        likely = (1 - ODD) * np.exp(_log_chance(count, mean * exposure, shape))
        odd = ODD / ((count + 0.5) * _WIDEST) * (count > mean * exposure)
        usual = known * (likely + 1e-300) / (likely + odd + 1e-300)
    usual = np.where(known, usual * alike, 1.0)
    # A few parts cannot show that they differ by less than the standard error of their variance.
    shape = 1 / (1 / shape + np.sqrt(2 / known.sum()) / max(count[known].mean(), 1))
    return Prior(usual * shape + (1 - usual) * _JEFFREYS, usual * shape / mean, shape)

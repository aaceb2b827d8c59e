"""Empirical Bayes: a prior and a lumpiness for parts that have only their history."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Floats, Ints, divide

_ENOUGH_PARTS = 20  # To learn anything from the others.
_JEFFREYS = 0.5


class Borrowed(NamedTuple):
    shape: float  # Of the Gamma that the parts' rates come from.
    exposure: float
    variance_to_mean: Floats
    drift: float  # The squared CV by which a rate moves from one stretch of time to the next.


class Series(NamedTuple):
    """Entries, and the part of each among `parts`."""

    part: Ints
    failures: Floats
    exposure: Floats
    time: Ints
    parts: int

    def total(self, values: Floats | np.ndarray) -> Floats:
        return np.asarray(np.bincount(self.part, values, self.parts), dtype=float)

    def only(self, chosen: np.ndarray) -> "Series":
        return Series(
            self.part[chosen], self.failures[chosen], self.exposure[chosen], self.time[chosen], self.parts
        )

    @property
    def rate(self) -> Floats:
        return divide(self.total(self.failures), self.total(self.exposure))

    @property
    def dispersion(self) -> Floats:
        """Pearson's estimate; with equal periods, the sample variance ÷ mean. 1 where there is none."""
        fitted, freedom = self.rate[self.part] * self.exposure, self.total(self.exposure > 0) - 1
        spread = self.total(divide((self.failures - fitted) ** 2, fitted))
        return np.where((freedom > 0) & (self.rate > 0), divide(spread, freedom), 1.0)


def _lumpiness(series: Series) -> Floats:
    """Each ratio, drawn towards that of parts with a like rate by as much as it is noise."""
    raw, rate, events = series.dispersion, series.rate, series.total(series.failures > 0)
    known = (events > 0) & (series.total(series.exposure > 0) > 1)
    if known.sum() < _ENOUGH_PARTS:
        return np.maximum(raw, 1.0)
    size, logs = np.log(np.maximum(rate, rate[known].min())), np.log(np.maximum(raw, 0.25))
    design = np.column_stack([np.ones(len(size)), size - size[known].mean()])
    usual = design @ np.linalg.lstsq(design[known], logs[known])[0]
    # The log of a variance from k events has a sampling variance of about 2 / k.
    noise, residual = 2 / np.maximum(events, 1), (logs - usual) * known
    between = max(np.average(residual[known] ** 2 - noise[known], weights=events[known]), 0.0)
    trust = known * between / (between + noise)
    return np.maximum(np.exp(usual + trust * residual + 0.5 * (1 - trust) * between), 1.0)


def _population(failures: Floats, exposure: Floats) -> tuple[float, float]:
    """The Gamma that makes these counts likeliest."""
    failures, exposure = failures[exposure > 0], exposure[exposure > 0]
    if len(failures) < _ENOUGH_PARTS or not failures.any():
        return _JEFFREYS, 0.0
    best = (-np.inf, _JEFFREYS, 0.0)
    for shape in np.geomspace(0.1, 100, 40):
        mean = failures.sum() / exposure.sum()
        for _ in range(20):
            weight = 1 / (shape + mean * exposure)
            mean = (weight @ failures) / (weight @ exposure)
        prior = shape / mean
        fit = (
            gammaln(shape + failures)
            - gammaln(shape)
            + shape * np.log(prior)
            - (shape + failures) * np.log(prior + exposure)
        )
        best = max(best, (float(fit.sum()), float(shape), float(prior)))
    return best[1], best[2]


def _drift(series: Series) -> float:
    """How much more the two halves of the history differ than their own scatter explains."""
    late = series.time > np.median(series.time)
    first, second = series.only(~late), series.only(late)
    spans = first.total(first.exposure), second.total(second.exposure)
    known = (
        (first.total(first.exposure > 0) > 1) & (second.total(second.exposure > 0) > 1) & (series.rate > 0)
    )
    if known.sum() < _ENOUGH_PARTS:
        return 0.0
    scatter = divide(
        sum(half.dispersion * half.rate * span for half, span in zip((first, second), spans, strict=True)),
        sum(spans),
    )
    noise = np.maximum(scatter, series.rate) * (divide(1, spans[0]) + divide(1, spans[1]))
    surplus, size = (first.rate - second.rate) ** 2 - noise, 2 * np.maximum(series.rate**2 - noise / 4, 0)
    weight = known * divide(1, noise + size)
    return float(np.clip(weight @ surplus / max(weight @ size, 1e-200), 0.0, 1.0))


def borrow(series: Series, given_ratio: Floats) -> Borrowed:
    """`given_ratio` is NaN where the variance-to-mean ratio is to be estimated."""
    ratio = np.where(np.isnan(given_ratio), _lumpiness(series), given_ratio)
    shape, exposure = _population(
        series.total(series.failures) / ratio, series.total(series.exposure) / ratio
    )
    return Borrowed(shape, exposure, ratio, _drift(series))

"""Empirical Bayes: a prior and a lumpiness for parts that have only their history."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Bools, Floats, Ints, divide

_ENOUGH_PARTS = 20  # To learn anything from the others.
_JEFFREYS = 0.5
_FEW_EVENTS = 1.0
# A few events seldom include the largest batch to come. Chosen on 1996-2000 of the Royal Air Force data.
_UNSEEN_BATCHES = 8.0


class Borrowed(NamedTuple):
    shape: float  # Of the Gamma that the parts' rates come from.
    exposure: float
    past_ratio: Floats  # The variance-to-mean ratio of the history, which weighs its evidence.
    coming_ratio: Floats  # The one to plan for.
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


def _usual_ratio(raw: Floats, rate: Floats, known: Bools) -> Floats:
    """The mean ratio of parts with each rate, by a Gamma regression on the rate's log."""
    size = np.log(np.maximum(rate, rate[known].min()))
    design = np.column_stack([np.ones(len(size)), size - size[known].mean()])
    slopes = np.array([np.log(max(raw[known].mean(), 0.01)), 0.0])
    for _ in range(30):
        step = np.linalg.lstsq(design[known], raw[known] / np.exp(design[known] @ slopes) - 1)[0]
        slopes += np.clip(step, -0.5, 0.5)
    return np.asarray(np.maximum(np.exp(design @ slopes), 1.0))


def _borrowed_events(series: Series) -> float:
    """How many of a part's own events the usual ratio is worth: noise ÷ true differences between parts.

    Odd and even periods give two independent ratios for each part. What they share is no noise.
    """
    odd = np.unique(series.time, return_inverse=True)[1] % 2 == 1
    halves = series.only(odd), series.only(~odd)
    events = np.array([half.total(half.failures > 0) for half in halves])
    both = (events > 0).all(axis=0)
    if both.sum() < _ENOUGH_PARTS:
        return _FEW_EVENTS
    one, other = (np.log(np.maximum(half.dispersion[both], 0.25)) for half in halves)
    noise = np.mean((one - other) ** 2 / (1 / events[:, both]).sum(axis=0))
    return float(max(noise / max(np.cov(one, other)[0, 1], 1e-9), _FEW_EVENTS))


def _lumpiness(series: Series) -> tuple[Floats, Floats]:
    """Each ratio, drawn towards that of parts with a like rate by as much as it is noise."""
    raw, events = series.dispersion, series.total(series.failures > 0)
    known = (events > 0) & (series.total(series.exposure > 0) > 1)
    if known.sum() < _ENOUGH_PARTS:
        return np.maximum(raw, 1.0), np.maximum(raw, 1.0)
    own, borrowed = events * known, _borrowed_events(series)
    ratio = (own * raw + borrowed * _usual_ratio(raw, series.rate, known)) / (own + borrowed)
    return np.maximum(ratio, 1.0), 1 + np.maximum(ratio - 1, 0) * (1 + _UNSEEN_BATCHES / (own + borrowed))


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
    ratio, coming = np.where(np.isnan(given_ratio), _lumpiness(series), given_ratio)
    shape, exposure = _population(
        series.total(series.failures) / ratio, series.total(series.exposure) / ratio
    )
    return Borrowed(shape, exposure, ratio, coming, _drift(series))

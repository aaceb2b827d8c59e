"""Empirical Bayes: a prior and a lumpiness for parts that have only their history."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Bools, Floats, Ints, divide

ENOUGH_PARTS = 20  # To learn anything from the others.
_JEFFREYS = 0.5
_FEW_EVENTS = 1.0
# A few events seldom include the largest batch to come. Chosen on 1996-2000 of the Royal Air Force data.
_UNSEEN_BATCHES = 8.0


class Borrowed(NamedTuple):
    shape: float  # Of the Gamma that the parts' rates come from.
    exposure: float
    past_ratio: Floats  # The variance-to-mean ratio of the history, which weighs its evidence.
    coming_ratio: Floats  # The one to plan for.


class Series(NamedTuple):
    """Entries, and the part of each among `parts`."""

    part: Ints
    failures: Floats
    exposure: Floats
    age: Floats  # Years from the entry's end to the history's.
    parts: int

    def total(self, values: Floats | np.ndarray) -> Floats:
        return np.asarray(np.bincount(self.part, values, self.parts), dtype=float)

    def only(self, chosen: np.ndarray) -> "Series":
        return Series(
            self.part[chosen], self.failures[chosen], self.exposure[chosen], self.age[chosen], self.parts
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

    @property
    def stretch(self) -> float:
        """The years over which a rate is taken as level: one, or a third of a short history."""
        ages = np.unique(self.age)
        step = np.diff(ages).min() if len(ages) > 1 else 1.0
        return float(step * max(min(round(1 / step), round((ages[-1] / step + 1) / 3)), 1))

    def local_dispersion(self, stretch: float) -> Floats:
        """The dispersion about each stretch's own rate, so that a moving rate does not pass for lumpiness."""
        block = (self.age / stretch + 1e-6).astype(np.int64)
        blocks = int(block.max(initial=0)) + 1
        apart = self._replace(part=self.part * blocks + block, parts=self.parts * blocks)
        weight = (apart.total(apart.failures) * (apart.total(apart.exposure > 0) > 1)).reshape(-1, blocks)
        local = divide((weight * apart.dispersion.reshape(-1, blocks)).sum(axis=1), weight.sum(axis=1))
        return np.where(weight.any(axis=1), local, self.dispersion)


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
    odd = np.unique(-series.age, return_inverse=True)[1] % 2 == 1
    halves = series.only(odd), series.only(~odd)
    events = np.array([half.total(half.failures > 0) for half in halves])
    both = (events > 0).all(axis=0)
    if both.sum() < ENOUGH_PARTS:
        return _FEW_EVENTS
    one, other = (np.log(np.maximum(half.local_dispersion(series.stretch)[both], 0.25)) for half in halves)
    noise = np.mean((one - other) ** 2 / (1 / events[:, both]).sum(axis=0))
    return float(max(noise / max(np.cov(one, other)[0, 1], 1e-9), _FEW_EVENTS))


def _lumpiness(series: Series) -> tuple[Floats, Floats]:
    """Each ratio, drawn towards that of parts with a like rate by as much as it is noise."""
    raw, events = series.local_dispersion(series.stretch), series.total(series.failures > 0)
    known = (events > 0) & (series.total(series.exposure > 0) > 1)
    if known.sum() < ENOUGH_PARTS:
        return np.maximum(series.dispersion, 1.0), np.maximum(series.dispersion, 1.0)
    own, borrowed = events * known, _borrowed_events(series)
    ratio = (own * raw + borrowed * _usual_ratio(raw, series.rate, known)) / (own + borrowed)
    return np.maximum(ratio, 1.0), 1 + np.maximum(ratio - 1, 0) * (1 + _UNSEEN_BATCHES / (own + borrowed))


def population(failures: Floats, exposure: Floats) -> tuple[float, float]:
    """The Gamma that makes these counts likeliest."""
    failures, exposure = failures[exposure > 0], exposure[exposure > 0]
    if len(failures) < ENOUGH_PARTS or not failures.any():
        return _JEFFREYS, 0.0
    best = (-np.inf, _JEFFREYS, 0.0)
    for shape in np.geomspace(0.1, 100, 40):
        mean = failures.sum() / exposure.sum()
        for _ in range(20):
            weight = 1 / (shape + mean * exposure)
            # Not @: BLAS starts threads for long vectors, which on busy cores is far slower.
            mean = (weight * failures).sum() / (weight * exposure).sum()
        prior = shape / mean
        fit = (
            gammaln(shape + failures)
            - gammaln(shape)
            + shape * np.log(prior)
            - (shape + failures) * np.log(prior + exposure)
        )
        best = max(best, (float(fit.sum()), float(shape), float(prior)))
    return best[1], best[2]


def borrow(series: Series, given_ratio: Floats) -> Borrowed:
    """`given_ratio` is NaN where the variance-to-mean ratio is to be estimated."""
    ratio, coming = np.where(np.isnan(given_ratio), _lumpiness(series), given_ratio)
    shape, exposure = population(series.total(series.failures) / ratio, series.total(series.exposure) / ratio)
    return Borrowed(shape, exposure, ratio, coming)

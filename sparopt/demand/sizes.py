"""How many units go each time that a part is asked for.

Parts lend each other strength only up to a size of BULK. Beyond it a part's scale is its own, so that
counting it in tens divides its figures by ten and changes nothing else.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, divide
from sparopt.demand.evidence import Evidence, regress
from sparopt.demand.series import ENOUGH_PARTS, Series

BULK = 10.0
_FEW_EVENTS = 1.0
_USUAL_SCATTER = 0.5  # Of a size, where too few parts show it.
_LEAST_DIFFERENCE = 0.1  # The variance of log size within which no part counts as odd.
ODD = 0.02  # The share of parts taken to be unlike all the others.


class Sizes(NamedTuple):
    requests: Floats  # By entry: how many times the part was asked for.
    mean: Floats  # The units of a coming request.
    doubt: Floats  # The squared CV of that mean.
    ratio: Floats  # The variance-to-mean ratio to plan for.
    alike: Floats  # The chance that its size is one of the others' kind.


def requests_behind(used: Floats, observed: Floats) -> Floats:
    """How many requests, coming at random, leave so many of the observed periods with demand."""
    return np.asarray(-observed * np.log1p(-used / (observed + 0.5)))


def _own_size(series: Series) -> Floats:
    """Return the units per request that the share of empty entries implies, and never above the
    dispersion.
    """
    requests = requests_behind(series.used, series.observed)
    return np.maximum(np.minimum(divide(series.units, requests), series.local_dispersion), 1.0)


def _own_spread(series: Series) -> Floats:
    """1 + the squared CV of a request's size. Noise may take it under 1, lest smooth demand seem lumpy."""
    return np.maximum(series.local_dispersion / _own_size(series), 0.5)


def _requests(series: Series, size: Floats, spread: Floats) -> Floats:
    """Return the best linear guess at each entry's requests, given its units and that there was
    one at least.
    """
    usual = divide(series.units, series.used * size, 1.0)
    variance = usual * np.maximum(1 + divide(series.units, series.observed * size) - usual, 0)
    slope = divide(variance, variance + np.maximum(spread - 1, 0) * usual, 1.0)[series.part]
    by_units = series.failures / size[series.part]
    return np.asarray((series.failures > 0) * (slope * by_units + (1 - slope) * usual[series.part]))


def _noise_and_signal(halves: list[Series], measure: Callable[[Series], Floats]) -> tuple[float, float]:
    """Return two variances of the measure's logarithm: that of one entry's evidence, and that between parts.

    Odd and even periods give two independent figures for each part. What they share is no noise.
    """
    events = np.array([half.used for half in halves])
    both = (events > 0).all(axis=0)
    if both.sum() < ENOUGH_PARTS:
        return _USUAL_SCATTER, _USUAL_SCATTER
    one, other = (np.log(measure(half)[both]) for half in halves)
    noise = np.mean((one - other) ** 2 / (1 / events[:, both]).sum(axis=0))
    shared = np.cov(np.minimum(one, np.log(BULK)), np.minimum(other, np.log(BULK)))[0, 1]
    return float(max(noise, 1e-3)), float(max(shared, 1e-6))


def _borrowed(
    logs: Floats, events: Floats, known: Bools, noise: float, signal: float
) -> tuple[Floats, Floats]:
    """How many of a part's own entries the others are worth, and the chance that it is like them at all."""
    events = np.maximum(events, 1)
    variance = signal + noise / events + _LEAST_DIFFERENCE
    density = np.exp(-((logs - logs[known].mean()) ** 2) / (2 * variance)) / np.sqrt(2 * np.pi * variance)
    alike = (1 - ODD) * density / ((1 - ODD) * density + ODD / np.log(BULK))
    share = alike * noise / (noise + signal * events)
    return events * share / (1 - share), alike


def _among_largest(values: Floats) -> float:
    return float(np.sort(values)[-max(len(values) // 200, 3)])


def _expected_size(size: Floats, known: Bools, events: Floats, evidence: Evidence, price: Floats) -> Floats:
    """Return what the evidence says, among parts seldom used.

    Bulk parts must not decide it for parts that nothing likens to them. So sizes are held down, and no
    request is expected to be worth more than the dearest that were seen.
    """
    design = evidence.design(known)
    top = max(_among_largest(size[known]) if design.shape[1] > 1 else np.median(size[known]), BULK)
    held = np.minimum(size, top)
    weight = known / np.maximum(events, 1)
    weight *= known.sum() / weight.sum()
    affordable = divide(_among_largest((size * price)[known]) or np.inf, price, np.inf)
    return np.maximum(
        np.minimum(regress(design, held, np.ones(len(size)), 0.5, weight), np.minimum(affordable, top)), 1.0
    )


def _scatter(series: Series, halves: list[Series], spread: Floats, mean: Floats) -> Floats:
    """Return the squared CV of a request's size, drawn towards that of parts with a like size."""
    freedom = np.maximum(series.used - 1, 0)
    own = (spread - 1) * divide(series.used, freedom)
    usual = np.full(series.parts, _USUAL_SCATTER)
    if (freedom > 0).sum() >= ENOUGH_PARTS:
        design = np.column_stack([np.ones(series.parts), np.log(np.minimum(mean, BULK))])
        usual = regress(design, own + 1, np.ones(series.parts), 0.1, np.minimum(freedom, 6.0)) - 1
    worth = max(np.divide(*_noise_and_signal(halves, _own_spread)), _FEW_EVENTS)
    return np.asarray((freedom * own + worth * usual) / (freedom + worth))


def by_ratio(series: Series, ratio: Floats) -> Sizes:
    """Return the sizes that these variance-to-mean ratios imply.

    Lumpy demand holds only 1 / ratio as much evidence as so many single failures would.
    """
    return Sizes(
        series.failures / ratio[series.part],
        ratio.copy(),
        np.zeros(series.parts),
        ratio.copy(),
        np.ones(series.parts),
    )


def fit_sizes(series: Series, given_ratio: Floats, evidence: Evidence, price: Floats) -> Sizes:
    """Estimate the size of each part's requests.

    `given_ratio` is NaN where the variance-to-mean ratio is to be estimated.
    """
    given = ~np.isnan(given_ratio)
    events = series.used
    known = (events > 0) & (series.observed > 1)
    if known.sum() < ENOUGH_PARTS:
        return by_ratio(series, np.where(given, given_ratio, np.maximum(series.dispersion, 1.0)))
    halves = [series.only(series.period % 2 == parity) for parity in (0, 1)]
    size = _own_size(series)
    spread = _own_spread(series)
    small = np.minimum(size, BULK)
    expected = _expected_size(size, known, events, evidence, price)
    lent, alike = _borrowed(np.log(small), events, known, *_noise_and_signal(halves, _own_size))
    towards = np.minimum(expected, BULK)
    bulk = size >= BULK
    if bulk.any():
        towards[bulk] = towards[bulk].mean()
    mean = np.where(events > 0, size * (events + lent * towards / small) / (events + lent), expected)
    scatter = _scatter(series, halves, spread, mean)
    # With few empty entries it is the units that are known: a smaller size then means more requests.
    recounted = (size / mean) ** (divide(events, series.observed) ** 2)
    requests = _requests(series, size, spread) * recounted[series.part]
    doubt = np.maximum(scatter, 0) / np.where(events > 0, series.total(requests) + lent, 1.0)
    told = by_ratio(series, np.where(given, given_ratio, 1.0))
    return Sizes(
        np.where(given[series.part], told.requests, requests),
        np.where(given, np.where(events > 0, told.mean, np.minimum(expected, told.mean)), mean),
        np.where(given, 0.0, doubt),
        np.where(given, given_ratio, np.maximum(mean * (1 + scatter) * (1 + doubt), 1.0)),
        np.where(size >= BULK, alike, 1.0),
    )

"""How far each part's own level has shifted before, from one stretch of its history to the next."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.series import Series
from sparopt.errors import Weight, noted, some
from sparopt.network.model import Network

_FEW_PERIODS = 6
_MOST_ORIGINS = 12
_KEPT_MISS = 0.5  # The weight of a miss that is a stretch old.
_BEYOND_CHANCE = 4.0  # Times the variance that a part's lumps explain: two standard errors.
_WIDEST_SPREAD = 1.2
_LARGE_SPREAD = 0.35  # A factor of about 1.4.
_MATERIAL = 0.2  # The share of all units that such parts must have, to draw a warning.


class Shifts(NamedTuple):
    spread: Floats  # Of the logarithm of a coming stretch's level. It is 0 where lumps explain the past.
    latest: Floats  # The last stretch's demand, over the stated rate's.
    stretch: float

    def beyond(self, variance: Floats) -> Floats:
        """What is left of the spread, where this variance is allowed for already."""
        return np.asarray(np.sqrt(np.maximum(self.spread**2 - variance, 0)))


def _lumpiness(series: Series) -> Floats:
    """Return the variance ÷ mean, from the differences of neighbouring periods, which a shift
    hardly changes.
    """
    periods = np.arange(len(series.ages))
    squares, units = np.zeros((2, series.parts))
    for first in range(0, len(periods) - 1, 60):  # A few at a time, as a daily history has very many.
        chosen = periods == periods[first : first + 61, None]
        used = series.weighted(series.failures, 1.0 * chosen)
        exposed = series.weighted(series.exposure, 1.0 * chosen)
        both = exposed[1:] * exposed[:-1]
        squares += divide((used[1:] * exposed[:-1] - used[:-1] * exposed[1:]) ** 2, both).sum(axis=0)
        units += ((used[1:] + used[:-1]) * (both > 0)).sum(axis=0)
    return np.maximum(divide(squares, units), 1.0)


def part_shifts(series: Series) -> Shifts:
    """Measure how far each part's level has shifted.

    Each stretch is foretold from all that came before it. The latest misses count most.
    """
    span = round(series.stretch / series.step)
    periods = np.arange(len(series.ages))
    if len(periods) < max(_FEW_PERIODS, 2 * span):
        return Shifts(np.zeros(series.parts), series.rate, series.stretch)
    origins = np.arange(span, len(periods) - span + 1, max(span // 2, 1))[:_MOST_ORIGINS, None]
    earlier = periods >= origins
    weights = np.vstack([earlier, ~earlier & (periods >= origins - span)]).astype(float)
    past, coming = np.split(series.weighted(series.failures, weights), 2)
    before, ahead = np.split(series.weighted(series.exposure, weights), 2)
    old = divide(past, before)
    new = divide(coming, ahead)
    counts = _KEPT_MISS ** (origins / span) * ((before > 0) & (ahead > 0) & (old + new > 0))
    # This is near the logarithm of their ratio, and stays finite where one of them is 0.
    misses = divide(2 * (new - old), new + old) ** 2
    steady = divide(past + coming, before + ahead) * _lumpiness(series)
    noise = divide(4 * steady * divide(before + ahead, before * ahead), (new + old) ** 2)
    miss = divide((counts * misses).sum(axis=0), counts.sum(axis=0))
    chance = divide((counts * noise).sum(axis=0), counts.sum(axis=0))
    variance = np.where(miss > _BEYOND_CHANCE * chance, miss - chance, 0.0)
    return Shifts(np.minimum(np.sqrt(variance), _WIDEST_SPREAD), new[0], series.stretch)


def shift_warnings(network: Network, shifts: Shifts, planned: Floats, units: Floats) -> list[str]:
    """Return a warning if much of the demand is for parts that keep shifting.

    `planned` is each part's factor on its stated rate, and `units` its demand a year at that rate.
    """
    at_stake = units * np.maximum(planned, shifts.latest)
    shifting = np.flatnonzero((shifts.spread >= _LARGE_SPREAD) & (at_stake > 0))
    share = float(divide(at_stake[shifting].sum(), at_stake.sum()))
    if share < _MATERIAL:
        return []
    shifting = shifting[np.argsort(-at_stake[shifting], kind="stable")]
    names = network.parts["part"][shifting].tolist()
    first = shifting[0]
    factor = float(np.exp(np.average(shifts.spread[shifting], weights=at_stake[shifting])))
    lately = float(divide(shifts.latest[first], planned[first]))
    text = (
        f"the demand for {some(names)} is not steady: it has strayed from its earlier level by a factor of "
        f"about {factor:.1f}, and is {share:.0%} of all units. Lately {names[0]} used {lately:.1f} times the "
        "rate that is planned for. Another such shift may break the promise, so go by its range"
    )
    return [noted("shifting-demand", text, Weight.CHANGES_ANSWER, parts=names, factor=factor, share=share)]

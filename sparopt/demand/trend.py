"""Whether total demand has moved beyond chance: along an exponential or a line, or in one step."""

from typing import NamedTuple

import numpy as np
from scipy.special import exprel, stdtrit, xlogy

from sparopt.arrays import Floats, divide
from sparopt.demand.level import Level

_CHANCE = 0.01  # Of a trend this clear in level demand, either way.
_LEAST_GROWTH = 0.02  # A year.
_LEAST_STEP = 1.5
_FEW_PERIODS = 4
_AHEAD_YEARS = 0.5  # The middle of the year that is planned for.
_LONGEST_TREND_YEARS = 2.0
_MOST_EXTRAPOLATED = 1.5
_LOWEST = 0.02  # Of a level, against the mean.
_MOST_DOUBT = 1.2
_LASTING_YEARS = 0.49  # A shorter step may be a season.


class Trend(NamedTuple):
    curve: Floats  # Each period's level on it, as a share of the coming year's.
    change: float  # The factor in a year, or in the step.
    since: int | None = None  # The first period after the step.
    has_lasted: bool = False
    # The coming year's level, as a share of the curve's: if the trend stops or is undone, and if it goes on.
    courses: tuple[float, float] = (1.0, 1.0)
    error: float = 0.0  # The standard error of the logarithm of that level.
    is_clear: bool = True  # Beyond chance.

    def doubt(self, planned: float) -> float:
        """How far the logarithm of the coming level may be from the `planned` share of the curve's.

        Of a trend that may be chance, only what its standard error does not explain is counted.
        """
        misses = np.log(np.maximum(self.courses, _LOWEST) / max(planned, _LOWEST))
        if self.is_clear:
            return float(min(np.sqrt(np.mean(misses**2) + self.error**2), _MOST_DOUBT))
        return float(min(np.sqrt(np.mean(np.maximum(misses**2 - self.error**2, 0))), _MOST_DOUBT))


def _likelihood(level: Level, curve: Floats) -> float:
    demand, usual, _ = level.amounts
    return float(xlogy(demand, curve).sum() - usual @ curve)


def _scatter(level: Level, curve: Floats) -> float:
    """Return the variance ÷ mean about a curve.

    Seasons make neighbouring periods alike, so that they say less.
    """
    demand, usual, _ = level.amounts
    fitted = curve * usual
    misses = ((demand - fitted) / np.sqrt(np.maximum(fitted, 1e-300)))[fitted > 0]
    alike = np.clip(divide(misses[1:] @ misses[:-1], misses @ misses) + 2 / len(misses), 0, 0.9)
    return float(max(misses @ misses / max(len(misses) - 2, 1) * (1 + alike) / (1 - alike), 1.0))


def _smooth(level: Level, linear: bool) -> tuple[float, Floats]:
    """Return the slope of a line in time, or of an exponential's logarithm, and its value in each period."""
    demand, usual, _ = level.amounts
    ages = level.series.ages
    time = np.average(ages, weights=usual) - ages
    design = np.column_stack([np.ones(len(time)), time])
    terms = np.array([1.0 * linear, 0.0])
    for _ in range(30):
        curve = np.maximum(design @ terms, _LOWEST) if linear else np.exp(np.clip(design @ terms, -30, 30))
        weight = np.sqrt(usual / curve)
        gradient = design * (weight if linear else weight * curve)[:, None]
        terms = terms + np.linalg.lstsq(gradient, (divide(demand, usual) - curve) * weight)[0]
    return float(terms[1]), curve


def _growth(level: Level) -> tuple[Trend, float]:
    """Return the likeliest trend, and the likelihood of its curve. It fades with time."""
    growth, exponential = _smooth(level, False)
    slope, line = _smooth(level, True)
    ages = level.series.ages
    step = level.series.step
    fitted = exponential * level.amounts[1]
    error = np.sqrt(
        _scatter(level, exponential) / (fitted @ (ages - np.average(ages, weights=fitted)) ** 2 + 1e-300)
    )
    linear = _likelihood(level, line) > _likelihood(level, exponential)
    curve = line if linear else exponential
    by_chance = max(stdtrit((fitted > 0).sum() - 2, 1 - _CHANCE / 2) * error, _LEAST_GROWTH)
    lasting = min(ages[-1] + step, _LONGEST_TREND_YEARS)
    change = (
        (slope / curve[0] if linear else growth) * lasting * -np.expm1(-(_AHEAD_YEARS + step / 2) / lasting)
    )
    # A falling line is followed as a falling exponential, which never passes 0.
    ahead = 1 + change if linear and change > 0 else np.exp(min(change, 1.0))
    ahead = np.clip(ahead, 1 / _MOST_EXTRAPOLATED, _MOST_EXTRAPOLATED)
    # At its full pace, the coming year has the mean of an exponential that starts in the last period.
    pace = float(np.clip(slope / curve[0] if linear else growth, -30, 30))
    going_on = np.exp(pace * step / 2) * exprel(pace)
    trend = Trend(
        curve / curve[0] / ahead,
        float(np.exp(min(growth, 30))),
        courses=(float(1 / ahead), float(going_on / ahead)),
        error=float(error * (np.average(ages, weights=fitted) + _AHEAD_YEARS)),
        is_clear=bool(abs(growth) > by_chance),
    )
    return trend, _likelihood(level, curve)


def _step(level: Level) -> tuple[Trend | None, float]:
    """Return the likeliest step, if it is large and beyond chance, and its likelihood."""
    demand, usual, _ = level.amounts
    after = np.cumsum(demand)[1:-2]
    span = np.cumsum(usual)[1:-2]
    before = np.cumsum(demand[::-1])[::-1][2:-1]
    earlier = np.cumsum(usual[::-1])[::-1][2:-1]
    new = divide(after, span)
    old = divide(before, earlier)
    best = int(np.argmax(xlogy(after, new) + xlogy(before, old)))
    curve = np.where(np.arange(len(demand)) <= best + 1, new[best], old[best])
    gain = _likelihood(level, curve) - _likelihood(level, np.full(len(demand), demand.sum() / usual.sum()))
    clear = stdtrit(len(demand) - 2, 1 - _CHANCE / 2 / len(after)) ** 2  # Every period was tried.
    change = float(divide(new[best], old[best], np.inf))
    if 2 * gain <= clear * _scatter(level, curve) or 1 / _LEAST_STEP < change < _LEAST_STEP:
        return None, -np.inf
    lasted = level.series.ages[best + 1] + level.series.step >= _LASTING_YEARS and new[best] > 0
    shares = curve / max(new[best], _LOWEST) if new[best] else np.maximum(curve / _LOWEST, 1)
    undone = 1.0 if lasted else float(shares[-1])  # A short step may be a season.
    return Trend(shares, change, best + 1, bool(lasted), (undone, 1.0)), _likelihood(level, curve)


def find_trend(level: Level) -> Trend | None:
    """Return the likeliest trend or step, which may not be clear.

    None where the history is too short for one.
    """
    if (level.amounts[1] > 0).sum() < _FEW_PERIODS or (level.amounts[0] > 0).sum() < _FEW_PERIODS - 1:
        return None
    growth, smooth = _growth(level)
    step, stepped = _step(level)
    if not step or (growth.is_clear and smooth >= stepped):
        return growth
    if not growth.is_clear or not np.isfinite(step.change) or not step.change:
        return step
    # What looks like a step may be the trend, and go on.
    going_on = growth.courses[1] / growth.curve[: (step.since or 0) + 1].mean()
    return step._replace(courses=(step.courses[0], float(going_on)))

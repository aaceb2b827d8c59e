"""The SAGA and Poisson forecasts of consumption (Neves, Diallo and Lustosa, 2008)."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.protection import quantile

PAIRS = tuple((alpha, beta) for alpha in (0.10, 0.15, 0.20, 0.30) for beta in (0.40, 0.20, 0.10))  # Table 1.
START_UP = np.array([1.0, 0.8, 0.6, 0.4, 0.2, 0.15])  # α for the first six forecasts, which have no trend.


class Smoothed(NamedTuple):
    """SAGA's state for each part."""

    alpha: Floats
    beta: Floats
    level: Floats
    trend: Floats
    smoothed_mad: Floats

    def total(self, periods: int) -> Floats:
        """Section 3.5's consumption over the next periods, and never under none."""
        return np.maximum(periods * self.level + periods * (periods + 1) / 2 * self.trend, 0.0)


def saga(used: Floats, origins: list[int], pairs: tuple[tuple[float, float], ...] = PAIRS) -> list[Smoothed]:
    """Return the state after each of these numbers of periods. `used` is parts × periods, NaN where not
    observed.

    Every pair runs over the whole series, and the one with the least mean absolute error so far is taken. The
    last row is the start-up schedule, which serves until a part has seven observations.
    """
    parts = np.arange(len(used))
    alpha, beta = (
        np.repeat(np.array([*column, 0.0])[:, None], len(used), axis=1) for column in zip(*pairs, strict=True)
    )
    level, trend, smoothed, errors = np.zeros((4, *alpha.shape))
    seen = np.zeros(len(used), np.int64)
    states = {}
    for period in range(max(origins)):
        known = ~np.isnan(used[:, period])
        forecast = level + trend
        later = known & (seen > 0)
        alpha[-1] = np.where(known, START_UP[np.minimum(seen, len(START_UP) - 1)], alpha[-1])
        miss = np.where(later, used[:, period] - forecast, 0.0)
        errors += np.abs(miss)
        smoothed_miss = np.where(seen == 1, np.abs(miss), alpha * np.abs(miss) + (1 - alpha) * smoothed)
        smoothed = np.where(later, smoothed_miss, smoothed)
        moved = np.where(later, forecast + alpha * miss, np.where(known, used[:, period], level))
        trend = np.where(later, beta * (moved - level) + (1 - beta) * trend, trend)
        level = moved
        seen += known
        if period + 1 in origins:
            best = np.where((seen > len(START_UP)) | (len(pairs) == 1), np.argmin(errors[:-1], axis=0), -1)
            states[period + 1] = Smoothed(
                *(by_pair[best, parts] for by_pair in (alpha, beta, level, trend, smoothed))
            )
    return [states[origin] for origin in origins]


def poisson(used: Floats, periods: int, level: Floats | float) -> tuple[Floats, Floats]:
    """Return the forecast F for the next periods at the observed rate, and the least s with P(X <= s) >=
    level.
    """
    mean = periods * divide(np.nansum(used, axis=1), (~np.isnan(used)).sum(axis=1))
    return mean, quantile(mean, mean, level).astype(float)


def errors(actual: Floats, forecast: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the mean absolute deviation, and how often and by how many units the forecasts fell short.

    Each is taken along the last axis.
    """
    known = ~np.isnan(actual)
    short = np.nan_to_num(actual - forecast)
    return (
        divide(np.abs(short).sum(axis=-1), known.sum(axis=-1), np.nan),
        (short > 0).sum(axis=-1),
        np.maximum(short, 0).sum(axis=-1),
    )

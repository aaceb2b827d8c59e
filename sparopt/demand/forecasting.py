"""The SAGA and Poisson forecasts of consumption (Neves, Diallo and Lustosa, 2008).

SAGA is exponential smoothing of a level, with the constant α, and of a trend, with the constant β. Tables and
sections are those of the paper. Throughout, `used` is the units used, as parts × periods, with NaN where a
period was not observed.
"""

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
    smoothed_mad: Floats  # The mean absolute deviation of the forecasts, smoothed with α.

    def total(self, periods: int) -> Floats:
        """Return the consumption over the next periods, as in section 3.5, but never under 0."""
        return np.maximum(periods * self.level + periods * (periods + 1) / 2 * self.trend, 0.0)


def saga(used: Floats, origins: list[int], pairs: tuple[tuple[float, float], ...] = PAIRS) -> list[Smoothed]:
    """Return the state at each origin, which is a number of periods from the start of the history.

    Every pair of α and β runs over the whole series. At an origin, each part takes the pair with the least
    absolute error so far. Until a part has seven observations it takes the start-up schedule instead, unless
    only one pair is given.
    """
    parts = np.arange(len(used))
    # These arrays have a column for each part, a row for each pair, and a last row for the start-up schedule.
    constants = np.array([*pairs, (0.0, 0.0)])
    alpha = np.repeat(constants[:, :1], len(used), axis=1)
    beta = np.repeat(constants[:, 1:], len(used), axis=1)
    level, trend, mad, total_error = np.zeros((4, *alpha.shape))
    seen = np.zeros(len(used), np.int64)  # Each part's observations so far.
    states = {}
    for period in range(max(origins)):
        actual = used[:, period]
        known = ~np.isnan(actual)
        # A part's first observation only sets its level. Each later one tests a forecast.
        tested = known & (seen > 0)
        alpha[-1] = np.where(known, START_UP[np.minimum(seen, len(START_UP) - 1)], alpha[-1])

        forecast = level + trend
        miss = np.where(tested, actual - forecast, 0.0)
        total_error += np.abs(miss)
        new_mad = np.where(seen == 1, np.abs(miss), alpha * np.abs(miss) + (1 - alpha) * mad)
        mad = np.where(tested, new_mad, mad)

        new_level = np.where(tested, forecast + alpha * miss, np.where(known, actual, level))
        trend = np.where(tested, beta * (new_level - level) + (1 - beta) * trend, trend)
        level = new_level
        seen += known

        if period + 1 in origins:
            takes_a_pair = (seen > len(START_UP)) | (len(pairs) == 1)
            row = np.where(takes_a_pair, np.argmin(total_error[:-1], axis=0), -1)
            states[period + 1] = Smoothed(
                *(by_pair[row, parts] for by_pair in (alpha, beta, level, trend, mad))
            )
    return [states[origin] for origin in origins]


def poisson(used: Floats, periods: int, confidence: Floats | float) -> tuple[Floats, Floats]:
    """Return the mean consumption over the next periods at the observed rate, and the stock that covers it.

    That stock is the least s with P(X <= s) >= confidence, where X is a Poisson with that mean.
    """
    observed = (~np.isnan(used)).sum(axis=1)
    mean = periods * divide(np.nansum(used, axis=1), observed)
    return mean, quantile(mean, variance=mean, level=confidence).astype(float)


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

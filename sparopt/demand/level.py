"""The level of all demand together, period by period: its spikes and how far it strays."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.series import ENOUGH_PARTS, Series

_FEW_PERIODS = 4
_WIDEST_SPREAD = 0.7  # Beyond this a lognormal says nothing that a planner can use.
_KEPT = (0.5, 0.2, 0.05)
_KEPT_MISS = 0.5  # The weight of a miss that is a stretch old.
_ALIKE_PERIODS = 3  # So many periods in a row are taken to stray together.
_HINT_MISSES = 3.0  # The scatter of single periods weighs as much as this many misses.
_CLEAR_GAIN = 2.0  # Times the variance of a stretch's own lumps.
_MOST_ORIGINS = 60
_SPIKE = 2.5  # Times the parts that the median period uses.


@dataclass(frozen=True)
class Level:
    """Amounts are in requests of each part's usual size, so that a bulk part counts as any other."""

    series: Series
    demand: Floats  # By period.
    usual: Floats  # What it would be, were each part's rate level.
    noise: Floats  # The variance of `demand` that the parts' own lumps explain.

    @classmethod
    def of(cls, series: Series, size: Floats, ratio: Floats) -> "Level":
        usual = (series.rate / size)[series.part] * series.exposure
        amounts = series.failures / size[series.part], usual, usual * (ratio / size)[series.part]
        return cls(series, *map(series.by_period, amounts))

    def along(self, curve: Floats) -> "Level":
        return replace(self, usual=self.usual * curve)

    @cached_property
    def amounts(self) -> Floats:
        """Demand, the usual and the noise. A lone spike is no shift in the level, and is left out."""
        amounts = np.array([self.demand, self.usual, self.noise])
        spike = self.spike()
        if spike:
            amounts[:, spike[0]] = 0
        return amounts

    def _miss(self, kept: float) -> float:
        """Return the mean square of the logarithm of each stretch's level over that foretold, beyond the
        lumps.

        A period that is a stretch older weighs `kept` in the forecast.
        """
        span = round(self.series.stretch / self.series.step)
        periods = np.arange(len(self.demand))
        origin = np.unique(np.linspace(span, len(periods) - span, _MOST_ORIGINS).astype(int))[:, None]
        since = (periods - origin) / span
        weights = (since >= 0) * kept ** np.maximum(since, 0)
        coming = self.amounts @ ((since < 0) & (since >= -1)).T
        past = self.amounts @ weights.T
        known = (coming[:2] > 0).all(axis=0) & (past[:2] > 0).all(axis=0)
        if not known.any():
            return 0.0
        coming = coming[:, known]
        past = past[:, known]
        noise = (self.amounts[2] @ weights.T**2)[known]
        misses = np.log(coming[0] / coming[1] * past[1] / past[0]) ** 2
        beyond = misses - coming[2] / coming[1] ** 2 - noise / past[1] ** 2
        return float(max(np.average(beyond, weights=_KEPT_MISS ** (origin[known, 0] / span)), 0))

    @cached_property
    def _memory(self) -> tuple[float, float]:
        """The weight of a period a stretch old that foretells the level best, and its miss."""
        if not self.demand.any():
            return 1.0, 0.0
        steady = self._miss(1.0)
        miss, kept = min((self._miss(kept), kept) for kept in _KEPT)
        noise = divide(self.noise.mean(), self.usual.mean() ** 2) * self.series.step / self.series.stretch
        return (kept, miss) if miss + _CLEAR_GAIN * noise < steady else (1.0, steady)

    @property
    def spread(self) -> float:
        """The standard deviation of the logarithm of a coming stretch's level, beyond the parts' lumps.

        A lone spike often marks a change in the records, so only the periods since then are judged.
        """
        since, _ = self.spike() or (0, 0.0)
        if since >= 2 * _FEW_PERIODS:
            series = replace(self.series.only(self.series.period < since), ages=self.series.ages[:since])
            return Level(series, self.demand[:since], self.usual[:since], self.noise[:since]).spread
        if not self.demand.any():
            return 0.0
        # A few misses say little. The scatter of single periods, taken to come in runs, stands in for more.
        misses = max(len(self.demand) * self.series.step / self.series.stretch - 1, 0)
        demand, usual, noise = self.amounts
        scatter = (
            max(divide((demand - usual * demand.sum() / usual.sum()) ** 2 - noise, usual).sum(), 0)
            / usual.sum()
        )
        hinted = scatter * min(_ALIKE_PERIODS * self.series.step, 1)
        variance = (misses * self._memory[1] + _HINT_MISSES * hinted) / (misses + _HINT_MISSES)
        return float(min(np.sqrt(variance), _WIDEST_SPREAD))

    @property
    def error(self) -> float:
        """The relative standard error of the whole history's level."""
        return float(divide(np.sqrt(self.noise.sum()), self.usual.sum()))

    def against_today(self) -> Floats:
        """Return each period's level, smoothed, as a share of the latest."""
        ages = self.series.ages
        kept = self._memory[0]
        if kept == 1:
            return np.ones(len(ages))
        sums = np.array(
            [self.amounts[:2] @ kept ** (np.abs(ages - age) / self.series.stretch) for age in ages]
        )
        level = divide(sums[:, 0], sums[:, 1])
        return np.asarray(level / level[0]) if level.all() else np.ones(len(ages))

    def spike(self) -> tuple[int, float] | None:
        """Return the one period in which far more parts were used than in any other, and how many times as
        many.
        """
        used = self.series.by_period(self.series.failures > 0)
        seen = self.series.by_period(self.series.exposure > 0)
        share = divide(used, seen)
        if len(share) < 2 * _FEW_PERIODS or np.median(used) < ENOUGH_PARTS:
            return None
        high = np.flatnonzero((share > _SPIKE * np.median(share)) & (used > np.median(used)))
        return (int(high[0]), float(share[high[0]] / np.median(share))) if len(high) == 1 else None

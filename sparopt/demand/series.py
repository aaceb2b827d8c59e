"""A history's entries, and the sums over them that the estimators share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide

ENOUGH_PARTS = 20  # To learn anything from the others.


@dataclass(frozen=True)
class Series:
    """Entries, and the part of each among `parts`."""

    part: Ints
    failures: Floats
    exposure: Floats
    period: Ints  # A place in `ages`.
    ages: Floats  # Years from each period's end to the history's, the latest first.
    parts: int

    @classmethod
    def of(cls, part: Ints, failures: Floats, exposure: Floats, age: Floats, parts: int) -> "Series":
        ages = np.unique(age)
        return cls(part, failures, exposure, np.searchsorted(ages, age), ages, parts)

    def total(self, values: Array) -> Floats:
        return np.asarray(np.bincount(self.part, values, self.parts), dtype=float)

    def by_period(self, values: Array) -> Floats:
        return np.asarray(np.bincount(self.period, values, len(self.ages)), dtype=float)

    def weighted(self, values: Floats, weights: Floats) -> Floats:
        """Return each part's total under each row of weights, which has one for each period."""
        from scipy.sparse import coo_array

        table = coo_array((values, (self.part, self.period)), (self.parts, len(self.ages)))
        return np.asarray(table @ weights.T).T

    def only(self, chosen: Array) -> "Series":
        names = ("part", "failures", "exposure", "period")
        return (
            self if chosen.all() else replace(self, **{name: getattr(self, name)[chosen] for name in names})
        )

    @cached_property
    def units(self) -> Floats:
        return self.total(self.failures)

    @cached_property
    def observed(self) -> Floats:
        """The number of entries."""
        return self.total(self.exposure > 0)

    @cached_property
    def used(self) -> Floats:
        """The number of entries with demand."""
        return self.total(self.failures > 0)

    @cached_property
    def rate(self) -> Floats:
        return divide(self.units, self.total(self.exposure))

    @property
    def dispersion(self) -> Floats:
        """Pearson's estimate; with equal periods, the sample variance ÷ mean. 1 where there is none."""
        fitted = self.rate[self.part] * self.exposure
        freedom = self.observed - 1
        spread = self.total(divide((self.failures - fitted) ** 2, fitted))
        return np.where((freedom > 0) & (self.rate > 0), divide(spread, freedom), 1.0)

    @property
    def step(self) -> float:
        """The years in a period."""
        return float(np.diff(self.ages).min()) if len(self.ages) > 1 else 1.0

    @property
    def stretch(self) -> float:
        """The years over which a rate is taken as level: one, or a third of a short history."""
        periods = self.ages.max(initial=0) / self.step + 1
        return self.step * max(min(round(1 / self.step), round(periods / 3)), 1)

    @cached_property
    def local_dispersion(self) -> Floats:
        """The dispersion about each stretch's own rate, so that a moving rate does not pass for lumpiness."""
        block = (self.ages / self.stretch + 1e-6).astype(np.int64)
        blocks = int(block.max(initial=0)) + 1
        apart = replace(self, part=self.part * blocks + block[self.period], parts=self.parts * blocks)
        weight = (apart.units * (apart.observed > 1)).reshape(-1, blocks)
        local = divide((weight * apart.dispersion.reshape(-1, blocks)).sum(axis=1), weight.sum(axis=1))
        return np.where(weight.any(axis=1), local, self.dispersion)

"""A history's entries, and the sums over them that the estimators share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide

ENOUGH_PARTS = 20  # With fewer parts than this, one part can learn nothing from the others.


@dataclass(frozen=True)
class Series:
    """A history as a list of *entries*, each of which is what one part used in one period.

    The first four arrays have a value for each entry. The properties that are arrays have one for each part.
    """

    part: Ints  # The entry's part, from 0 to `parts` - 1.
    failures: Floats
    exposure: Floats  # The failures that the entry would have at the stated rate.
    period: Ints  # The entry's period, as an index into `ages`.
    ages: Floats  # Years from each period's end to the history's, the latest first.
    parts: int  # The number of parts, some of which may have no entries.

    @classmethod
    def of(cls, part: Ints, failures: Floats, exposure: Floats, age: Floats, parts: int) -> "Series":
        """Return the series of these entries, given the age of each. Those of one age share a period."""
        ages = np.unique(age)
        return cls(part, failures, exposure, np.searchsorted(ages, age), ages, parts)

    def total(self, values: Array) -> Floats:
        """Sum the entries' values for each part."""
        return np.asarray(np.bincount(self.part, values, self.parts), dtype=float)

    def by_period(self, values: Array) -> Floats:
        """Sum the entries' values for each period."""
        return np.asarray(np.bincount(self.period, values, len(self.ages)), dtype=float)

    def weighted(self, values: Floats, weights: Floats) -> Floats:
        """Return weighted sums of the entries' values, as rows × parts. `weights` is rows × periods."""
        from scipy.sparse import coo_array

        table = coo_array((values, (self.part, self.period)), (self.parts, len(self.ages)))
        return np.asarray(table @ weights.T).T

    def only(self, chosen: Array) -> "Series":
        """Return the series of the entries that a mask chooses. Parts and periods keep their numbers."""
        if chosen.all():
            return self
        return replace(
            self,
            part=self.part[chosen],
            failures=self.failures[chosen],
            exposure=self.exposure[chosen],
            period=self.period[chosen],
        )

    @cached_property
    def units(self) -> Floats:
        """The units that each part used."""
        return self.total(self.failures)

    @cached_property
    def observed(self) -> Floats:
        """The number of each part's entries that have any exposure."""
        return self.total(self.exposure > 0)

    @cached_property
    def used(self) -> Floats:
        """The number of each part's entries that have any demand."""
        return self.total(self.failures > 0)

    @cached_property
    def rate(self) -> Floats:
        """Each part's observed rate, as a multiple of its stated rate."""
        return divide(self.units, self.total(self.exposure))

    @property
    def dispersion(self) -> Floats:
        """Pearson's estimate of each part's variance ÷ mean.

        With equal exposures it is the sample variance ÷ mean. It is 1 for a part with no demand, or with
        under two entries.
        """
        fitted = self.rate[self.part] * self.exposure
        freedom = self.observed - 1
        spread = self.total(divide((self.failures - fitted) ** 2, fitted))
        return np.where((freedom > 0) & (self.rate > 0), divide(spread, freedom), 1.0)

    @property
    def step(self) -> float:
        """The years in a period, taken as the least gap between two ages. A lone period counts as a year."""
        return float(np.diff(self.ages).min()) if len(self.ages) > 1 else 1.0

    @property
    def stretch(self) -> float:
        """The years over which a rate is taken as level, rounded to whole periods.

        That is one year, or a third of the history if that is shorter.
        """
        periods = self.ages.max(initial=0) / self.step + 1
        in_a_year = round(1 / self.step)
        in_a_third = round(periods / 3)
        return self.step * max(min(in_a_year, in_a_third), 1)

    @cached_property
    def local_dispersion(self) -> Floats:
        """The dispersion about each stretch's own rate, so that a moving rate does not pass for lumpiness."""
        # The 1e-6 keeps rounding from putting a period at a boundary into the wrong stretch.
        stretch_of_period = (self.ages / self.stretch + 1e-6).astype(np.int64)
        stretches = int(stretch_of_period.max(initial=0)) + 1
        # Treat each stretch of each part as a part of its own.
        piece_of_entry = self.part * stretches + stretch_of_period[self.period]
        pieces = replace(self, part=piece_of_entry, parts=self.parts * stretches)
        # Average a part's stretches by their units. One with a single entry says nothing of dispersion.
        weight = (pieces.units * (pieces.observed > 1)).reshape(-1, stretches)
        dispersion = pieces.dispersion.reshape(-1, stretches)
        local = divide((weight * dispersion).sum(axis=1), weight.sum(axis=1))
        return np.where(weight.any(axis=1), local, self.dispersion)

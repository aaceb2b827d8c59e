"""The pipelines of one period, as they are over its course. evaluation/over_time works them out.

An *instant* stands for a stretch of the period over which a family's pipelines hardly change.
"""

from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, record

LATEST_FIELDS = ("few", "more", "all")
INSTANT = record(
    real=(
        "weight asked "  # Its share of the period's time, and of the period's requests.
        "fixed excess "  # The pipeline if nothing waits: its mean, and its variance less that.
        # The site has these shares of the supplier's latest few requests, of more of them, and of all.
        "few more all share_of_few share_of_more share_of_all "
        "together "  # The covariance over time of its own pipeline and its units in the supplier's.
        "split longest "  # The layout adds these: that of lumpy demand, and the mean if no stock is held.
        # Removals by age vary less than a Poisson's, or more. Those that fall due on a known day take `due`
        # times their mean off the variance, and each has about the chance `certainty`. The others add
        # `bunching` times the square of their mean.
        "due certainty bunching"
    )
)
DRAWN = record(whole="source", real="share split")  # `source` is which of the sub-part's instants it meets.


@dataclass(frozen=True)
class Instants:
    """All nodes of a family have the same number of instants."""

    nodes: Ints
    counts: Ints  # For each of those nodes.
    records: Array
    draws: Ints
    drawn: Array  # For each of those draws, a record for each instant of its assembly.

    @classmethod
    def none(cls) -> "Instants":
        nothing = np.zeros(0, np.int64)
        return cls(nothing, nothing, np.zeros(0, INSTANT), nothing, np.zeros(0, DRAWN))

    @classmethod
    def joined(cls, several: list["Instants"]) -> "Instants":
        fields = cls.__dataclass_fields__
        return cls(*(np.concatenate([getattr(own, name) for own in several]) for name in fields))


@dataclass(frozen=True)
class Course:
    """The means over the period, for the nodes that are followed; and instants, where means will not do."""

    nodes: Ints
    fixed: Floats
    excess: Floats  # With the variance over time.
    share: Floats
    draws: Ints
    draw_share: Floats
    uneven: Bools  # For each of the nodes: whether its family's pipelines change much within the period.
    instants: Instants

    def times(self, factor: Floats) -> "Course":
        """Return the course with each node's demand times its factor, and its variance ÷ mean as it was."""
        instants = self.instants
        records = instants.records.copy()
        for name in ("fixed", "excess", *LATEST_FIELDS):
            records[name] *= np.repeat(factor[instants.nodes], instants.counts)
        own = factor[self.nodes]
        instants = replace(instants, records=records)
        return replace(self, fixed=own * self.fixed, excess=own * self.excess, instants=instants)

    @classmethod
    def joined(cls, several: list["Course"]) -> "Course":
        names = [name for name in cls.__dataclass_fields__ if name != "instants"]
        arrays = {name: np.concatenate([getattr(own, name) for own in several]) for name in names}
        return cls(**arrays, instants=Instants.joined([own.instants for own in several]))

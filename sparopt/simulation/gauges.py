"""A measure of service as a run shows it: in the long run, and over one period of a contract."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import stdtrit

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.network.model import Network
from sparopt.network.targets import AT_LEAST
from sparopt.simulation.world import (
    BACKORDER_DAYS,
    DOWN_DAYS,
    EFFECTIVE_DAYS,
    FILLED,
    LATE_DAYS,
    LATE_EFFECTIVE_DAYS,
    READY_DAYS,
    REMOVALS,
    World,
)

_HOURS_PER_DAY = 24
_ROUNDING = 1e-9


def up_share(down_days: Floats, days: float, systems: Floats, scheduled: Floats) -> Floats:
    """Return the share of the time that systems are up.

    Scheduled downtime is not simulated: it takes its share of the time that a system is up.
    """
    up = 1 - divide(down_days, days * systems)
    return np.asarray(up / (1 + scheduled * up))


def fleet_rows_covered(network: Network, sites: Bools, system: str) -> Bools:
    """Return the fleet rows of a system at these sites. A blank name stands for all."""
    fleet = network.fleet
    return np.asarray(sites[fleet.site] & ((fleet.table["system"] == system) | (not system)))


def sources_covered(network: Network, world: World, nodes: Bools, group: str, system: str) -> Bools:
    """Return the sources of a group of parts, at these nodes and on a system. A blank name stands for all."""
    if group:
        nodes = nodes & network.terms.in_group(group)
    groups = np.append((network.fleet.table["system"] == system) | (not system), not system)
    return np.asarray(nodes[world.sources["node"]] & groups[world.sources["group"]])


@dataclass(frozen=True)
class Fleets:
    """The systems whose availability a gauge reads."""

    counts: Floats
    scheduled: Floats
    fixed_down: float  # Downtime per unit of up time that no stock changes.
    whole: bool = True  # Whether all their parts count, and not one group alone.

    @classmethod
    def of(cls, network: Network, rows: Ints) -> Self:
        fleet = network.fleet
        counts = fleet.count[rows]
        scheduled = fleet.table.filled("scheduled_downtime", 0.0)[rows]
        return cls(counts, scheduled, float(counts @ fleet.fixed_down[rows] / counts.sum()))

    def lsoa(self, effective_backorders: Floats) -> Floats:
        return np.asarray(1 / (1 + self.fixed_down + effective_backorders / self.counts.sum()))

    def really_up(self, down_days: Floats, days: float) -> Floats:
        shares = up_share(down_days, days, self.counts, self.scheduled)
        return np.asarray(shares @ self.counts / self.counts.sum())


@dataclass(frozen=True)
class Gauge:
    """`measure` is availability, readiness, fill_rate, backorders or wait_hours, over `rows` of a tally."""

    measure: str
    rows: Ints
    fleets: Fleets | None = None
    filled: int = FILLED  # The column that a fill rate counts: that of a window, or of those met at once.

    def _read(self, tallies: Floats, days: float, really_up: bool) -> Floats:
        """Return the measure over these days.

        `tallies` has only this gauge's rows, on its last axis but one.
        """
        if self.fleets and self.fleets.whole and really_up:
            return self.fleets.really_up(tallies[..., DOWN_DAYS], days)
        total = tallies.sum(axis=-2)
        if self.fleets:
            return self.fleets.lsoa(total[..., EFFECTIVE_DAYS] / days)
        if self.measure == "readiness":
            return np.asarray(total[..., READY_DAYS] / days)
        if self.measure == "fill_rate":
            return divide(total[..., self.filled], total[..., REMOVALS], 1.0)
        if self.measure == "wait_hours":
            requests = np.maximum(total[..., REMOVALS], 1)
            return np.asarray(_HOURS_PER_DAY * total[..., BACKORDER_DAYS] / requests)
        return np.asarray(total[..., BACKORDER_DAYS] / days)

    def long_run(self, tallies: Floats, days: float, really_up: bool, risk: float) -> tuple[float, float]:
        """Return the figure over runs of `days` each, and the half-width of its interval, by the jackknife.

        `risk` is the chance that the interval leaves the truth out.
        """
        own = tallies[:, self.rows]
        runs = len(own)
        total = own.sum(axis=0)
        without_each = self._read(total - own, days * (runs - 1), really_up)
        error = np.sqrt((runs - 1) * without_each.var())
        half_width = stdtrit(runs - 1, 1 - risk / 2) * error
        return float(self._read(total, days * runs, really_up)), float(half_width)

    def misses(self, periods: Floats, days: float, target: float) -> Bools:
        """Whether each period, of `days`, misses the target. Only what happens within a period counts."""
        own = periods[..., self.rows, :]
        own[..., BACKORDER_DAYS] -= own[..., LATE_DAYS]
        own[..., EFFECTIVE_DAYS] -= own[..., LATE_EFFECTIVE_DAYS]
        values = self._read(own, days, really_up=True)
        if self.measure in (*AT_LEAST, "readiness"):
            return values < target - _ROUNDING
        return values > target + _ROUNDING

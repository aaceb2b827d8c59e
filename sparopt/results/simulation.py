"""The figures of a simulation's runs, each with its 95% interval."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.arrays import Floats, divide
from sparopt.network.model import Network
from sparopt.results.plan import Plan
from sparopt.results.plan_tables import fleet_table
from sparopt.results.urgency import Rushed
from sparopt.simulation.gauges import up_share
from sparopt.simulation.replications import Runs, half_width
from sparopt.simulation.world import (
    BACKORDER_DAYS,
    DOWN_DAYS,
    EFFECTIVE_DAYS,
    FILLED,
    FIRST_WINDOW,
    READY_DAYS,
    REMOVALS,
    STRIPPED_DAYS,
)
from sparopt.units import DAYS_PER_YEAR

Interval = tuple[float, float]


class Estimated(NamedTuple):
    mean: float
    interval: Interval


class Extent(NamedTuple):
    """What was run, and for how long."""

    network: Network
    required: Floats  # By fleet row: the systems that must be up for it to be ready. It is 0 or NaN for none.
    years: float
    warm_up_years: float
    replications: int
    seed: int


def mean_and_ends(values: Floats, most: float = np.inf) -> tuple[Floats, Floats, Floats]:
    """The mean over runs, and the two ends of its 95% interval, which stay from 0 to `most`."""
    mean = values.mean(axis=0)
    half = half_width(values)
    return mean, np.maximum(mean - half, 0.0), np.minimum(mean + half, most)


def _estimated(values: Floats, most: float = np.inf) -> Estimated:
    mean, low, high = mean_and_ends(values, most)
    return Estimated(float(mean), (float(low), float(high)))


@dataclass(frozen=True, eq=False)
class SimulatedFigures:
    """What the runs gave.

    A tally has a row for each fleet row, and a last one for the demand that belongs to no system.
    """

    promised: Plan
    extent: Extent
    runs: Runs

    @property
    def _days(self) -> float:
        return self.extent.years * DAYS_PER_YEAR

    def _by_fleet_row(self, tally: int) -> Floats:
        """runs × fleet rows: the mean over time of something that is tallied in days."""
        return np.asarray(self.runs.tally[:, :-1, tally] / self._days)

    def _up_share(self, down_days: Floats, days: float) -> Floats:
        fleet = self.extent.network.fleet
        return up_share(down_days[..., :-1], days, fleet.count, fleet.table.filled("scheduled_downtime", 0.0))

    @property
    def _fleet_shares(self) -> Floats:
        """Each fleet row's share of all systems. They are all 0 if there are no systems."""
        systems = self.extent.network.fleet.count
        return divide(systems, systems.sum())

    @property
    def _up(self) -> Floats:
        return self._up_share(self.runs.tally[:, :, DOWN_DAYS], self._days)

    @property
    def _up_if_cannibalised(self) -> Floats:
        return 1 - divide(self._by_fleet_row(STRIPPED_DAYS), self.extent.network.fleet.count)

    @cached_property
    def _up_by_year(self) -> Floats:
        rows = len(self.extent.network.fleet) + 1
        return self._up_share(self.runs.periods.reshape(-1, rows), DAYS_PER_YEAR)

    @cached_property
    def backorders(self) -> Estimated:
        return _estimated(self.runs.tally.sum(axis=1)[:, BACKORDER_DAYS] / self._days)

    @property
    def demands(self) -> int:
        """Those of all the runs, with their warm-ups."""
        return round(float(self.runs.demands.sum()))

    @property
    def removals(self) -> Estimated:
        return _estimated(self.runs.tally.sum(axis=1)[:, REMOVALS])

    def _share_of_removals(self, column: int) -> Estimated:
        """It is a ratio of two totals, which is linearised for its interval."""
        totals = self.runs.tally.sum(axis=1)
        fill = divide(totals[:, column].sum(), totals[:, REMOVALS].sum(), 1.0)
        scatter = divide(totals[:, column] - fill * totals[:, REMOVALS], totals[:, REMOVALS].mean())
        return Estimated(float(fill), _estimated(fill + scatter, 1.0).interval)

    @cached_property
    def fill_rate(self) -> Estimated:
        return self._share_of_removals(FILLED)

    @cached_property
    def within(self) -> dict[float, Estimated]:
        """The share of removals that were met within each window, by its hours."""
        columns = enumerate(self.promised.late, FIRST_WINDOW)
        return {hours: self._share_of_removals(column) for column, hours in columns}

    @cached_property
    def windows(self) -> pd.DataFrame:
        rows = [(hours, share.mean, *share.interval) for hours, share in self.within.items()]
        columns = ["hours", "fill_rate", "fill_rate_low", "fill_rate_high"]
        table = pd.DataFrame(rows, columns=columns, dtype=float)
        return table.assign(promised_fill_rate=self.promised.windows["fill_rate"])

    @cached_property
    def rush_ends(self) -> tuple[Rushed, Rushed, Rushed] | None:
        """A year's rush supply, and the low and the high ends of its intervals."""
        if self.promised.rush is None:
            return None
        mean, low, high = (Rushed(*values.tolist()) for values in mean_and_ends(self.runs.rush))
        return mean, low, high

    @property
    def rush(self) -> Rushed | None:
        return self.rush_ends[0] if self.rush_ends else None

    @cached_property
    def complementary_cost(self) -> Estimated:
        return _estimated(self.runs.emergency)

    @cached_property
    def availability(self) -> Estimated | None:
        return _estimated(self._up @ self._fleet_shares, 1.0) if self._fleet_shares.any() else None

    @cached_property
    def availability_cannibalised(self) -> Estimated | None:
        if not self.extent.network.cannibalises or not self._fleet_shares.any():
            return None
        return _estimated(self._up_if_cannibalised @ self._fleet_shares, 1.0)

    @property
    def lsoa(self) -> float | None:
        if not self._fleet_shares.any():
            return None
        grounded = self._by_fleet_row(EFFECTIVE_DAYS).sum(axis=1).mean()
        return float(self.extent.network.fleet.overall_availability(grounded))

    @cached_property
    def yearly_availability(self) -> Floats:
        return self._up_by_year @ self._fleet_shares if self._fleet_shares.any() else np.zeros(0)

    @cached_property
    def groups(self) -> pd.DataFrame:
        network = self.extent.network
        has_readiness = self.extent.required > 0
        figures = {  # Each with the most that it can be.
            "availability": (self._up, 1.0),
            "backorders": (self._by_fleet_row(BACKORDER_DAYS), np.inf),
            "readiness": (np.where(has_readiness, self._by_fleet_row(READY_DAYS), np.nan), 1.0),
        }
        if network.weighs_backorders:
            figures["effective_backorders"] = (self._by_fleet_row(EFFECTIVE_DAYS), np.inf)
        if network.cannibalises:
            figures["availability_cannibalised"] = (self._up_if_cannibalised, 1.0)
        columns = {}
        for name, (values, most) in figures.items():
            columns[name], columns[f"{name}_low"], columns[f"{name}_high"] = mean_and_ends(values, most)
        years = self._up_by_year
        bad_year = np.quantile(years, 0.05, axis=0) if len(years) else np.full(len(network.fleet), np.nan)
        table = fleet_table(network, **columns, bad_year_availability=bad_year)
        for name in figures:
            table[f"promised_{name}"] = self.promised.groups[name]
        return table

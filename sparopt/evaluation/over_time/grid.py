"""An even grid of days, and what flows in its cells."""

import math
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.compiling import kernel, kernel_inline
from sparopt.network.timetable import Timetable


class Grid(NamedTuple):
    """Every period starts and ends at the edge of a cell."""

    before: int  # The cells before day 0.
    cells: int
    days: float  # In one cell.

    @classmethod
    def of(cls, timetable: Timetable, longest_cell: float, days_before: float) -> "Grid":
        days = timetable.step_days / math.ceil(timetable.step_days / longest_cell - 1e-9)
        before = math.ceil(days_before / days) + 1
        return cls(before, before + round(timetable.ends[-1] / days), days)

    @property
    def edges(self) -> Floats:
        return np.asarray((np.arange(self.cells + 1) - self.before) * self.days)

    def cells_of(self, timetable: Timetable, period: int) -> slice:
        """Return a period's cells."""
        first = round(timetable.starts[period] / self.days)
        last = round(timetable.ends[period] / self.days)
        return slice(self.before + first, self.before + last)

    def cells_like(self, timetable: Timetable, period: int) -> slice:
        """Return the cells in which the fleet runs as in a period. The first has those before it too."""
        own = self.cells_of(timetable, period)
        return own if period else slice(0, own.stop)


class Stream(NamedTuple):
    """Running totals at the edges of a grid, in a row for each node. Beyond the grid they go straight on."""

    grid: Grid
    totals: Floats

    @classmethod
    def of(cls, grid: Grid, by_cell: Floats) -> "Stream":
        totals = np.zeros((len(by_cell), grid.cells + 1))
        np.cumsum(by_cell, axis=1, out=totals[:, 1:])
        return cls(grid, totals)

    def within(self, rows: Ints, until: Floats, days: Floats) -> Floats:
        """Return what flowed in so many days up to each time. `until` has a row for each of `rows`.

        `days` has the same shape, or one column.
        """
        flowed = np.empty(until.shape)
        grid = self.grid
        _flowed(self.totals, float(grid.before), 1 / grid.days, rows, until, days, flowed)
        return flowed


@kernel_inline
def _total_at(totals: Floats, row: int, place: float) -> float:
    cell = min(max(int(place), 0), totals.shape[1] - 2)
    return float(totals[row, cell] + (place - cell) * (totals[row, cell + 1] - totals[row, cell]))


@kernel
def _flowed(
    totals: Floats, before: float, cells_a_day: float, rows: Ints, until: Floats, days: Floats, flowed: Floats
) -> None:
    for n in range(len(rows)):
        for sample in range(until.shape[1]):
            end = before + until[n, sample] * cells_a_day
            start = end - days[n, min(sample, days.shape[1] - 1)] * cells_a_day
            flowed[n, sample] = _total_at(totals, rows[n], end) - _total_at(totals, rows[n], start)

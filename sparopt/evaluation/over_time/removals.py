"""The removals at each node in each cell of a grid: at random, by age, and for planned work."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.evaluation.ageing import aged_pairs, early_echo
from sparopt.evaluation.over_time.families import Families
from sparopt.evaluation.over_time.grid import Grid
from sparopt.evaluation.over_time.renewals import Life, due_chances, scattered_by
from sparopt.network.life import life_limits
from sparopt.network.model import Network
from sparopt.network.timetable import ALWAYS, Timetable, due_days
from sparopt.network.use import DAYS, part_units, yearly_use
from sparopt.units import DAYS_PER_YEAR

_COHORTS = 48  # The scattered removals of more systems than this are worked out for groups of like age.
_SMOOTH_POINTS = 600  # Those removals change slowly, and are worked out at about so many times.


class Waves(NamedTuple):
    """The removals of the parts that come off by age, where some systems' ages are known."""

    part: Ints
    row: Ints  # Of the fleet.
    removals: Floats  # periods × pairs, a year.
    due: Floats  # The same, for those that fall due on a known day.


@dataclass(frozen=True)
class Removals:
    """Each array is rows × cells. Only `units` is kept for families that have no removals by age."""

    units: Floats
    # The sums of the squares and of the cubes of the chances of the removals that are due on a known day.
    squares: Floats | None
    cubes: Floats | None
    pairs: Floats | None  # What the others add to the variance: this sum over a time, times that time.


class _Row:
    """The systems of one fleet row."""

    def __init__(self, timetable: Timetable, grid: Grid, row: int) -> None:
        systems = timetable.systems
        own = systems.row == row
        self.entered = systems.entered[own]
        self.left = systems.left[own]
        self.known = self.entered > ALWAYS
        self._edges = grid.edges
        self.days = self._days_of(np.ones(len(self.entered), bool))
        self.days_of_unknown_age = self._days_of(~self.known)

    def _days_of(self, chosen: Bools) -> Floats:
        """Return the days that these systems spend in each cell."""
        edges = self._edges

        def since(days: Floats) -> Floats:
            days = np.sort(np.clip(days, edges[0], edges[-1]))
            count = np.searchsorted(days, edges)
            return np.asarray(count * edges - np.append(0.0, np.cumsum(days))[count])

        return np.diff(since(self.entered[chosen]) - since(self.left[chosen]))


class _Ages(NamedTuple):
    """The ages of a row's systems whose age is known, in one unit of use."""

    clock: Floats  # What one system has run since day 0, at each edge of the grid.
    born: Floats  # The clock's reading when each system was new, and when it leaves.
    gone: Floats

    def cohorts(self) -> tuple[Floats, Floats, Floats]:
        """Return the same two readings for a few groups of systems, and the number in each."""
        groups = np.array_split(np.arange(len(self.born)), min(len(self.born), _COHORTS))
        first = np.array([group[0] for group in groups])
        sizes = np.diff(first, append=len(self.born))
        born, gone = (np.add.reduceat(readings, first) / sizes for readings in (self.born, self.gone))
        return born, gone, sizes.astype(float)


class Remover:
    """Works out the removals of some families on one grid."""

    def __init__(self, timetable: Timetable, grid: Grid, families: Families) -> None:
        self._timetable = timetable
        self._grid = grid
        self._families = families
        networks = timetable.networks
        self._rows = [_Row(timetable, grid, row) for row in range(len(networks[0].fleet))]
        self._use = np.zeros((len(yearly_use(networks[0].fleet.table)), len(self._rows), grid.cells))
        for period, network in enumerate(networks):
            daily = yearly_use(network.fleet.table) / DAYS_PER_YEAR
            self._use[:, :, grid.cells_like(timetable, period)] = daily[:, :, None]
        self._use[DAYS] = 1.0

    @cached_property
    def _usual_use(self) -> Floats:
        """parts × fleet rows: what one system runs a year, over the periods in which the row has any."""
        timetable = self._timetable
        counts = np.array([network.fleet.count for network in timetable.networks])
        weights = (counts > 0) * (timetable.ends - timetable.starts)[:, None]
        total = sum(network.fleet.use * own for network, own in zip(timetable.networks, weights, strict=True))
        return divide(total, weights.sum(axis=0))

    def removals(self, usual: Network) -> tuple[Removals, Waves]:
        """Return the removals and the waves among them. `usual` is the busiest period's network."""
        timetable, families = self._timetable, self._families
        part, row = np.nonzero(aged_pairs(usual) & self._is_followed(usual))
        planned = timetable.planned[:, families.nodes]
        units, by_pair = self._at_steady_rates(part, row)
        waves = Waves(part, row, *np.zeros((2, len(timetable), len(part))))
        if not len(part) and not planned.any():
            return Removals(units, None, None, None), waves
        found = Removals(units, *np.zeros((3, *units.shape)))
        self._add_by_age(found, waves, by_pair, usual)
        self._add_planned(found, planned)
        return found, waves

    def _is_followed(self, network: Network) -> Bools:
        return np.asarray(network.fleet.at_rows(self._families.row_of >= 0))

    def _at_steady_rates(self, aged_part: Ints, aged_row: Ints) -> tuple[Floats, Floats]:
        """Return the removals of all but the aged pairs; and for those, what one system has a day."""
        timetable, grid, families = self._timetable, self._grid, self._families
        units = np.zeros((len(families), grid.cells))
        by_pair = np.zeros((len(aged_part), grid.cells))
        system_days = np.array([row.days for row in self._rows])
        random = self._is_followed(timetable.networks[0])
        random[aged_part, aged_row] = False
        for period, network in enumerate(timetable.networks):
            fleet = network.fleet
            cells = grid.cells_like(timetable, period)
            units[:, cells] = network.direct_removals[families.nodes, None] * (grid.days / DAYS_PER_YEAR)
            daily = divide(fleet.removals, fleet.count * DAYS_PER_YEAR)
            for row, days in enumerate(system_days[:, cells]):
                own = random[:, row]
                units[families.row_of[fleet.node[own, row]], cells] += np.outer(daily[own, row], days)
            by_pair[:, cells] = daily[aged_part, aged_row, None]
        return units, by_pair

    def _ages(self, row: int, unit: int) -> _Ages:
        grid = self._grid
        systems = self._rows[row]
        clock = np.append(0.0, np.cumsum(self._use[unit, row])) * grid.days
        clock -= clock[grid.before]
        entered = systems.entered[systems.known]
        born = np.interp(entered, grid.edges, clock)
        born[entered < 0] = -self._timetable.use_at_start[unit, row]
        return _Ages(clock, born, np.interp(systems.left[systems.known], grid.edges, clock))

    def _scattered(self, life: Life, ages: _Ages) -> Floats:
        """Return the removals in each cell that are not due on a known day, for one place in each system."""
        born, gone, sizes = ages.cohorts()
        by_age = scattered_by(life, float(ages.clock[-1] - born.min()))
        readings = np.unique(np.append(ages.clock[:: 1 + len(ages.clock) // _SMOOTH_POINTS], ages.clock[-1]))
        totals = sizes @ np.interp(np.minimum(readings, gone[:, None]) - born[:, None], *by_age)
        return np.asarray(np.diff(np.interp(ages.clock, readings, totals)))

    def _due(self, life: Life, ages: _Ages) -> Floats:
        """Return 3 × cells: the summed chances of the removals that fall due, their squares and cubes."""
        chances = due_chances(life, float(ages.clock[-1] - ages.born.min()))
        readings = ages.born[:, None] + life.limit * np.arange(1, len(chances) + 1)
        # A unit that falls due on the very edge of two cells comes off in the later one.
        cell = np.searchsorted(ages.clock, readings + 1e-9 * life.limit) - 1
        comes = (cell >= 0) & (cell < self._grid.cells) & (readings < ages.gone[:, None])
        chance = np.broadcast_to(chances, readings.shape)[comes]
        return np.array([np.bincount(cell[comes], chance**power, self._grid.cells) for power in (1, 2, 3)])

    def _of_known_ages(self, usual: Network, part: int, row: int, limit: float, by_days: bool) -> Floats:
        """Return 4 × cells for one fleet row: its scattered removals, and the three sums of those due."""
        fleet = usual.fleet
        systems = self._rows[row]
        fitted = usual.structure.fitted[part, fleet.system[row]]
        places = np.ceil(fitted)
        pace = fitted / places  # Half a unit fitted is one that runs half the hours.
        unit = part_units(usual.parts)[part]
        rate = np.nan_to_num(usual.site_failure_rate[fleet.node[part, row]]) * pace
        shape = float(usual.parts.filled("weibull_shape", 1.0)[part])
        if by_days:
            daily = self._usual_use[part, row] / DAYS_PER_YEAR
            life = Life(rate * daily, shape, float(usual.parts["life_days"][part]))
        else:
            life = Life(rate, shape, limit / pace)
        ages = self._ages(row, DAYS if by_days else unit)
        scattered = self._scattered(life, ages)
        if by_days:  # The calendar does not follow the use, but the failures do.
            failures = (1 - life.survival(life.limit)) / life.service
            busier = divide(self._use[unit, row], daily, 1.0) - 1
            more = busier * failures * (systems.days - systems.days_of_unknown_age)
            scattered = np.maximum(scattered + more, 0.0)
        return np.asarray(places * np.vstack([scattered, self._due(life, ages)]))

    def _add_by_age(self, found: Removals, waves: Waves, steady: Floats, usual: Network) -> None:
        assert found.squares is not None and found.cubes is not None and found.pairs is not None
        timetable, grid = self._timetable, self._grid
        fleet = usual.fleet
        limits, by_days = life_limits(usual.parts, self._usual_use)
        echo = early_echo(usual)
        periods = [grid.cells_of(timetable, period) for period in range(len(timetable))]
        edges = np.array([[cells.start, cells.stop] for cells in periods])
        years = (timetable.ends - timetable.starts) / DAYS_PER_YEAR
        for pair, (part, row) in enumerate(zip(waves.part.tolist(), waves.row.tolist(), strict=True)):
            systems = self._rows[row]
            sums = np.zeros((4, grid.cells))
            if systems.known.any():
                sums = self._of_known_ages(usual, part, row, limits[part, row], by_days[part, row])
            scattered = sums[0] + steady[pair] * systems.days_of_unknown_age
            units = scattered + sums[1]
            own = self._families.row_of[fleet.node[part, row]]
            found.units[own] += units
            found.squares[own] += sums[2]
            found.cubes[own] += sums[3]
            # A place whose unit has just come off loses another only if that one fails early.
            places = np.ceil(usual.structure.fitted[part, fleet.system[row]])
            again = echo[part] * steady[pair] * units
            found.pairs[own] += (again - divide(scattered**2, systems.days)) / places
            for by_period, by_cell in ((waves.removals, units), (waves.due, sums[1])):
                by_period[:, pair] = np.diff(np.append(0.0, np.cumsum(by_cell))[edges])[:, 0] / years

    def _add_planned(self, found: Removals, planned: Ints) -> None:
        timetable, grid = self._timetable, self._grid
        for period, row in zip(*np.nonzero(planned), strict=True):
            days = due_days(planned[period, row], timetable.starts[period], timetable.ends[period])
            units = np.bincount(grid.before + (days / grid.days + 1e-9).astype(int), minlength=grid.cells)
            for sums in (found.units, found.squares, found.cubes):
                assert sums is not None
                sums[row] += units

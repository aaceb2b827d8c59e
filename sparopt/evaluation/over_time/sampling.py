"""Reads pipelines off the streams of demand. A pipeline holds the demand of the days that it spans."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints, divide
from sparopt.evaluation.over_time.clocks import Clocks, return_days
from sparopt.evaluation.over_time.families import Families, passed_on
from sparopt.evaluation.over_time.grid import Grid, Stream
from sparopt.evaluation.over_time.removals import Removals
from sparopt.evaluation.over_time.samples import LATEST, Samples
from sparopt.evaluation.over_time.shops import ShopQueues
from sparopt.evaluation.over_time.waiting import Arrivals, Waiting
from sparopt.network.model import Network
from sparopt.network.timetable import Timetable

_GAUSS = (1 + np.array([-1.0, 1.0]) / np.sqrt(3)) / 2  # The two points that integrate a cubic over 0 to 1.
_SHORTEST_DAYS = 1e-3
_CUTS_IN_WAVES = 48
_TRACE_UNITS = 1e-3


class _Stay(NamedTuple):
    """One way in which a unit is replaced. Both are columns, by row."""

    share: Floats
    days: Floats


class Sampler:
    """Holds the streams of some families over the whole programme."""

    def __init__(
        self, timetable: Timetable, grid: Grid, families: Families, clocks: Clocks, removals: Removals
    ) -> None:
        self._timetable = timetable
        self._families = families
        self._clocks = clocks
        self._grid = grid
        part = timetable.networks[0].nodes.part[families.nodes]
        self._needed_until = timetable.support_until[part]
        is_top = families.supplier == families.rows
        self._last_order = np.where(is_top, timetable.end_of(timetable.last_buy[part]), np.inf)
        self._is_asked = np.asarray(removals.units.any(axis=1))
        streams = self._streams(removals)
        self._units = streams[0]
        self._by_age = streams[1:]

    def _streams(self, removals: Removals) -> list[Stream]:
        """Return each row's whole demand and, where there are any, the three sums of the removals by age."""
        timetable, grid = self._timetable, self._grid
        kinds = (removals.units, 1), (removals.squares, 2), (removals.cubes, 3), (removals.pairs, 2)
        kept = [(by_cell, power) for by_cell, power in kinds if by_cell is not None]
        totals = [by_cell.copy() for by_cell, _ in kept]
        for period, network in enumerate(timetable.networks):
            first = grid.cells_like(timetable, period).start
            is_last = period + 1 == len(timetable)
            cells = slice(first, None if is_last else grid.cells_of(timetable, period + 1).start)
            passing = self._families.passing(network)
            needed = (period <= self._needed_until)[:, None]
            for total, (_, power) in zip(totals, kept, strict=True):
                total[:, cells] = passed_on(passing, total[:, cells] * needed, power)
        return [Stream.of(grid, total) for total in totals]

    def _stays(self, period: int) -> list[_Stay]:
        """Return the repair, the test and the resupply, which comes last."""
        network = self._timetable.networks[period]
        supply = network.supply
        nodes = self._families.nodes
        on_the_way = return_days(network)[nodes]
        needed = period <= self._needed_until
        ways = (
            (supply.mended, np.nan_to_num(supply.repair_days)),
            (supply.tested, supply.test_days),
            (supply.resupplied, supply.resupply_days),
        )
        return [
            _Stay((share[nodes] * needed)[:, None], (days[nodes] + on_the_way)[:, None])
            for share, days in ways
        ]

    def _held(self, stream: Stream, times: Floats, stays: list[_Stay]) -> Floats:
        held = np.zeros(times.shape)
        for stay in stays:
            if stay.share.any():
                held += stay.share * stream.within(self._families.rows, times, stay.days)
        return held

    def _without_orders(self, times: Floats, stays: list[_Stay]) -> list[_Stay]:
        """Return the stays, with the units that were used up after the last order never coming back."""
        if np.isinf(self._last_order).all():
            return stays
        *others, resupply = stays
        return [*others, _Stay(resupply.share, np.maximum(resupply.days, times - self._last_order[:, None]))]

    def _sure(self, squares: Stream, times: Floats, stays: list[_Stay]) -> Floats:
        """Return the sum of the squared chances that each removal that was due is still in the pipeline."""
        squared = []
        for number, stay in enumerate(stays):
            longer = np.zeros(times.shape)
            for other_number, other in enumerate(stays):
                outlasts = other.days >= stay.days if other_number > number else other.days > stay.days
                longer += other.share * outlasts
            squared.append(_Stay(stay.share * (stay.share + 2 * longer), stay.days))
        return self._held(squares, times, squared)

    def _latest(self, rows: Ints, times: Floats, days: Floats) -> Floats:
        """Return the demand in each of the `LATEST` parts of so many days."""
        return np.array([self._units.within(rows, times, part * days) for part in LATEST])

    def _askers(self, period: int, times: Floats, days: Floats) -> tuple[Floats, Floats, Floats]:
        """Return each row's latest demand, what it asked of its supplier then, and what each draw asked."""
        families = self._families
        network = self._timetable.networks[period]
        sent_up = families.sent_up(network)
        days = np.maximum(days, _SHORTEST_DAYS)
        own_days = days
        for _ in network.nodes.echelons:  # A request may wait as long as its supplier's do.
            days = own_days + sent_up[:, None] * days[families.supplier]
        needed = period <= self._needed_until
        asked = []
        for asker, source, passes in (
            (families.rows, families.supplier, sent_up),
            (families.assembly, families.sub_part, families.drawn(network)),
        ):
            asked.append(
                (passes * needed[source])[:, None] * self._latest(asker, times[source], days[source])
            )
        return self._latest(families.rows, times, days), asked[0], asked[1]

    def _readings(self, period: int, shares: Floats) -> Floats:
        """Return each family's readings at these shares of the range that a period needs."""
        first = self._timetable.starts[period] + self._clocks.earliest[:, None]
        length = self._timetable.ends[period] + self._clocks.latest[:, None] - first
        return np.asarray(first + length * shares)

    def _times(self, period: int, cuts: Floats) -> tuple[Floats, Floats]:
        """Return each family's readings, and the edges of the stretches that they stand for."""
        cuts = np.atleast_2d(cuts)
        starts, widths = cuts[:, :-1, None], np.diff(cuts)[:, :, None]
        readings = (starts + widths * _GAUSS).reshape(len(cuts), -1)
        edges = np.column_stack([(starts + widths * [0.0, 0.5]).reshape(len(cuts), -1), cuts[:, -1]])
        return self._readings(period, readings), self._readings(period, edges)

    def with_cuts_in_waves(self, period: int, cuts: Floats) -> Floats:
        """Return each family's cuts, with more of them where units fall due.

        A wave that comes all at once takes no time, but its first request meets a much shorter pipeline than
        its last.
        """
        families = self._families
        longest = np.ptp(self._readings(period, np.array([0.0, 1.0])), axis=1).max()
        shares = np.linspace(0, 1, 2 + int(2 * longest / self._grid.days))
        times = self._readings(period, shares)[families.family] + self._clocks.ahead[:, None]
        due = families.total(self._by_age[0].within(families.rows, times, times - times[:, :1]))
        if due.max() < 1:
            return cuts
        # The shares that are added keep the totals rising, also for a family with nothing due.
        totals = due + _TRACE_UNITS * shares
        wanted = (np.arange(_CUTS_IN_WAVES) + 0.5) / _CUTS_IN_WAVES
        more = np.array([np.interp(wanted * own[-1], own, shares) for own in totals])
        return np.sort(np.column_stack([np.tile(cuts, (len(more), 1)), more]))

    def repairs(self, usual: Network, nodes: Ints) -> Arrivals:
        """Return the units that reach these nodes for repair, in each cell."""
        grid = self._grid
        rows = self._families.row_of[nodes]
        until = grid.edges[1:] - return_days(usual)[nodes, None]
        days = np.full((len(rows), 1), grid.days)
        mended = usual.supply.mended[nodes, None]
        units = mended * np.maximum(self._units.within(rows, until, days), 0.0)
        if not self._by_age:
            return Arrivals(grid.days, units, 0 * units, 0 * units)
        squares, cubes = (stream.within(rows, until, days) for stream in self._by_age[:2])
        squares *= squares > 1e-9
        due = np.minimum(mended * divide(squares**2, cubes * (cubes > 0)), units)
        return Arrivals(grid.days, units, due, np.minimum(mended**2 * squares, due))

    def _queued(self, queues: ShopQueues, period: int, times: Floats) -> Waiting:
        """Return what the shops add to the pipelines: the units that queued one repair time earlier."""
        nodes = queues.shops.node
        in_shops = np.flatnonzero(self._families.row_of[nodes] >= 0)
        rows = self._families.row_of[nodes[in_shops]]
        repair_days = self._timetable.networks[period].supply.repair_days[nodes[in_shops], None]
        queued = np.zeros((3, *times.shape))
        queued[:, rows] = queues.at(in_shops, times[rows] - repair_days)
        return Waiting(*queued * (period <= self._needed_until)[:, None])

    def samples(self, period: int, cuts: Floats, queues: ShopQueues | None) -> Samples:
        """Return two samples between each two of the `cuts`, which rise from 0 to 1 and may be by family."""
        timetable, families = self._timetable, self._families
        network = timetable.networks[period]
        start, end = timetable.starts[period], timetable.ends[period]
        readings, edges = self._times(period, cuts)
        ahead = self._clocks.ahead[:, None]
        times = readings[families.family] + ahead
        edges = edges[families.family]
        # A row with no removals of its own is judged at the times at which the others wait for it.
        inside = np.clip(edges + ahead * self._is_asked[:, None], start, end)
        spans = np.diff(inside)
        width = np.diff(edges)
        requests = self._units.within(families.rows, inside[:, 1:] + ahead * ~self._is_asked[:, None], spans)

        usual_stays = self._stays(period)
        stays = self._without_orders(times, usual_stays)
        fixed = np.maximum(self._held(self._units, times, stays), 0.0)
        days = np.asarray(sum(stay.share * stay.days for stay in stays))
        reach = self._clocks.reach[:, None]
        excess = np.zeros(times.shape)
        if queues:
            queued = self._queued(queues, period, times)
            fixed += queued.mean
            excess += queued.excess
            longer = 2 * divide(queued.waited, fixed)  # The pipeline now reaches further back.
            days = days + longer
            reach = reach + longer
        # Removals that fall due on a known day do not come in lumps.
        dated = self._held(self._by_age[0], times, stays) if self._by_age else 0.0
        excess += np.maximum(fixed - dated, 0.0) * (network.flow.batch[families.nodes, None] - 1)
        latest, sent_up, drawn = self._askers(period, times, days)
        due = certainty = bunching = np.zeros(times.shape)
        if self._by_age:
            due, certainty, bunching = self._of_ages(times, reach)
            excess += bunching * self._held(self._units, times, usual_stays) ** 2
            excess -= self._sure(self._by_age[0], times, stays)
        return Samples(
            weight=spans / (end - start),
            width=width / np.einsum("ij->i", width)[:, None],
            asked=divide(np.maximum(requests, 0.0), np.einsum("ij->i", requests)[:, None]),
            fixed=fixed,
            excess=np.maximum(excess, -fixed),
            latest=latest,
            sent_up=sent_up,
            due=due,
            certainty=certainty,
            bunching=bunching,
            drawn=drawn,
            readings=readings,
        )

    def _of_ages(self, times: Floats, reach: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the `due`, `certainty` and `bunching` of the demand that each pipeline can reach back to."""
        days = np.maximum(reach, self._grid.days)
        streams = (self._units, *self._by_age)
        units, squares, cubes, pairs = (stream.within(self._families.rows, times, days) for stream in streams)
        units *= units > 1e-9
        squares *= squares > 1e-9
        due = np.clip(divide(squares, units), 0.0, 1.0)
        return due, np.clip(divide(cubes, squares), 0.0, 1.0), divide(pairs * days, units**2)

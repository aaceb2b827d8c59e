"""Follows a programme: from its timetable to each period's network, with the course of its pipelines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.evaluation.ageing import aged_pairs
from sparopt.evaluation.over_time.clocks import Clocks, clocks_of, longest_stays
from sparopt.evaluation.over_time.dated import finely_sampled
from sparopt.evaluation.over_time.families import Families, whole_families
from sparopt.evaluation.over_time.grid import Grid
from sparopt.evaluation.over_time.instants import course_of
from sparopt.evaluation.over_time.real_flows import with_real_flows
from sparopt.evaluation.over_time.removals import Remover, Waves
from sparopt.evaluation.over_time.sampling import Sampler
from sparopt.evaluation.over_time.shops import ShopQueues, shops_of, with_shop_mates
from sparopt.evaluation.over_time.waiting import Arrivals
from sparopt.network.course import Course
from sparopt.network.model import Network, busiest_of
from sparopt.network.shops import Shops
from sparopt.network.timetable import ALWAYS, Timetable
from sparopt.units import DAYS_PER_YEAR

# A *sharp* family's pipelines can change much in a few days, and so it gets a finer grid and more samples.
_LONG_PIPELINE = 100.0  # In units. A change of a few in a hundred is sharp for such a one.
_CELLS_IN_A_STAY = 12  # For a sharp family.
_SHARP_CELL_DAYS = (0.25, 4.0)  # The shortest and the longest.
# A *sudden* family has waves from systems of one age, which all come in one moment.
_SUDDEN_CELLS_IN_A_STAY = 24
_SMOOTH_CELL_DAYS = 23.0
_CELLS_IN_A_PERIOD = 4  # At least.
_MOST_CELLS = 20_000
_MOST_NUMBERS = 3_000_000  # In the stream of the families that are followed together.
_SHARP_CUTS = (12, 200)  # The fewest and the most stretches of a period that are sampled.
_SMOOTH_CUTS = 4  # Twice as many for a long period.
_LONG_PERIOD_DAYS = 45.0
_QUEUE_MEMORY_DAYS = 730.0
_NODES_IN_A_SHOP = 4  # A shop takes as much work to follow as so many nodes.


def _shortest_stay(usual: Network, parts: Bools) -> float:
    """Return the fewest days for which a node of these parts waits for a unit, other than none."""
    days = usual.supply.days[parts[usual.nodes.part] & (usual.flow.demand > 0)]
    return float(days[days > 0].min(initial=np.inf))


def _dated_parts(timetable: Timetable, usual: Network) -> Bools:
    """Return the parts with something that happens on a known day: a wave, planned work or a last buy."""
    systems = timetable.systems
    has_known_ages = np.isin(np.arange(len(usual.fleet)), systems.row[systems.entered > ALWAYS])
    in_waves = (aged_pairs(usual) & has_known_ages).any(axis=1)
    planned = usual.nodes.any_by_part(timetable.planned.sum(axis=0))
    return np.asarray(
        in_waves | planned | timetable.has_last_buy | (timetable.support_until < len(timetable))
    )


def followed_parts(timetable: Timetable, shops: Shops, transient: bool) -> Bools:
    """Return the parts whose pipelines are followed over time. The others are steady in each period."""
    usual = busiest_of(timetable.networks)
    return with_shop_mates(usual, shops, whole_families(usual, _dated_parts(timetable, usual) | transient))


def _grid(timetable: Timetable, usual: Network, parts: Bools, is_sharp: bool) -> Grid:
    stays = longest_stays(usual)[parts[usual.nodes.part]]
    days_before = float(stays.max()) * (usual.structure.height[parts].max() + 1)
    cell = _SMOOTH_CELL_DAYS
    if is_sharp:
        shortest = usual.nodes.max_by_part(longest_stays(usual))[parts].min()
        cell = float(np.clip(shortest / _CELLS_IN_A_STAY, *_SHARP_CELL_DAYS))
        sudden = parts & finely_sampled(timetable, usual)
        cell = min(cell, max(_shortest_stay(usual, sudden) / _SUDDEN_CELLS_IN_A_STAY, _SHARP_CELL_DAYS[0]))
    cell = min(cell, (timetable.ends - timetable.starts).min() / _CELLS_IN_A_PERIOD)
    cell = max(cell, timetable.ends[-1] / _MOST_CELLS)
    return Grid.of(timetable, cell, min(days_before, _MOST_CELLS * cell))


def _in_batches(usual: Network, parts: Bools, grid: Grid) -> Iterator[Families]:
    family = usual.structure.blocks.family
    sizes = np.bincount(family, usual.nodes.counts * parts)
    batch = (np.cumsum(sizes) * grid.cells // _MOST_NUMBERS)[family]
    for number in np.unique(batch[parts]):
        yield Families.of(usual, parts & (batch == number))


def _cuts(days: float, clocks: Clocks, grid: Grid, is_sharp: bool) -> Floats:
    """Return where a period's times are cut, from 0 to 1."""
    stretched = 1 + float((clocks.latest - clocks.earliest).max()) / days
    if is_sharp:
        return np.linspace(0, 1, 1 + int(np.clip(days * stretched / grid.days / 2, *_SHARP_CUTS)))
    usual = _SMOOTH_CUTS * (2 if days > _LONG_PERIOD_DAYS else 1)
    cuts = np.linspace(0, 1, 1 + min(round(usual * stretched), 6 * _SMOOTH_CUTS))
    # Pipelines change most just after a long period starts.
    return cuts**2 if days > _LONG_PERIOD_DAYS and stretched < 1.1 else cuts


def _shop_grid(timetable: Timetable, usual: Network, shops: Shops, parts: Bools) -> Grid:
    """Return a grid for the shops of these parts. A wave before the programme may have left a queue."""
    fine = _grid(timetable, usual, parts, is_sharp=True)
    days_before = fine.before * fine.days
    entered = timetable.systems.entered
    if ((entered > ALWAYS) & (entered < 0)).any():
        days_before = max(days_before, _QUEUE_MEMORY_DAYS)
    all_days = days_before + timetable.ends[-1]
    cell = max(fine.days, all_days * (len(shops.node) + _NODES_IN_A_SHOP * len(shops)) / _MOST_NUMBERS)
    return Grid.of(timetable, cell, days_before)


def _shop_queues(timetable: Timetable, usual: Network, shops: Shops, followed: Bools) -> ShopQueues | None:
    """Return the queues of the shops that repair any of the parts that are followed."""
    part = usual.nodes.part[shops.node]
    parts = whole_families(usual, followed & np.isin(np.arange(len(followed)), part))
    if not parts.any():
        return None
    grid = _shop_grid(timetable, usual, shops, parts)

    def repairs() -> Iterator[tuple[Ints, Arrivals]]:
        for families in _in_batches(usual, parts, grid):
            removals, _ = Remover(timetable, grid, families).removals(usual)
            clocks = clocks_of(usual, families, removals.units.sum(axis=1))
            rows = np.flatnonzero(families.row_of[shops.node] >= 0)
            yield rows, Sampler(timetable, grid, families, clocks, removals).repairs(usual, shops.node[rows])

    return ShopQueues.of(usual, shops, grid, repairs())


def _follow(
    timetable: Timetable,
    usual: Network,
    families: Families,
    grid: Grid,
    is_sharp: bool,
    queues: ShopQueues | None,
) -> tuple[list[Course], Waves]:
    removals, waves = Remover(timetable, grid, families).removals(usual)
    clocks = clocks_of(usual, families, removals.units.sum(axis=1))
    sampler = Sampler(timetable, grid, families, clocks, removals)
    is_sudden = finely_sampled(timetable, usual)[usual.nodes.part[families.nodes]].any()
    courses = []
    for period, days in enumerate((timetable.ends - timetable.starts).tolist()):
        cuts = _cuts(days, clocks, grid, is_sharp)
        if is_sudden:
            cuts = sampler.with_cuts_in_waves(period, cuts)
        samples = sampler.samples(period, cuts, queues)
        courses.append(course_of(samples, families, clocks.shift))
    return courses, waves


def followed(timetable: Timetable, transient: bool) -> list[Network]:
    """Return each period's network, with its real removals and the course of its pipelines.

    Waves, planned work and last buys are always followed. With `transient`, every part is.
    """
    usual = busiest_of(timetable.networks)
    shops = shops_of(timetable, usual)
    parts = followed_parts(timetable, shops, transient)
    if not parts.any():
        return list(timetable.networks)
    pipelines = usual.nodes.max_by_part(usual.flow.demand * usual.supply.days / DAYS_PER_YEAR)
    sharp = whole_families(usual, _dated_parts(timetable, usual) | (pipelines > _LONG_PIPELINE))
    queues = _shop_queues(timetable, usual, shops, parts)
    if queues:
        sharp |= whole_families(usual, queues.moving_parts(usual))
    courses = []
    waves = []
    sudden = whole_families(usual, finely_sampled(timetable, usual))
    for own, is_sharp in ((parts & sudden, True), (parts & sharp & ~sudden, True), (parts & ~sharp, False)):
        if own.any():
            grid = _grid(timetable, usual, own, is_sharp)
            for families in _in_batches(usual, own, grid):
                by_period, own_waves = _follow(timetable, usual, families, grid, is_sharp, queues)
                courses.append(by_period)
                waves.append(own_waves)
    networks = with_real_flows(timetable, waves, parts)
    if queues:
        networks = [queues.in_period(timetable, period, network) for period, network in enumerate(networks)]
    by_network = zip(networks, zip(*courses, strict=True), strict=True)
    return [replace(network, course=Course.joined(list(own))) for network, own in by_network]

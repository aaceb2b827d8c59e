"""The units that queue in one shop over time. A constant load gives the figures of evaluation/queues.py.

The wait that an arrival meets is that of an M/M/c queue with the same work, whose jobs are as long as makes
the work as uneven as it really is. Units are taken in turn, so those that queue at a time are the earlier
arrivals whose wait has not yet ended.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.compiling import kernel
from sparopt.evaluation.queue_chain import BUSY, SQUARED_WAIT, WAIT, WAITS, advance, steady_chances
from sparopt.evaluation.queues import FULLEST, chance_in_lumps, chance_of_waiting

_EVENEST = 0.02  # Work that does not vary at all counts as jobs of this share of its bench time.
_MOST_PHASES_IN_A_JOB = 16  # Of the usual job. This and the next keep the chain short.
_MOST_PHASES_BEHIND = 4000
_REACH = 12.0  # Standard deviations beyond which nothing happens.
_INSIDE = 1e-6  # Of a cell's work: its first and last arrivals are this far from its edges.
_HIGHEST_LOAD = 1 - 1e-4  # A steady queue above it has too many states.


class Shop(NamedTuple):
    repairers: int
    bench_cv: float
    factors: Floats  # How far the uncertain rates may move its work. Each is as likely as the others.
    bench_days: Floats  # This and the next are by part.
    batch: Floats


class Arrivals(NamedTuple):
    """The arrays are parts × cells. Before the first cell, its units that are not `due` came steadily."""

    days: float  # In one cell.
    units: Floats
    due: Floats  # Those that come on a known day, if they come.
    sure: Floats  # What those take off a Poisson's variance: the sum of their squared chances.


class Waiting(NamedTuple):
    """The arrays are parts × the edges of the cells."""

    mean: Floats
    excess: Floats  # What the queue adds to its pipeline's variance less the mean.
    waited: Floats  # The days that those units have queued so far, added up.


class _Load(NamedTuple):
    """By cell, with one in front that stands for all earlier time."""

    work: Floats  # The repairers that it would keep busy.
    random: Floats  # The share of that which an uncertain rate moves.
    job_days: Floats  # The bench time of the M/M/c queue's jobs.


def _spread_out(by_cell: Floats, cells: Floats) -> Floats:
    """Return each part's units spread evenly over so many cells, around their own."""
    edges = np.arange(by_cell.shape[1] + 1.0)
    spread = by_cell.copy()
    for part in np.flatnonzero(by_cell.any(axis=1) & (cells > 1)):
        totals = np.append(0.0, np.cumsum(by_cell[part]))
        middles = edges[:-1] + 0.5
        half = cells[part] / 2
        flowed = np.interp(middles + half, edges, totals) - np.interp(middles - half, edges, totals)
        spread[part] = np.maximum(flowed, 0.0) * (totals[-1] / flowed.sum())
    return spread


def _load_of(shop: Shop, arrivals: Arrivals) -> _Load:
    """Return the work. A unit that is due keeps one repairer busy, so it is spread over its bench time."""
    cells = shop.bench_days / arrivals.days
    random = np.maximum(arrivals.units - arrivals.due, 0.0)
    random = np.column_stack([random[:, 0], random])
    due, sure = (np.pad(_spread_out(own, cells), ((0, 0), (1, 0))) for own in (arrivals.due, arrivals.sure))
    units = random + due
    work = shop.bench_days @ units
    variance = units * (shop.batch[:, None] + shop.bench_cv**2) - sure
    unevenness = shop.bench_days**2 @ np.maximum(variance, 2 * _EVENEST * units)
    # A cell with no arrivals keeps the jobs of the last that had some.
    has_work = work > 1e-9 * work.max()
    latest = np.maximum.accumulate(np.where(has_work, np.arange(len(work)), np.argmax(has_work)))
    job_days = unevenness[latest] / (2 * work[latest])
    return _Load(work / arrivals.days, divide(shop.bench_days @ random, work, 1.0), job_days)


def _longest_backlog(work: Floats, repairers: int, days: float) -> float:
    """Return the longest wait, in days, if the work came and went as a fluid."""
    ahead = np.append(0.0, np.cumsum(work / repairers - 1) * days)
    return float((ahead - np.minimum.accumulate(ahead)).max())


def _met(shop: Shop, load: _Load, work: Floats, days: float) -> Floats:
    """Return what an arrival meets at each edge of the cells, if the shop has this work."""
    repairers = shop.repairers
    jobs = load.job_days / repairers
    backlog = _longest_backlog(work, repairers, days)
    coarse = max(np.average(jobs, weights=work) / _MOST_PHASES_IN_A_JOB, backlog / _MOST_PHASES_BEHIND)
    phase_days = float(np.clip(coarse, jobs.min(), max(jobs.max(), shop.bench_days.max() / repairers)))
    jobs = np.maximum(jobs, phase_days)
    start = steady_chances(min(work[0], _HIGHEST_LOAD * repairers), repairers, jobs[0] / phase_days)
    deviation = np.sqrt(2 * days * jobs @ work / repairers) + 3 * jobs.max()
    chances = np.pad(start, (0, int((backlog + _REACH * deviation) / phase_days)))
    bench_days = repairers * jobs[1:]
    steps = np.full(len(bench_days), days)
    return advance(chances, repairers, phase_days, steps, work[1:] / bench_days, bench_days)


def _more_in_lumps(shop: Shop, arrivals: Arrivals, busy: Floats) -> Floats:
    """Return by how much lumps multiply the chance of waiting, at each edge."""
    if (shop.batch <= 1).all():
        return np.ones(len(busy))
    squares = shop.bench_days**2 * arrivals.units.sum(axis=1)
    lumps = squares @ (shop.batch - 1)
    unevenness = squares.sum() * (1 + shop.bench_cv**2) + lumps
    load = np.minimum(busy / shop.repairers, _HIGHEST_LOAD)
    repairers = np.full(len(busy), float(shop.repairers))
    chance = chance_in_lumps(load, repairers, 1 + lumps / squares.sum(), lumps / unevenness)
    return divide(chance, chance_of_waiting(load * repairers, repairers), 1.0)


def _places_in_turn(shop: Shop, arrivals: Arrivals, load: _Load) -> Floats:
    """Return 2 × cells: where each cell's first and last arrivals stand in the spread-out work, in cells.

    Cell 0 stands for all earlier time.
    """
    edges = np.arange(arrivals.units.shape[1] + 1.0)
    places = np.array([edges[:-1], edges[1:]])
    if arrivals.due.any():
        work = shop.bench_days @ arrivals.units / arrivals.days
        before = np.cumsum(work) - work
        ends = np.array([before + _INSIDE * work, before + (1 - _INSIDE) * work])
        places = np.interp(ends, np.append(0.0, np.cumsum(load.work[1:])), edges)
    return np.column_stack([np.zeros(2), places])


def _two_waits(met: Floats, places: Floats) -> tuple[Floats, Floats]:
    """Return two waits that stand for each cell's, by Gauss's rule for a gamma distribution.

    The first array is 2 × cells, and has their chances. The second is 2 × 2 × cells, and has each wait for
    the cell's first arrival and for its last.
    """
    edges = np.arange(len(met))
    waits, mean, square = (np.interp(places, edges, met[:, figure]) for figure in (WAITS, WAIT, SQUARED_WAIT))
    longer = np.argmax(mean, axis=0), np.arange(places.shape[1])
    spread = np.maximum(divide(square[longer] * waits[longer], mean[longer] ** 2, 2.0) - 1, 1e-12)
    apart = np.sqrt(spread * (1 + spread))
    sides = np.array([[-1.0], [1.0]])
    chances = waits[longer] * (apart - sides * spread) / (2 * apart)
    return chances, (1 + spread + sides * apart)[:, None] * divide(mean, waits[longer])


@kernel
def _add_up(
    edges: Floats, units: Floats, sure: Floats, weights: Floats, factors: Floats, exits: Floats, sums: Floats
) -> None:
    """Add each cell's arrivals to the sums at every later edge at which they may still queue.

    `exits` is cases × 2 × cells: when the cell's first and last arrivals leave the queue. `sums` is
    4 × cells × parts, and gets the mean, the mean of N (N - 1), the sure units and the days waited.
    """
    for cell in range(len(units)):
        width = edges[cell + 1] - edges[cell]
        for later in range(cell, len(units)):
            time = edges[later + 1]
            share = 0.0
            with_own = 0.0
            with_later = 0.0
            waited = 0.0
            for case in range(len(weights)):
                first = min(exits[case, 0, cell], exits[case, 1, cell])
                last = max(exits[case, 0, cell], exits[case, 1, cell])
                if last > time:
                    left = 1.0 if first >= time else (last - time) / (last - first)
                    own = weights[case, cell] * factors[case, cell] * left
                    share += own
                    with_own += own * factors[case, cell] * left
                    with_later += own * factors[case, later]
                    waited += own * (time - edges[cell + 1] + left * width / 2)
            if share < 1e-12:
                break
            for part in range(units.shape[1]):
                before = units[cell - 1, part] if cell > 0 else 0.0
                own = units[cell, part] - before
                since = units[later, part] - units[cell, part]
                sums[0, later, part] += own * share
                sums[1, later, part] += own * (own * with_own + 2.0 * since * with_later)
                sums[2, later, part] += sure[cell, part] * share
                sums[3, later, part] += own * waited


def _sums(arrivals: Arrivals, weights: Floats, factors: Floats, waits: Floats) -> Floats:
    """Return the four sums of `_add_up`, each as parts × edges."""
    earlier_days = waits[:, :, 0].max() + arrivals.days
    edges = np.append(-earlier_days, arrivals.days * np.arange(arrivals.units.shape[1] + 1))
    earlier = np.maximum(arrivals.units[:, 0] - arrivals.due[:, 0], 0.0) * earlier_days / arrivals.days
    totals = np.cumsum(np.vstack([earlier, arrivals.units.T]), axis=0)
    sure = np.vstack([0 * earlier, arrivals.sure.T])
    exits = np.array([edges[:-1], edges[1:]]) + waits
    sums = np.zeros((4, *totals.shape))
    totals, sure, weights, factors, exits = map(np.ascontiguousarray, (totals, sure, weights, factors, exits))
    _add_up(edges, totals, sure, weights, factors, exits, sums)
    return sums.transpose(0, 2, 1)


def _never_queues(shop: Shop, load: _Load) -> bool:
    most = load.work.max() * shop.factors.max()
    lump = shop.batch.max()
    return bool(shop.repairers > most + _REACH * (np.sqrt(most * lump) + lump))


def queue_over_time(shop: Shop, arrivals: Arrivals) -> Waiting:
    """Return each part's units that queue. The shop must keep up with the work before the first cell."""
    nothing = Waiting(*np.zeros((3, len(arrivals.units), arrivals.units.shape[1] + 1)))
    if not (shop.bench_days @ arrivals.units).any():
        return nothing
    load = _load_of(shop, arrivals)
    if _never_queues(shop, load):
        return nothing
    at_first = load.work[0] / shop.repairers
    highest = max(FULLEST / at_first, 1.0) if at_first else np.inf  # As in the steady rule.
    factors = 1 + np.outer(np.minimum(shop.factors, highest) - 1, load.random)
    met = np.array([_met(shop, load, own * load.work, arrivals.days) for own in factors])
    for own in met:
        own[:, :BUSY] *= _more_in_lumps(shop, arrivals, own[:, BUSY])[:, None]
    places = _places_in_turn(shop, arrivals, load)
    chances, waits = map(np.concatenate, zip(*(_two_waits(own, places) for own in met), strict=True))
    mean, pairs, sure, waited = _sums(arrivals, chances / len(met), np.repeat(factors, 2, axis=0), waits)

    # While some queue, all the repairers are busy. That ties the queue to the rest of a random pipeline.
    at_bench = shop.bench_days[:, None] * mean
    busy_share = divide(at_bench, at_bench.sum(axis=0))
    busy_excess = -(met[..., BUSY] * met[..., WAITS]).mean(axis=0)
    idle = np.maximum(shop.repairers - met[..., BUSY].mean(axis=0) / factors.mean(axis=0), 0.0)
    tied = (busy_share**2 * busy_excess + 2 * busy_share * idle * mean) * (1 - divide(sure, mean))
    return Waiting(mean, np.maximum(pairs - mean**2 + tied, 0.0) - sure, waited)

"""The chance that a unit's cover is shorter than each time, at each stock of its supplier.

That is the chance that the supplier's stock is less than the sum of three things: what it had yet to order,
what it was asked for in that time before the unit's order, and the unit's place in the order. The second is
a convolution over the streams, in which the unit's own stream is known to have just ordered.
"""

import math
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, Record
from sparopt.compiling import by_reference, kernel, kernel_inline, kernel_part
from sparopt.evaluation.distributions import bulk_start, growth, locate
from sparopt.evaluation.lot_trees.records import LotTrees

_RARE = 1e-11  # A smaller chance is left off the ends of a distribution.
_NUDGE = 1e-4  # The share of a time over which a derivative is taken.
_SHORTEST = 1e-7  # As a mean demand.
_SPARE_ROWS = 4  # Beyond one for each stream, and one for each halving of the streams.


@by_reference
class Room(NamedTuple):
    """Working memory. A row is a distribution in steps of the supplier's `unit`, and 0 outside its ends."""

    rows: Floats
    ends: Ints
    sums: Floats  # For each stream: the distribution of what was asked before its order, over one cell.
    line: Floats


def new_room(suppliers: Array) -> Room:
    streams = int((suppliers["last_stream"] - suppliers["first_stream"]).max())
    width = int((suppliers["levels"] // suppliers["unit"]).max()) + 3
    rows = streams + streams.bit_length() + _SPARE_ROWS + 1
    line = np.zeros(suppliers["levels"].max() + 1)
    return Room(np.zeros((rows, width)), np.zeros((rows, 2), np.int64), np.zeros((streams, width)), line)


@kernel_inline
def _clear(room: Room, row: int) -> None:
    for place in range(room.ends[row, 0], room.ends[row, 1]):
        room.rows[row, place] = 0.0
    room.ends[row, 0] = room.rows.shape[1]
    room.ends[row, 1] = 0


@kernel_inline
def _put(room: Room, row: int, supplier: Record, units: int, chance: float) -> None:
    """Add a chance, shared between the two nearest steps so that the mean is kept."""
    place = min(units // supplier.unit, supplier.levels // supplier.unit + 1)
    above = (units % supplier.unit) / supplier.unit
    room.rows[row, place] += chance * (1.0 - above)
    room.rows[row, place + 1] += chance * above
    room.ends[row, 0] = min(room.ends[row, 0], place)
    room.ends[row, 1] = max(room.ends[row, 1], place + (2 if above > 0.0 else 1))


@kernel_inline
def _scale(stream: Record, time: float) -> float:
    if stream.late <= 0.0:
        return float(stream.lumps)
    added = -stream.late * math.expm1(-stream.early * time / stream.late)
    return float(stream.lumps + added / (stream.rate * time))


@kernel_part
def _ordered_in(room: Room, row: int, supplier: Record, stream: Record, time: float) -> None:
    """Set a row to the units that a stream orders in a time that starts at random."""
    _clear(room, row)
    time = max(time, _SHORTEST / stream.rate)
    mean = stream.rate * time
    scale = _scale(stream, time)
    count = bulk_start(mean, scale)
    mass = locate(mean, scale, count)[0]
    whole = count - count % stream.lot
    fewer = 0.0
    more = 0.0
    while mass > _RARE or count <= mean:
        # The site is as likely to be at one position in its cycle as at another.
        share = (count - whole) / stream.lot
        fewer += mass * (1.0 - share)
        more += mass * share
        mass *= growth(mean, scale, count)
        count += 1
        if count == whole + stream.lot:
            _put(room, row, supplier, whole, fewer)
            whole = count
            fewer = more
            more = 0.0
    _put(room, row, supplier, whole, fewer)
    if more > _RARE:
        _put(room, row, supplier, whole + stream.lot, more)


@kernel_part
def _ordered_before(room: Room, row: int, supplier: Record, stream: Record, time: float) -> None:
    """Set a row to the units that a stream ordered in the time before one of its orders.

    A unit has so many before it as often as the stream's demand passes that count, which is the rate at
    which the chance of more grows with the time.
    """
    _clear(room, row)
    time = max(time, _SHORTEST / stream.rate)
    short = stream.rate * time * (1.0 - _NUDGE)
    long = stream.rate * time * (1.0 + _NUDGE)
    short_scale = _scale(stream, time * (1.0 - _NUDGE))
    long_scale = _scale(stream, time * (1.0 + _NUDGE))
    count = bulk_start(short, short_scale)
    short_mass = locate(short, short_scale, count)[0]
    long_mass = locate(long, long_scale, count)[0]
    passing = short_mass - long_mass
    chance = 0.0
    total = 0.0
    while count <= long or long_mass > _RARE * min(long, 1.0):
        chance += max(passing, 0.0)
        short_mass *= growth(short, short_scale, count)
        long_mass *= growth(long, long_scale, count)
        passing += short_mass - long_mass
        count += 1
        if count % stream.lot == 0:
            _put(room, row, supplier, count - stream.lot, chance)
            total += chance
            chance = 0.0
    _put(room, row, supplier, count - count % stream.lot, chance)
    for place in range(room.ends[row, 0], room.ends[row, 1]):
        room.rows[row, place] /= total + chance


@kernel_part
def _convolve(room: Room, dense: int, sparse: int, target: Floats, last: int, weight: float) -> None:
    """Add the distribution of the sum of two rows to the target. What would pass `last` goes there."""
    low, high = room.ends[dense, 0], room.ends[dense, 1]
    source = room.rows[dense][low:high]
    for place in range(room.ends[sparse, 0], room.ends[sparse, 1]):
        chance = weight * room.rows[sparse, place]
        if chance > 0.0:
            fitting = max(min(high - low, last - low - place), 0)
            shifted = target[low + place :]
            for step in range(fitting):
                shifted[step] += chance * source[step]
            for step in range(fitting, high - low):
                target[last] += chance * source[step]


@kernel_part
def _add_row(room: Room, dense: int, sparse: int, target: int, last: int) -> None:
    """Set the target row to the distribution of the sum of two others."""
    _clear(room, target)
    values = room.rows[target]
    _convolve(room, dense, sparse, values, last, 1.0)
    low = min(room.ends[dense, 0] + room.ends[sparse, 0], last)
    high = min(room.ends[dense, 1] + room.ends[sparse, 1] - 1, last + 1)
    while high > low + 1 and values[high - 1] < _RARE:
        high -= 1
        values[high - 1] += values[high]
        values[high] = 0.0
    while low < high - 1 and values[low] < _RARE:
        values[low + 1] += values[low]
        values[low] = 0.0
        low += 1
    room.ends[target, 0] = low
    room.ends[target, 1] = high


@kernel_part
def _add_sample(room: Room, supplier: Record, streams: Array, time: float, weight: float) -> None:
    """Add one time to each stream's sum.

    Each needs the sum of all the other streams. Row `first_level` + k has the sum of those outside the
    stream's own block of 2^k, so that neighbours share most of the work.
    """
    count = len(streams)
    last = supplier.levels // supplier.unit + 1
    nothing = count
    own = count + 1
    spare = count + 2  # This and the next.
    first_level = count + _SPARE_ROWS
    levels = 0
    while 1 << levels < count:
        levels += 1
    for number in range(count):
        _ordered_in(room, number, supplier, streams[number], time)
    for row in (nothing, first_level + levels):
        _clear(room, row)
        _put(room, row, supplier, 0, 1.0)
    for number in range(count):
        for level in range(levels - 1, -1, -1):
            if number % (1 << level) == 0:
                first = ((number >> level) ^ 1) << level
                end = min(first + (1 << level), count)
                source = first_level + level + 1
                for other in range(first, end - 1):
                    _add_row(room, source, other, spare + other % 2, last)
                    source = spare + other % 2
                _add_row(room, source, end - 1 if first < end else nothing, first_level + level, last)
        _ordered_before(room, own, supplier, streams[number], time)
        _convolve(room, first_level, own, room.sums[number], last, weight)


@kernel_inline
def _beyond(excess: Floats, unit: int, level: int) -> float:
    """Return E (Y - level)+, from its values at each step."""
    if level <= 0:
        return float(excess[0] - level)
    if unit == 1:
        return float(excess[level])
    place = level // unit
    return float(excess[place] + (excess[place + 1] - excess[place]) * (level - place * unit) / unit)


@kernel_part
def _short_chances(room: Room, supplier: Record, sums: Floats) -> int:
    """Set the line to P(Y + U > level), where Y has this distribution and U is yet to be ordered.

    Return the level at which the line ends, as that chance is 0 from there on. The sums are cleared.
    """
    unit = supplier.unit
    lot = supplier.lot
    highest = supplier.levels // unit + 2
    while highest > 0 and sums[highest] < _RARE:
        sums[highest] = 0.0
        highest -= 1
    tail = 0.0
    excess = 0.0
    for place in range(highest, -1, -1):
        excess += tail * unit
        tail += sums[place]
        sums[place] = excess
    end = min(highest * unit + lot, supplier.levels)
    per_unit = 1.0 / lot
    for level in range(0, end, supplier.step):
        above = level + supplier.step
        chance = (_beyond(sums, unit, above - lot) - _beyond(sums, unit, above)) * per_unit
        for within in range(level, min(above, end)):
            room.line[within] = min(max(chance, 0.0), 1.0)
    for place in range(highest + 1):
        sums[place] = 0.0
    return int(end)


@kernel_part
def _enter(trees: LotTrees, view: Record, line: Floats, cell: int, lot: int, share: float) -> None:
    """Add a stream's chances to a view's. A view of single units takes their mean over the stream's lot."""
    levels = trees.suppliers[view.supplier].levels
    cells = trees.suppliers[view.supplier].cells
    covers = trees.covers[view.first_cover + cell :]
    width = lot // view.lot
    weight = share / width
    total = 0.0
    for level in range(len(line) + width - 2, -1, -1):
        lowest = level - width + 1
        entering = line[lowest] if lowest >= 0 else 1.0
        leaving = line[level + 1] if level + 1 < len(line) else 0.0
        total += entering - leaving
        if level < levels:
            covers[level * cells] += weight * total


@kernel
def fill_covers(trees: LotTrees, streams: Array, samples: Array, room: Room, first: int, last: int) -> None:
    """Fill the tables of covers of a range of suppliers."""
    for number in range(first, last):
        supplier = trees.suppliers[number]
        own = streams[supplier.first_stream : supplier.last_stream]
        for place in range(supplier.first_sample, supplier.last_sample):
            sample = samples[place]
            time = supplier.split * sample.time
            if sample.panel > 0:
                time = supplier.split + (supplier.span - supplier.split) * sample.time
            _add_sample(room, supplier, own, time, sample.weight)
            if place + 1 < supplier.last_sample and samples[place + 1].cell == sample.cell:
                continue
            for other in range(len(own)):
                stream = own[other]
                line = room.line[: _short_chances(room, supplier, room.sums[other])]
                _enter(trees, trees.views[supplier.all], line, sample.cell, stream.lot, stream.in_all)
                if stream.view != supplier.all:
                    _enter(trees, trees.views[stream.view], line, sample.cell, stream.lot, stream.in_view)

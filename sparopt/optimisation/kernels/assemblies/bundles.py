"""Lists of bundles. A *bundle* stands for one or more choices of stock at one site.

It is a row of numbers, each of which is under the same figure of every choice that it stands for. A ceiling
is kept with its sign changed. So adding two rows combines two parts' choices, and taking the lesser of each
pair of numbers merges two bundles.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, Record, record
from sparopt.compiling import by_reference, kernel_inline, kernel_part

# The columns of a bundle.
COST = 0  # The value of its own nodes.
HARM = 1  # About what its sub-parts' backorders cost the sites below. It only steers the search.
DELAY = 2  # A weighted sum of the backorders of the assembly's own sub-parts.
OWN = 3  # A span: what the next part up waits for, or else what the sites below wait for.
# A span has four columns: floors under a mean and an excess, and then their ceilings.
MEAN, EXCESS, TOP_MEAN, TOP_EXCESS = range(4)
SPAN = 4
SUB_PARTS = OWN + SPAN  # From here on, each sub-part has a span for its backorders.

NOTHING = 1e300
MOST_PAIRS = 1 << 16  # That two lists may make.
_LONGEST_LIST = 2048  # Of combined bundles.
_FULL_CLOSE = 0.02  # Of the range of the costs: what a merge may lose once a list is full.

# One bundle from each of two lists.
PAIR = record(whole="one other", real="cost harm")
TALLY = record(
    whole="width effort",  # The columns in use, and the work that is left.
    real="dearest",  # Choices that cost this much or more need not be listed.
)


@by_reference
class Shelf(NamedTuple):
    """One thread's bundles. Its lists lie one after another, as on a stack."""

    rows: Floats
    starts: Ints  # Of each list on the stack.
    tally: Array  # One record.
    alarm: Bools  # It is set when the time is up.
    pairs: Array
    order: Ints  # Two rows, between which the pairs are sorted.
    weights: Floats  # About what each column adds to the value, in the lists that are being combined.
    pair: Floats  # The bundle of one pair.
    lowest: Floats  # For each row of the list that is being made: how low merging may take its estimate.


class Grain(NamedTuple):
    """How freely bundles are merged. Nothing here bears on whether a floor is true."""

    close: float  # A merge may lose about this much value,
    regret_share: float  # and this share of the harm by which a cheaper pair beats the one that is merged.
    window: int  # How many of the latest bundles a pair is compared with.
    # How much the ceilings count: on the mean, on the excess, and on the sub-parts' own backorders.
    mean_ceiling: float
    excess_ceiling: float
    sub_parts: float


def new_shelf(rows: int, width: int, lists: int, alarm: Bools) -> Shelf:
    return Shelf(
        np.empty((rows, width)),
        np.zeros(lists + 2, np.int64),
        np.zeros(1, TALLY),
        alarm,
        np.empty(MOST_PAIRS, PAIR),
        np.empty((2, MOST_PAIRS), np.int64),
        np.zeros(width),
        np.zeros(width),
        np.zeros(_LONGEST_LIST),
    )


@kernel_inline
def must_end(shelf: Shelf) -> bool:
    """Whether the effort or the time is spent. Every list is then merged into one bundle, which is quick."""
    return bool(shelf.tally[0].effort <= 0 or shelf.alarm[0])


@kernel_inline
def room_from(shelf: Shelf, row: int) -> int:
    """How many rows a list that starts here may take. Every later list must find one at least."""
    if must_end(shelf):
        return 1
    return max((len(shelf.rows) - row - 2 * len(shelf.starts)) // 2, 1)


@kernel_inline
def clear_row(rows: Floats, row: int, width: int, value: float) -> None:
    for column in range(width):
        rows[row, column] = value


@kernel_inline
def merge_into(target: Floats, bundle: Floats, width: int) -> None:
    for column in range(width):
        target[column] = bundle[column] if bundle[column] < target[column] else target[column]


@kernel_inline
def move_list(rows: Floats, first: int, end: int, start: int, width: int) -> int:
    """Move a list down to `start`, over the lists that it was made from. Returns where it then ends."""
    for row in range(end - first):
        for column in range(width):
            rows[start + row, column] = rows[first + row, column]
    return start + end - first


@kernel_inline
def harm_to(holder: Record, bundle: Floats) -> float:
    """About what the backorders of some of a holder's sub-parts cost, here and below."""
    waits = holder.credit * bundle[OWN + MEAN] + holder.excess_credit * bundle[OWN + EXCESS]
    return float(bundle[HARM] + waits)


@kernel_inline
def _sort_by_cost(pairs: Array, order: Ints, count: int, run: int) -> int:
    """Merge the runs of pairs, each of which is in order. Returns the row of `order` that has them."""
    source = 0
    for place in range(count):
        order[0, place] = place
    while run < count:
        for left in range(0, count, 2 * run):
            middle = min(left + run, count)
            end = min(middle + run, count)
            one = left
            other = middle
            for place in range(left, end):
                takes_one = other == end
                if one < middle and other < end:
                    takes_one = pairs[order[source, one]].cost <= pairs[order[source, other]].cost
                order[1 - source, place] = order[source, one if takes_one else other]
                one += takes_one
                other += not takes_one
        source = 1 - source
        run *= 2
    return source


@kernel_inline
def shorten(rows: Floats, first: int, end: int, most: int, width: int) -> int:
    """Merge neighbours until a list has no more than so many bundles. Returns where it then ends."""
    stride = -(-(end - first) // most)
    if stride == 1:
        return end
    for row in range(first + 1, end):
        target = first + (row - first) // stride
        if (row - first) % stride == 0:
            clear_row(rows, target, width, NOTHING)
        merge_into(rows[target], rows[row], width)
    return first + (end - first - 1) // stride + 1


@kernel_inline
def estimate(weights: Floats, bundle: Floats, width: int) -> float:
    total = 0.0
    for column in range(width):
        total += weights[column] * bundle[column]
    return total


@kernel_inline
def _merged_estimate(weights: Floats, one: Floats, other: Floats, width: int) -> float:
    total = 0.0
    for column in range(width):
        total += weights[column] * (one[column] if one[column] < other[column] else other[column])
    return total


@kernel_part
def combine(shelf: Shelf, first: int, second: int, end: int, holder: Record, grain: Grain) -> int:
    """Replace two neighbouring lists by their pairs, with like pairs merged. Returns where that list ends.

    The pairs are taken from the cheapest up. Each is merged into one of the latest bundles if that is
    estimated to lose little. Any merging keeps every floor true.
    """
    rows = shelf.rows
    pairs = shelf.pairs
    tally = shelf.tally[0]
    width = tally.width
    end = shorten(rows, second, end, 1 if must_end(shelf) else MOST_PAIRS // (second - first), width)
    count = 0
    for other in range(second, end):
        other_harm = harm_to(holder, rows[other])
        for one in range(first, second):
            pair = pairs[count]
            pair.one = one
            pair.other = other
            pair.cost = rows[one, COST] + rows[other, COST]
            pair.harm = harm_to(holder, rows[one]) + other_harm
            count += 1
    per_bundle = 1 + width // 48  # Wide bundles are slow to add and to compare.
    tally.effort -= 1 + per_bundle * count // 2
    order = shelf.order[_sort_by_cost(pairs, shelf.order, count, second - first)]

    room = min(room_from(shelf, end), _LONGEST_LIST)
    close = grain.close
    cost_range = pairs[order[count - 1]].cost - pairs[order[0]].cost
    bundle = shelf.pair
    least_harm = NOTHING
    made = 0
    for place in range(count):
        pair = pairs[order[place]]
        if made and pair.cost >= tally.dearest:
            continue
        for column in range(width):
            bundle[column] = rows[pair.one, column] + rows[pair.other, column]
        least_harm = min(least_harm, pair.harm)
        regret = pair.harm - least_harm
        lowest = estimate(shelf.weights, bundle, width) - close - grain.regret_share * regret
        target = made - 1
        oldest = max(made - grain.window, 0)
        while target >= oldest:
            merged = _merged_estimate(shelf.weights, rows[end + target], bundle, width)
            if merged >= min(lowest, shelf.lowest[target]):
                break
            target -= 1
        tally.effort -= per_bundle * (made - target) // 4
        if target < oldest and made < room:
            target = made
            made += 1
            clear_row(rows, end + target, width, NOTHING)
            shelf.lowest[target] = lowest
            # The fuller the list, the more freely pairs are merged.
            close = grain.close + _FULL_CLOSE * cost_range * (made / room) ** 6
        elif target < oldest:
            target = made - 1
        merge_into(rows[end + target], bundle, width)
        shelf.lowest[target] = min(shelf.lowest[target], lowest)
    return move_list(rows, end, end + made, first, width)

"""Best-first search over one site's bundles, in groups that share one floor for the sites below."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, Record, record
from sparopt.compiling import by_reference, kernel_inline, kernel_part
from sparopt.optimisation.kernels.assemblies.bundles import (
    COST,
    NOTHING,
    Shelf,
    estimate,
    merge_into,
    must_end,
)

MOST_GROUPS = 4000  # At one site.
FINISHED = -1

# The *corner* of a group is the bundle that stands for all of its own.
GROUP = record(
    whole="first last column",  # Its range in the order, and the column to split it by.
    real=(
        "cost below "  # The cost of its corner, and a floor under the value of the sites below.
        "harm searched_harm "  # The estimate of that value at its corner, and where that floor was found.
        "loss cut"  # About how far its corner is under its best bundle, and where to split it.
    ),
)
# A site that supplies others, while its groups are searched.
SEARCH = record(
    whole=(
        "outer "  # The site whose search goes on when this one's ends.
        "end width "  # Where its bundles end on the shelf, and their columns.
        "groups active"  # How many it has, and the one for which the sites below are being searched.
    ),
    real=(
        "total "  # The floors so far of the sites below.
        "slack "  # By how much the active corner's DELAY is under that of its ceilings.
        "tolerance"
    ),
)


@by_reference
class Sorter(NamedTuple):
    """One thread's groups. Those arrays that have a first axis have it for the depth of the site."""

    searches: Array
    groups: Array
    corners: Floats
    weights: Floats  # About what each column of a bundle adds to the value.
    order: Ints  # The rows of the bundles, group by group.
    estimates: Floats  # Of each row's value.


def new_sorter(depths: int, rows: int, width: int) -> Sorter:
    return Sorter(
        np.zeros(depths, SEARCH),
        np.empty((depths, MOST_GROUPS), GROUP),
        np.zeros((depths, width)),
        np.zeros((depths, width)),
        np.empty(rows, np.int64),
        np.empty(rows),
    )


@kernel_part
def take_corner(sorter: Sorter, rows: Floats, depth: int, group: Record) -> int:
    """Make this group's corner the site's. Returns the row that is estimated to be its best."""
    corner = sorter.corners[depth]
    width = sorter.searches[depth].width
    for column in range(width):
        corner[column] = NOTHING
    best = sorter.order[group.first]
    for place in range(group.first, group.last):
        row = sorter.order[place]
        merge_into(corner, rows[row], width)
        if sorter.estimates[row] < sorter.estimates[best]:
            best = row
    return int(best)


@kernel_part
def _survey(sorter: Sorter, rows: Floats, depth: int, group: Record) -> None:
    """Work out a group's corner, and choose the column in which it is furthest under its best bundle."""
    best = rows[take_corner(sorter, rows, depth, group)]
    corner = sorter.corners[depth]
    weights = sorter.weights[depth]
    group.cost = corner[COST]
    group.harm = -corner[COST]
    group.loss = 0.0
    widest = 0.0
    for column in range(sorter.searches[depth].width):
        loss = weights[column] * (best[column] - corner[column])
        group.harm += weights[column] * corner[column]
        group.loss += loss
        if loss > widest:
            widest = loss
            group.column = column
            group.cut = 0.5 * (best[column] + corner[column])


@kernel_part
def first_group(sorter: Sorter, rows: Floats, depth: int, start: int) -> None:
    """Put all of a site's bundles in one group. The search's range and weights must be set."""
    search = sorter.searches[depth]
    for row in range(start, search.end):
        sorter.estimates[row] = estimate(sorter.weights[depth], rows[row], search.width)
        sorter.order[row] = row
    group = sorter.groups[depth, 0]
    group.first = start
    group.last = search.end
    group.below = 0.0
    group.searched_harm = -NOTHING
    search.groups = 1
    _survey(sorter, rows, depth, group)


@kernel_inline
def _split(sorter: Sorter, rows: Floats, depth: int, group: Record) -> None:
    """Move the bundles that are over the group's cut into a new group."""
    order = sorter.order
    middle = group.first
    for place in range(group.first, group.last):
        row = order[place]
        if rows[row, group.column] < group.cut:
            order[place] = order[middle]
            order[middle] = row
            middle += 1
    if middle == group.first:  # The cut was lost to rounding.
        group.loss = 0.0
        return
    search = sorter.searches[depth]
    other = sorter.groups[depth, search.groups]
    search.groups += 1
    other.first = middle
    other.last = group.last
    other.below = group.below
    other.searched_harm = group.searched_harm
    group.last = middle
    _survey(sorter, rows, depth, group)
    _survey(sorter, rows, depth, other)


@kernel_inline
def lowest_group(sorter: Sorter, depth: int) -> int:
    groups = sorter.groups[depth]
    lowest = 0
    floor = NOTHING
    for index in range(sorter.searches[depth].groups):
        if groups[index].cost + groups[index].below < floor:
            floor = groups[index].cost + groups[index].below
            lowest = index
    return lowest


@kernel_part
def next_group(sorter: Sorter, shelf: Shelf, depth: int) -> int:
    """The group for which the sites below should be searched next, or FINISHED."""
    search = sorter.searches[depth]
    while not must_end(shelf):
        lowest = lowest_group(sorter, depth)
        group = sorter.groups[depth, lowest]
        gain = group.harm - group.searched_harm
        may_split = group.loss > search.tolerance and search.groups < MOST_GROUPS
        scanned = (group.last - group.first) * (1 + search.width // 48)
        shelf.tally[0].effort -= 1 + (search.groups + scanned) // 16
        if gain > (0.5 * group.loss if may_split else 0.2 * search.tolerance):
            return lowest
        if not may_split:
            break
        _split(sorter, shelf.rows, depth, group)
    return FINISHED

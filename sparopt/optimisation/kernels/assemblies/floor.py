"""Searches an assembly's sites from the top down, and returns a floor under its value with its sub-parts."""

from sparopt.arrays import Array, Floats, Ints, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.evaluation.values import least_outlay, node_value
from sparopt.optimisation.kernels.assemblies.bundles import (
    DELAY,
    NOTHING,
    TOP_MEAN,
    Grain,
    Shelf,
)
from sparopt.optimisation.kernels.assemblies.groups import (
    FINISHED,
    Sorter,
    first_group,
    lowest_group,
    next_group,
    take_corner,
)
from sparopt.optimisation.kernels.assemblies.last_site import last_site_floor
from sparopt.optimisation.kernels.assemblies.spots import Desk, Visit, set_weights
from sparopt.optimisation.kernels.assemblies.stocks import stock_member
from sparopt.optimisation.kernels.assemblies.sub_parts import list_sub_parts

# One assembly that no other holds.
TASK = record(
    whole=(
        "first_spot members sites first_place "
        "effort"  # The most work that it may take, and afterwards the work that was left.
    ),
    real=(
        "tolerance "  # About how much of its value the floor may lack.
        "regret_share "  # See Grain.
        "floor"  # Less every node's least outlay.
    ),
    flags="fills",  # Whether a fill rate counts.
)
# How much ceilings count when bundles are merged or grouped. The lower sites' are merged most freely.
_MEAN_CEILING = 0.4
_EXCESS_CEILING = 0.25  # Only a fill rate depends on it.
_SUB_PART_CEILING = 0.5
_TOP_CARE = 0.7
_LOWER_CARE = 0.1
_CLOSE = 0.2  # Of a site's tolerance, what one merge may lose.
_TOP_WINDOW = 48
_LOWER_WINDOW = 8


@kernel_inline
def _grain(task: Record, assembly: Record, care: float, window: int) -> Grain:
    close = _CLOSE * assembly.leeway * task.tolerance
    excess_ceiling = _EXCESS_CEILING if task.fills else 0.0
    return Grain(
        close, task.regret_share, window, care * _MEAN_CEILING, excess_ceiling, care * _SUB_PART_CEILING
    )


@kernel_inline
def _own_spot(task: Record, site: int) -> int:
    return int(task.first_spot + (task.members - 1) * task.sites + site)


@kernel_inline
def _visit(desk: Desk, task: Record, site: int, place: Record, supplier: Record) -> Visit:
    assembly = desk.spots[_own_spot(task, site)]
    grain = _grain(task, assembly, _LOWER_CARE, _LOWER_WINDOW)
    if place.depth == 0:
        grain = _grain(task, assembly, _TOP_CARE, _TOP_WINDOW)
    elif place.end == site + 1 and assembly.fixed_excess == 0.0:
        grain = _grain(task, assembly, 0.0, _LOWER_WINDOW)  # Such a site seldom needs its ceiling.
    slack = assembly.delay_reach * supplier.slack
    return Visit(task.first_spot + site, _own_spot(task, site), task.sites, slack, grain)


@kernel_inline
def _slack(desk: Desk, task: Record, site: int, corner: Floats, width: int) -> float:
    """By how much a corner's DELAY is under the one that all its sub-parts' ceilings would give."""
    highest = 0.0
    for member in range(task.members - 1):
        spot = desk.spots[task.first_spot + member * task.sites + site]
        if spot.column < width:
            highest -= spot.delay_weight * corner[spot.column + TOP_MEAN]
    return float(max(highest - max(corner[DELAY], 0.0), 0.0))


@kernel_part
def _assembly_floor(desk: Desk, shelf: Shelf, sorter: Sorter, places: Array, task: Record) -> float:
    """Each group's floor is its own cost plus the floors of the sites below, searched afresh at its corner.

    Kernels cannot recurse, so the sorter's searches are the stack. `current` is the site being searched, at
    this `depth`, and `site` is the next one under it. Depth 0 stands for the whole forest.
    """
    tally = shelf.tally[0]
    tally.effort = task.effort
    tally.dearest = NOTHING
    site = 0
    current = -1
    depth = 0
    sorter.searches[0].total = 0.0
    while True:
        search = sorter.searches[depth]
        if site < (task.sites if depth == 0 else places[task.first_place + current].end):
            visit = _visit(desk, task, site, places[task.first_place + site], search)
            supplier = sorter.corners[depth]
            start = search.end
            if places[task.first_place + site].end == site + 1:
                search.total += last_site_floor(desk, shelf, visit, supplier, start)
                site += 1
                continue
            end = list_sub_parts(desk, shelf, visit, supplier, start)
            depth += 1
            search = sorter.searches[depth]
            search.end = stock_member(desk, shelf, visit, visit.own, supplier, start, end)
            search.width = tally.width
            search.tolerance = desk.spots[visit.own].leeway * task.tolerance
            search.outer = current
            current = site
            assembly = desk.spots[visit.own]
            grain = _grain(task, assembly, 1.0, visit.grain.window)
            set_weights(
                desk,
                visit,
                assembly.worth_below,
                assembly.excess_below,
                grain,
                sorter.weights[depth],
                search.width,
            )
            first_group(sorter, shelf.rows, depth, start)
            search.active = 0
        elif depth == 0:
            task.effort = tally.effort
            return float(search.total)
        else:
            group = sorter.groups[depth, search.active]
            group.below = max(group.below, search.total)
            group.searched_harm = group.harm
            search.active = next_group(sorter, shelf, depth)
            if search.active == FINISHED:
                group = sorter.groups[depth, lowest_group(sorter, depth)]
                current = search.outer
                depth -= 1
                sorter.searches[depth].total += group.cost + group.below
                continue
        take_corner(sorter, shelf.rows, depth, sorter.groups[depth, search.active])
        search.slack = _slack(desk, task, current, sorter.corners[depth], search.width)
        search.total = 0.0
        site = current + 1


@kernel
def bound_assemblies(
    desk: Desk, shelf: Shelf, sorter: Sorter, places: Array, tasks: Array, listed: Ints
) -> None:
    """Set the floor of each listed task. Once the shelf's alarm is set, the floors are true but loose."""
    for index in listed:
        tasks[index].floor = _assembly_floor(desk, shelf, sorter, places, tasks[index])


@kernel
def value_nodes(cells: Array, values: Floats, least_outlays: Floats) -> None:
    """Write each node's value under the present plan, and its least outlay."""
    for n in range(len(cells)):
        values[n] = node_value(cells[n])
        least_outlays[n] = least_outlay(cells[n])

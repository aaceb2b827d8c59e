"""Acts out the events of a programme's script."""

import math

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE, Agenda, new_job, set_due
from sparopt.simulation.over_time.course import Course
from sparopt.simulation.over_time.wearing import ages
from sparopt.simulation.practices import Practices
from sparopt.simulation.steps.common import CHILD_SITE, REPAIR, RESTOCK, SERVED, SWAPPED, UNPACK, tally_time
from sparopt.simulation.steps.metering import tally_all_times
from sparopt.simulation.world import UNLIMITED, World, has_room


@kernel_part
def count_in(world: World, tally: Floats, of_period: Floats, now: float, sign: float) -> None:
    """Bring the tally up to now, and add it to a period's, or take it off."""
    tally_all_times(world, tally, now)
    for row in range(tally.shape[0]):
        for column in range(tally.shape[1]):
            of_period[row, column] += sign * tally[row, column]


@kernel_part
def set_rates(world: World, course: Course, period: int, systems_run: bool) -> None:
    """Take a period's rates. If no systems run, only the demand that belongs to none goes on."""
    rows = course.required.shape[1]
    total = 0.0
    for source in range(len(world.sources)):
        is_running = systems_run or world.sources[source].group == rows
        if is_running and not ages(world.practices, source):
            total += course.rates[period, source] * course.rate_factors[source]
        course.cumulative[source] = total
    for link in range(len(world.shares)):
        world.shares[link] = course.shares[period, link] * course.share_factors[link]
    for row in range(rows):
        world.groups[row].required = course.required[period, row]


@kernel_inline
def enter(world: World, row: int, tally: Floats, now: float) -> None:
    tally_time(world.groups[row], tally[row], now)
    world.groups[row].present += 1


@kernel_gate
def _forget_lacking(practices: Practices | None, group: Record, system: int) -> None:
    if practices is not None:
        group.stripped -= practices.lacking[system] > 0
        practices.lacking[system] -= UNLIMITED


@kernel_inline
def leave_fleet(world: World, row: int, tally: Floats, now: float) -> None:
    """A row's oldest system leaves. Its requests go on waiting, but it never counts as down again."""
    group = world.groups[row]
    tally_time(group, tally[row], now)
    system = group.first_system + group.gone
    group.down -= world.holes[system] > 0
    world.holes[system] -= UNLIMITED
    _forget_lacking(world.practices, group, system)
    group.gone += 1
    group.present -= 1


@kernel_inline
def deliver(world: World, agenda: Agenda, node: int, units: int) -> int:
    """Raise a node's level. Returns the job that puts the new units on its shelf, or NONE.

    A node that is still above a level that was lowered needs so many fewer.
    """
    buyer = world.buyers[node]
    kept = min(max(-buyer.collected, 0), units)
    buyer.collected += kept
    world.unclaimed[node] += units
    if kept == units:
        return NONE
    job_id = new_job(agenda)
    job = agenda.jobs[job_id]
    job.units = units - kept
    job.step = UNPACK if job.units > 1 else RESTOCK
    job.node = node
    job.home = node
    job.waiter = NONE
    return job_id


@kernel_inline
def _as_if_met(agenda: Agenda, request: Record) -> int:
    """Return a copy of a request that has its unit, and takes no time to fit it."""
    job_id = new_job(agenda)
    job = agenda.jobs[job_id]
    job.step = SERVED
    job.node = request.node
    job.client = request.client
    job.target = request.target
    job.group = request.group
    job.source = request.source
    job.key = request.key
    job.draw = request.draw
    job.home = request.home
    job.waiter = request.waiter
    if job.client == REPAIR and job.waiter != NONE:  # A request in a pool points at this repair.
        agenda.jobs[job.waiter].order = job_id
    job.since = -math.inf  # So it is met within no window.
    job.delay = 0.0
    return job_id


@kernel_part
def retire(world: World, agenda: Agenda, course: Course, now: float) -> bool:
    """Drop the requests for the parts whose support has ended. Returns whether the agenda had room.

    A copy of each request goes on as if it were met. The request itself stays in its line and does nothing,
    so that the end of the run shows whether a unit would ever have come for it.
    """
    dropped = NONE
    for job_id in range(agenda.counts[0].used):
        job = agenda.jobs[job_id]
        if job.step == SERVED and job.client != CHILD_SITE and course.needed_until[job.node] <= now:
            job.step = SWAPPED
            job.last_node = dropped  # A chain, as the copies must not come into this loop.
            dropped = job_id
    while dropped != NONE:
        if not has_room(world, agenda):
            return False
        job = agenda.jobs[dropped]
        set_due(agenda, _as_if_met(agenda, job), now)
        job.target = NONE
        dropped = job.last_node
    return True

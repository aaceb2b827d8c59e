"""One run of a whole programme. Once a unit is off its system, it goes the way of a steady run."""

import math

from sparopt.arrays import Bools, Floats, Ints, Record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE, Agenda, next_due
from sparopt.simulation.over_time.acting import count_in, deliver, enter, leave_fleet, retire, set_rates
from sparopt.simulation.over_time.course import Course
from sparopt.simulation.over_time.script import (
    BEFORE_THE_START,
    CLOSE,
    DELIVER,
    END,
    ENTER,
    LEAVE,
    PLANNED,
    RETIRE,
    REVISE,
    START,
)
from sparopt.simulation.over_time.wearing import fit_units, wear_out
from sparopt.simulation.process import OUT_OF_ROOM, draw_source, follow
from sparopt.simulation.randomness import batch_size, uniform
from sparopt.simulation.steps.common import AT_ONCE, CHILD_SITE, WORN, Rules
from sparopt.simulation.steps.removing import any_system, remove
from sparopt.simulation.steps.revising import revise
from sparopt.simulation.world import World, has_room

_NO_ROOM = -2  # In place of a job.


@kernel_inline
def _next_arrival(course: Course, now: float, key: int) -> float:
    if len(course.cumulative) == 0 or course.cumulative[-1] == 0.0:
        return math.inf
    day = now - math.log(uniform(key, 0)) / course.cumulative[-1]
    return float(day if day < course.last_day else math.inf)


@kernel_inline
def _batch_of(world: World, source: int, key: int) -> int:
    """Return the units of a batch. The rates are those of all of a row's systems, so some batches lapse."""
    group = world.groups[world.sources[source].group]
    if world.sources[source].group < len(world.groups) - 1 and uniform(key, 1) * group.count >= group.present:
        return 0
    ratio = world.sources[source].ratio
    return batch_size(ratio, uniform(key, -1)) if ratio > 1.0 + 1e-9 else 1


@kernel_part
def _act(
    world: World,
    agenda: Agenda,
    rules: Rules,
    course: Course,
    event: Record,
    key: int,
    tally: Floats,
    by_period: Floats,
) -> int:
    """Act out an event of the script. Returns the job that it starts, or NONE, or _NO_ROOM."""
    now = event.time
    which = event.which
    if event.kind == START:
        if which != BEFORE_THE_START:
            count_in(world, tally, by_period[which], now, -1.0)
        set_rates(world, course, max(which, 0), True)
    elif event.kind == END:
        count_in(world, tally, by_period[which], now, 1.0)
        set_rates(world, course, min(which + 1, len(by_period) - 1), False)
    elif event.kind == ENTER:
        enter(world, which, tally, now)
    elif event.kind == LEAVE:
        leave_fleet(world, which, tally, now)
    elif event.kind == CLOSE:
        world.buyers[which].closed = True
    elif event.kind == DELIVER:
        return deliver(world, agenda, which, event.units)
    elif event.kind == PLANNED:
        return remove(world, agenda, rules, which, any_system(world, which, key, 0), now, key, key, tally)
    elif event.kind == RETIRE:
        return NONE if retire(world, agenda, course, now) else _NO_ROOM
    elif event.kind == REVISE:
        return _NO_ROOM if revise(world, agenda, which) == NONE else NONE
    return NONE


@kernel_part
def _mark_the_unmet(world: World, agenda: Agenda, ran_out: Bools) -> None:
    """With nothing left to happen, a removal or a repair that still waits will never get its unit."""
    for node in range(len(world.shelves)):
        ran_out[node] = world.buyers[node].emergencies > 0
        job_id = world.shelves[node].first
        while job_id != NONE:
            ran_out[node] |= agenda.jobs[job_id].client != CHILD_SITE
            job_id = agenda.jobs[job_id].next


@kernel
def run_programme(
    world: World,
    agenda: Agenda,
    rules: Rules,
    course: Course,
    tally: Floats,
    by_period: Floats,
    ran_out: Bools,
    events: Ints,
) -> float:
    """Simulate one run, and return the money spent in emergencies, or OUT_OF_ROOM.

    `by_period` gets each period's own tally. After the last period nothing more is removed, and the run goes
    on until all that is on its way has come. `ran_out` then gets the nodes where a request was never met, or
    was met by an emergency buy of a provisioned part.
    """
    counts = agenda.counts[0]
    counts.due = 0
    counts.used = 0
    counts.free = NONE
    fit_units(world.practices, world, agenda, rules, course)
    key = rules.key
    spent = 0.0
    now = -rules.warm_up
    acted = 0
    arrival = math.inf
    source = 0
    batch = key
    left = 0
    while has_room(world, agenda):
        key += 2
        job = NONE
        job_time = agenda.times[0] if counts.due > 0 else math.inf
        if left > 0 and job_time > now:
            job = remove(
                world, agenda, rules, source, any_system(world, source, batch, left), now, batch, key, tally
            )
            left -= 1
            events[0] += 1
        elif (
            left == 0
            and acted < len(course.script)
            and course.script[acted].time <= min(job_time + AT_ONCE, arrival)
        ):
            event = course.script[acted]
            acted += 1
            now = event.time
            job = _act(world, agenda, rules, course, event, key, tally, by_period)
            if event.kind == START or event.kind == END:
                arrival = _next_arrival(course, now, key - 1)
            events[0] += event.kind == PLANNED
        elif job_time <= arrival and counts.due > 0:
            now = max(now, job_time)
            job = next_due(agenda)
            if agenda.jobs[job].step == WORN:
                job = wear_out(world.practices, world, agenda, rules, course, job, now, key, tally)
                events[0] += 1
        elif arrival < math.inf:
            now = arrival
            batch = key
            source = draw_source(course.cumulative, uniform(key - 1, 2))
            left = _batch_of(world, source, key - 1)
            arrival = _next_arrival(course, now, key - 1)
        else:
            _mark_the_unmet(world, agenda, ran_out)
            return spent
        if job == _NO_ROOM:
            break
        if job != NONE:
            spent += follow(world, agenda, rules, job, now, key, tally)
    return OUT_OF_ROOM

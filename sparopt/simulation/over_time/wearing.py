"""A unit with a life limit ages as its system is really run, and comes off at failure or at a limit.

A job stands for one place. Its `units` is 1 if the removal that it waits for starts a batch, and its `draw`
counts the rest of that batch.

Units of unknown age behave as in a steady run, where lumps and an uncertain rate stretch a whole life. Where
the age is known they stretch only the time to failure, so that a limit falls due when it really does.
"""

import math

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE, Agenda, end_job, new_job, set_due
from sparopt.simulation.over_time.clocks import read_off
from sparopt.simulation.over_time.course import Course
from sparopt.simulation.practices import Practices
from sparopt.simulation.randomness import batch_size, uniform
from sparopt.simulation.steps.ageing import RARE_HAZARD, life_in_use
from sparopt.simulation.steps.common import AT_ONCE, WORN, Rules
from sparopt.simulation.steps.removing import any_system, remove
from sparopt.simulation.world import World

_TURNS = 1e-6  # In days.
_FIRST_TURN = 1 << 40  # No other draw has so high a number.


@kernel_part
def _day_after(world: World, course: Course, source: int, day: float, use: float) -> float:
    """Return the day on which one of a source's systems has run so much since this day."""
    row = world.sources[source].group
    days = course.clock_days[row]
    clock = course.clock_use[course.unit[source], row]
    return max(read_off(clock, days, read_off(days, clock, day) + use), day)


@kernel_part
def _end_of_life(
    practices: Practices, world: World, course: Course, job: Record, day: float, key: int
) -> float:
    """Return the day on which a unit comes off that is fitted new on this day."""
    fit = practices.fits[job.source]
    pace = practices.pace[job.source]
    stretch = 1.0 / pace if course.entered[job.target] == -math.inf else 1.0
    to_failure = fit.scale_days * (-math.log(uniform(key, 0))) ** (1.0 / fit.shape) / pace
    worn = _day_after(world, course, job.source, day, min(to_failure, fit.limit_days * stretch))
    dated = day + fit.calendar_days * stretch
    has_failed = to_failure < fit.limit_days and worn < dated
    job.units = has_failed or course.entered[job.target] == -math.inf
    return float(min(worn, dated))


@kernel_part
def _end_at_random_age(
    practices: Practices, world: World, course: Course, source: int, day: float, key: int
) -> float:
    """Return the day on which a unit comes off that has a random age on this day, in a steady past."""
    fit = practices.fits[source]
    row = world.sources[source].group
    clock = course.clock_use[course.unit[source], row]
    daily_use = clock[0] / course.clock_days[row, 0]
    longest = min(life_in_use(fit, RARE_HAZARD) / daily_use, fit.calendar_days)
    tries = 1
    while True:
        life = life_in_use(fit, -math.log(uniform(key, 2 * tries)))
        age = uniform(key, 2 * tries + 1) * longest
        if age < min(life / daily_use, fit.calendar_days):
            break
        tries += 1
    pace = practices.pace[source]
    worn = _day_after(world, course, source, day, (life - age * daily_use) / pace)
    return float(min(worn, day + (fit.calendar_days - age) / pace))


@kernel_inline
def _wait_for(world: World, agenda: Agenda, rules: Rules, course: Course, job_id: int, day: float) -> None:
    """Put a place's next removal on the agenda, unless its system or its part is gone by then."""
    job = agenda.jobs[job_id]
    needed_until = course.needed_until[world.sources[job.source].node]
    if day + AT_ONCE < min(course.left[job.target], needed_until, course.last_day):
        # Systems whose units fall due on the same day take their turns in a random order.
        set_due(agenda, job_id, day + _TURNS * uniform(rules.key, _FIRST_TURN + job.target))
    else:
        end_job(agenda, job_id)


@kernel_part
def _fit_units(practices: Practices, world: World, agenda: Agenda, rules: Rules, course: Course) -> None:
    key = rules.key
    for source in range(len(practices.pace)):
        if practices.pace[source] == 0.0:
            continue
        running = practices.fits[source].running
        group = world.groups[world.sources[source].group]
        for place in range(group.count * running):
            job_id = new_job(agenda)
            job = agenda.jobs[job_id]
            job.step = WORN
            job.source = source
            job.target = group.first_system + place // running
            job.draw = 0.0
            job.units = 1
            key -= 1
            day = course.entered[job.target]
            if day == -math.inf:
                day = _end_at_random_age(practices, world, course, source, -rules.warm_up, key)
            else:
                day = _end_of_life(practices, world, course, job, day, key)
            while day < -rules.warm_up:  # What was replaced before the warm-up has long been repaired.
                key -= 1
                day = _end_of_life(practices, world, course, job, day, key)
            _wait_for(world, agenda, rules, course, job_id, day)


@kernel_part
def _wear_out(
    practices: Practices,
    world: World,
    agenda: Agenda,
    rules: Rules,
    course: Course,
    job_id: int,
    now: float,
    key: int,
    tally: Floats,
) -> int:
    job = agenda.jobs[job_id]
    source = job.source
    system = job.target
    ratio = world.sources[source].ratio
    if job.draw > 0.0:
        system = any_system(world, source, job.key, int(job.draw))
        job.draw = job.draw - 1.0
    else:
        job.key = key
        if job.units and ratio > 1.0 + 1e-9:
            job.draw = batch_size(ratio, uniform(key, -1)) - 1.0
    request = remove(world, agenda, rules, source, system, now, job.key, key, tally)
    day = now if job.draw > 0.0 else _end_of_life(practices, world, course, job, now, key)
    _wait_for(world, agenda, rules, course, job_id, day)
    return request


@kernel_gate
def fit_units(
    practices: Practices | None, world: World, agenda: Agenda, rules: Rules, course: Course
) -> None:
    """Plan the first removal from every place that any system ever has."""
    if practices is not None:
        _fit_units(practices, world, agenda, rules, course)


@kernel_gate
def wear_out(
    practices: Practices | None,
    world: World,
    agenda: Agenda,
    rules: Rules,
    course: Course,
    job_id: int,
    now: float,
    key: int,
    tally: Floats,
) -> int:
    """Take off the unit in a place, and plan the end of the next. Returns the request for another."""
    if practices is None:
        return NONE
    return _wear_out(practices, world, agenda, rules, course, job_id, now, key, tally)


@kernel_gate
def ages(practices: Practices | None, source: int) -> bool:
    """Return whether a source's units come off in their own time, and not at a rate."""
    if practices is None:
        return False
    return bool(practices.fits[source].running > 0)

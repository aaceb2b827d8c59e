"""A unit with a life limit ages in its place, and comes off when it fails or reaches the limit."""

import math

from sparopt.arrays import Floats, Ints, Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.simulation.agenda import Agenda, new_job, set_due
from sparopt.simulation.practices import Practices
from sparopt.simulation.randomness import batch_size, uniform
from sparopt.simulation.steps.common import WORN, Rules
from sparopt.simulation.steps.removing import any_system, remove
from sparopt.simulation.world import World

RARE_HAZARD = 40.0  # No draw reaches it.


@kernel_inline
def life_in_use(fit: Record, hazard: float) -> float:
    """Return the life of a unit that fails at this cumulative hazard, whatever the calendar says."""
    return float(min(fit.scale_days * hazard ** (1.0 / fit.shape), fit.limit_days))


@kernel_inline
def _life(fit: Record, hazard: float) -> float:
    return float(min(life_in_use(fit, hazard), fit.calendar_days))


@kernel_inline
def _life_left(fit: Record, key: int) -> float:
    """Draw the life left in a unit that is met at a random moment, which is likelier to fall in
    a long life.
    """
    longest = _life(fit, RARE_HAZARD)
    tries = 1
    while True:
        life = _life(fit, -math.log(uniform(key, 2 * tries)))
        left = uniform(key, 2 * tries + 1) * longest
        if left < life:
            return float(left)
        tries += 1


@kernel_part
def _fit_units(practices: Practices, world: World, agenda: Agenda, rules: Rules) -> None:
    for source in range(len(practices.pace)):
        if practices.pace[source] > 0.0:
            fit = practices.fits[source]
            group = world.groups[world.sources[source].group]
            for place in range(group.count * fit.running):
                job_id = new_job(agenda)
                job = agenda.jobs[job_id]
                left = _life_left(fit, rules.key - 1 - job_id)
                job.step = WORN
                job.source = source
                job.draw = 0.0
                job.target = group.first_system + place // fit.running
                set_due(agenda, job_id, left / practices.pace[source] - rules.warm_up)


@kernel_part
def _wear_out(
    practices: Practices,
    world: World,
    agenda: Agenda,
    rules: Rules,
    job_id: int,
    now: float,
    key: int,
    tally: Floats,
) -> int:
    """Take off the unit in a place, and plan the end of the next. Returns the request for another.

    The job stands for the place. Under lumpy demand, its `draw` counts the rest of a batch.
    """
    job = agenda.jobs[job_id]
    system = job.target
    ratio = world.sources[job.source].ratio
    if job.draw > 0.0:
        system = any_system(world, job.source, job.key, int(job.draw))
        job.draw = job.draw - 1.0
    else:
        job.key = key
        job.draw = batch_size(ratio, uniform(key, -1)) - 1.0 if ratio > 1.0 + 1e-9 else 0.0
    life = _life(practices.fits[job.source], -math.log(uniform(key, 0))) / practices.pace[job.source]
    set_due(agenda, job_id, now if job.draw > 0.0 else now + life)
    return remove(world, agenda, rules, job.source, system, now, job.key, key, tally)


@kernel_gate
def fit_units(practices: Practices | None, world: World, agenda: Agenda, rules: Rules) -> None:
    if practices is not None:
        _fit_units(practices, world, agenda, rules)


@kernel_gate
def job_to_follow(
    practices: Practices | None,
    world: World,
    agenda: Agenda,
    rules: Rules,
    job_id: int,
    now: float,
    key: int,
    tally: Floats,
    events: Ints,
) -> int:
    """Return the job that is due or, if that is the end of a unit's life, the request for another unit."""
    if practices is None:
        return job_id
    if agenda.jobs[job_id].step != WORN:
        return job_id
    events[0] += 1
    return _wear_out(practices, world, agenda, rules, job_id, now, key, tally)

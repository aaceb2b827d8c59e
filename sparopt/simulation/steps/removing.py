"""A part comes off a system."""

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, new_job
from sparopt.simulation.randomness import uniform
from sparopt.simulation.steps.common import ASK, SYSTEM, Rules, tally_time
from sparopt.simulation.steps.holes import open_hole
from sparopt.simulation.steps.metering import count, meter_waiting
from sparopt.simulation.world import REMOVALS, World


@kernel_inline
def any_system(world: World, source: int, batch: int, unit: int) -> int:
    """Return one of a source's systems at random, or NONE if it has none."""
    group = world.groups[world.sources[source].group]
    if group.present == 0:
        return NONE
    number = group.gone + int(uniform(batch, -2 - unit - (1 << 50)) * group.present)
    return int(group.first_system + number)


@kernel_inline
def remove(
    world: World,
    agenda: Agenda,
    rules: Rules,
    number: int,
    system: int,
    now: float,
    batch: int,
    key: int,
    tally: Floats,
) -> int:
    """Remove a unit of the source with this number.

    Returns the request for another, or NONE if the system was at rest.
    """
    source = world.sources[number]
    tally_time(world.groups[source.group], tally[source.group], now)
    if system != NONE and rules.stop_when_down and world.holes[system] > 0:
        return NONE
    world.groups[source.group].backorders += 1
    count(world, number, tally, REMOVALS, 1.0 * (now >= 0.0))
    job_id = new_job(agenda)
    job = agenda.jobs[job_id]
    job.step = ASK
    job.node = source.node
    job.client = SYSTEM
    job.target = system
    job.group = source.group
    job.key = batch
    job.since = now
    job.delay = source.swap_days
    job.source = number
    effective = world.groups[source.group].effective
    if system != NONE:
        open_hole(world.practices, world, job, key + (1 << 52))
    meter_waiting(world, number, tally, now, 1, world.groups[source.group].effective - effective)
    return job_id

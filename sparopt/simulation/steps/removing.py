"""A part comes off a system."""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, new_job
from sparopt.simulation.randomness import uniform
from sparopt.simulation.steps.common import (
    ASK,
    SYSTEM,
    Rules,
    account,
)
from sparopt.simulation.world import REMOVALS, World


@kernel_inline
def remove(
    world: World, agenda: Agenda, rules: Rules, source: Record, now: float, key: int, unit: int, tally: Floats
) -> int:
    """Returns the request for another, or NONE if the system was at rest."""
    group, system = world.groups[source.group], NONE
    account(group, tally[source.group], now)
    if group.count > 0:
        system = group.first_system + int(uniform(key, -2 - unit - (1 << 50)) * group.count)
        if rules.stop_when_down and world.holes[system] > 0:
            return NONE
        group.down += world.holes[system] == 0
        world.holes[system] += 1
    group.backorders += 1
    tally[source.group, REMOVALS] += now >= 0.0
    n = new_job(agenda)
    job = agenda.jobs[n]
    job.step, job.node, job.client, job.target, job.group = ASK, source.node, SYSTEM, system, source.group
    job.key, job.since, job.delay = key, now, source.swap_days
    return n

"""A unit leaves the shelf: for a system, for a repair, or for a site below."""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import (
    AT_ONCE,
    CHILD_SITE,
    MEND,
    RESTOCK,
    SWAPPED,
    SYSTEM,
    Rules,
    tally_time,
)
from sparopt.simulation.steps.holes import close_hole
from sparopt.simulation.steps.metering import count, meter_waiting
from sparopt.simulation.world import FILLED, World


@kernel_inline
def serve(world: World, rules: Rules, job: Record, now: float, tally: Floats) -> float:
    """Give a request its unit, and return the days until that is fitted or arrives."""
    if job.client == SYSTEM:
        tally_time(world.groups[job.group], tally[job.group], now)
        world.groups[job.group].backorders -= 1
        at_once = job.since >= 0.0 and now - job.since < AT_ONCE
        count(world, job.source, tally, FILLED, 1.0 * at_once)
        effective = world.groups[job.group].effective
        if job.target != NONE:
            close_hole(world.practices, world, job)
        meter_waiting(world, job.source, tally, now, -1, world.groups[job.group].effective - effective)
        job.step = SWAPPED
        return float(job.delay)
    if job.client != CHILD_SITE:
        job.step = MEND
        job.node = job.target
        return 0.0
    job.step = RESTOCK
    job.node = job.home
    return duration(world.nodes[job.node].resupply_days, rules.times, rules.sigma, job.key, 4 * job.node + 2)

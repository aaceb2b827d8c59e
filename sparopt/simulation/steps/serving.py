"""A unit leaves the shelf: for a system, for a repair, or for a site below."""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import (
    CHILD_SITE,
    MEND,
    RESTOCK,
    SWAPPED,
    SYSTEM,
    Rules,
    account,
)
from sparopt.simulation.world import FILLED, World

_AT_ONCE = 1e-6  # Days.


@kernel_inline
def serve(world: World, rules: Rules, job: Record, now: float, tally: Floats) -> float:
    if job.client == SYSTEM:
        account(world.groups[job.group], tally[job.group], now)
        world.groups[job.group].backorders -= 1
        tally[job.group, FILLED] += job.since >= 0.0 and now - job.since < _AT_ONCE
        job.step = SWAPPED
        return float(job.delay)
    job.step, job.node = RESTOCK if job.client == CHILD_SITE else MEND, job.target
    if job.client != CHILD_SITE:
        return 0.0
    return duration(world.nodes[job.node].resupply_days, rules.times, rules.sigma, job.key, 4 * job.node + 2)

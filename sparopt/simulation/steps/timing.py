"""A removal that has got its unit is counted in each window that it was met within."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_gate
from sparopt.simulation.agenda import NONE
from sparopt.simulation.steps.common import AT_ONCE, SYSTEM, Rules
from sparopt.simulation.urgency import Urgency
from sparopt.simulation.world import World


@kernel_gate
def time_request(urgency: Urgency | None, world: World, rules: Rules, job: Record, now: float) -> None:
    """A wait that ends at the very end of a window is in time."""
    if urgency is None:
        return
    if job.client != SYSTEM or not 0.0 <= job.since < urgency.counted_days:
        return
    source = world.sources[job.source]
    period = min(int(job.since / rules.period_days), len(urgency.in_time) - 1)
    while period + 1 < len(urgency.edges) and urgency.edges[period + 1] <= job.since:
        period += 1
    for window in range(len(urgency.window_days)):
        if now - job.since < urgency.window_days[window] + AT_ONCE:
            urgency.in_time[period, source.group, window] += 1.0
            if source.meter != NONE:
                urgency.in_time[period, len(world.groups) + source.meter, window] += 1.0

"""A repair waits for its sub-part and a repairer, and then frees the repairer."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_gate, kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, join, leave, set_due
from sparopt.simulation.practices import Practices
from sparopt.simulation.randomness import duration, gamma_time
from sparopt.simulation.steps.common import (
    ASK,
    MENDED,
    PAUSED,
    REPAIR,
    RESTOCK,
    Rules,
)
from sparopt.simulation.world import World


@kernel_gate
def _bench_time(
    practices: Practices | None, world: World, rules: Rules, node: int, key: int, purpose: int, own_key: int
) -> float:
    """Draw the time at the bench.

    In a shop each unit has a time of its own. Elsewhere a batch shares one, through `key`.
    """
    mean = world.nodes[node].bench_days
    if practices is not None:  # noqa: SIM102  The gate's test must stand alone.
        if practices.habits[node].bench_cv >= 0.0:
            return gamma_time(mean, practices.habits[node].bench_cv, own_key)
    return duration(mean, rules.times, rules.sigma, key, purpose)


@kernel_inline
def mend(world: World, agenda: Agenda, rules: Rules, job_id: int, key: int) -> float:
    """Ask for the sub-part that a repair needs, or else start it as soon as a repairer is free."""
    job = agenda.jobs[job_id]
    node = world.nodes[job.node]
    shop = world.shops[world.nodes[job.node].shop]
    # An uncertain rate can lift the shares past 1. The repair then needs its sub-parts in turn.
    link = node.first_link
    left = job.draw
    while link < node.last_link and left >= world.shares[link]:
        left -= world.shares[link]
        link += 1
    if link < node.last_link:
        job.step = ASK
        job.client = REPAIR
        job.target = job.node
        job.draw = job.draw + 1.0
        job.node = world.sub_parts[world.first_draw[link] + node.site]
        return 0.0
    if shop.count == 0:
        join(agenda, shop, job_id)
        return PAUSED
    shop.count -= 1
    job.step = MENDED
    return _bench_time(
        world.practices, world, rules, job.node, job.key, 4 * job.node + 1, key + (job_id << 32)
    )


@kernel_inline
def mended(world: World, agenda: Agenda, rules: Rules, job: Record, now: float, key: int) -> float:
    """Free the repairer, and return the rest of the repair's time, which needs none."""
    node = world.nodes[job.node]
    job.step = RESTOCK
    shop = world.shops[node.shop]
    if shop.first == NONE:
        shop.count += 1
    else:
        other = leave(agenda, shop)
        agenda.jobs[other].step = MENDED
        at = agenda.jobs[other].node
        days = _bench_time(world.practices, world, rules, at, key, other, key + (other << 32))
        set_due(agenda, other, now + days)
    rest = node.repair_days - node.bench_days
    return duration(rest, rules.times, rules.sigma, job.key, 4 * job.node + 1 + (1 << 53))

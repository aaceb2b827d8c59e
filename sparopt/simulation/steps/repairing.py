"""A repair waits for its sub-part and a repairer, and then frees the repairer."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, join, leave, plan
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import (
    ASK,
    MENDED,
    PAUSED,
    REPAIR,
    RESTOCK,
    Rules,
)
from sparopt.simulation.world import World


@kernel_inline
def mend(world: World, agenda: Agenda, rules: Rules, n: int) -> float:
    job = agenda.jobs[n]
    node, shop = world.nodes[job.node], world.shops[job.node]
    # An uncertain rate can lift the shares past 1. The repair then needs its sub-parts in turn.
    link, left = node.first_link, job.draw
    while link < node.last_link and left >= world.shares[link]:
        link, left = link + 1, left - world.shares[link]
    if link < node.last_link:
        job.step, job.client, job.target, job.draw = ASK, REPAIR, job.node, job.draw + 1.0
        job.node = world.child[link] + node.site
        return 0.0
    if shop.count == 0:
        join(agenda, shop, n)
        return PAUSED
    shop.count -= 1
    job.step = MENDED
    return duration(node.repair_days, rules.times, rules.sigma, job.key, 4 * job.node + 1)


@kernel_inline
def mended(
    node: Record, shop: Record, agenda: Agenda, rules: Rules, job: Record, now: float, key: int
) -> float:
    job.step = RESTOCK
    if shop.first == NONE:
        shop.count += 1
    else:
        other = leave(agenda, shop)
        agenda.jobs[other].step = MENDED
        plan(agenda, other, now + duration(node.repair_days, rules.times, rules.sigma, key, other))
    return 0.0

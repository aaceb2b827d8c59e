"""A failed unit is kept for repair, sent up, or bought anew."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE
from sparopt.simulation.randomness import duration, uniform
from sparopt.simulation.steps.common import (
    ASK,
    CHILD_SITE,
    MEND,
    RESTOCK,
    Rules,
)


@kernel_inline
def route(node: Record, rules: Rules, job: Record, key: int, n: int) -> float:
    if uniform(job.key, 4 * job.node + 3) < node.fraction:
        job.step, job.draw = MEND, uniform(key, n)
    elif node.up == NONE:
        job.step = RESTOCK
        return duration(node.resupply_days, rules.times, rules.sigma, job.key, 4 * job.node + 2)
    else:
        job.delay = duration(node.return_days, rules.times, rules.sigma, job.key, 4 * job.node + 4)
        job.step, job.client, job.target, job.node = ASK, CHILD_SITE, job.node, node.up
    return 0.0

"""A failed unit proves sound, or is kept for repair, sent up, or bought anew."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_gate, kernel_inline
from sparopt.simulation.agenda import NONE
from sparopt.simulation.practices import Practices
from sparopt.simulation.randomness import duration, uniform
from sparopt.simulation.steps.common import (
    ASK,
    BUY,
    CHILD_SITE,
    COLLECT,
    MEND,
    RESTOCK,
    Rules,
)
from sparopt.simulation.steps.revising import runs_down
from sparopt.simulation.world import World

_FAULTY = -1.0


@kernel_gate
def _test(practices: Practices | None, rules: Rules, job: Record) -> float:
    """Return the days until a sound unit is back, or _FAULTY."""
    if practices is None:
        return _FAULTY
    habit = practices.habits[job.node]
    if uniform(job.key, 4 * job.node + (1 << 53)) >= habit.sound:
        return _FAULTY
    return duration(habit.test_days, rules.times, rules.sigma, job.key, 4 * job.node + 1)


@kernel_inline
def route(world: World, rules: Rules, job: Record, key: int, job_id: int) -> float:
    """Decide what becomes of a failed unit, and return the days until its next step."""
    node = world.nodes[job.node]
    kept = uniform(job.key, 4 * job.node + 3) < node.fraction
    days = _test(world.practices, rules, job) if kept or node.up == NONE else _FAULTY
    if days != _FAULTY:
        job.step = RESTOCK
        return days
    if kept:
        job.step = MEND
        job.draw = uniform(key, job_id)
    elif node.up == NONE:
        job.step = BUY
    elif world.buyers[job.node].lot > 1 and world.buyers[job.node].collected >= 0:
        job.step = COLLECT
    else:
        job.delay = duration(node.return_days, rules.times, rules.sigma, job.key, 4 * job.node + 4)
        job.node = node.up
        if runs_down(world, job):  # Nothing is asked for in return, so the parent gains the unit.
            world.buyers[node.up].collected -= 1
            job.home = node.up
            return float(job.delay)
        job.step = ASK
        job.client = CHILD_SITE
    return 0.0

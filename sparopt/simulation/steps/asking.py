"""A unit is asked of a shelf, and the one that it replaces sets off."""

from sparopt.arrays import Floats, Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE, Agenda, join, new_job, set_due
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import (
    CHILD_SITE,
    PAUSED,
    ROUTE,
    SERVED,
    SYSTEM,
    Rules,
)
from sparopt.simulation.steps.holes import grounds_alone
from sparopt.simulation.steps.lending import borrow, lends
from sparopt.simulation.steps.metering import count
from sparopt.simulation.world import BACKORDER_DAYS, EFFECTIVE_DAYS, LATE_DAYS, LATE_EFFECTIVE_DAYS, World


@kernel_inline
def _last_holder(world: World, node: int) -> int:
    """Claim a provisioned unit from the highest node on the way up that has one, and return that node.

    That node gives one, and orders none.
    """
    holder = NONE
    while node != NONE:
        holder = node if world.unclaimed[node] > 0 else holder
        node = world.nodes[node].up
    if holder != NONE:
        world.unclaimed[holder] -= 1
    return holder


@kernel_part
def _count_late(world: World, job: Record, tally: Floats, days: float) -> None:
    """A wait that began within the horizon counts in full, with its days after the run's end."""
    effective_days = days * grounds_alone(world.practices, job)
    for column in (BACKORDER_DAYS, LATE_DAYS):
        count(world, job.source, tally, column, days)
    for column in (EFFECTIVE_DAYS, LATE_EFFECTIVE_DAYS):
        count(world, job.source, tally, column, effective_days)


@kernel_inline
def ask(
    world: World, agenda: Agenda, rules: Rules, job_id: int, now: float, tally: Floats
) -> tuple[float, float]:
    """Ask a shelf for a unit. Returns the days to wait, and the money spent in an emergency."""
    job = agenda.jobs[job_id]
    node = world.nodes[job.node]
    shelf = world.shelves[job.node]
    job.step = SERVED
    claimed = node.provisioned and job.client != CHILD_SITE and now >= 0.0
    if job.client != CHILD_SITE:
        job.last_node = _last_holder(world, job.node) if claimed else NONE
    if claimed and job.last_node == NONE:
        wait = duration(node.emergency_days, rules.times, rules.sigma, job.key, 4 * job.node + 1)
        world.buyers[job.node].emergencies += 1
        if job.client == SYSTEM:
            _count_late(world, job, tally, max(now + wait - rules.days, 0.0))
        return wait, node.emergency_price
    failed = NONE
    if job.last_node != job.node:
        failed = new_job(agenda)
        unit = agenda.jobs[failed]
        unit.step = ROUTE
        unit.node = job.node
        unit.key = job.key
        unit.last_node = job.last_node
        unit.home = job.node
        unit.waiter = NONE
        set_due(agenda, failed, now + (job.delay if job.client == CHILD_SITE else 0.0))
    if shelf.count == 0 and lends(world.practices, job.node):
        return borrow(world.practices, world, agenda, rules, job_id, failed), 0.0
    if shelf.count == 0:
        join(agenda, shelf, job_id)
        return PAUSED, 0.0
    shelf.count -= 1
    return 0.0, 0.0

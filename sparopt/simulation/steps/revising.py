"""A level changes during a run.

A site whose level is raised orders at once. One whose level is lowered keeps what it has, and replaces
none of the units that it uses until it is down to the new level. Both go through its count of units to order.
"""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE, Agenda, join, new_job, set_due
from sparopt.simulation.randomness import CONSTANT
from sparopt.simulation.steps.common import CHILD_SITE, RESTOCK, SERVED, UNPACK
from sparopt.simulation.steps.reordering import start_order
from sparopt.simulation.steps.rushing import buy_at_once, must_buy
from sparopt.simulation.world import World, has_room


@kernel_inline
def runs_down(world: World, job: Record) -> bool:
    """Return whether a used unit is not to be replaced, as its shelf is above its level, and count it if so.

    A request that is waiting in a pool always keeps its order.
    """
    buyer = world.buyers[job.home]
    if buyer.collected >= 0 or job.waiter != NONE:
        return False
    buyer.collected += 1
    return True


@kernel_inline
def _order(world: World, agenda: Agenda, node: int, now: float) -> None:
    """Order one lot: of the supplier at a top site, and elsewhere of the parent, which must replace it."""
    buyer = world.buyers[node]
    up = world.nodes[node].up
    buyer.collected -= buyer.lot
    if buyer.closed:
        return
    job_id = new_job(agenda)
    job = agenda.jobs[job_id]
    job.home = node
    job.waiter = NONE
    job.key = 0
    if up == NONE:
        buyer.orders += 1
        job.step = UNPACK if buyer.lot > 1 else RESTOCK
        job.node = node
        job.units = buyer.lot
        set_due(agenda, job_id, now + world.nodes[node].purchase_days)
        return
    if buyer.lot > 1:
        start_order(job, node, buyer.lot, job.key)
        set_due(agenda, job_id, now)
        return
    job.step = SERVED
    job.client = CHILD_SITE
    job.node = up
    if must_buy(world.urgency, world, up):
        set_due(agenda, job_id, now + buy_at_once(world.urgency, job, now, CONSTANT, 0.0))
        return
    world.buyers[up].collected += 1
    if world.shelves[up].count == 0:
        join(agenda, world.shelves[up], job_id)
    else:
        world.shelves[up].count -= 1
        set_due(agenda, job_id, now)


@kernel_part
def revise(world: World, agenda: Agenda, first: int) -> int:
    """Make the revisions that have the time of the `first`, and place the orders that they call for.

    Returns the place of the next revision, or NONE if the agenda has no room for the orders.
    """
    now = world.revisions[first].time
    last = first
    while last < len(world.revisions) and world.revisions[last].time == now:
        revision = world.revisions[last]
        world.buyers[revision.node].collected += revision.change
        world.buyers[revision.node].lot = revision.lot
        last += 1
    for place in range(first, last):
        node = world.revisions[place].node
        while node != NONE:
            while world.buyers[node].collected >= world.buyers[node].lot:
                if not has_room(world, agenda):
                    return NONE
                _order(world, agenda, node, now)
            node = world.nodes[node].up
    return last

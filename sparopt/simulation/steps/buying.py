"""A top site collects the units that it must replace, and orders once they make a whole lot.

A job follows one unit. Each step here sets the job's next step and returns the days until it, or returns
PAUSED if the job is not to go on.
"""

from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, end_job, new_job, set_due
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import PAUSED, RESTOCK, UNPACK, Rules
from sparopt.simulation.steps.revising import runs_down
from sparopt.simulation.world import World


@kernel_inline
def buy(world: World, agenda: Agenda, rules: Rules, job_id: int, now: float) -> float:
    """Collect one unit towards an order, and place the order once it is a whole lot.

    The job of a lot's last unit carries the whole order. The others' jobs end here.
    """
    job = agenda.jobs[job_id]
    buyer = world.buyers[job.node]
    days = world.nodes[job.node].resupply_days
    if runs_down(world, job):
        end_job(agenda, job_id)
        return PAUSED
    if buyer.closed:
        if job.waiter == NONE:  # A request that waits in a pool points at its order, which so must stay.
            end_job(agenda, job_id)
        return PAUSED
    if buyer.lot > 1:
        buyer.collected += 1
        if buyer.collected < buyer.lot:
            end_job(agenda, job_id)
            return PAUSED
        buyer.collected = 0
    buyer.orders += now >= 0.0  # Time is negative during the warm-up, whose orders are not counted.
    job.step = UNPACK if buyer.lot > 1 else RESTOCK
    job.node = job.home  # The order goes to the shelf that gave up the unit.
    job.units = buyer.lot
    purpose = 4 * job.node + 2  # Keeps the draw for this node's resupply apart from the job's other draws.
    return duration(days, rules.times, rules.sigma, job.key, purpose)


@kernel_inline
def unpack(world: World, agenda: Agenda, job_id: int, now: float) -> float:
    """Restock one unit of an order that has come, and pass on the rest.

    If no request is waiting, the rest go straight on the shelf. Otherwise a new job unpacks them at the same
    moment, so that the units serve the requests one by one.
    """
    job = agenda.jobs[job_id]
    job.step = RESTOCK
    shelf = world.shelves[job.node]
    if shelf.first == NONE:  # The queue of requests is empty.
        shelf.count += job.units - 1
    elif job.units > 1:
        rest_id = new_job(agenda)
        rest = agenda.jobs[rest_id]
        rest.step = UNPACK
        rest.node = job.node
        rest.units = job.units - 1
        set_due(agenda, rest_id, now)
    return 0.0

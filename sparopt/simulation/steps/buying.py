"""A top site collects the units that it must replace, and orders once they make a whole lot."""

from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, end_job, new_job, set_due
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import PAUSED, RESTOCK, UNPACK, Rules
from sparopt.simulation.world import World


@kernel_inline
def buy(world: World, agenda: Agenda, rules: Rules, job_id: int, now: float) -> float:
    """Collect one unit towards an order, and place the order once it is a whole lot.

    The job of a lot's last unit carries the whole order. The others' jobs end here.
    """
    job = agenda.jobs[job_id]
    buyer = world.buyers[job.node]
    days = world.nodes[job.node].resupply_days
    buyer.collected += 1
    if buyer.collected < buyer.lot:
        end_job(agenda, job_id)
        return PAUSED
    buyer.collected = 0
    buyer.orders += now >= 0.0
    job.step = UNPACK if buyer.lot > 1 else RESTOCK
    job.node = job.home
    job.units = buyer.lot
    return duration(days, rules.times, rules.sigma, job.key, 4 * job.node + 2)


@kernel_inline
def unpack(world: World, agenda: Agenda, job_id: int, now: float) -> float:
    """Take one unit from an order that has come. While requests wait, the rest follow at once."""
    job = agenda.jobs[job_id]
    job.step = RESTOCK
    shelf = world.shelves[job.node]
    if shelf.first == NONE:
        shelf.count += job.units - 1
    elif job.units > 1:
        other = new_job(agenda)
        rest = agenda.jobs[other]
        rest.step = UNPACK
        rest.node = job.node
        rest.units = job.units - 1
        set_due(agenda, other, now)
    return 0.0

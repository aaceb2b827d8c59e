"""A lower site collects the units that it must replace, and asks its supplier for a whole lot at once.

The supplier serves the lot's units in turn, and ships each as soon as it has one.
"""

from sparopt.arrays import Record
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, end_job, new_job, set_due
from sparopt.simulation.steps.common import ASK, CHILD_SITE, PAUSED, REORDER
from sparopt.simulation.world import World


@kernel_inline
def start_order(job: Record, home: int, units: int, key: int) -> None:
    """Make the job an order of so many units for a lower site."""
    job.step = REORDER
    job.home = home
    job.units = units
    job.key = key
    job.client = CHILD_SITE
    job.delay = 0.0
    job.last_node = NONE
    job.waiter = NONE


@kernel_inline
def collect(world: World, agenda: Agenda, job_id: int) -> float:
    """Count one unit towards an order. The job of a lot's last unit carries the order, and the others end."""
    job = agenda.jobs[job_id]
    buyer = world.buyers[job.node]
    buyer.collected += 1
    if buyer.collected < buyer.lot:
        end_job(agenda, job_id)
        return PAUSED
    buyer.collected = 0
    start_order(job, job.node, buyer.lot, job.key)
    return 0.0


@kernel_inline
def reorder(world: World, agenda: Agenda, job_id: int, now: float) -> float:
    """Ask the supplier for one unit of an order. A new job asks for the rest, at the same moment."""
    job = agenda.jobs[job_id]
    if job.units > 1:
        rest_id = new_job(agenda)
        start_order(agenda.jobs[rest_id], job.home, job.units - 1, job.key)
        set_due(agenda, rest_id, now)
    job.step = ASK
    job.node = world.nodes[job.home].up
    return 0.0

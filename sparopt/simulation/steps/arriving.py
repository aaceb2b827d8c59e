"""A unit reaches a shelf, or is fitted to its system. Either ends its job."""

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, end_job, leave
from sparopt.simulation.steps.common import (
    RESTOCK,
    SWAPPED,
    Rules,
    tally_time,
)
from sparopt.simulation.steps.holes import ground
from sparopt.simulation.steps.lending import hand_over, lends
from sparopt.simulation.world import World


@kernel_inline
def arrive(world: World, agenda: Agenda, rules: Rules, job_id: int, now: float, tally: Floats) -> int:
    """End the job of a unit that has arrived, and return the job that was waiting for it, or NONE."""
    job = agenda.jobs[job_id]
    if job.step == RESTOCK and lends(world.practices, job.node):
        return hand_over(world.practices, world, agenda, rules, job_id, now)
    shelf = world.shelves[job.node]
    end_job(agenda, job_id)
    if job.step == SWAPPED and job.target != NONE:
        tally_time(world.groups[job.group], tally[job.group], now)
        ground(world, world.groups[job.group], job.target, -1)
    if job.step == SWAPPED or shelf.first == NONE:
        shelf.count += job.step == RESTOCK
        return NONE
    return leave(agenda, shelf)

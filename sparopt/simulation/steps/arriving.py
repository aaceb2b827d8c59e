"""A unit reaches a shelf, or is fitted to its system. Either ends its job."""

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline
from sparopt.simulation.agenda import NONE, Agenda, end_job, leave
from sparopt.simulation.steps.common import (
    RESTOCK,
    SWAPPED,
    account,
)
from sparopt.simulation.world import World


@kernel_inline
def arrive(world: World, agenda: Agenda, n: int, now: float, tally: Floats) -> int:
    """Returns the job that was waiting for it, or NONE."""
    job = agenda.jobs[n]
    shelf = world.shelves[job.node]
    end_job(agenda, n)
    if job.step == SWAPPED and job.target != NONE:
        account(world.groups[job.group], tally[job.group], now)
        world.holes[job.target] -= 1
        world.groups[job.group].down -= world.holes[job.target] == 0
    if job.step == SWAPPED or shelf.first == NONE:
        shelf.count += job.step == RESTOCK
        return NONE
    return leave(agenda, shelf)

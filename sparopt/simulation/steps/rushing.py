"""A request that finds no stock gets a unit of its own in a hurry: from its supplier, or from outside."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_gate
from sparopt.simulation.agenda import NONE, Agenda, end_job, set_due
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import PAUSED, RESTOCK, SERVED, Rules
from sparopt.simulation.steps.lending import first_to_take, line_of, may_borrow
from sparopt.simulation.urgency import Urgency
from sparopt.simulation.world import World


@kernel_gate
def must_buy(urgency: Urgency | None, world: World, node: int) -> bool:
    """Return whether a request at this node finds no stock, and is to be bought for in an emergency."""
    if urgency is None:
        return False
    if not urgency.nodes[node].buys or world.buyers[node].closed:
        return False
    return bool(world.shelves[node].count == 0 and not may_borrow(world.practices, world, node))


@kernel_gate
def buy_at_once(urgency: Urgency | None, job: Record, now: float, times: int, sigma: float) -> float:
    """Buy a unit for this request, and return the days until it comes. `times` and `sigma` are the run's.

    The shelf gives up nothing, so no order or repair is made to refill it.
    """
    if urgency is None:
        return 0.0
    own = urgency.nodes[job.node]
    own.units += now >= 0.0
    job.step = SERVED
    return duration(own.days, times, sigma, job.key, 4 * job.node + 2)


@kernel_gate
def rush_if_awaited(
    urgency: Urgency | None, world: World, agenda: Agenda, rules: Rules, job_id: int, now: float, days: float
) -> float:
    """Rush a shipment that is leaving, if a removal waits at its site with no rushed unit on its way.

    That removal leaves the line, as the unit is for it alone, and the shipment's job ends. In a pool it may
    be at another member. For any other job, the `days` until its next step are returned as they are.
    """
    if urgency is None:
        return days
    job = agenda.jobs[job_id]
    line = world.shelves[line_of(world.practices, job.node)]
    if job.step != RESTOCK or line.first == NONE:
        return days
    own = urgency.nodes[agenda.jobs[line.first].node]
    if not own.rushed:
        return days
    own.units += now >= 0.0
    # It takes the draw of the ordinary transit, so that it is never the slower.
    trip = duration(own.days, rules.times, rules.sigma, job.key, 4 * job.node + 2)
    set_due(agenda, first_to_take(world.practices, agenda, line, job_id), now + trip)
    end_job(agenda, job_id)
    return PAUSED

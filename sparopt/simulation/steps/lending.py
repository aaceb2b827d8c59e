"""A site that is out borrows from its pool. The lender gets the unit that replaces the failed one."""

from sparopt.arrays import Record
from sparopt.compiling import kernel_gate, kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE, Agenda, end_job, join, leave, set_due
from sparopt.simulation.practices import Practices
from sparopt.simulation.randomness import duration
from sparopt.simulation.steps.common import PAUSED, Rules
from sparopt.simulation.world import World


@kernel_inline
def _trip(practices: Practices, rules: Rules, node: int, key: int) -> float:
    return duration(
        practices.habits[node].lateral_days, rules.times, rules.sigma, key, -4 * node - 1 - (1 << 51)
    )


@kernel_part
def _borrow(
    practices: Practices, world: World, agenda: Agenda, rules: Rules, job_id: int, failed: int
) -> float:
    job = agenda.jobs[job_id]
    order = agenda.jobs[failed]
    habit = practices.habits[job.node]
    lender = job.node
    for place in range(habit.first_member, habit.last_member):
        other = practices.members[place]
        if world.shelves[other].count > world.shelves[lender].count:
            lender = other
    if lender == job.node:
        job.order = failed
        order.waiter = job_id
        join(agenda, world.shelves[practices.members[habit.first_member]], job_id)
        return PAUSED
    world.shelves[lender].count -= 1
    order.home = lender
    return _trip(practices, rules, job.node, job.key)


@kernel_inline
def _take_for_first(agenda: Agenda, line: Record, job_id: int) -> int:
    """The pool's first request takes this job's unit, and its own order takes the unit's place."""
    unit = agenda.jobs[job_id]
    first = leave(agenda, line)
    request = agenda.jobs[first]
    if request.order != job_id:
        order = agenda.jobs[request.order]
        order.home = unit.home
        order.waiter = unit.waiter
        if unit.waiter != NONE:
            agenda.jobs[unit.waiter].order = request.order
    return first


@kernel_part
def _hand_over(
    practices: Practices, world: World, agenda: Agenda, rules: Rules, job_id: int, now: float
) -> int:
    unit = agenda.jobs[job_id]
    line = world.shelves[practices.members[practices.habits[unit.home].first_member]]
    end_job(agenda, job_id)
    if line.first == NONE:
        world.shelves[unit.home].count += 1
        return NONE
    first = _take_for_first(agenda, line, job_id)
    request = agenda.jobs[first]
    if request.node == unit.home:
        return first
    set_due(agenda, first, now + _trip(practices, rules, request.node, request.key))
    return NONE


@kernel_gate
def lends(practices: Practices | None, node: int) -> bool:
    if practices is None:
        return False
    return bool(practices.habits[node].last_member > practices.habits[node].first_member)


@kernel_gate
def may_borrow(practices: Practices | None, world: World, node: int) -> bool:
    """Return whether some member of the node's pool has a unit on its shelf."""
    if practices is None:
        return False
    units = 0
    for place in range(practices.habits[node].first_member, practices.habits[node].last_member):
        units += world.shelves[practices.members[place]].count
    return units > 0


@kernel_gate
def line_of(practices: Practices | None, node: int) -> int:
    """Return the node at whose shelf this one's requests wait. A pool has one line, at its first member."""
    if practices is None:
        return node
    habit = practices.habits[node]
    return int(practices.members[habit.first_member]) if habit.last_member > habit.first_member else node


@kernel_gate
def first_to_take(practices: Practices | None, agenda: Agenda, line: Record, job_id: int) -> int:
    """Give this job's unit to the first request in a line, and return that request."""
    if practices is None:
        return leave(agenda, line)
    if lends(practices, agenda.jobs[job_id].home):
        return _take_for_first(agenda, line, job_id)
    return leave(agenda, line)


@kernel_gate
def borrow(
    practices: Practices | None, world: World, agenda: Agenda, rules: Rules, job_id: int, failed: int
) -> float:
    """Borrow for a request that has found its own shelf empty.

    Returns the days of the loan's trip, or PAUSED.
    """
    if practices is None:
        return PAUSED
    return _borrow(practices, world, agenda, rules, job_id, failed)


@kernel_gate
def hand_over(
    practices: Practices | None, world: World, agenda: Agenda, rules: Rules, job_id: int, now: float
) -> int:
    """Give a unit that reaches a pool to its first request.

    Returns that request if it is met at once, or NONE.
    """
    if practices is None:
        return NONE
    return _hand_over(practices, world, agenda, rules, job_id, now)

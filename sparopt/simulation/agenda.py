"""Jobs, the heap of those that are due, and the first-come-first-served lines of those that wait."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, Record, record
from sparopt.compiling import by_reference, kernel_inline, kernel_part

NONE = -1
# A job goes by its `job_id`, which is its place in `Agenda.jobs`.
# `client` says who waits for the unit, and `target` which one: a system, or the node that it goes to.
# In a pool, `home` is the shelf that a unit is owed to, and a `waiter` and its `order` point at each other.
# An order that is on its way from outside carries `units`.
JOB = record(
    whole="next step node client target group source key last_node home order waiter units",
    real="since delay draw",
)
COUNTS = record(whole="due used free")


@by_reference
class Agenda(NamedTuple):
    jobs: Array
    times: Floats
    due: Ints
    counts: Array


def new_agenda(room: int) -> Agenda:
    return Agenda(np.zeros(room, JOB), np.zeros(room), np.zeros(room, np.int64), np.zeros(1, COUNTS))


@kernel_inline
def new_job(agenda: Agenda) -> int:
    """Return the number of a job record that is not in use."""
    counts = agenda.counts[0]
    if counts.free == NONE:
        counts.used += 1
        return int(counts.used - 1)
    job = counts.free
    counts.free = agenda.jobs[job].next
    return int(job)


@kernel_inline
def end_job(agenda: Agenda, job: int) -> None:
    agenda.jobs[job].next = agenda.counts[0].free
    agenda.counts[0].free = job


@kernel_part
def set_due(agenda: Agenda, job: int, time: float) -> None:
    """Put a job on the heap, to be due at this time."""
    place = agenda.counts[0].due
    agenda.counts[0].due += 1
    while place > 0 and agenda.times[(place - 1) // 2] > time:
        agenda.times[place] = agenda.times[(place - 1) // 2]
        agenda.due[place] = agenda.due[(place - 1) // 2]
        place = (place - 1) // 2
    agenda.times[place] = time
    agenda.due[place] = job


@kernel_inline
def next_due(agenda: Agenda) -> int:
    """Take the earliest job off the heap, and return its number."""
    agenda.counts[0].due -= 1
    size = agenda.counts[0].due
    job = agenda.due[0]
    place = 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        child += child + 1 < size and agenda.times[child + 1] < agenda.times[child]
        if agenda.times[child] >= agenda.times[size]:
            break
        agenda.times[place] = agenda.times[child]
        agenda.due[place] = agenda.due[child]
        place = child
    agenda.times[place] = agenda.times[size]
    agenda.due[place] = agenda.due[size]
    return int(job)


@kernel_inline
def join(agenda: Agenda, line: Record, job: int) -> None:
    """Put a job at the end of a line."""
    agenda.jobs[job].next = NONE
    if line.first == NONE:
        line.first = job
    else:
        agenda.jobs[line.last].next = job
    line.last = job


@kernel_inline
def leave(agenda: Agenda, line: Record) -> int:
    """Take the first job from a line, and return its number."""
    job = line.first
    line.first = agenda.jobs[job].next
    return int(job)

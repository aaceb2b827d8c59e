"""One run: removals, backorders served in turn, transit, return, repair, scrap, orders and emergency buys."""

import math

from sparopt.arrays import Array, Floats, Ints, record
from sparopt.compiling import kernel, kernel_inline, kernel_part
from sparopt.simulation.agenda import NONE, Agenda, next_due, set_due
from sparopt.simulation.randomness import batch_size, uniform
from sparopt.simulation.steps.ageing import fit_units, job_to_follow
from sparopt.simulation.steps.arriving import arrive
from sparopt.simulation.steps.asking import ask
from sparopt.simulation.steps.buying import buy, unpack
from sparopt.simulation.steps.common import (
    ASK,
    BUY,
    COLLECT,
    MEND,
    MENDED,
    REORDER,
    ROUTE,
    SERVED,
    UNPACK,
    Rules,
)
from sparopt.simulation.steps.metering import tally_all_times
from sparopt.simulation.steps.removing import any_system, remove
from sparopt.simulation.steps.reordering import collect, reorder
from sparopt.simulation.steps.repairing import mend, mended
from sparopt.simulation.steps.revising import revise
from sparopt.simulation.steps.routing import route
from sparopt.simulation.steps.rushing import buy_at_once, must_buy, rush_if_awaited
from sparopt.simulation.steps.serving import serve
from sparopt.simulation.steps.timing import time_request
from sparopt.simulation.world import World, has_room

TRACE = record(whole="source size", real="time")
OUT_OF_ROOM = -1.0


@kernel_part
def follow(
    world: World, agenda: Agenda, rules: Rules, job_id: int, now: float, key: int, tally: Floats
) -> float:
    """Take a job through its steps until it has to wait. Returns the money spent in emergencies."""
    spent = wait = 0.0
    while wait == 0.0 and job_id != NONE:
        job = agenda.jobs[job_id]
        if job.step == ASK and must_buy(world.urgency, world, job.node):
            wait = buy_at_once(world.urgency, job, now, rules.times, rules.sigma)
        elif job.step == ASK:
            wait, price = ask(world, agenda, rules, job_id, now, tally)
            spent += price
        elif job.step == SERVED:
            time_request(world.urgency, world, rules, job, now)
            wait = serve(world, rules, job, now, tally)
            wait = rush_if_awaited(world.urgency, world, agenda, rules, job_id, now, wait)
        elif job.step == ROUTE:
            wait = route(world, rules, job, key, job_id)
        elif job.step == MEND:
            wait = mend(world, agenda, rules, job_id, key)
        elif job.step == MENDED:
            wait = mended(world, agenda, rules, job, now, key)
        elif job.step == BUY:
            wait = buy(world, agenda, rules, job_id, now)
        elif job.step == UNPACK:
            wait = unpack(world, agenda, job_id, now)
        elif job.step == COLLECT:
            wait = collect(world, agenda, job_id)
        elif job.step == REORDER:
            wait = reorder(world, agenda, job_id, now)
        else:
            job_id = arrive(world, agenda, rules, job_id, now, tally)
    if wait > 0.0:
        set_due(agenda, job_id, now + wait)
    return spent


@kernel_inline
def draw_source(cumulative: Floats, draw: float) -> int:
    """Return the source that a uniform draw falls on, by bisection of the cumulative rates."""
    low = 0
    high = len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        if cumulative[middle] < draw * cumulative[-1]:
            low = middle + 1
        else:
            high = middle
    return low


@kernel_inline
def _is_next(agenda: Agenda, time: float, arrival: float) -> bool:
    """Return whether neither a job nor the next batch of removals comes before this time."""
    return bool(time <= arrival and (agenda.counts[0].due == 0 or time <= agenda.times[0]))


@kernel_part
def _note(world: World, tally: Floats, copy: Floats, now: float) -> None:
    """Bring the tally up to now, and copy it."""
    tally_all_times(world, tally, now)
    for row in range(tally.shape[0]):
        for column in range(tally.shape[1]):
            copy[row, column] = tally[row, column]


@kernel
def run(
    world: World,
    agenda: Agenda,
    rules: Rules,
    cumulative: Floats,
    trace: Array,
    tally: Floats,
    noted: Floats,
    events: Ints,
) -> float:
    """Simulate one run, and return the money spent in emergencies, or OUT_OF_ROOM.

    Batches come at the `cumulative` rates of the sources. Without any, they follow the trace. `noted` gets
    the tally at each period's end.
    """
    counts = agenda.counts[0]
    if not rules.resumed:
        counts.due = 0
        counts.used = 0
        counts.free = NONE
        fit_units(world.practices, world, agenda, rules)
    key = rules.key
    spent = 0.0
    period = 0
    replayed = 0
    now = -rules.warm_up
    source = 0
    batch = key
    left = 0
    arrival = now
    revised = 0
    while has_room(world, agenda):
        key += 1
        if left == 0:
            batch = key = key + 1
            if len(cumulative):
                arrival -= math.log(uniform(key, 0)) / cumulative[-1]
                source = draw_source(cumulative, uniform(key - 1, 0))
                left = 1
                if world.sources[source].ratio > 1.0 + 1e-9:
                    left = batch_size(world.sources[source].ratio, uniform(key - 1, -1))
            elif replayed < len(trace):
                source = trace[replayed].source
                left = trace[replayed].size
                arrival = trace[replayed].time
                replayed += 1
            else:
                left = 1
                arrival = math.inf
            key += 1
        while revised < len(world.revisions) and _is_next(agenda, world.revisions[revised].time, arrival):
            revised = revise(world, agenda, revised)
            if revised == NONE or not has_room(world, agenda):
                return OUT_OF_ROOM
        due = counts.due > 0 and agenda.times[0] <= arrival
        now = min(agenda.times[0] if due else arrival, rules.days)
        while period < len(noted) and now >= min(rules.period_days * (period + 1), rules.days):
            _note(world, tally, noted[period], min(rules.period_days * (period + 1), now))
            period += 1
        if now >= rules.days:
            tally_all_times(world, tally, now)
            return spent
        if due:
            job = job_to_follow(
                world.practices, world, agenda, rules, next_due(agenda), now, key, tally, events
            )
        else:
            system = any_system(world, source, batch, left)
            job = remove(world, agenda, rules, source, system, now, batch, key, tally)
            left = left - 1
            events[0] += 1
        if job != NONE:
            spent += follow(world, agenda, rules, job, now, key, tally)
    return OUT_OF_ROOM

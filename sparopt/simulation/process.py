"""One run: removals, backorders served in turn, transit, return, repair, scrap and emergency buys."""

import math
from typing import NamedTuple

from sparopt.arrays import Array, Floats, Ints, Record, record
from sparopt.compiling import kernel, kernel_inline, kernel_section
from sparopt.simulation.agenda import NONE, Agenda, end_job, join, leave, new_job, next_due, plan
from sparopt.simulation.randomness import batch_size, duration, uniform
from sparopt.simulation.world import BACKORDER_DAYS, DOWN_DAYS, FILLED, READY_DAYS, REMOVALS, World
from sparopt.tables.schema import DAYS_PER_YEAR

# A job's steps. A request is asked for and served; a failed unit is routed, mended and restocked.
ASK, SERVED, ROUTE, MEND, MENDED, RESTOCK, SWAPPED = range(7)
SYSTEM, CHILD_SITE, REPAIR = range(3)
TRACE = record(whole="source size", real="time")
OUT_OF_ROOM = -1.0
_AT_ONCE = 1e-6  # Days.


class Rules(NamedTuple):
    """Time runs from -warm_up to `days`, and only what follows 0 is counted."""

    warm_up: float
    days: float
    times: int
    sigma: float
    stop_when_down: bool
    key: int


@kernel_inline
def _account(group: Record, tally: Floats, now: float) -> None:
    span = max(now, 0.0) - group.since
    tally[BACKORDER_DAYS] += span * group.backorders
    tally[DOWN_DAYS] += span * group.down
    tally[READY_DAYS] += span * (group.count - group.down >= group.required)
    group.since += span


@kernel_inline
def _last_holder(world: World, node: int) -> int:
    """The highest node on the way up that has a provisioned unit left. It gives one, and orders none."""
    holder = NONE
    while node != NONE:
        holder = node if world.unclaimed[node] > 0 else holder
        node = world.nodes[node].up
    if holder != NONE:
        world.unclaimed[holder] -= 1
    return holder


@kernel_section
def _follow(world: World, agenda: Agenda, rules: Rules, n: int, now: float, key: int, tally: Floats) -> float:
    """Take a job through its steps until it has to wait. Returns the money spent in emergencies."""
    spent = 0.0
    while True:
        job, wait = agenda.jobs[n], 0.0
        node, shelf, shop = world.nodes[job.node], world.shelves[job.node], world.shops[job.node]
        if job.step == ASK:
            job.step, claimed = SERVED, node.provisioned and job.client != CHILD_SITE and now >= 0.0
            if job.client != CHILD_SITE:
                job.last_node = _last_holder(world, job.node) if claimed else NONE
            if claimed and job.last_node == NONE:
                wait = duration(node.emergency_days, rules.times, rules.sigma, job.key, 4 * job.node + 1)
                spent += node.emergency_price
                if job.client == SYSTEM:  # A wait that began within the horizon counts in full.
                    tally[job.group, BACKORDER_DAYS] += max(now + wait - rules.days, 0.0)
            else:
                if job.last_node != job.node:
                    failed = new_job(agenda)
                    unit = agenda.jobs[failed]
                    unit.step, unit.node, unit.key, unit.last_node = ROUTE, job.node, job.key, job.last_node
                    plan(agenda, failed, now + (job.delay if job.client == CHILD_SITE else 0.0))
                if shelf.count == 0:
                    join(agenda, shelf, n)
                    return spent
                shelf.count -= 1
        elif job.step == SERVED and job.client == SYSTEM:
            _account(world.groups[job.group], tally[job.group], now)
            world.groups[job.group].backorders -= 1
            tally[job.group, FILLED] += job.since >= 0.0 and now - job.since < _AT_ONCE
            job.step, wait = SWAPPED, job.delay
        elif job.step == SERVED:
            job.step, job.node = RESTOCK if job.client == CHILD_SITE else MEND, job.target
            if job.client == CHILD_SITE:
                wait = duration(
                    world.nodes[job.node].resupply_days, rules.times, rules.sigma, job.key, 4 * job.node + 2
                )
        elif job.step == ROUTE:
            if uniform(job.key, 4 * job.node + 3) < node.fraction:
                job.step, job.draw = MEND, uniform(key, n)
            elif node.up == NONE:
                job.step = RESTOCK
                wait = duration(node.resupply_days, rules.times, rules.sigma, job.key, 4 * job.node + 2)
            else:
                job.delay = duration(node.return_days, rules.times, rules.sigma, job.key, 4 * job.node + 4)
                job.step, job.client, job.target, job.node = ASK, CHILD_SITE, job.node, node.up
        elif job.step == MEND:
            # An uncertain rate can lift the shares past 1. The repair then needs its sub-parts in turn.
            link, left = node.first_link, job.draw
            while link < node.last_link and left >= world.shares[link]:
                link, left = link + 1, left - world.shares[link]
            if link < node.last_link:
                job.step, job.client, job.target, job.draw = ASK, REPAIR, job.node, job.draw + 1.0
                job.node = world.child[link] + node.site
            elif shop.count == 0:
                join(agenda, shop, n)
                return spent
            else:
                shop.count -= 1
                job.step = MENDED
                wait = duration(node.repair_days, rules.times, rules.sigma, job.key, 4 * job.node + 1)
        elif job.step == MENDED:
            job.step = RESTOCK
            if shop.first == NONE:
                shop.count += 1
            else:
                other = leave(agenda, shop)
                agenda.jobs[other].step = MENDED
                plan(agenda, other, now + duration(node.repair_days, rules.times, rules.sigma, key, other))
        else:
            end_job(agenda, n)
            if job.step == SWAPPED and job.target != NONE:
                _account(world.groups[job.group], tally[job.group], now)
                world.holes[job.target] -= 1
                world.groups[job.group].down -= world.holes[job.target] == 0
            if job.step == SWAPPED or shelf.first == NONE:
                shelf.count += job.step == RESTOCK
                return spent
            n = leave(agenda, shelf)
        if wait > 0.0:
            plan(agenda, n, now + wait)
            return spent


@kernel_inline
def _remove(
    world: World, agenda: Agenda, rules: Rules, source: Record, now: float, key: int, unit: int, tally: Floats
) -> int:
    """A part comes off a system. Returns the request for another, or NONE if the system was at rest."""
    group, system = world.groups[source.group], NONE
    _account(group, tally[source.group], now)
    if group.count > 0:
        system = group.first_system + int(uniform(key, -2 - unit - (1 << 50)) * group.count)
        if rules.stop_when_down and world.holes[system] > 0:
            return NONE
        group.down += world.holes[system] == 0
        world.holes[system] += 1
    group.backorders += 1
    tally[source.group, REMOVALS] += now >= 0.0
    n = new_job(agenda)
    job = agenda.jobs[n]
    job.step, job.node, job.client, job.target, job.group = ASK, source.node, SYSTEM, system, source.group
    job.key, job.since, job.delay = key, now, source.swap_days
    return n


@kernel_inline
def _draw_source(cumulative: Floats, draw: float) -> int:
    low, high = 0, len(cumulative) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cumulative[middle] < draw * cumulative[-1] else (low, middle)
    return low


@kernel
def run(
    world: World,
    agenda: Agenda,
    rules: Rules,
    cumulative: Floats,
    trace: Array,
    tally: Floats,
    yearly: Floats,
    events: Ints,
) -> float:
    """Batches come at the `cumulative` rates of the sources; without any, they follow the trace.

    Returns the money spent in emergencies, or OUT_OF_ROOM. `yearly` gets the down days by each year's end.
    """
    counts = agenda.counts[0]
    counts.due, counts.used, counts.free = 0, 0, NONE
    key, spent, year, replayed, now = rules.key, 0.0, 0, 0, -rules.warm_up
    source, batch, left, arrival = 0, key, 0, now
    while counts.used < len(agenda.jobs) - 8 - 2 * len(world.shares):
        key += 1
        if left == 0:
            batch = key = key + 1
            if len(cumulative):
                arrival -= math.log(uniform(key, 0)) / cumulative[-1]
                source, left = _draw_source(cumulative, uniform(key - 1, 0)), 1
                if world.sources[source].ratio > 1.0 + 1e-9:
                    left = batch_size(world.sources[source].ratio, uniform(key - 1, -1))
            elif replayed < len(trace):
                source, left, arrival = trace[replayed].source, trace[replayed].size, trace[replayed].time
                replayed += 1
            else:
                left, arrival = 1, math.inf
            key += 1
        due = counts.due > 0 and agenda.times[0] <= arrival
        now = min(agenda.times[0] if due else arrival, rules.days)
        while year < len(yearly) and now >= DAYS_PER_YEAR * (year + 1):
            for group in range(len(world.groups)):
                _account(world.groups[group], tally[group], DAYS_PER_YEAR * (year + 1))
                yearly[year, group] = tally[group, DOWN_DAYS]
            year += 1
        if now >= rules.days:
            for group in range(len(world.groups)):
                _account(world.groups[group], tally[group], now)
            return spent
        if due:
            job = next_due(agenda)
        else:
            job, left = (
                _remove(world, agenda, rules, world.sources[source], now, batch, left, tally),
                left - 1,
            )
            events[0] += 1
        if job != NONE:
            spent += _follow(world, agenda, rules, job, now, key, tally)
    return OUT_OF_ROOM

"""A shop's queue over time: the Chapman-Kolmogorov equations of the M/M/c queue, solved by uniformisation.

A state under c is the number of busy repairers. In state c - 1 + k all are busy, and an arrival would wait
for k *phases*, each an exponential time. Where a phase is a bench time ÷ c, it is one unit, and the state is
the number in the shop. A longer job brings a geometric number of phases, so the jobs may change over time.
"""

import math

import numpy as np

from sparopt.arrays import Floats
from sparopt.compiling import kernel, kernel_part

WAITS, WAIT, SQUARED_WAIT, BUSY = range(4)  # What an arrival meets: P(wait > 0), two moments, busy repairers.
_NEGLIGIBLE = 1e-13
_RARE_COUNT = 1e-8  # More events than have this chance are left out.
_SETTLED = 1e-7  # A queue whose figures move by less than this share in a step is steady.
_MOST_EVENTS = 300.0  # Expected in one stretch, so that the chance of none does not underflow.
_STEADY_TAIL = 36.0  # In mean lengths of a geometric queue.


def steady_chances(work: float, repairers: int, phases: float) -> Floats:
    """Return the steady chances of the states, where a job has so many phases on average."""
    from scipy.special import gammaln, xlogy

    busy = np.arange(repairers + 1)
    logs = xlogy(busy, work) - gammaln(busy + 1)
    weights = np.exp(logs - logs.max())
    idle = 1 - work / repairers
    ending = idle / phases  # The chance that a phase is the last.
    behind = weights[-1] / idle * ending * (1 - ending) ** np.arange(math.ceil(_STEADY_TAIL / ending))
    chances = np.append(weights[:-1], behind)
    return np.asarray(chances / chances.sum())


@kernel_part
def _after_one_event(
    chances: Floats, low: int, high: int, repairers: int, arrives: float, ends: float, passes: float
) -> tuple[int, int]:
    """Move the chances on by one event, and return the range of states that then have any.

    `arrives` is the chance that the event is an arrival, `ends` that it is one repairer's finishing, and
    `passes` that it is the end of a phase.
    """
    last = len(chances) - 1
    single = ends * repairers / passes  # The chance that a phase is its job's last.
    low = max(low - 1, 0)
    state = low
    below = 0.0
    carried = 0.0
    while state <= last and (state <= high + 1 or carried > _NEGLIGIBLE):
        own = chances[state]
        rising = arrives * below + carried
        carried = rising * (1.0 - single) if repairers <= state < last else 0.0
        leaving = state * ends if state < repairers else passes
        chance = own * (1.0 - leaving) + rising - carried
        if state < last:
            falling = (state + 1) * ends if state + 1 < repairers else passes
            chance += falling * chances[state + 1] - arrives * own
        chances[state] = chance
        below = own
        state += 1
    high = state - 1
    while chances[high] < _NEGLIGIBLE:
        chances[high] = 0.0
        high -= 1
    while chances[low] < _NEGLIGIBLE:
        chances[low] = 0.0
        low += 1
    return low, high


@kernel_part
def _after_events(
    chances: Floats,
    mixed: Floats,
    low: int,
    high: int,
    repairers: int,
    arrives: float,
    ends: float,
    events: float,
) -> tuple[int, int]:
    """Move the chances on by a Poisson number of events. `mixed` is room to work in, and holds zeros."""
    lowest = low
    highest = high
    weight = math.exp(-events)
    count = 0
    while count < events or weight > _RARE_COUNT:
        for state in range(low, high + 1):
            mixed[state] += weight * chances[state]
        low, high = _after_one_event(chances, low, high, repairers, arrives, ends, 1.0 - arrives)
        lowest = min(lowest, low)
        highest = max(highest, high)
        count += 1
        weight *= events / count
    total = 0.0
    for state in range(lowest, highest + 1):
        total += mixed[state]
    for state in range(lowest, highest + 1):
        chances[state] = mixed[state] / total
        mixed[state] = 0.0
    return lowest, highest


@kernel_part
def _note(chances: Floats, low: int, high: int, repairers: int, phase_days: float, met: Floats) -> None:
    for state in range(low, high + 1):
        chance = chances[state]
        met[BUSY] += chance * min(state, repairers)
        if state >= repairers:
            phases = state - repairers + 1.0
            met[WAITS] += chance
            met[WAIT] += chance * phases * phase_days
            met[SQUARED_WAIT] += chance * phases * (phases + 1.0) * phase_days * phase_days


@kernel_part
def _has_settled(step: int, days: Floats, arrivals: Floats, bench_days: Floats, met: Floats) -> bool:
    """Return whether this step is like the one before, and that changed nothing."""
    if step == 0 or days[step] != days[step - 1]:
        return False
    moved = abs(arrivals[step] - arrivals[step - 1]) > 1e-10 * arrivals[step]
    moved |= abs(bench_days[step] - bench_days[step - 1]) > 1e-10 * bench_days[step]
    for figure in range(4):
        moved |= abs(met[step, figure] - met[step - 1, figure]) > _SETTLED * met[step, figure] + _NEGLIGIBLE
    return not moved


@kernel
def _advance(
    chances: Floats,
    mixed: Floats,
    high: int,
    repairers: int,
    phase_days: float,
    days: Floats,
    arrivals: Floats,
    bench_days: Floats,
    met: Floats,
) -> None:
    low = 0
    _note(chances, low, high, repairers, phase_days, met[0])
    for step in range(len(days)):
        if _has_settled(step, days, arrivals, bench_days, met):
            for figure in range(4):
                met[step + 1, figure] = met[step, figure]
            continue
        pace = arrivals[step] + 1.0 / phase_days
        stretches = int(pace * days[step] / _MOST_EVENTS) + 1
        events = pace * days[step] / stretches
        arrives = arrivals[step] / pace
        ends = 1.0 / (bench_days[step] * pace)
        for _ in range(stretches):
            low, high = _after_events(chances, mixed, low, high, repairers, arrives, ends, events)
        _note(chances, low, high, repairers, phase_days, met[step + 1])


def advance(
    chances: Floats, repairers: int, phase_days: float, days: Floats, arrivals: Floats, bench_days: Floats
) -> Floats:
    """Move the chances of the states on, in place, through steps of so many days. The last state is a wall.

    Each step has its arrivals a day and their mean time at a bench, which is at least `repairers` phases.
    Returns what an arrival meets at the start and after each step, in a column for each of WAITS to BUSY.
    """
    met = np.zeros((len(days) + 1, 4))
    high = int(np.flatnonzero(chances)[-1])
    _advance(chances, np.zeros(len(chances)), high, repairers, phase_days, days, arrivals, bench_days, met)
    return met

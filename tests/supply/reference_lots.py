"""Bases that order in lots from one depot, with Poisson demand: each unit's wait, by plain convolution."""

import math

import numpy as np
from scipy.special import gammaln

_COUNTS = np.arange(120)
_TIMES = 60


def _poisson(mean):
    mean = max(mean, 1e-12)
    return np.exp(_COUNTS * math.log(mean) - mean - gammaln(_COUNTS + 1))


def _ordered(mean, lot, has_just_ordered):
    """The units ordered in a time, from each position in the cycle in turn."""
    positions = [0] if has_just_ordered else range(lot)
    found = [np.bincount((_COUNTS + used) // lot * lot, _poisson(mean), 200) for used in positions]
    return np.mean(found, axis=0)


def at_base(rates, lots, base, stock, depot_lot, depot_stock, lead, transit, window=0.0):
    """One base's backorders, and the share of its requests that miss the window. Times are in years."""
    unordered = np.zeros(200)
    step = math.gcd(depot_lot, *lots)
    unordered[:depot_lot:step] = step / depot_lot
    times = np.linspace(0, lead, _TIMES + 1)
    taken = []
    for time in times:
        chances = unordered
        for other, (rate, lot) in enumerate(zip(rates, lots, strict=True)):
            chances = np.convolve(chances, _ordered(rate * time, lot, other == base))[:200]
        taken.append(1 - np.cumsum(chances))
    waits = np.array([lead, *(lead - (times[1:] + times[:-1]) / 2), 0]) + transit - window
    demands = np.array([_poisson(rates[base] * wait) for wait in waits])
    backorders = late = 0.0
    for unit in range(1, lots[base] + 1):
        short = np.array(taken)[:, depot_stock - unit] if unit <= depot_stock else np.ones(len(times))
        demand = np.diff([0, *short, 1]) * (waits > 0) @ demands
        position = stock - lots[base] + unit
        backorders += demand @ np.maximum(_COUNTS - position, 0) / lots[base]
        late += demand[position:].sum() / lots[base]
    return backorders, late

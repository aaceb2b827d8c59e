"""What a part's backorders do to one fleet row, under redundancy and under cannibalising.

The row's holes are the backorders B = (X - stock)+, thinned binomially by a `share`. In a pool those are the
pool's, and a Poisson number of `loans` is added to them first. A search varies those alone, so `known` keeps
the figure for each of the first few numbers of loans, or UNKNOWN.
"""

import math

import numpy as np

from sparopt.arrays import Floats, Ints
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import advance, backorders, growth, locate, skipped

# Under this chance, the risk of a row is no longer worked out, but falls with the backorders.
HOPELESS = 1e-9
HOPELESS_RISK = -math.log(HOPELESS)
UNKNOWN = -1.0


def grounded_by_backorders(systems: int, places: int, needed: int, share: float, most: int) -> Floats:
    """Return the effective backorders N E(H - (n - k))+ for each number of backorders at the site, from 0.

    The table ends where it has become straight, or at `most`.
    """
    from scipy.special import gammaln

    def ways(among: Floats | int, chosen: Floats | int) -> Floats:
        return np.asarray(gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1))

    total = systems * places
    length = int(min(most, (total + (10 * math.sqrt(total) + 35) * (share < 1)) / share)) + 1
    # A new hole counts if its system has no spare place left: a hypergeometric tail in the holes before it.
    before = np.arange(float(min(length, total)))
    counts = np.ones(length)
    counts[: len(before)] = 0.0
    for own in range(places - needed, min(places, length)):
        some = slice(own, total - places + own + 1)
        counts[: len(before)][some] += np.exp(
            ways(places - 1, own) + ways(total - places, before[some] - own) - ways(total - 1, before[some])
        )
    slopes = counts
    if share < 1:
        slopes = np.empty(length)
        counts = np.append(counts[: len(before)], 1.0)
        for number in range(length):
            slopes[number] = share * counts[0]
            counts[:-1] += share * np.diff(counts)
    return np.concatenate([[0.0], np.cumsum(slopes)])


@kernel_part
def effective_backorders(
    table: Floats, first: int, last: int, mean: float, scale: float, stock: int
) -> tuple[float, float]:
    """Return the mean of a table of `grounded_by_backorders`, and of what one more backorder
    would add to it.
    """
    end = last - first - 1
    base = table[first]
    number = min(max(skipped(mean, scale) - stock, 0), end)
    mass = locate(mean, scale, stock + number)[0]
    value = base
    slope = 0.0
    while number < end:
        here = table[first + number]
        step = table[first + number + 1] - table[first + number]
        value = value + mass * (here - base)
        slope = slope + mass * step
        if stock + number > mean and mass * (number + 1.0) * (1.0 + scale) ** 2 < 1e-12 * value + 1e-17:
            return value, slope
        mass = mass * growth(mean, scale, stock + number)
        number = number + 1
    mass, tail = locate(mean, scale, stock + end)
    step = table[last - 1] - table[last - 2]
    beyond = backorders(mean, scale, stock + end, mass, tail)
    return value + tail * (table[last - 1] - base) + step * beyond, slope + step * tail


@kernel_inline
def _keep(known: Floats, number: int, figure: float) -> None:
    if number < len(known):
        known[number] = figure


@kernel_part
def effective_with_loans(
    table: Floats, first: int, last: int, mean: float, scale: float, stock: int, loans: float, known: Floats
) -> float:
    number = skipped(loans, 0.0)
    value = 0.0
    mass, tail = locate(loans, 0.0, number)
    while tail > 1e-13:
        figure = known[number] if number < len(known) else UNKNOWN
        if figure == UNKNOWN:
            at = min(first + number, last - 2)
            figure = effective_backorders(table, at, last, mean, scale, stock)[0]
            figure += (first + number - at) * (table[last - 1] - table[last - 2])
            _keep(known, number, figure)
        value += mass * figure
        mass, tail = advance(loans, 0.0, number, mass, tail)
        number += 1
    return value


def allowed_holes(systems: Floats, places: Floats, needed: Floats, down: int) -> Ints:
    """Return the most holes that cannibalising can gather on this many systems."""
    return np.asarray(systems * (places - needed) + down * needed, np.int64)


@kernel_inline
def _chance_of_more(allowed: int, share: float, mean: float, scale: float, stock: int) -> float:
    """Return the chance that the row has more holes than `allowed`.

    It has once the backorders reach the one that is the next hole in turn.
    """
    if share >= 1.0:
        return locate(mean, scale, stock + allowed + 1)[1]
    odds = (1.0 - share) / share
    others = (allowed + 1) * odds  # Backorders that pass the row by until then: a negative binomial.
    passed = skipped(others, odds)
    chance = 0.0
    turn, later = locate(others, odds, passed)
    mass, tail = locate(mean, scale, stock + allowed + 1 + passed)
    while tail * later > 1e-14:
        chance += turn * tail
        turn, later = advance(others, odds, passed, turn, later)
        mass, tail = advance(mean, scale, stock + allowed + 1 + passed, mass, tail)
        passed += 1
    return chance


@kernel_part
def risk(
    allowed: int, share: float, mean: float, scale: float, stock: int, loans: float, known: Floats
) -> float:
    """Return -log P(the row has at most `allowed` holes), which is convex in the stock unless hopeless."""
    number = min(skipped(share * loans, 0.0), allowed + 1)
    chance = 0.0
    mass, tail = locate(share * loans, 0.0, number)
    while number <= allowed and tail > 1e-14:
        figure = known[number] if number < len(known) else UNKNOWN
        if figure == UNKNOWN:
            figure = _chance_of_more(allowed - number, share, mean, scale, stock)
            _keep(known, number, figure)
        chance += mass * figure
        mass, tail = advance(share * loans, 0.0, number, mass, tail)
        number += 1
    chance += tail if number > allowed else 0.0
    if chance < 1.0 - HOPELESS:
        return -math.log1p(-chance)
    mass, tail = locate(mean, scale, stock)
    return HOPELESS_RISK + share * (backorders(mean, scale, stock, mass, tail) + loans)

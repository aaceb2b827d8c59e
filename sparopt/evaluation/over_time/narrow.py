"""A pipeline that varies less than a Poisson does: a binomial plus a Poisson.

The binomial has the mean `sure`, and trials of the chance `chance`. What is left over from a whole number of
trials is one more trial, of a smaller chance.
"""

import math

from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import advance, backorders, backorders_excess, locate

SUREST = 1.0 - 1e-9  # The highest chance of a trial.
_REACH = 9.0  # Standard deviations of the binomial that are summed over.


@kernel_inline
def _binomial_mass(trials: int, chance: float, count: int) -> float:
    if count == trials:
        return math.exp(count * math.log(chance))
    ways = math.lgamma(trials + 1.0) - math.lgamma(count + 1.0) - math.lgamma(trials - count + 1.0)
    return math.exp(ways + count * math.log(chance) + (trials - count) * math.log1p(-chance))


@kernel_part
def narrow_figures(mean: float, sure: float, chance: float, stock: int) -> tuple[float, float, float, float]:
    """Return the mean of the backorders B, the mean of B (B - 1), P(X >= stock) and P(X > stock)."""
    rest = max(mean - sure, 0.0)
    trials = int(sure / chance)
    last_chance = sure - trials * chance
    spread = _REACH * math.sqrt(sure * (1.0 - chance)) + 12.0
    highest = min(trials, int(sure + spread))
    lowest = max(int(sure - spread), 0)
    above = 0.0  # The binomial's mass at `count`. The last trial adds to that at one less.
    below = _binomial_mass(trials, chance, highest)
    waiting = 0.0
    pairs = 0.0
    reached = 0.0
    passed = 0.0
    mass, tail = locate(rest, 0.0, max(stock - highest - 1, 0))
    for count in range(highest + 1, lowest - 1, -1):
        weight = (1.0 - last_chance) * above + last_chance * below
        left = stock - count  # The stock that the Poisson meets.
        if left < 0:
            short = rest - left
            waiting += weight * short
            pairs += weight * (rest + short * (short - 1.0))
            reached += weight
            passed += weight
        else:
            short = backorders(rest, 0.0, left, mass, tail)
            waiting += weight * short
            pairs += weight * _pairs(rest, left, mass, tail, short)
            reached += weight * tail
            passed += weight * max(tail - mass, 0.0)
            mass, tail = advance(rest, 0.0, left, mass, tail)
        above = below
        below *= max(count - 1, 0) * (1.0 - chance) / ((trials - count + 2) * chance)
    return waiting, pairs, reached, passed


@kernel_inline
def _pairs(mean: float, stock: int, mass: float, tail: float, waiting: float) -> float:
    """Return the mean of B (B - 1) for a Poisson."""
    return backorders_excess(mean, 0.0, stock, mass, tail) + waiting * waiting

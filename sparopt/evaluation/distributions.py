"""The negative binomial, with the Poisson as its limit.

X has a `mean` and a `scale` = variance / mean - 1. Everything at a stock s follows from two numbers,
mass = P(X = s) and tail = P(X >= s), because (k + 1)(1 + scale) P(k + 1) = (mean + scale k) P(k).
"""

import math
from typing import Any

import numpy as np

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline, kernel_part

NEGLIGIBLE = 1e-9  # Stock stops where a pipeline's backorders fall under this.
BATCH_TERMS = 32
BATCH_REACH = 40.0  # Times the batch ratio: no batch is larger, to rounding.
# After the batches' terms and their sums, a memo has the ratio that they are for, and its logarithm.
_BATCH = 2 * BATCH_TERMS
_SPAN = 2 * BATCH_TERMS + 1
MEMO = _SPAN + 1  # The first place in a memo that the batches leave free.
_ONE: Any = np.int64(1)  # Not a literal, for which numba would compile its callee afresh.
_ABSCISSAE, _WEIGHTS = np.polynomial.legendre.leggauss(BATCH_TERMS)


@kernel_inline
def scale_of(mean: float, excess: float) -> float:
    """Return the `scale` of a pipeline whose variance is its mean plus `excess`."""
    return excess / mean if excess > 1e-200 and mean > 0.0 else 0.0


@kernel_inline
def log_none(mean: float, scale: float) -> float:
    """Return log P(X = 0)."""
    return -mean * math.log1p(scale) / scale if scale > 1e-16 else -mean


@kernel_inline
def growth(mean: float, scale: float, stock: int) -> float:
    """Return P(X = stock + 1) / P(X = stock)."""
    return (mean + scale * stock) / ((1.0 + scale) * (stock + 1))


@kernel_inline
def backorders(mean: float, scale: float, stock: int, mass: float, tail: float) -> float:
    """Return E (X - stock)+."""
    return max((mean - stock) * tail + (1.0 + scale) * stock * mass, 0.0)


@kernel_inline
def backorders_excess(mean: float, scale: float, stock: int, mass: float, tail: float) -> float:
    """Return Var (X - stock)+ less its mean, arranged so that nothing large cancels."""
    expected = backorders(mean, scale, stock, mass, tail)
    left_over = (mean - stock) * (tail - 1.0) + (1.0 + scale) * stock * mass
    return max((scale - 1.0 - left_over) * expected + (mean + scale * stock) * tail, 0.0)


@kernel_inline
def losses(
    mean: float, scale: float, stock: int, mass: float, tail: float
) -> tuple[float, float, float, float]:
    """Return E C((X - stock)+, k) for k of 1 to 4.

    They follow from E (X - mean) f(X) = E (mean + scale X)(f(X + 1) - f(X)).
    """
    first = backorders(mean, scale, stock, mass, tail)
    second = max((mean + scale * stock) * tail + (mean - stock - 1.0 + scale) * first, 0.0) / 2.0
    third = max((mean + scale * (stock + 1)) * first + (mean - stock - 2.0 + 2.0 * scale) * second, 0.0) / 3.0
    fourth = (
        max((mean + scale * (stock + 2)) * second + (mean - stock - 3.0 + 3.0 * scale) * third, 0.0) / 4.0
    )
    return first, second, third, fourth


@kernel_part
def _log_mass(mean: float, scale: float, stock: int) -> float:
    rest = log_none(mean, scale) - math.lgamma(stock + 1.0) - stock * math.log1p(scale)
    if scale <= 1e-16:
        return rest + stock * math.log(mean)
    shape = mean / scale
    if shape < 1000.0:
        return rest + math.lgamma(shape + stock) - math.lgamma(shape) + stock * math.log(scale)
    # Stirling's series, since the two log-gammas would cancel.
    rising = (shape - 0.5) * math.log1p(stock / shape) - stock - stock / (12.0 * shape * (shape + stock))
    return rest + rising + stock * math.log(mean + scale * stock)


@kernel_part
def _beta_fraction(a: float, b: float, x: float) -> float:
    """Return the continued fraction of the incomplete beta function (DLMF 8.17.22), by Lentz's method."""
    value = 1.0
    upper = 1.0
    lower = 0.0
    for term in range(1, 200_000):
        m = term // 2
        top = -(a + m) * (a + b + m) if term % 2 else m * (b - m)
        step = top * x / ((a + (term - 1)) * (a + term))
        lower = 1.0 / (1.0 + step * lower + 1e-300)
        upper = 1.0 + step / upper + 1e-300
        value *= upper * lower
        if term % 2 and abs(upper * lower - 1.0) < 1e-15:
            break
    return 1.0 / value


@kernel_part
def _locate_far(mean: float, scale: float, stock: int) -> tuple[float, float]:
    """Return the mass and the tail at a stock far from the mean.

    The sum runs away from the bulk, which keeps the relative accuracy of either tail.
    """
    mass = math.exp(_log_mass(mean, scale, stock))
    if scale >= 1.0:
        shape = mean / scale
        odds = scale / (1.0 + scale)
        if odds < (stock + 1.0) / (stock + shape + 2.0):
            return mass, mass * _beta_fraction(float(stock), shape, odds)
        return mass, 1.0 - mass * stock / shape * _beta_fraction(shape, float(stock), 1.0 / (1.0 + scale))
    term = 1.0
    total = 0.0
    count = stock
    if stock > mean:
        while term > 1e-17 * total:
            total += term
            term *= growth(mean, scale, count)
            count += 1
        return mass, mass * total
    while count > 0 and term > 1e-17 * total:
        count -= 1
        term /= growth(mean, scale, count)
        total += term
    return mass, 1.0 - mass * total


@kernel_part
def locate(mean: float, scale: float, stock: int) -> tuple[float, float]:
    """Return the mass and the tail at any stock."""
    if mean <= 1e-250:
        return (1.0, 1.0) if stock == 0 else (0.0, 0.0)
    if stock == 0 or (stock <= 40 and mean < 500.0):
        mass = math.exp(log_none(mean, scale))
        tail = 1.0
        for count in range(stock):
            tail -= mass
            mass *= growth(mean, scale, count)
        if tail > 1e-7:
            return mass, tail
    return _locate_far(mean, scale, stock)


@kernel_inline
def advance(mean: float, scale: float, stock: int, mass: float, tail: float) -> tuple[float, float]:
    """Return the mass and tail at `stock` + 1 from those at `stock`, or afresh where rounding would show."""
    if (stock & 63 == 63 and tail < 1e-3) or (mass < 1e-280 and stock < mean):
        return locate(mean, scale, stock + 1)
    return mass * growth(mean, scale, stock), max(tail - mass, 0.0)


@kernel_inline
def bulk_start(mean: float, scale: float) -> int:
    """Return a count that X is under with a probability below 1e-17, as its lower tail is sub-Gaussian."""
    return max(int(mean - 9.0 * math.sqrt(mean * (1.0 + scale))), 0)


@kernel_inline
def skipped(mean: float, scale: float) -> int:
    """Return the stock under which all units are sure to be used up, so that a search can start there."""
    return bulk_start(mean, scale) if mean > 81.0 else 0


@kernel_inline
def step_to(mean: float, scale: float, stock: int, mass: float, tail: float) -> tuple[float, float]:
    """Return the mass and tail at `stock` from those one lower.

    Under the bulk there is nothing to work out.
    """
    bulk = skipped(mean, scale)
    if stock > bulk:
        return advance(mean, scale, stock - 1, mass, tail)
    return locate(mean, scale, stock) if stock == bulk else (0.0, 1.0)


@kernel_part
def mean_backorder_probability(mean: float, scale: float, stock: int, lot: int) -> float:
    """Return the mean BOP over the `lot` stocks that end at this one."""
    if mean <= 1e-250:
        return 0.0
    if stock == 0:
        return 1.0
    lowest = stock + 1 - lot
    count = max(lowest + 1, bulk_start(mean, scale))
    mass = locate(mean, scale, count)[0]
    total = 0.0
    while mass > 1e-13 * total / (1.0 + scale) or (count < mean and mass > 0.0):
        under = min(count - lowest, lot)  # So many of the stocks are under this count.
        total += mass * (count - lowest - 0.5 * (under - 1)) * under / count
        mass *= growth(mean, scale, count)
        count += 1
    return total / lot / -math.expm1(log_none(mean, scale))


@kernel_inline
def backorder_probability(mean: float, scale: float, stock: int) -> float:
    """Return Bluvband's BOP (equation 12): the mean share of orders that find no stock, given any order."""
    return mean_backorder_probability(mean, scale, stock, _ONE)


@kernel_part
def start_batches(batch: float, memo: Floats) -> None:
    """Prepare `memo` for `add_batches`.

    P(a logarithmic batch > k) is an integral over geometric sequences t^k. Gauss-Legendre quadrature
    makes it a short sum of them, so the convolution with P(X <= k) becomes a recursion for each.
    """
    if memo[_BATCH] != batch:  # A part's sites mostly have one ratio.
        memo[_BATCH] = batch
        memo[_SPAN] = math.log(batch)
        for term in range(BATCH_TERMS):
            memo[term] = -math.expm1(-0.5 * memo[_SPAN] * (_ABSCISSAE[term] + 1.0))
    for term in range(BATCH_TERMS):
        memo[BATCH_TERMS + term] = 0.0


@kernel_inline
def add_batches(batch: float, memo: Floats, tail: float) -> float:
    """Return the share of units not met at once, given the tail at the next stock in turn."""
    filled = 0.0
    for term in range(BATCH_TERMS):
        memo[BATCH_TERMS + term] = memo[term] * memo[BATCH_TERMS + term] + 1.0 - tail
        filled += _WEIGHTS[term] * memo[BATCH_TERMS + term]
    return max(1.0 - filled * 0.5 * memo[_SPAN] / (batch - 1.0), tail)


@kernel_part
def unfilled_units(mean: float, scale: float, stock: int, batch: float, memo: Floats) -> float:
    """Return the share of units not met at once: 1 - E min(batch, (stock - X)+) / E batch."""
    start_batches(batch, memo)
    first = max(bulk_start(mean, scale), stock - int(BATCH_REACH * batch))
    mass, tail = locate(mean, scale, first)
    unfilled = 1.0
    for level in range(first, stock):
        mass, tail = advance(mean, scale, level, mass, tail)
        unfilled = add_batches(batch, memo, tail)
    return unfilled


def chance_within(mean: Floats, variance: Floats, most: Floats) -> Floats:
    """Return P(X <= most), for arrays."""
    from scipy.special import betainc, pdtr

    varied = variance > mean * (1 + 1e-9)
    excess = np.where(varied, variance - mean, 1.0)
    safe_mean = np.where(varied, mean, 1.0)
    binomial = betainc(safe_mean**2 / excess, np.maximum(most, 0) + 1, safe_mean / (safe_mean + excess))
    return np.where(most < 0, 0.0, np.where(varied, binomial, pdtr(np.maximum(most, 0), mean)))


def stop_loss_moments(mean: Floats, excess: Floats, stock: Floats) -> tuple[Floats, Floats]:
    """Return E(X - stock)+ and the mean of its square, for arrays."""
    scale = excess / mean
    # k P(k) and k (k - 1) P(k) are again negative binomials, one and two steps along.
    tails = [
        1 - chance_within(mean + steps * scale, (mean + steps * scale) * (1 + scale), stock - steps)
        for steps in range(3)
    ]
    second = (mean**2 + excess) * tails[2] + (1 - 2 * stock) * mean * tails[1] + stock**2 * tails[0]
    return np.maximum(mean * tails[1] - stock * tails[0], 0), second


@kernel_inline
def batches_per_unit(scale: float) -> float:
    """A negative binomial is a Poisson number of batches. This is their mean, for each unit of its own."""
    return math.log1p(scale) / scale if scale > 1e-12 else 1.0

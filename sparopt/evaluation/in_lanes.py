"""The chance of an empty pipeline, for four pipelines at once.

The C library's exponential and logarithm take one number at a time, so these are series. Each is right to
within a few units of the last digit.
"""

import math

import numpy as np

from sparopt.arrays import Floats
from sparopt.compiling import kernel_inline
from sparopt.lanes import Lanes, exponent_of, in_any, power_of_two, where

_LOG_TWO = math.log(2.0)
# The same in two pieces. The first is so short that a multiple of it is exact.
_LOG_TWO_HEAD = 0.6931471803691238
_LOG_TWO_TAIL = 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52  # A sum with this has no fraction.
_ROOT_TWO = math.sqrt(2.0)
# Each series has an even number of terms, from the lowest power up.
_EXP_TERMS = np.array([1 / math.factorial(power) for power in range(14)])
_ARTANH_TERMS = np.array([1 / (2 * power + 1) for power in range(10)])


@kernel_inline
def _series(terms: Floats, x: Lanes) -> Lanes:
    """Horner's rule over pairs of terms, which halves the steps that wait for one another."""
    square = x * x
    total = terms[-2] + terms[-1] * x
    for power in range(len(terms) - 4, -1, -2):
        total = total * square + (terms[power] + terms[power + 1] * x)
    return total


@kernel_inline
def _exp(x: Lanes) -> Lanes:
    """For x from -700 to 700."""
    doublings = (x * (1.0 / _LOG_TWO) + _ROUNDER) - _ROUNDER
    rest = (x - doublings * _LOG_TWO_HEAD) - doublings * _LOG_TWO_TAIL
    return _series(_EXP_TERMS, rest) * power_of_two(doublings)


@kernel_inline
def _log(x: Lanes) -> Lanes:
    """For x of 1 or more. Near 1 it is 2 artanh((x - 1) / (x + 1))."""
    doublings = exponent_of(x * _ROOT_TWO)
    near_one = x * power_of_two(0.0 - doublings)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    return doublings * _LOG_TWO + 2.0 * ratio * _series(_ARTANH_TERMS, ratio * ratio)


@kernel_inline
def chance_of_none(mean: Lanes, scale: Lanes) -> Lanes:
    """Return P(X = 0), for means of up to 700. `log_none` in distributions.py is its logarithm."""
    ratio = 1.0 + scale
    if not in_any(ratio > 1.0):
        return _exp(0.0 - mean)
    # Dividing by the scale as it was rounded in that sum cancels the rounding.
    batches = where(ratio > 1.0, _log(ratio) / (ratio - 1.0), 1.0)
    return _exp(0.0 - mean * batches)

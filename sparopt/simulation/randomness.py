"""Random draws as functions of a key, so that the units of one batch can share their fate."""

import math

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.compiling import kernel_inline, kernel_part

CONSTANT, EXPONENTIAL, LOGNORMAL = range(3)
TIMES = {"constant": CONSTANT, "exponential": EXPONENTIAL, "lognormal": LOGNORMAL}


@kernel_inline
def uniform(key: int, purpose: int) -> float:
    """Return a number strictly between 0 and 1, by the SplitMix64 mixing function."""
    bits = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(purpose) * np.uint64(0xD1B54A32D192ED03)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@kernel_inline
def _normal(key: int, purpose: int) -> float:
    radius = math.sqrt(-2.0 * math.log(uniform(key, purpose)))
    return radius * math.cos(2.0 * math.pi * uniform(key, -purpose))


@kernel_inline
def duration(mean: float, shape: int, sigma: float, key: int, purpose: int) -> float:
    """Draw a time with this mean: constant, exponential or lognormal."""
    if shape == CONSTANT or mean == 0.0:
        return mean
    if shape == EXPONENTIAL:
        return -mean * math.log(uniform(key, purpose))
    return mean * math.exp(sigma * _normal(key, purpose) - 0.5 * sigma * sigma)


@kernel_part
def gamma_time(mean: float, cv: float, key: int) -> float:
    """Draw a Gamma time, by Marsaglia and Tsang's method (2000).

    It draws with a shape that is one greater, and a further draw takes that off.
    """
    if cv < 1e-6:
        return mean
    shape = 1.0 / (cv * cv)
    purpose = 1 << 54
    middle = shape + 2.0 / 3.0
    while True:
        purpose += 3
        normal = _normal(key, purpose)
        cube = (1.0 + normal / math.sqrt(9.0 * middle)) ** 3
        allowed = 0.5 * normal * normal + middle * (1.0 - cube + math.log(max(cube, 1e-300)))
        if cube > 0.0 and math.log(uniform(key, purpose + 1)) < allowed:
            return float(mean / shape * middle * cube * uniform(key, purpose + 2) ** (1.0 / shape))


def batch_mean(ratio: Floats) -> Floats:
    """Return the mean size of a logarithmic batch with this variance-to-mean ratio."""
    return divide(ratio - 1, np.log(ratio), 1.0)


@kernel_inline
def batch_size(ratio: float, draw: float) -> int:
    """Return a logarithmic batch size, which gives demand this variance-to-mean ratio."""
    size = 1
    chance = (1.0 - 1.0 / ratio) / math.log(ratio)
    while draw > chance > 1e-18:
        draw -= chance
        chance *= (1.0 - 1.0 / ratio) * size / (size + 1)
        size += 1
    return size

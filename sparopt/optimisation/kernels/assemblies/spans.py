"""What a stock makes of a pipeline whose mean and excess are known only within a span."""

import math
from typing import NamedTuple

from sparopt.arrays import Floats, Record, record
from sparopt.compiling import kernel_inline, kernel_part
from sparopt.evaluation.distributions import (
    advance,
    backorders,
    backorders_excess,
    batches_per_unit,
    locate,
    scale_of,
    unfilled_units,
)
from sparopt.evaluation.laws.stop_loss import LUMPY

# A negative binomial, with its mass and its tail at the stock that it has been walked to.
WALK = record(real="mean scale mass tail")
WIDEST_SCALE = 1e3  # A higher ceiling is no use, and slow to work with.


class Span(NamedTuple):
    """Floors under a mean and an excess, and ceilings on them."""

    mean: float
    excess: float
    top_mean: float
    top_excess: float


@kernel_inline
def least_scale(pipeline: Span) -> float:
    return scale_of(pipeline.top_mean, pipeline.excess)


@kernel_inline
def most_scale(pipeline: Span) -> float:
    if pipeline.top_excess <= 1e-200:
        return 0.0
    return pipeline.top_excess / pipeline.mean if pipeline.mean > 0.0 else math.inf


@kernel_inline
def fewest_batches(pipeline: Span) -> float:
    """The mean of a pipeline of the least scale that has no more batches than the real one."""
    widest = most_scale(pipeline)
    if widest > WIDEST_SCALE:
        return 0.0
    return pipeline.mean * batches_per_unit(widest) / batches_per_unit(least_scale(pipeline))


@kernel_inline
def rises_from(excess: float, stock: int) -> float:
    """The mean from which backorders rise with the mean, at this excess and at any stock up to this one.

    That is where the shape, mean² ÷ excess, reaches both 1 and the stock less the mean.
    """
    if stock <= 1:
        return 0.0
    return max(math.sqrt(excess), math.sqrt(excess * (0.25 * excess + stock)) - 0.5 * excess)


@kernel_part
def start_walk(walk: Record, mean: float, scale: float, stock: int) -> None:
    walk.mean = mean
    walk.scale = scale
    walk.mass, walk.tail = locate(mean, scale, stock)


@kernel_inline
def step_walk(walk: Record, stock: int) -> None:
    """Walk from this stock to the next."""
    walk.mass, walk.tail = advance(walk.mean, walk.scale, stock, walk.mass, walk.tail)


@kernel_inline
def waiting(walk: Record, stock: int) -> float:
    return backorders(walk.mean, walk.scale, stock, walk.mass, walk.tail)


@kernel_inline
def waiting_excess(walk: Record, stock: int) -> float:
    return backorders_excess(walk.mean, walk.scale, stock, walk.mass, walk.tail)


@kernel_inline
def unfilled(walk: Record, stock: int, batch: float, memo: Floats) -> float:
    """The share of units that are not met at once."""
    if walk.mean <= 0.0:
        return 0.0
    if batch <= LUMPY:
        return float(walk.tail)
    return unfilled_units(walk.mean, walk.scale, stock, batch, memo)

"""How the shortages of one pipeline vary from one span of time to the next, while its level stays.

A pipeline's negative binomial is a Poisson whose mean is a Gamma. That Gamma is split in two: the share that
an uncertain rate explains lasts for the whole span, and the rest is drawn afresh each time that the pipeline
turns over.

A pipeline of X units is also the demand of one turn. If X passes the stock S, then X - S of those units have
waited, and so have some of the others, behind the demand of the turn before. That share of S is set so that
the mean is the evaluator's.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields

from sparopt.arrays import Array, Floats, Ints, divide, ranges
from sparopt.evaluation.distributions import chance_within, stop_loss_moments
from sparopt.network.model import Network

DRAWS = 4000
_MOST_LOOKS = 12
_MOST_POSITIONS = 64  # Of one order cycle.
_MOST_CORRECTION = 10.0


class Pipelines(NamedTuple):
    node: Ints
    stock: Floats
    lot: Ints
    mean: Floats
    passing: Floats  # The variance beyond Poisson that lumps cause.
    lasting: Floats  # The variance that an uncertain rate causes.
    looks: Floats  # The independent moments that the span is worth.
    backorders: Floats
    unfilled: Floats  # The units of one turn that wait.

    def only(self, chosen: Any) -> "Pipelines":
        return Pipelines._make(column[chosen] for column in self)

    @property
    def variance(self) -> Floats:
        return self.mean + self.passing + self.lasting


class Scatter(NamedTuple):
    """How one figure of each pipeline varies."""

    mean: Floats  # At one moment.
    variance: Floats
    correction: Floats  # The factor that gives the evaluator's own mean.
    looks: Floats

    def over_span(self, lines: Pipelines) -> tuple[Floats, Floats]:
        """Return the variance of the span's corrected mean: the part that lasts, and the part that passes."""
        lasts = lines.lasting / lines.variance
        variance = self.correction**2 * self.variance
        return variance * lasts, variance * (1 - lasts) / self.looks

    def narrowing(self, lines: Pipelines) -> Floats:
        """Return the factor by which a span of very many looks varies less than the few that are drawn."""
        lasts = lines.lasting / lines.variance
        drawn = lasts + (1 - lasts) / np.minimum(lines.looks, _MOST_LOOKS)
        return np.asarray(np.sqrt((lasts + (1 - lasts) / self.looks) / drawn))


class Shortages(NamedTuple):
    backorders: Scatter
    unfilled: Scatter
    behind: Floats  # The share of the stock's units that have waited too, in a turn that passes it.


def pipelines(network: Network, cells: Array, years: float) -> Pipelines:
    """Return the pipelines that are ever short, as seen over a span of these years."""
    chosen = (network.flow.own > 0) & (cells["backorders"] > 1e-9) & (cells["mean"] > 0)
    chosen &= cells["horizon_mean"] == 0  # Stock that must last has no steady state to stray from.
    cells = repack_fields(cells[["stock", "mean", "excess", "backorders", "unfilled"]])[chosen]
    mean = cells["mean"]
    excess = np.maximum(cells["excess"], 0)
    cv = np.where(
        np.isnan(network.flow.site_cv),
        network.parts.filled("rate_cv", 0)[network.nodes.part],
        network.flow.site_cv,
    )
    lasting = np.minimum((cv[chosen] * mean) ** 2, excess)
    # The variance of the mean of a moving sum, against that of one moment's.
    length = mean / network.flow.demand[chosen] / years
    kept = np.where(length < 1, length * (1 - length / 3), 1 - 1 / (3 * length))
    return Pipelines(
        node=np.flatnonzero(chosen),
        stock=cells["stock"].astype(float),
        lot=np.minimum(network.lots[chosen], cells["stock"] + 1),
        mean=mean,
        passing=excess - lasting,
        lasting=lasting,
        looks=1 / kept,
        backorders=cells["backorders"],
        unfilled=cells["unfilled"] * mean,
    )


def shortages(lines: Pipelines) -> Shortages:
    points = np.minimum(lines.lot, _MOST_POSITIONS)
    line = np.repeat(np.arange(len(points)), points)
    position = lines.stock[line] - np.floor((ranges(0, points) + 0.5) * (lines.lot / points)[line])
    mean = lines.mean[line]
    excess = (lines.passing + lines.lasting)[line]
    first, second = stop_loss_moments(mean, excess, position)
    passed = 1 - chance_within(mean, mean + excess, position)

    def over_cycle(values: Floats) -> Floats:
        return np.asarray(np.bincount(line, values, len(points)) / points)

    def scatter(first: Floats, second: Floats, promised: Floats, looks: Floats) -> Scatter:
        mean = over_cycle(first)
        correction = np.minimum(divide(promised, mean, 1.0), _MOST_CORRECTION)
        return Scatter(mean, np.maximum(over_cycle(second) - mean**2, 0), correction, looks)

    behind = np.clip(divide(lines.unfilled - over_cycle(first), over_cycle(position * passed)), 0, 1)
    also = behind[line] * position
    unfilled = first + also * passed, second + 2 * also * first + also**2 * passed
    return Shortages(
        scatter(first, second, lines.backorders, lines.looks),
        # Units that come singly do not all wait together, as a drawn turn has it, but in shorter spells.
        scatter(*unfilled, lines.unfilled, lines.looks * (1 + behind)),
        behind,
    )


def gamma_draws(rng: np.random.Generator, mean: float, variance: float, shape: tuple[int, ...]) -> Floats:
    if mean <= 0 or variance <= 1e-12 * mean**2:
        return np.full(shape, mean)
    return rng.gamma(mean**2 / variance, variance / mean, shape)


def drawn_spans(rng: np.random.Generator, pipeline: Pipelines, behind: float, order: Ints) -> Floats:
    """Return 3 × draws: one pipeline's mean backorders, units that wait in a turn, and units of a turn.

    A part's sites share one `order` of lasting draws.
    """
    mean = float(pipeline.mean)
    excess = float(pipeline.passing + pipeline.lasting)
    share = float(divide(pipeline.lasting, excess))
    looks = min(int(np.ceil(pipeline.looks)), _MOST_LOOKS)
    lasting = np.sort(gamma_draws(rng, share * mean, share * excess, (DRAWS,)))[order]
    passing = gamma_draws(rng, (1 - share) * mean, (1 - share) * excess, (looks, DRAWS))
    counts = rng.poisson(lasting + passing)
    position = (
        pipeline.stock - rng.integers(0, pipeline.lot, counts.shape) if pipeline.lot > 1 else pipeline.stock
    )
    # Unequal weights make so many draws worth a fractional number of them.
    first = (1 + np.sqrt(max(looks / float(pipeline.looks) - 1, 0) * (looks - 1))) / looks
    weights = np.append(first, np.full(looks - 1, (1 - first) / max(looks - 1, 1)))
    waiting = np.maximum(counts - position, 0)
    unfilled = waiting + behind * position * (waiting > 0)
    return np.array([np.einsum("l,ld->d", weights, figure) for figure in (waiting, unfilled, counts)])

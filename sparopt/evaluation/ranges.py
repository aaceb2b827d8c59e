"""How far the mean backorders over a span may stray from the promise.

A pipeline's negative binomial is a Poisson whose mean is a Gamma. That Gamma is split in two: the share that
an uncertain rate explains lasts for the whole span, and the rest is drawn afresh each time that the pipeline
turns over.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.recfunctions import repack_fields
from scipy.special import ndtri

from sparopt.arrays import Array, Bools, Floats, Ints, divide, ranges
from sparopt.evaluation.distributions import stop_loss_moments
from sparopt.network.model import Network

COVERAGE = 0.9
_DRAWS = 4000
_DRAWN_PIPELINES = 200  # Those that vary most. The sum of the others is taken as a Gamma.
_MOST_LOOKS = 12
_LEVEL_PIPELINES = 40_000  # So many, taken evenly, show what a common shift does to all of them.
_MOST_POSITIONS = 64  # Of one order cycle.


class Pipelines(NamedTuple):
    part: Ints
    stock: Floats
    lot: Ints
    mean: Floats
    passing: Floats  # The variance beyond Poisson that lumps cause,
    lasting: Floats  # and that an uncertain rate does.
    weight: Floats  # The share of the backorders that is counted.
    looks: Floats  # The independent moments that the span is worth.
    backorders: Floats

    def only(self, chosen: Any) -> "Pipelines":
        return Pipelines(self.part[chosen], *(each[chosen] for each in self[1:]))

    def moments(self, level: float = 1.0) -> tuple[Floats, Floats]:
        """The mean and variance of backorders at one moment, with all demand times `level`.

        A history cannot say whether a shift will come as more lumps or larger ones. Larger ones matter more.
        """
        points = np.minimum(self.lot, _MOST_POSITIONS)
        line = np.repeat(np.arange(len(points)), points)
        position = self.stock[line] - np.floor((ranges(0, points) + 0.5) * (self.lot / points)[line])
        each = stop_loss_moments(
            level * self.mean[line], level**2 * (self.passing + self.lasting)[line], position
        )
        first, second = (np.bincount(line, moment) / points for moment in each)
        return first, np.maximum(second - first**2, 0)


def _pipelines(network: Network, cells: Array, weight: Floats, years: float) -> Pipelines:
    chosen = (weight > 0) & (cells["backorders"] > 1e-9) & (cells["mean"] > 0)
    chosen &= cells["horizon_mean"] == 0  # Stock that must last has no steady state to stray from.
    cells = repack_fields(cells[["stock", "mean", "excess", "backorders"]])[chosen]
    part = np.nonzero(chosen)[0]
    mean, excess = cells["mean"], np.maximum(cells["excess"], 0)
    cv = np.where(
        np.isnan(network.flow.site_cv), network.parts.filled("rate_cv", 0)[:, None], network.flow.site_cv
    )
    lasting = np.minimum((cv[chosen] * mean) ** 2, excess)
    # The variance of the mean of a moving sum, against that of one moment's.
    length = mean / network.flow.demand[chosen] / years
    kept = np.where(length < 1, length * (1 - length / 3), 1 - 1 / (3 * length))
    figures = mean, excess - lasting, lasting, weight[chosen], 1 / kept, cells["backorders"]
    lot = np.minimum(network.lots[chosen], cells["stock"] + 1)
    return Pipelines(part, cells["stock"].astype(float), lot, *figures)


def _gamma(rng: np.random.Generator, mean: float, variance: float, shape: tuple[int, ...]) -> Floats:
    if mean <= 0 or variance <= 1e-12 * mean**2:
        return np.full(shape, mean)
    return rng.gamma(mean**2 / variance, variance / mean, shape)


def _drawn(rng: np.random.Generator, one: Pipelines, order: Ints) -> Floats:
    """One pipeline's mean backorders over the span. A part's sites share one `order` of lasting draws."""
    mean, excess = float(one.mean), float(one.passing + one.lasting)
    share, looks = float(divide(one.lasting, excess)), min(int(np.ceil(one.looks)), _MOST_LOOKS)
    lasting = np.sort(_gamma(rng, share * mean, share * excess, (_DRAWS,)))[order]
    counts = rng.poisson(lasting + _gamma(rng, (1 - share) * mean, (1 - share) * excess, (looks, _DRAWS)))
    if one.lot > 1:
        counts += rng.integers(0, one.lot, counts.shape)
    # Unequal weights make so many draws worth a fractional number of them.
    first = (1 + np.sqrt(max(looks / float(one.looks) - 1, 0) * (looks - 1))) / looks
    weights = np.append(first, np.full(looks - 1, (1 - first) / max(looks - 1, 1)))
    return np.asarray(np.einsum("l,ld->d", weights, np.maximum(counts - one.stock, 0)))


def _under_shifts(lines: Pipelines, means: Floats, drawn: Bools, levels: Floats) -> Floats:
    """The factor on all the backorders at each of these levels of demand."""
    stride = -(-len(means) // _LEVEL_PIPELINES)
    sampled = drawn | (np.arange(len(means)) % stride == 0)
    sample = lines.only(sampled)
    weight = sample.weight * np.where(drawn[sampled], 1, stride)
    shifted = [(weight * sample.moments(level)[0]).sum() for level in levels]
    return np.asarray(np.maximum(shifted, 1e-300) / max((weight * means[sampled]).sum(), 1e-300))


def backorders_range(network: Network, cells: Array, weight: Floats, years: float) -> tuple[float, float]:
    """The central 90% of the mean weighted backorders over these years. `cells` and `weight` are by node."""
    promise, lines = float((weight * cells["backorders"]).sum()), _pipelines(network, cells, weight, years)
    if not len(lines.part):
        return promise, promise
    rng, (means, variances) = np.random.default_rng(0), lines.moments()
    # Evaluators other than the negative binomial's keep their own means.
    lines = lines._replace(weight=lines.weight * np.minimum(divide(lines.backorders, means, 1.0), 10))
    lasts = lines.lasting / (lines.mean + lines.passing + lines.lasting)
    lasting, passing = (lines.weight**2 * variances * each for each in (lasts, (1 - lasts) / lines.looks))
    drawn = np.zeros(len(means), bool)
    drawn[np.argsort(-(lasting + passing), kind="stable")[:_DRAWN_PIPELINES]] = True
    rest = passing[~drawn].sum() + (np.bincount(lines.part, np.sqrt(lasting) * ~drawn) ** 2).sum()
    varying = (lines.weight * means).sum()
    totals = _gamma(rng, (lines.weight * means)[~drawn].sum(), rest, (_DRAWS,))
    orders = {part: rng.permutation(_DRAWS) for part in np.unique(lines.part[drawn])}
    for n in np.flatnonzero(drawn):
        one, mean = lines.only(n), means[n]
        # A span of very many looks varies less than the few that are drawn.
        narrower = (lasting[n] + passing[n]) / (
            one.weight**2 * variances[n] * (lasts[n] + (1 - lasts[n]) / min(one.looks, _MOST_LOOKS)) + 1e-300
        )
        totals += one.weight * (mean + np.sqrt(narrower) * (_drawn(rng, one, orders[one.part]) - mean))
    if network.level_spread and varying > 0:
        knots = np.linspace(-3, 3, 5)
        factors = _under_shifts(lines, means, drawn, np.exp(knots * network.level_spread))
        normal = ndtri((rng.permutation(_DRAWS) + 0.5) / _DRAWS)
        totals *= np.exp(np.interp(normal, knots, np.log(factors)))
    low, high = np.quantile(totals, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2]) + max(promise - varying, 0)
    return float(low), float(high)

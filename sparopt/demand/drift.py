"""Rates that move: how much of each part's past still counts, and how far its rate may yet stray.

Each kind of part forgets at one speed and strays by one amount. A kind is judged by how well it would have
foretold the history itself, a stretch at a time, and the share of each kind is fitted to all the parts.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Floats, Ints, divide
from sparopt.demand.empirical import Prior, fit_prior
from sparopt.demand.evidence import Evidence
from sparopt.demand.series import ENOUGH_PARTS, Series

# The weight of data one stretch old, and the power of its age. The last drops all but the latest months.
_SPEEDS = ((1.0, 1), (0.5, 1), (0.2, 1), (0.05, 1), (0.005, 2))
_STRAYS = (0.0, 0.02, 0.08, 0.3, 1.0)  # The squared CV of the coming rate about the present one.
_EVIDENCE = 5.0  # The gain in log-likelihood under which rates are taken as steady.


class Memory(NamedTuple):
    kept: float
    power: int = 1
    years: float = 1.0  # The age of data that weigh `kept`.

    def weights(self, ages: Floats) -> Floats:
        return np.asarray(self.kept ** ((np.maximum(ages, 0) / self.years) ** self.power))


class Kinds(NamedTuple):
    memories: list[Memory]
    memory: Ints  # Of each kind.
    prior_weight: Floats
    stray: Floats
    chance: Floats  # kinds × parts

    def mixed(self, shape: Floats, exposure: Floats, part: np.ndarray) -> tuple[Floats, Floats]:
        """Return the mean and shape of the mixture of these Gammas, which are kinds × rates."""
        means = divide(shape, exposure)
        chance = self.chance[:, part]
        mean = (chance * means).sum(axis=0)
        relative = divide(means, mean, 1.0)
        within = relative**2 * _spread(shape, self.stray[:, None])
        return mean, 1 / (chance * (within + (relative - 1) ** 2)).sum(axis=0)


def steady(forgetting: float, parts: int) -> Kinds:
    """Return a single kind of part, whose rate does not stray."""
    return Kinds([Memory(forgetting)], np.zeros(1, np.int64), np.ones(1), np.zeros(1), np.ones((1, parts)))


def _spread(shape: Floats, stray: Floats | float) -> Floats:
    return np.asarray(1 / shape + stray * (1 + 1 / shape))


def _log_chance(count: Floats, mean: Floats, excess: Floats) -> Floats:
    """Return the log-probability of a negative binomial count whose variance is mean × (1 + excess).

    A term in the count alone is left out.
    """
    size = mean / excess
    return np.asarray(
        gammaln(size + count) - gammaln(size) + count * np.log(excess) - (size + count) * np.log1p(excess)
    )


def _scores(series: Series, prior: Prior, memory: Memory, prior_weight: float) -> Floats:
    """Return strays × parts: the log-likelihood of each stretch, given all that came before it."""
    stretch = series.stretch
    ages = series.ages
    strays = np.array(_STRAYS)
    origins = np.arange(stretch, ages.max() - 0.9 * stretch + 1e-9, stretch / 2)[:12, None] - 1e-9
    before = ages > origins
    weights = np.vstack([before * memory.weights(ages - origins), ~before & (ages > origins - stretch)])
    past, coming = np.split(series.weighted(series.failures, weights), 2)
    span, ahead = np.split(series.weighted(series.exposure, weights), 2)
    shape = prior_weight * prior.shape + past
    means = divide(shape, prior_weight * prior.exposure + span) * ahead
    scores = np.zeros((len(strays), series.parts))
    for origin, known in enumerate((means > 0) & (span > 0)):
        mean = means[origin, known]
        # The stretches overlap by half, so each counts half.
        scores[:, known] += (
            _log_chance(coming[origin, known], mean, mean * _spread(shape[origin, known], strays[:, None]))
            / 2
        )
    return scores


def _prior_weight(series: Series, prior: Prior, evidence: Evidence) -> float:
    """Return the weight of the prior for a rate that moves.

    Moving rates differ more in the last stretch than over the whole history, so their prior is wider.
    """
    last = series.only(series.ages[series.period] < series.stretch - 1e-9)
    return min((fit_prior(last, evidence).usual_shape or np.inf) / prior.usual_shape, 1.0)


def fit_kinds(series: Series, prior: Prior, evidence: Evidence, forgetting: float | None) -> Kinds:
    """Fit the share of each kind of part.

    `forgetting` is the user's, if given. The first kind is the steady one.
    """
    plain = steady(1.0 if forgetting is None else forgetting, series.parts)
    if not prior.usual_shape:
        return plain
    speeds = (
        [Memory(kept, power, series.stretch) for kept, power in _SPEEDS]
        if forgetting is None
        else plain.memories
    )
    weights = np.append(1.0, np.full(len(speeds) - 1, _prior_weight(series, prior, evidence)))
    scores = np.concatenate(
        [_scores(series, prior, memory, weight) for memory, weight in zip(speeds, weights, strict=True)]
    )
    judged = scores.any(axis=0)
    if judged.sum() < ENOUGH_PARTS:
        return plain
    likely = np.exp(scores - scores.max(axis=0)) + 1e-300
    shares = np.full(len(scores), 1 / len(scores))
    of_judged = likely[:, judged]
    for _ in range(200):  # Expectation-maximisation.
        shares *= np.einsum("kp,p->k", of_judged, 1 / np.einsum("k,kp->p", shares, of_judged)) / judged.sum()
    if np.log(shares @ of_judged / of_judged[0]).sum() < _EVIDENCE:
        return plain
    chance = shares[:, None] * likely
    return Kinds(
        speeds,
        np.repeat(np.arange(len(speeds)), len(_STRAYS)),
        np.repeat(weights, len(_STRAYS)),
        np.tile(_STRAYS, len(speeds)),
        chance / chance.sum(axis=0),
    )

"""Rates that move: how much of each part's past still counts, and how far its rate may yet stray.

Each kind of part forgets at one speed and strays by one amount. A kind is judged by how well it would have
foretold the history itself, a stretch at a time, and the share of each kind is fitted to all the parts.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Floats, divide
from sparopt.demand.empirical import ENOUGH_PARTS, Borrowed, Series, population

_KEPT = (1.0, 0.5, 0.2, 0.05, 0.005)  # The weight of data one stretch old.
_STRAYS = (0.0, 0.02, 0.08, 0.3, 1.0)  # The squared CV of the coming rate about the present one.
_EVIDENCE = 5.0  # The gain in log-likelihood under which rates are taken as steady.


class Kinds(NamedTuple):
    forgetting: Floats  # Of each kind: the weight of data a year old.
    prior_weight: Floats
    stray: Floats
    chance: Floats  # kinds × parts

    def mixed(self, shape: Floats, exposure: Floats, part: np.ndarray) -> tuple[Floats, Floats]:
        """The mean and shape of the mixture of these Gammas, which are kinds × rates."""
        means, chance = divide(shape, exposure), self.chance[:, part]
        mean = (chance * means).sum(axis=0)
        relative = divide(means, mean, 1.0)
        within = relative**2 * _spread(shape, self.stray[:, None])
        return mean, 1 / (chance * (within + (relative - 1) ** 2)).sum(axis=0)


def steady(forgetting: float, parts: int) -> Kinds:
    return Kinds(np.array([forgetting]), np.ones(1), np.zeros(1), np.ones((1, parts)))


def _spread(shape: Floats, stray: Floats | float) -> Floats:
    return np.asarray(1 / shape + stray * (1 + 1 / shape))


def _log_chance(count: Floats, mean: Floats, excess: Floats) -> Floats:
    """Of a negative binomial with the variance mean × (1 + excess), but for a term in the count alone."""
    size = mean / excess
    return np.asarray(
        gammaln(size + count) - gammaln(size) + count * np.log(excess) - (size + count) * np.log1p(excess)
    )


def _scores(series: Series, borrowed: Borrowed, forgetting: float, prior_weight: float) -> Floats:
    """strays × parts: the log-likelihood of each stretch, given all that came before it."""
    stretch, ratio, strays = series.stretch, borrowed.past_ratio, np.array(_STRAYS)
    scores = np.zeros((len(strays), series.parts))
    for origin in np.arange(stretch, series.age.max() - 0.9 * stretch + 1e-9, stretch / 2)[:12] - 1e-9:
        before = series.age > origin
        coming = series.only(~before & (series.age > origin - stretch))
        past = series.only(before)
        weight = forgetting ** (past.age - origin) / ratio[past.part]
        shape = prior_weight * borrowed.shape + past.total(weight * past.failures)
        exposure = prior_weight * borrowed.exposure + past.total(weight * past.exposure)
        mean = divide(shape, exposure) * coming.total(coming.exposure)
        known = (mean > 0) & (past.total(past.exposure) > 0)
        excess = ratio[known] - 1 + mean[known] * _spread(shape[known], strays[:, None])
        # The stretches overlap by half, so each counts half.
        scores[:, known] += _log_chance(coming.total(coming.failures)[known], mean[known], excess) / 2
    return scores


def _prior_weight(series: Series, borrowed: Borrowed) -> float:
    """Moving rates differ more in the last stretch than over the whole history, so their prior is wider."""
    last, ratio = series.only(series.age < series.stretch - 1e-9), borrowed.past_ratio
    shape = population(last.total(last.failures) / ratio, last.total(last.exposure) / ratio)[0]
    return min(shape / borrowed.shape, 1.0)


def fit_kinds(series: Series, borrowed: Borrowed, forgetting: float | None) -> Kinds:
    """`forgetting` is the user's, if given. The first kind is the steady one."""
    plain = steady(1.0 if forgetting is None else forgetting, series.parts)
    if not borrowed.exposure:
        return plain
    speeds = np.array(_KEPT) ** (1 / series.stretch) if forgetting is None else plain.forgetting
    weights = np.append(1.0, np.full(len(speeds) - 1, _prior_weight(series, borrowed)))
    scores = np.concatenate([_scores(series, borrowed, *each) for each in zip(speeds, weights, strict=True)])
    if (judged := scores.any(axis=0)).sum() < ENOUGH_PARTS:
        return plain
    likely, shares = np.exp(scores - scores.max(axis=0)) + 1e-300, np.full(len(scores), 1 / len(scores))
    each = likely[:, judged]
    for _ in range(200):  # Expectation-maximisation.
        shares *= np.einsum("kp,p->k", each, 1 / np.einsum("k,kp->p", shares, each)) / judged.sum()
    if np.log(shares @ each / each[0]).sum() < _EVIDENCE:
        return plain
    chance = shares[:, None] * likely
    return Kinds(
        np.repeat(speeds, len(_STRAYS)),
        np.repeat(weights, len(_STRAYS)),
        np.tile(_STRAYS, len(speeds)),
        chance / chance.sum(axis=0),
    )

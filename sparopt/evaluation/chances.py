"""Whole distributions, for the exact evaluator. Each is an array of the chances of 0, 1, 2 and more units."""

import numpy as np

from sparopt.arrays import Floats


def poisson(mean: float) -> Floats:
    from scipy.special import gammaln, xlogy

    units = np.arange(int(mean + 10 * np.sqrt(mean) + 25))
    return trimmed(np.exp(xlogy(units, mean) - mean - gammaln(units + 1)))


def trimmed(chances: Floats) -> Floats:
    return chances[: np.flatnonzero(chances > 1e-22).max(initial=0) + 1]


def own_pipeline(mean: float, lot: int) -> Floats:
    """Return the distribution of a pipeline's fixed term, with the units that wait to make up an order."""
    return np.convolve(poisson(mean), np.full(lot, 1 / lot))


def beyond(pipeline: Floats, stock: int) -> Floats:
    """Return the distribution of what a pipeline passes the stock by."""
    return np.concatenate([[pipeline[: stock + 1].sum()], pipeline[stock + 1 :]])


def share_of(backorders: Floats, share: float) -> Floats:
    """Return the distribution of one source's backorders, where each belongs to it with this probability."""
    from scipy.special import gammaln, xlog1py, xlogy

    if share >= 1:
        return backorders
    total = np.arange(len(backorders))[:, None]
    own = np.arange(len(backorders))
    others = np.maximum(total - own, 0)
    factorial = gammaln(own + 1)
    binomial = np.exp(
        factorial[total] - factorial - factorial[others] + xlogy(own, share) + xlog1py(others, -share)
    )
    return np.asarray(backorders @ (binomial * (own <= total)))

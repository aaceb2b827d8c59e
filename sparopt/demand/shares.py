"""How a part's requests fall among its sites: a Dirichlet-multinomial, fitted to all the parts together.

A part's prior shares are in proportion to its sites' sizes. How closely parts keep to those is not known,
so the concentration is a mixture, whose weights are those that make all the counts likeliest.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Floats, Ints, divide

# What the prior is worth, in requests at each site. The first two are the wide components.
_CONCENTRATIONS = np.array([0.3, 0.7, 1.5, 3.0, 7.0, 20.0, 100.0])
_LEAST_WEIGHTS = np.array([0.02, 0.03, 0.0, 0.0, 0.0, 0.0, 0.0])
_EVEN_PARTS = 1.0  # Each component starts with so many parts, so that a few cannot rule it out.
_TELLING_REQUESTS = 10.0  # A busier part has no more say in the sites' sizes.
_SIZE_ROUNDS = 30
_MIXTURE_ROUNDS = 100


class Pairs(NamedTuple):
    """Parts at sites, and the years for which each was observed."""

    part: Ints
    site: Ints
    years: Floats

    def over_part(self, values: Floats) -> Floats:
        """Return, for each pair, the total over all the pairs of its part."""
        return np.asarray(np.bincount(self.part, values)[self.part])


class Shares(NamedTuple):
    """Each array has an entry for each pair of a part and a site."""

    lift: Floats  # Its expected share, over its prior share.
    doubt: Floats  # The squared CV of that share.
    prior_doubt: Floats  # That squared CV before the part's own requests were counted.


def site_sizes(pairs: Pairs, requests: Floats) -> Floats:
    """Return for each pair, how busy its site is beside the others that carry the same parts.

    The sizes of an average part's sites add up to 1.
    """
    counts = requests * np.minimum(divide(_TELLING_REQUESTS, pairs.over_part(requests)), 1.0)
    by_part = pairs.over_part(counts)
    by_site = np.bincount(pairs.site, counts)
    size = np.ones(len(by_site))
    for _ in range(_SIZE_ROUNDS):  # Iterative proportional fitting. One request each keeps quiet sites in.
        rate = by_part / pairs.over_part(size[pairs.site] * pairs.years)
        size = (by_site + 1) / (np.bincount(pairs.site, rate * pairs.years) + 1)
    return np.asarray(size[pairs.site] * len(np.unique(pairs.part)) / size[pairs.site].sum())


def _log_chances(pairs: Pairs, requests: Floats, unit_prior: Floats) -> Floats:
    """Return the log-likelihood of each part's counts under each component, less a term in the
    counts alone.
    """
    total = np.bincount(pairs.part, requests)
    sites = np.maximum(np.bincount(pairs.part), 1)
    used = requests > 0
    logs = []
    for concentration in _CONCENTRATIONS:
        alpha = concentration * unit_prior[used]
        whole = concentration * sites
        ways = np.bincount(pairs.part[used], gammaln(alpha + requests[used]) - gammaln(alpha), len(total))
        logs.append(ways + gammaln(whole) - gammaln(whole + total))
    return np.array(logs)


def likeliest_weights(likely: Floats, even_parts: float) -> Floats:
    """Return a mixture's weights, by expectation-maximisation. `likely` is components × parts."""
    weights = np.full(len(likely), 1 / len(likely))
    for _ in range(_MIXTURE_ROUNDS):
        members = weights * np.einsum("kp,p->k", likely, 1 / np.einsum("k,kp->p", weights, likely))
        weights = (members + even_parts) / (members + even_parts).sum()
    return weights


def _moments(pairs: Pairs, requests: Floats, unit_prior: Floats, chance: Floats) -> tuple[Floats, Floats]:
    """Return the mean and the squared CV of each pair's share. `chance` is components × parts."""
    mean, square = np.zeros((2, len(requests)))
    for concentration, of_part in zip(_CONCENTRATIONS, chance, strict=True):
        alpha = concentration * unit_prior + requests
        whole = pairs.over_part(alpha)
        weighed = of_part[pairs.part] * alpha / whole
        mean += weighed
        square += weighed * (alpha + 1) / (whole + 1)
    return mean, np.maximum(square / mean**2 - 1, 0.0)


def fit_shares(pairs: Pairs, requests: Floats, size: Floats) -> Shares:
    exposure = size * pairs.years
    prior = exposure / pairs.over_part(exposure)
    unit_prior = prior * pairs.over_part(np.ones(len(prior)))
    logs = _log_chances(pairs, requests, unit_prior)
    likely = np.exp(logs - logs.max(axis=0)) + 1e-300
    telling = (np.bincount(pairs.part) > 1) & (np.bincount(pairs.part, requests) > 1)
    fitted = likeliest_weights(likely[:, telling], _EVEN_PARTS)
    weights = (_LEAST_WEIGHTS + (1 - _LEAST_WEIGHTS.sum()) * fitted)[:, None]
    chance = weights * likely
    mean, doubt = _moments(pairs, requests, unit_prior, chance / chance.sum(axis=0))
    _, prior_doubt = _moments(pairs, 0 * requests, unit_prior, np.broadcast_to(weights, likely.shape))
    return Shares(mean / prior, doubt, prior_doubt)

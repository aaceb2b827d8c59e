"""What a stock makes of one pipeline, found by summing whole distributions. It shares no code with sparopt.

Brute force meets the same pipeline in plan after plan, so these functions remember their answers.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import stats

remembered = lru_cache(maxsize=20_000)

# With no transit, an empty shelf is still empty while all is calm, so the calm pipeline is never quite 0.
_SHORTEST = 1e-100


class Wait(NamedTuple):
    """The backorders B of one part at one site."""

    mean: float = 0.0
    variance: float = 0.0
    covariance: float = 0.0  # With the part's Gamma factor.
    fill: float = 1.0
    triples: float = 0.0  # E B (B - 1) (B - 2), at a site that buys in lots.
    spells: tuple = ()  # Under such a site: the chance of a spell, and the waits outside one and in one.


class Pipeline(NamedTuple):
    """The units of one part that one site is owed."""

    fixed: float  # The mean number in repair, in transit or on order.
    sources: tuple[tuple[float, Wait], ...]  # What it waits for, each with its share of that one's demand.
    ratio: float = 1.0  # The demand's variance ÷ mean.
    cv: float = 0.0  # That of the uncertain rate.

    @property
    def mean(self):
        return self.fixed + sum(share * source.mean for share, source in self.sources)

    def moments(self):
        """Its mean, its variance, and its covariance with the part's Gamma factor."""
        variance = self.ratio * self.fixed + (self.cv * self.fixed) ** 2
        covariances = [self.cv**2 * self.fixed]
        for share, source in self.sources:
            variance += self.ratio * share * (1 - share) * source.mean + share**2 * source.variance
            covariances.append(share * source.covariance)
        if self.cv:
            variance += (sum(covariances) ** 2 - sum(term**2 for term in covariances)) / self.cv**2
        return self.mean, max(variance, self.mean), sum(covariances)


@remembered
def masses(mean, variance):
    """P(X = 0), P(X = 1), ... until nothing is left. X is negative binomial, or Poisson."""
    if mean <= 0:
        return np.ones(1)
    units = np.arange(int(mean + 12 * math.sqrt(variance) + 45 * variance / mean))
    if variance > mean * (1 + 1e-8):  # Nearer than this, scipy's negative binomial loses its digits.
        return stats.nbinom.pmf(units, mean**2 / (variance - mean), mean / variance)
    return stats.poisson.pmf(units, mean)


@remembered
def backorder_moments(mean, variance, stock):
    """The mean and variance of (X - stock)+, and its covariance with X."""
    mass = masses(mean, variance)
    units = np.arange(len(mass))
    short = np.maximum(units - stock, 0)
    expected = float(mass @ short)
    return expected, float(mass @ (short - expected) ** 2), float(mass @ (short * (units - mean)))


def backorder_masses(mean, variance, stock):
    """The distribution of (X - stock)+."""
    mass = masses(mean, variance)
    return np.append(mass[: stock + 1].sum(), mass[stock + 1 :])


@remembered
def fill_rate(mean, variance, stock, ratio=1.0):
    """E min(batch, (stock - X)+) / E batch, for batches of logarithmic size."""
    if mean <= 0:
        return 1.0
    below = masses(mean, variance)[:stock]
    if ratio == 1:
        return float(below.sum())
    mean_batch = (ratio - 1) / math.log(ratio)
    return float(below @ _filled_of_a_batch(stock, ratio)[::-1][: len(below)]) / mean_batch


@remembered
def _filled_of_a_batch(most, ratio):
    """E min(batch, 1), E min(batch, 2), ..."""
    return np.cumsum(stats.logser.sf(np.arange(most), 1 - 1 / ratio))


@remembered
def bop(mean, stock):
    """The backorder probability of Bluvband and Shahaf, equation 12."""
    if mean <= 0:
        return 0.0
    mass = masses(mean, mean)[1:]
    orders = np.arange(1, len(mass) + 1)
    return float(mass @ (np.maximum(orders - stock, 0) / orders) / mass.sum())


@remembered
def one_for_one(pipeline, stock, evaluator):
    """The wait at a site that reorders each unit as it is used."""
    mean, variance, covariance = pipeline.moments()
    if mean <= 0:
        return Wait()
    if evaluator != "vari-metric":
        expected = backorder_moments(mean, mean, stock)[0]
        discount = bop(mean, stock) if evaluator == "bop" else 1.0
        return Wait(discount * expected, fill=fill_rate(mean, mean, stock))
    expected, spread, together = backorder_moments(mean, variance, stock)
    # More requests come when the rate is high, so the pipeline that they meet is longer.
    longer = 1 + max(pipeline.cv**2, covariance / mean)
    fill = fill_rate(longer * mean, longer * variance, stock, pipeline.ratio)
    return Wait(expected, spread, covariance * together / variance, fill)


def positions(stock, lot):
    """The stock positions of a site that buys in lots. Each is as likely as the next."""
    return range(stock, stock - lot, -1)


@remembered
def in_lots(pipeline, stock, lot, evaluator):
    """The wait at a top site that buys in lots, which is a mixture over its stock positions."""
    waits = [one_for_one(pipeline, position, evaluator) for position in positions(stock, lot)]
    mean, within, covariance, fill = np.mean([wait[:4] for wait in waits], axis=0).tolist()
    between = np.var([wait.mean for wait in waits])
    triples = 0.0
    if evaluator == "vari-metric" and mean >= 1e-12:
        moments = pipeline.moments()[:2]
        triples = np.mean([_triples(*moments, position) for position in positions(stock, lot)])
    return Wait(mean, float(within + between), covariance, fill, float(triples))


@remembered
def _triples(mean, variance, stock):
    mass = masses(mean, variance)
    short = np.maximum(np.arange(len(mass)) - stock, 0)
    return mass @ (short * (short - 1) * (short - 2))


class _Spells(NamedTuple):
    """A pipeline as a mixture of two: while all is calm, and during a spell in which the top site is out."""

    chance: float  # Of a spell.
    met: float  # The share of requests that come during a spell.
    longer: float  # The factor by which the pipeline that a request meets is longer.
    calm: tuple[float, float]  # A mean and a variance.
    spell: tuple[float, float]


def _waiting_only_for(pipeline, *sources):
    """The pipeline's mean and variance, if these were its sources."""
    return pipeline._replace(fixed=max(pipeline.fixed, _SHORTEST), sources=sources).moments()[:2]


def _spells_under_the_top(pipeline):
    """The top site's backorders are 0, or else a negative binomial, with the same first three moments."""
    ((share, top),) = pipeline.sources
    pairs = top.variance + top.mean**2 - top.mean
    size = max(min(2 * pairs / top.mean - top.triples / pairs, pairs / top.mean), top.mean)
    chance = top.mean / size
    added = share * size

    mean, variance, covariance = pipeline.moments()
    calm_mean, calm_variance = _waiting_only_for(pipeline)
    spell_mean = pipeline.fixed + added
    spell_variance = (variance - (1 - chance) * calm_variance) / chance - (1 - chance) * added**2
    longer = 1 + pipeline.cv**2
    met = min(max(((mean + covariance) / longer - pipeline.fixed) / added, chance), 1)
    calm = (calm_mean, calm_variance)
    spell = (spell_mean, max(spell_variance, spell_mean))
    return _Spells(chance, met, longer, calm, spell)


def _spells_further_down(pipeline):
    """Each case waits for the supplier's. The two share the variance that is left, by their means."""
    ((share, supplier),) = pipeline.sources
    chance, *supplier_cases = supplier.spells
    mean, variance, covariance = pipeline.moments()
    means, variances = np.transpose([_waiting_only_for(pipeline, (share, case)) for case in supplier_cases])
    explained = np.array([1 - chance, chance]) @ (variances + (means - mean) ** 2)
    variances = variances + max(variance - explained, 0) * means / mean
    longer = 1 + max(pipeline.cv**2, covariance / mean)
    calm, spell = zip(means.tolist(), variances.tolist(), strict=True)
    return _Spells(chance, chance, longer, calm, spell)


@remembered
def in_spells(pipeline, stock):
    """The wait at a site under one that buys in lots. Its one source is its supplier."""
    ((_, supplier),) = pipeline.sources
    spells = _spells_under_the_top(pipeline) if supplier.triples else _spells_further_down(pipeline)
    calm = Wait(*backorder_moments(*spells.calm, stock)[:2])
    spell = Wait(*backorder_moments(*spells.spell, stock)[:2])

    def mixed(in_calm, in_spell, chance=spells.chance):
        return (1 - chance) * in_calm + chance * in_spell

    def fill_in(mean, variance):
        return fill_rate(spells.longer * mean, spells.longer * variance, stock, pipeline.ratio)

    waiting = mixed(calm.mean, spell.mean)
    square = mixed(calm.variance + calm.mean**2, spell.variance + spell.mean**2)
    mean, variance, covariance = pipeline.moments()
    return Wait(
        mean=waiting,
        variance=square - waiting**2,
        covariance=covariance * (square + (stock - mean) * waiting) / variance,
        fill=mixed(fill_in(*spells.calm), fill_in(*spells.spell), spells.met),
        spells=(spells.chance, calm, spell),
    )

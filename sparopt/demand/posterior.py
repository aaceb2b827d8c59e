"""Each rate's prior, updated by the history."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.demand.calibration import Options, calibrate, stated_priors
from sparopt.demand.drift import Kinds, steady
from sparopt.demand.exposure import Exposure, exposure_of
from sparopt.demand.grids import site_cv_grid
from sparopt.demand.history import ALL_SITES, History, listed_in
from sparopt.demand.joint_fit import read_together
from sparopt.demand.plants import Plants, by_plant
from sparopt.demand.series import Series
from sparopt.demand.shares import Shares
from sparopt.demand.shifts import shift_warnings
from sparopt.demand.sizes import Sizes
from sparopt.errors import Findings, count, noted, some
from sparopt.evaluation.distributions import chance_within
from sparopt.network.model import Network

_CONFLICT = 0.005  # The prior's own chance of data this far out, on one side.


@dataclass(frozen=True)
class Posterior:
    """One entry for each rate: a part's, or a part's at a site. All are of the factor on the stated rate."""

    exposure: Exposure
    part: Ints
    site: Ints
    prior_shape: Floats
    prior_exposure: Floats  # Gamma's β.
    failures: Floats  # As observed.
    expected: Floats
    shape: Floats
    mean: Floats
    variance_to_mean: Floats  # By part; NaN where it is neither given nor estimated.
    calibration: pd.DataFrame
    level_spread: float  # Of the logarithm of a factor common to all parts, over the coming year.
    level_lag: float  # A further spread where the rates lag behind a trend: upwards, or if negative down.
    part_spread: Floats  # Of each part's own factor, beyond those and its CV.
    evidence_used: frozenset[str]

    @property
    def cv(self) -> Floats:
        return np.asarray(self.shape**-0.5)


def _rates_to_estimate(
    network: Network,
    exposure: Exposure,
    history: History,
    wanted: Bools,
    per_site: Bools,
    findings: Findings,
) -> tuple[Ints, Ints, Ints]:
    """Return the part and site of each rate, and the rate that each entry belongs to."""
    own = network.nodes.any_by_part(network.flow.own)
    local = per_site & wanted
    pooled = np.bincount(history.part, history.site == ALL_SITES, len(wanted)) > 0
    inside = np.isin(np.arange(len(wanted)), network.structure.child)
    apart = local & ~(pooled & (len(network.sites) > 1)) & (own | ~inside) & (len(network.sites) > 1)
    kept = local & ~apart & (len(network.sites) > 1)
    if kept.any():
        names = list(network.parts["part"][kept])
        text = (
            f"one rate is kept for {some(names)}: a site's own needs history by site, "
            "and a part that is removed from systems"
        )
        findings.warn("one-rate-kept", text, parts=names)
    chosen = np.column_stack([exposure.yearly > 0, wanted & ~apart])
    chosen[history.part, history.site] |= history.site != ALL_SITES
    chosen[:, :-1] &= apart[:, None]
    part, site = np.nonzero(chosen)
    number = np.cumsum(chosen).reshape(chosen.shape) - 1
    entry = number[history.part, np.where(apart[history.part], history.site, -1)]
    return part, np.where(site == len(network.sites), ALL_SITES, site), entry


def _updated(
    kinds: Kinds, requests: Series, prior_shape: Floats, prior_exposure: Floats, part: Ints, own: Bools
) -> tuple[Floats, Floats]:
    """Return the mean and shape of the `own` rates."""
    weights = np.array([memory.weights(requests.ages) for memory in kinds.memories])
    counted, span = (
        requests.weighted(values, weights)[:, own][kinds.memory]
        for values in (requests.failures, requests.exposure)
    )
    trust = kinds.prior_weight[:, None]
    return kinds.mixed(trust * prior_shape[own] + counted, trust * prior_exposure[own] + span, part[own])


def update(network: Network, history: History, options: Options, findings: Findings) -> Posterior:
    """Return the posterior of each rate, given the history."""
    exposure = exposure_of(network, history)
    members = by_plant(network, history, exposure)
    per_site = (options.per_site | network.nodes.any_by_part(~np.isnan(network.flow.site_cv))) & ~members
    if not members.any():
        return _update(network, history, exposure, per_site, options, findings)[0]
    plants = Plants.of(members, history, len(network.sites), options.forgetting)
    exposure = plants.exposed(exposure)
    whole, sizes = _update(network, plants.added_up(history, exposure), exposure, per_site, options, findings)
    stated = network.parts["variance_to_mean"]
    whole = replace(whole, variance_to_mean=np.where(np.isnan(stated), plants.lumpiness(sizes.ratio), stated))
    return _shared_out(whole, plants, plants.shares(sizes))


def _widened(shape: Floats, doubt: Floats) -> Floats:
    """Return the shape of the Gamma for a rate times an independent share, which has this squared CV."""
    return shape / (1 + doubt * (1 + shape))


def _shared_out(whole: Posterior, plants: Plants, shares: Shares) -> Posterior:
    """Return the posterior with a rate for each of the plants' pairs, in place of one for its part."""
    pairs = plants.pairs
    kept = ~plants.members[whole.part]
    own = np.searchsorted(whole.part, pairs.part)
    prior_shape = _widened(whole.prior_shape[own], shares.prior_doubt)
    by_site = {
        "part": pairs.part,
        "site": pairs.site,
        "prior_shape": prior_shape,
        "prior_exposure": whole.prior_exposure[own] * shares.lift * prior_shape / whole.prior_shape[own],
        "failures": plants.units,
        "expected": plants.size * shares.lift * pairs.years,
        "shape": _widened(whole.shape[own], shares.doubt),
        "mean": whole.mean[own],
    }
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(whole, name)[kept], values]) for name, values in by_site.items()
    }
    return replace(whole, exposure=plants.exposed(whole.exposure, shares.lift), **arrays)


def _update(
    network: Network,
    history: History,
    exposure: Exposure,
    per_site: Bools,
    options: Options,
    findings: Findings,
) -> tuple[Posterior, Sizes]:
    """Return the posterior, and the sizes of requests.

    `per_site` are the parts whose sites are to have independent rates.
    """
    parts = network.parts
    expected = exposure.expected(history, findings)
    fresh = np.ones(len(history), bool)
    omega = np.full(len(parts), options.omega)
    delta = np.full(len(parts), options.delta)
    calibration = pd.DataFrame(columns=["part", "ratios", "omega", "delta"])
    if options.calibrate:
        omega, delta, used, calibration = calibrate(
            network, history, expected, exposure.stated, options, findings
        )
        fresh = ~used | parts.given("rate_cv")[history.part]
    fresh &= ~_counted_already(network, history, exposure, findings)
    seen = np.bincount(history.part, expected > 0, len(parts)) > 0
    _warn_of_unobserved(network, exposure, seen, findings)
    wanted = seen | (exposure.stated & options.chosen)
    kept = wanted[history.part]
    history = history.take(kept)
    expected = expected[kept]
    fresh = fresh[kept]
    shape, mean = stated_priors(network, wanted & exposure.stated, omega, delta, options, findings)
    part, site, entry = _rates_to_estimate(network, exposure, history, wanted, per_site, findings)
    site_cv = np.where(site == ALL_SITES, np.nan, site_cv_grid(network)[part, site])
    prior_shape = np.where(np.isnan(site_cv), shape[part], divide(1, site_cv**2, 1e18))
    prior_exposure = prior_shape / np.where(np.isnan(site_cv), mean[part], 1.0)

    whole = Series.of(history.part, history.failures, expected, history.age, len(parts))
    series = (
        whole if fresh.all() else replace(whole, failures=fresh * whole.failures, exposure=fresh * expected)
    )
    bare = [seen & ~exposure.stated & (exposure.hourly == hourly) for hourly in (False, True)]
    requests, sizes, peer_groups, spread, lag, shifts = read_together(
        network, history, whole, series, [members for members in bare if members.any()], options, findings
    )
    groups = [
        (exposure.stated, steady(1.0 if options.forgetting is None else options.forgetting, len(parts)))
    ]
    for members, prior, kinds, _ in peer_groups:
        own = members[part]
        prior_shape[own] = prior.shape[part[own]]
        prior_exposure[own] = (prior.exposure / sizes.mean)[part[own]]
        groups.append((members, kinds))

    by_rate = replace(
        requests, part=entry, parts=len(part), exposure=requests.exposure / sizes.mean[series.part]
    )
    mean, shape = np.zeros((2, len(part)))
    for members, kinds in groups:
        own = members[part]
        mean[own], shape[own] = _updated(kinds, by_rate, prior_shape, prior_exposure, part, own)
    shape = _widened(shape, sizes.doubt[part])
    observed = by_rate.total(series.failures), by_rate.total(series.exposure)
    drawn_on = frozenset(name for peers in peer_groups for name in peers.evidence_used)
    planned = _by_part(part, mean, observed[1], len(parts))
    doubt = _by_part(part, np.log1p(1 / shape), observed[1], len(parts))
    posterior = Posterior(
        exposure,
        part,
        site,
        prior_shape,
        prior_exposure,
        *observed,
        shape,
        mean,
        sizes.ratio,
        calibration,
        spread,
        lag,
        shifts.beyond(spread**2 + lag**2 + doubt),
        drawn_on,
    )
    _warn_of_conflicts(network, posterior, findings)
    findings.warnings += shift_warnings(network, shifts, planned, exposure.yearly.sum(axis=1))
    return posterior, sizes


def _counted_already(network: Network, history: History, exposure: Exposure, findings: Findings) -> Bools:
    """Return the entries that the stated rates include, as the setting history_counted_to says."""
    last = network.settings.texts.get("history_counted_to")
    if not last:
        return np.zeros(len(history), bool)
    counted = history.through(last, "settings, history_counted_to", findings) & exposure.stated[history.part]
    rows = count(int(counted.sum()), "row")
    text = f"the history to {last} ({rows}) is in the rates already, and is not counted again"
    findings.warn("history-counted", text, period=last)
    return np.asarray(counted)


def _warn_of_unobserved(network: Network, exposure: Exposure, seen: Bools, findings: Findings) -> None:
    parts = network.parts
    has_a_rate = exposure.stated | exposure.hourly | parts.given("demand_per_year")
    names = list(parts["part"][listed_in(network, "history") & ~seen & ~has_a_rate])
    if names:
        text = f"there is no rate and no observed period for {some(names)}, so no demand is planned for"
        findings.warn("never-observed", text, parts=names)


def _by_part(part: Ints, values: Floats, weights: Floats, parts: int) -> Floats:
    """Return the weighted mean over each part's rates."""
    return divide(np.bincount(part, values * weights, parts), np.bincount(part, weights, parts))


def _warn_of_conflicts(network: Network, posterior: Posterior, findings: Findings) -> None:
    """Warn of each history that contradicts its prior.

    Updating narrows a rate even when the data contradict its prior, as the paper's conclusion warns.
    """
    judged = np.flatnonzero(posterior.exposure.stated[posterior.part] & (posterior.expected > 0))
    part = posterior.part[judged]
    shape = posterior.prior_shape[judged]
    failures = posterior.failures[judged]
    mean = posterior.expected[judged] * shape / posterior.prior_exposure[judged]
    variance = mean * np.nan_to_num(posterior.variance_to_mean, nan=1.0)[part] + mean**2 / shape
    tail = np.minimum(
        chance_within(mean, variance, np.floor(failures)),
        1 - chance_within(mean, variance, np.ceil(failures) - 1),
    )
    cases = []
    for rate in np.argsort(tail)[: np.count_nonzero(tail < _CONFLICT)]:
        site = posterior.site[judged[rate]]
        place = "" if site == ALL_SITES else f" at {network.sites.names[site]}"
        cases.append(
            f"{network.parts['part'][part[rate]]}{place} ({failures[rate]:,.6g} failures, "
            f"{mean[rate]:,.3g} expected)"
        )
    if cases:
        text = (
            f"the history conflicts with the prior for {some(cases)}; the posterior is surer than it "
            "should be, so check the data and the stated rate"
        )
        findings.warnings.append(noted("prior-conflict", text, cases=cases))
    certain = list(network.parts["part"][np.unique(part[shape >= 1e18])])
    if certain:
        findings.warn(
            "certain-rate",
            f"rate_cv is 0 for {some(certain)}, so history cannot change the rate",
            parts=certain,
        )

"""What a history says once all parts are read together: sizes, the common level, priors and drift."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.demand.calibration import Options
from sparopt.demand.drift import Kinds, fit_kinds
from sparopt.demand.empirical import Prior, fit_prior
from sparopt.demand.evidence import evidence_of
from sparopt.demand.history import History
from sparopt.demand.level import Level
from sparopt.demand.series import ENOUGH_PARTS, Series
from sparopt.demand.sizes import Sizes, by_ratio, fit_sizes
from sparopt.errors import Findings, Note, Weight
from sparopt.network.model import Network


class Pool(NamedTuple):
    """Parts without a stated rate, which lend each other strength."""

    members: Bools
    prior: Prior  # Of their requests.
    kinds: Kinds
    evidence_used: set[str]


class Pooled(NamedTuple):
    requests: Series  # Its exposure is at the level to plan for.
    sizes: Sizes
    pools: list[Pool]
    level_spread: float


def _sizes(network: Network, series: Series, pools: list[Bools]) -> Sizes:
    given = network.parts["variance_to_mean"]
    sizes = by_ratio(series, np.nan_to_num(given, nan=1.0))._replace(ratio=given.copy())
    for members in pools:
        found = fit_sizes(series.only(members[series.part]), given, evidence_of(network))
        sizes.requests[members[series.part]] = found.requests
        for kept, new in zip(sizes[1:], found[1:], strict=True):
            kept[members] = new[members]
    return sizes


def _trend(history: History, level: Level, options: Options, findings: Findings) -> Floats | None:
    """Warn of a spike or a trend. With --trend: each period's level on it, against the coming year's."""
    if spike := level.spike():
        entry = history.take(np.flatnonzero(level.series.period == spike[0])[:1])
        findings.warnings.append(
            f"{entry.last_period()} used {spike[1]:.1f} times as many parts as the usual period, and counts "
            "as it stands; if it was a stock count or a change of system, leave it out of the history"
        )
    if not (growth := level.growth):
        findings.warnings += [
            "total demand has no trend beyond chance, so --trend changes nothing"
        ] * options.trend
        return None
    trend = f"total demand {'rises' if growth > 0 else 'falls'} by {abs(np.expm1(growth)):.0%} a year"
    if not options.trend:
        findings.warnings.append(
            Note(f"{trend}, and the rates lag behind that trend; --trend extrapolates it")
        )
        return None
    findings.warnings.append(f"{trend}; that trend is extrapolated, damped, to the coming year")
    return level.against_coming_year()


def read_together(
    network: Network,
    history: History,
    whole: Series,
    series: Series,
    pools: list[Bools],
    options: Options,
    findings: Findings,
) -> Pooled:
    """`series` is what the rates have yet to learn from. The `whole` history shows how the level moves."""
    if pools and not whole.failures.any():
        note = (
            "the history has no demand at all, so the rates are only what so long a quiet spell leaves open"
        )
        findings.warnings.append(Note(note, Weight.FIRST))
    sizes = _sizes(network, series, pools)
    level = Level.of(whole, sizes.mean, np.fmax(sizes.ratio, sizes.mean))
    if (trend := _trend(history, level, options, findings)) is not None:
        shift, level = trend[series.period], level.along(trend)
    else:
        # Many parts together show a shift that none shows alone. A stated rate forgets only when told to.
        large = [members for members in pools if members.sum() >= ENOUGH_PARTS and options.forgetting is None]
        follows = sum(large, np.zeros(series.parts, bool))
        shift = np.where(follows[series.part], level.against_today()[series.period], 1.0)
    requests = replace(series, failures=sizes.requests, exposure=series.exposure * shift)

    def pool(members: Bools) -> Pool:
        theirs, evidence = requests.only(members[series.part]), evidence_of(network, sizes.mean)
        prior = fit_prior(theirs, evidence, sizes.alike)
        return Pool(
            members, prior, fit_kinds(theirs, prior, evidence, options.forgetting), evidence.used(members)
        )

    fitted = [pool(members) for members in pools]
    # Parts that borrow one prior share its error too.
    shared = level.error * any(each.prior.usual_shape for each in fitted)
    return Pooled(requests, sizes, fitted, float(np.hypot(level.spread, shared)))

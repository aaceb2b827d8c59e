"""What a history says once all parts are read together: sizes, the common level, priors and drift."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, divide
from sparopt.demand.calibration import Options
from sparopt.demand.drift import Kinds, fit_kinds
from sparopt.demand.empirical import Prior, fit_prior
from sparopt.demand.evidence import evidence_of
from sparopt.demand.history import History
from sparopt.demand.level import Level
from sparopt.demand.series import ENOUGH_PARTS, Series
from sparopt.demand.shifts import Shifts, part_shifts
from sparopt.demand.sizes import Sizes, by_ratio, fit_sizes
from sparopt.demand.trend import Trend, find_trend
from sparopt.errors import Findings, Note, Weight, noted
from sparopt.network.model import Network


class Peers(NamedTuple):
    """Parts without a stated rate, which lend each other strength."""

    members: Bools
    prior: Prior  # Of their requests.
    kinds: Kinds
    evidence_used: set[str]


class JointFit(NamedTuple):
    requests: Series  # Its exposure is at the level to plan for.
    sizes: Sizes
    peer_groups: list[Peers]
    level_spread: float
    level_lag: float
    shifts: Shifts


def _sizes(network: Network, series: Series, peer_groups: list[Bools]) -> Sizes:
    given = network.parts["variance_to_mean"]
    sizes = by_ratio(series, np.nan_to_num(given, nan=1.0))._replace(ratio=given.copy())
    for members in peer_groups:
        found = fit_sizes(
            series.only(members[series.part]), given, evidence_of(network), network.parts["price"]
        )
        sizes.requests[members[series.part]] = found.requests
        for kept, new in zip(sizes[1:], found[1:], strict=True):
            kept[members] = new[members]
    return sizes


def _warn_of_spike(history: History, level: Level, findings: Findings) -> None:
    spike = level.spike()
    if spike:
        period, times = spike
        name = _named(history, level, period)
        text = (
            f"{name} used {times:.1f} times as many parts as the usual period, and counts as it stands; "
            "if it was a stock count or a change of system, leave it out of the history"
        )
        findings.warn("spike", text, period=name, times=times)


def _named(history: History, level: Level, period: int) -> str:
    return history.take(np.flatnonzero(level.series.period == period)[:1]).last_period()


def _trend_warning(history: History, level: Level, trend: Trend, followed: bool) -> Note:
    moves = "rises" if trend.change > 1 else "falls"
    if trend.since is None:
        text = f"total demand {moves} by {abs(trend.change - 1):.0%} a year"
        if followed:
            text += "; that trend is extrapolated, damped, to the coming year"
        else:
            text += ", and the rates lag behind that trend; --trend extrapolates it"
        weight = Weight.USUAL if followed else Weight.CHANGES_ANSWER
        return noted("trend", text, weight, change=trend.change, followed=followed)
    since = _named(history, level, trend.since)
    times = (
        f"{trend.change:.2g} times its earlier rate" if trend.change < np.inf else "a rate that it never had"
    )
    text = f"total demand {moves} from {since} to {times}"
    if followed:
        text += "; the rates follow that trend, and are those of the new level"
    else:
        text += ", and the rates lag behind; --trend plans at the new level"
    return noted(
        "step-in-demand", text, Weight.CHANGES_ANSWER, change=trend.change, since=since, followed=followed
    )


def _level_doubt(level: Level, trend: Trend | None, planned: float, followed: bool) -> tuple[float, float]:
    """Return the spread of the coming level either way, and a further one on the side that the rates lag
    behind.

    The rates are at the `planned` share of the trend's coming level. The further spread is negative if demand
    is falling.
    """
    if trend is None:
        return level.spread, 0.0
    doubt = trend.doubt(planned)
    if not trend.is_clear:  # It is only another reading of the level's own misses.
        return max(level.spread, doubt), 0.0
    whole = float(np.hypot(level.spread, doubt))
    if followed or min(trend.courses) < planned < max(trend.courses):
        return whole, 0.0
    either_way = min(float(np.hypot(level.along(trend.curve).spread, trend.error)), whole)
    side = 1 if planned <= min(trend.courses) else -1
    return either_way, side * float(np.sqrt(whole**2 - either_way**2))


def read_together(
    network: Network,
    history: History,
    whole: Series,
    series: Series,
    peer_groups: list[Bools],
    options: Options,
    findings: Findings,
) -> JointFit:
    """Fit what the parts have in common.

    `series` is what the rates have yet to learn from. The `whole` history shows how the level moves.
    """
    if peer_groups and not whole.failures.any():
        text = (
            "the history has no demand at all, so the rates are only what so long a quiet spell leaves open"
        )
        findings.warn("quiet-history", text, Weight.FIRST)
    sizes = _sizes(network, series, peer_groups)
    level = Level.of(whole, sizes.mean, np.fmax(sizes.ratio, sizes.mean))
    likeliest = find_trend(level)
    follows = np.ones(series.parts, bool)
    trend = likeliest if likeliest and likeliest.is_clear else None
    _warn_of_spike(history, level, findings)
    if not (trend and options.trend):
        # Many parts together show a shift that none shows alone. A stated rate forgets only when told to.
        large = [
            members for members in peer_groups if members.sum() >= ENOUGH_PARTS and options.forgetting is None
        ]
        follows = sum(large, ~follows)
    followed = bool(trend and (options.trend or (trend.has_lasted and follows[series.part].all())))
    if trend:
        findings.warnings.append(_trend_warning(history, level, trend, followed))
    elif options.trend:
        findings.warn(
            "no-trend", "total demand has no trend beyond chance, so --trend changes nothing", flag="--trend"
        )
    if trend and followed:
        curve = trend.curve
        level = level.along(curve)
    else:
        curve = level.against_today()
    shift = np.where(follows[series.part], curve[series.period], 1.0)
    series = replace(series, exposure=series.exposure * shift)
    if followed:  # A trend must not pass for lumpiness.
        sizes = _sizes(network, series, peer_groups)
    requests = replace(series, failures=sizes.requests)

    def fit_peers(members: Bools) -> Peers:
        theirs = requests.only(members[series.part])
        evidence = evidence_of(network, sizes.mean)
        prior = fit_prior(theirs, evidence, sizes.alike)
        return Peers(
            members, prior, fit_kinds(theirs, prior, evidence, options.forgetting), evidence.used(members)
        )

    fitted = [fit_peers(members) for members in peer_groups]
    # Parts that borrow one prior share its error too.
    shared = level.error if any(group.prior.usual_shape for group in fitted) else 0.0
    adjusted = replace(whole, exposure=whole.exposure * shift)
    on_trend = whole.exposure @ likeliest.curve[whole.period] if likeliest else 0.0
    spread, lag = _level_doubt(level, likeliest, float(divide(on_trend, adjusted.exposure.sum())), followed)
    return JointFit(requests, sizes, fitted, float(np.hypot(spread, shared)), lag, part_shifts(adjusted))

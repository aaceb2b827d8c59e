"""Life limits: a unit comes off at failure or at its limit, whichever is first."""

from collections.abc import Mapping

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Findings, Weight
from sparopt.network.messages import warn_of_unused_cells
from sparopt.tables.references import among
from sparopt.tables.table import Table

_BISECTIONS = 90
_LEAST_SHAPE = 0.1  # Under it, a mean life rests on draws too rare to simulate.
_LEAST_FAILURES = 1e-9  # In one limit's hours, where the limit alone explains every removal.


def mean_service(failure_rate: Floats, life: Floats, shape: Floats) -> Floats:
    """Return the integral of a Weibull's survival up to the limit. Its mean with no limit is 1 ÷ the rate."""
    from scipy.special import gammainc, gammaln

    with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
        hazard = np.exp(shape * (np.log(life * failure_rate) + gammaln(1 + 1 / shape)))
        return np.where(hazard < 1e-15, life, gammainc(1 / shape, hazard) / failure_rate)


def _limits(parts: Table, rates: Floats, part: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
    """Return the life limit and the Weibull shape that go with each rate. The rates may be parts × sites."""
    life = np.broadcast_to(parts["life_hours"][part], rates.T.shape).T
    shape = np.broadcast_to(parts.filled("weibull_shape", 1.0)[part], rates.T.shape).T
    return life, shape


def removal_rates(parts: Table, failure_rates: Floats, part: Ints | slice = slice(None)) -> Floats:
    """Return the rates with the removals at a life limit.

    `part` says whose each is, if not one for each part.
    """
    if not parts.given("life_hours").any():
        return failure_rates
    life, shape = _limits(parts, failure_rates, part)
    return np.where(np.isnan(life), failure_rates, 1 / mean_service(failure_rates, life, shape))


def failure_rates(parts: Table, removals: Floats) -> Floats:
    """Return the failure rates that give these rates of removal, which are what a history counts.

    No failure rate gives fewer removals than the limit alone does.
    """
    life, shape = _limits(parts, removals)
    limited = ~np.isnan(life * removals)
    if not limited.any():
        return removals
    life = life[limited]
    shape = shape[limited]
    wanted = removals[limited]
    found = removals.copy()
    low = _LEAST_FAILURES / life
    high = np.maximum(wanted, _LEAST_FAILURES / life)
    for _ in range(_BISECTIONS):
        middle = np.sqrt(low * high)
        enough = wanted * mean_service(middle, life, shape) <= 1
        low = np.where(enough, low, middle)
        high = np.where(enough, middle, high)
    found[limited] = high
    return found


def check_life_limits(parts: Table, hourly: Bools, tables: Mapping[str, Table], findings: Findings) -> None:
    limited = parts.given("life_hours")
    if limited.any():
        growing = parts.given("duane_lambda") | among(parts["part"], tables["failure_times"]["part"])
        for part in np.flatnonzero(limited & growing):
            name = parts["part"][part]
            text = f'a life limit cannot be combined with reliability growth, as it would be for "{name}"'
            findings.errors.append(parts.at(part, "life_hours").note("cannot-combine", text, part=name))
    for part in np.flatnonzero(limited & (parts["weibull_shape"] < _LEAST_SHAPE)):
        text = f'"{parts["weibull_shape"][part]:g}" is under {_LEAST_SHAPE}'
        findings.errors.append(parts.at(part, "weibull_shape").note("bad-cell", text))
    for column, idle, why in (
        ("life_hours", limited & ~hourly, "whose removals are given by the year or as a share"),
        ("weibull_shape", parts.given("weibull_shape") & ~limited, "with no life_hours"),
    ):
        warn_of_unused_cells(parts, column, idle, f", {why}", findings, Weight.CHANGES_ANSWER)

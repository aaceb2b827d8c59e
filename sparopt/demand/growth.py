"""Reliability growth over a programme of operating hours (Duane's model, as Kim uses it)."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Bools, Floats, divide
from sparopt.demand.exposure import exposure_of, hourly_rates
from sparopt.demand.grids import grid_shape
from sparopt.demand.history import History
from sparopt.demand.programme import Programme
from sparopt.demand.rates import scaled_tables
from sparopt.errors import Findings, InputError, some
from sparopt.network.model import Network
from sparopt.tables.references import positions
from sparopt.tables.table import Table

_MOST_PER_HOUR = 1e6
_LEAST_PERIODS, _LEAST_FAILURES = 3, 10  # To fit growth to grouped counts.


def fit_times(times: Floats, end: float) -> tuple[float, float]:
    """Crow's maximum likelihood λ and β, from failure times observed up to `end`."""
    beta = len(times) / np.log(end / times).sum()
    return float(len(times) / end**beta), float(beta)


def fit_counts(ends: Array, counts: Array) -> tuple[float, float]:
    """The same from the failures in intervals that end at these cumulative hours."""
    from scipy.optimize import minimize_scalar

    def loss(log_beta: float) -> float:
        shares = np.diff((ends / ends[-1]) ** np.exp(log_beta), prepend=0.0)
        return float(-counts @ np.log(np.maximum(shares, 1e-300)))

    beta = float(np.exp(minimize_scalar(loss, bounds=(-3, 2), method="bounded", options={"xatol": 1e-10}).x))
    return float(counts.sum() / ends[-1] ** beta), beta


@dataclass(frozen=True)
class Growth:
    """Failures by operating hour t are scale × t^beta. A part that does not grow has a beta of 1."""

    scale: Floats
    beta: Floats
    age: Floats  # Operating hours before the programme.
    grows: Bools

    def rates(self, network: Network, programme: Programme) -> Floats:
        """parts × periods: the mean failures per operating hour (Kim's equation 3, over the hours)."""
        hours = programme.running(network, network.structure.installed)
        ends = self.age[:, None] + np.column_stack([np.zeros(len(hours)), np.cumsum(hours, axis=1)])
        with np.errstate(over="ignore", invalid="ignore"):
            failures = np.diff(self.scale[:, None] * ends ** self.beta[:, None], axis=1)
        if len(wild := np.flatnonzero(self.grows & ~(failures <= _MOST_PER_HOUR * hours).all(axis=1))):
            raise InputError(
                *(
                    f'{network.parts.at(n, "duane_beta")}: "{self.beta[n]:g}" with λ = {self.scale[n]:g} '
                    "gives over a million failures an hour"
                    for n in wild
                )
            )
        return np.where(self.grows[:, None], divide(failures, hours), self.scale[:, None])


def read_growth(network: Network, history: History | None, findings: Findings) -> Growth:
    """Given parameters come first, then a fit to failure times, then one to the history's counts."""
    parts, times = network.parts, network.tables["failure_times"]
    scale, beta, age = parts["duane_lambda"].copy(), parts["duane_beta"].copy(), parts["duane_hours"].copy()
    findings.errors += [
        f"{parts.at(n, 'duane_beta' if np.isnan(beta[n]) else 'duane_lambda')}: "
        "blank, but the other Duane parameter is given"
        for n in np.flatnonzero(np.isnan(scale) != np.isnan(beta))
    ]
    owner, given = positions(parts["part"], times["part"]), ~np.isnan(scale)
    for part in np.unique(owner[~given[owner]]):
        rows = np.flatnonzero(owner == part)
        hours = times["hours"][rows]
        age[part] = hours.max() if np.isnan(age[part]) else age[part]
        if hours.max() > age[part]:
            findings.errors.append(
                f'{times.at(rows[np.argmax(hours)], "hours")}: "{hours.max():g}" '
                "is after the part's duane_hours"
            )
        elif np.log(age[part] / hours).sum() < len(hours) / 20:
            findings.errors.append(
                f"{times.at(rows[0], 'hours')}: growth cannot be fitted to these failure times "
                f'of "{parts["part"][part]}"; give more, or duane_hours'
            )
        else:
            scale[part], beta[part] = fit_times(hours, age[part])
    if history is not None and len(history):
        exposure = exposure_of(network, history)
        hours = exposure.expected(history, findings) / exposure.rate[history.part]
        order = np.argsort(history.part, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(history.part[order])) + 1):
            part, rows = history.part[rows[0]], rows[hours[rows] > 0]
            period = np.unique(history.start[rows], return_inverse=True)[1]
            ends, counts = (
                np.cumsum(np.bincount(period, hours[rows])),
                np.bincount(period, history.failures[rows]),
            )
            if (
                np.isnan(scale[part])
                and exposure.hourly[part]
                and len(ends) >= _LEAST_PERIODS
                and counts.sum() >= _LEAST_FAILURES
            ):
                (scale[part], beta[part]), age[part] = fit_counts(ends, counts), np.fmax(age[part], ends[-1])
    findings.raise_errors()
    grows = ~np.isnan(scale)
    if (fitted := grows & ~given).any():
        cases = [
            f"{parts['part'][n]} (λ = {scale[n]:.4g}, β = {beta[n]:.4g})" for n in np.flatnonzero(fitted)
        ]
        findings.warnings.append(f"reliability growth is fitted for {some(cases)}")
    return Growth(
        np.where(grows, scale, np.nan_to_num(hourly_rates(network))),
        np.where(grows, beta, 1.0),
        np.nan_to_num(age),
        grows,
    )


def period_tables(
    network: Network, history: History, growth: Growth, programme: Programme, span: slice, findings: Findings
) -> dict[str, Table]:
    """The tables at the rates, the hours and the fleet of these periods."""
    exposure, unchanged = exposure_of(network, history), np.full(grid_shape(network), np.nan)
    hours = programme.running(network, network.structure.installed)[:, span]
    rates = (growth.rates(network, programme)[:, span] * divide(hours, hours.sum(axis=1, keepdims=True))).sum(
        axis=1
    )
    factor = np.where(growth.grows & exposure.hourly, rates / exposure.rate, np.nan)
    tables = scaled_tables(network, exposure, factor, unchanged, unchanged)
    return tables | {"fleet": programme.fleet_in(span, network.fleet, findings)}

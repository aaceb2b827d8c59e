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
# Growth is fitted to grouped counts only with at least so many periods and failures.
_LEAST_PERIODS = 3
_LEAST_FAILURES = 10


def fit_times(times: Floats, end: float) -> tuple[float, float]:
    """Return Crow's maximum likelihood λ and β, from failure times observed up to `end`."""
    beta = len(times) / np.log(end / times).sum()
    return float(len(times) / end**beta), float(beta)


def fit_counts(ends: Array, counts: Array) -> tuple[float, float]:
    """Return Crow's maximum likelihood λ and β, from the failures in intervals that end at these cumulative
    hours.
    """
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
        """Return parts × periods: the mean failures per operating hour (Kim's equation 3, over the hours)."""
        hours = programme.running(network, network.structure.installed)
        ends = self.age[:, None] + np.column_stack([np.zeros(len(hours)), np.cumsum(hours, axis=1)])
        with np.errstate(over="ignore", invalid="ignore"):
            failures = np.diff(self.scale[:, None] * ends ** self.beta[:, None], axis=1)
        wild = np.flatnonzero(self.grows & ~(failures <= _MOST_PER_HOUR * hours).all(axis=1))
        problems = []
        for part in wild:
            text = (
                f'"{self.beta[part]:g}" with λ = {self.scale[part]:g} gives over a million failures an hour'
            )
            problems.append(network.parts.at(part, "duane_beta").note("wild-growth", text))
        if problems:
            raise InputError(*problems)
        return np.where(self.grows[:, None], divide(failures, hours), self.scale[:, None])


def read_growth(network: Network, history: History | None, findings: Findings) -> Growth:
    """Return each part's growth: as given, or else fitted to its failure times, or else to its history."""
    parts = network.parts
    # The fits fill in the blanks of these arrays.
    known = Growth(
        scale=parts["duane_lambda"].copy(),
        beta=parts["duane_beta"].copy(),
        age=parts["duane_hours"].copy(),
        grows=parts.given("duane_lambda"),
    )
    for part in np.flatnonzero(np.isnan(known.scale) != np.isnan(known.beta)):
        where = parts.at(part, "duane_beta" if np.isnan(known.beta[part]) else "duane_lambda")
        findings.errors.append(where.note("blank-cell", "blank, but the other Duane parameter is given"))
    _fit_to_failure_times(network, known, findings)
    if history is not None and len(history):
        _fit_to_history(network, history, known, findings)
    findings.raise_errors()
    grows = ~np.isnan(known.scale)
    fitted = np.flatnonzero(grows & ~known.grows)
    if len(fitted):
        cases = [
            f"{parts['part'][part]} (λ = {known.scale[part]:.4g}, β = {known.beta[part]:.4g})"
            for part in fitted
        ]
        findings.warn(
            "growth-fitted",
            f"reliability growth is fitted for {some(cases)}",
            parts=list(parts["part"][fitted]),
        )
    return Growth(
        np.where(grows, known.scale, np.nan_to_num(hourly_rates(network))),
        np.where(grows, known.beta, 1.0),
        np.nan_to_num(known.age),
        grows,
    )


def _fit_to_failure_times(network: Network, known: Growth, findings: Findings) -> None:
    times = network.tables["failure_times"]
    owner = positions(network.parts["part"], times["part"])
    for part in np.unique(owner[~known.grows[owner]]):
        name = network.parts["part"][part]
        rows = np.flatnonzero(owner == part)
        hours = times["hours"][rows]
        if np.isnan(known.age[part]):
            known.age[part] = hours.max()
        if hours.max() > known.age[part]:
            text = f'"{hours.max():g}" is after the part\'s duane_hours'
            findings.errors.append(
                times.at(rows[np.argmax(hours)], "hours").note("late-failure", text, part=name)
            )
        elif np.log(known.age[part] / hours).sum() < len(hours) / 20:
            text = f'growth cannot be fitted to these failure times of "{name}"; give more, or duane_hours'
            findings.errors.append(times.at(rows[0], "hours").note("growth-not-fitted", text, part=name))
        else:
            known.scale[part], known.beta[part] = fit_times(hours, known.age[part])


def _fit_to_history(network: Network, history: History, known: Growth, findings: Findings) -> None:
    exposure = exposure_of(network, history)
    hours = exposure.expected(history, findings) / exposure.rate[history.part]
    order = np.argsort(history.part, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(history.part[order])) + 1):
        part = history.part[entries[0]]
        worked = entries[hours[entries] > 0]
        period = np.unique(history.start[worked], return_inverse=True)[1]
        ends = np.cumsum(np.bincount(period, hours[worked]))
        counts = np.bincount(period, history.failures[worked])
        enough = len(ends) >= _LEAST_PERIODS and counts.sum() >= _LEAST_FAILURES
        if np.isnan(known.scale[part]) and exposure.hourly[part] and enough:
            known.scale[part], known.beta[part] = fit_counts(ends, counts)
            known.age[part] = np.fmax(known.age[part], ends[-1])


class PeriodTables:
    """The model's tables in any periods of its programme. What all the periods share is worked out once."""

    def __init__(self, network: Network, history: History, growth: Growth, programme: Programme) -> None:
        self._network = network
        self._programme = programme
        self._exposure = exposure_of(network, history)
        self._grows = growth.grows & self._exposure.hourly
        self._hours = programme.running(network, network.structure.installed)
        self._rates = growth.rates(network, programme)

    def during(self, span: slice, findings: Findings) -> dict[str, Table]:
        """Return the tables at the rates, the hours and the fleet of these periods."""
        network = self._network
        unchanged = np.full(grid_shape(network), np.nan)
        hours = self._hours[:, span]
        weights = divide(hours, hours.sum(axis=1, keepdims=True))
        rates = (self._rates[:, span] * weights).sum(axis=1)
        factor = np.where(self._grows, rates / self._exposure.rate, np.nan)
        tables = scaled_tables(network, self._exposure, factor, unchanged, unchanged)
        return tables | {"fleet": self._programme.fleet_in(span, network.fleet, findings)}

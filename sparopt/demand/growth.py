"""Reliability growth over a programme of operating hours (Duane's model, as Kim uses it)."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Array, Bools, Floats, divide
from sparopt.demand.exposure import exposure_of, hourly_rates
from sparopt.demand.history import History, period_years, read_periods
from sparopt.demand.rates import scaled_tables
from sparopt.errors import Findings, InputError, some
from sparopt.network.model import Network
from sparopt.network.references import positions
from sparopt.tables.periods import Period, parse_period
from sparopt.tables.schema import HOURS_PER_YEAR
from sparopt.tables.table import Table

MAX_PERIODS = 1200
_MOST_PER_HOUR = 1e6
_LEAST_PERIODS, _LEAST_FAILURES = 3, 10  # To fit growth to grouped counts.


@dataclass(frozen=True)
class Programme:
    names: list[int | str]
    years: float  # The length of one period.
    hours: Floats  # fleet rows × periods

    def place(self, period: int | str) -> int:
        """Of a period given by name, or by its number from 1."""
        named, labels = parse_period(period), [str(name) for name in self.names]
        if named and str(named) in labels:
            return labels.index(str(named))
        if named and not named.months and isinstance(self.names[0], str) and 1 <= named.start <= len(labels):
            return named.start - 1
        raise InputError(
            f'--period: "{period}" is not in the programme, which runs from {labels[0]} to {labels[-1]}'
        )


def read_programme(network: Network, findings: Findings, periods: int = 36) -> Programme:
    """Years and quarters are spread over their months. Without a table, the fleet keeps its own hours."""
    table, fleet, years = network.tables["programme"], network.fleet, period_years(network)
    steady = fleet.count * fleet.table["hours_per_year"] * years
    if not len(fleet):
        raise InputError("a programme of hours needs a fleet table, or --systems N --hours-per-year H")
    if not len(table):
        return Programme(list(range(1, periods + 1)), years, np.repeat(steady[:, None], periods, axis=1))
    start, months = read_periods(table, findings)
    findings.raise_errors()
    first, length = int(start.min()), np.maximum(months, 1)
    if (periods := int((start + length).max()) - first) > MAX_PERIODS:
        raise InputError(f"{table.origin}: {periods:,} periods pass the limit of {MAX_PERIODS:,}")
    hours, covered = np.zeros((len(fleet), periods)), np.zeros((len(fleet), periods), bool)
    for n in range(len(table)):
        rows = (fleet.table["site"] == table["site"][n]) & (
            (fleet.table["system"] == table["system"][n]) | (not table["system"][n])
        )
        span, most = (
            slice(start[n] - first, start[n] - first + length[n]),
            fleet.count[rows].sum() * years * length[n] * HOURS_PER_YEAR,
        )
        if not rows.any():
            findings.errors.append(
                f'{table.at(n, "site")}: the fleet has no such systems at "{table["site"][n]}"'
            )
        elif covered[rows, span].any():
            findings.errors.append(f'{table.at(n, "period")}: "{table["period"][n]}" overlaps an earlier row')
        elif table["hours"][n] > 1.02 * most:
            findings.errors.append(
                f'{table.at(n, "hours")}: "{table["hours"][n]:,.0f}" is more than the '
                f"calendar holds for these systems ({most:,.0f})"
            )
        weights = steady[rows] if steady[rows].any() else fleet.count[rows]
        hours[rows, span], covered[rows, span] = (
            (table["hours"][n] / length[n] * divide(weights, weights.sum()))[:, None],
            True,
        )
    findings.raise_errors()
    if (absent := ~covered.any(axis=1)).any():
        hours[absent] = steady[absent, None]
        findings.warnings.append(
            f"{table.origin} has no row for {some(fleet.table['site'][absent])}, "
            "where the fleet's own hours are used"
        )
    if (idle := ~covered.all(axis=1) & ~absent).any():
        findings.warnings.append(
            f"{table.origin} leaves out some periods for {some(np.unique(fleet.table['site'][idle]))}, "
            "which then have no hours"
        )
    names: list[int | str] = [
        str(Period(first + n, 1)) if months.any() else first + n for n in range(periods)
    ]
    return Programme(names, years, hours)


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
        hours = network.structure.installed[:, network.fleet.system] @ programme.hours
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
    network: Network, history: History, growth: Growth, programme: Programme, place: int
) -> dict[str, Table]:
    """The tables at one period's rates and hours."""
    exposure, fleet, unchanged = exposure_of(network, history), network.fleet, np.full(network.shape, np.nan)
    factor = np.where(
        growth.grows & exposure.hourly, growth.rates(network, programme)[:, place] / exposure.rate, np.nan
    )
    tables = scaled_tables(network, exposure, factor, unchanged, unchanged)
    yearly = np.minimum(divide(programme.hours[:, place] / programme.years, fleet.count), HOURS_PER_YEAR)
    return tables | {"fleet": fleet.table.changed(hours_per_year=yearly)}

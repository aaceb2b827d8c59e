"""The network in each period of its programme, as the programme writes them."""

import datetime
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats
from sparopt.demand.current import after_history, check_rated, refuse_no_demand, still_unrated
from sparopt.demand.growth import period_tables, read_growth
from sparopt.demand.history import read_history
from sparopt.demand.programme import Programme, read_programme
from sparopt.demand.rates import rebuilt
from sparopt.errors import Findings, InputError, Note, by_weight, require
from sparopt.network.model import Network
from sparopt.network.widening import at_the_same_nodes
from sparopt.tables.history.timelines import check_periods
from sparopt.tables.settings import with_settings
from sparopt.tables.values.periods import MONTH, NUMBER, Period
from sparopt.units import DAYS_PER_YEAR


class PlannedPeriod(NamedTuple):
    period: Period
    years: float  # From the start of the first period to its own.
    step_days: float  # In one step of a period's number.
    network: Network

    @property
    def name(self) -> int | str:
        return self.period.start if self.period.unit == NUMBER else str(self.period)

    @property
    def words(self) -> str:
        return f"period {self.name}" if self.period.unit == NUMBER else str(self.name)

    def before(self, days: Floats) -> Array:
        """So many days before it starts: as dates, or on the scale of the periods' numbers."""
        if not self.period.dated:
            return np.asarray(np.round(self.period.start - days / self.step_days, 6))
        start = np.datetime64(datetime.date.fromordinal(self.period.days[0]))
        return np.asarray(np.datetime_as_string(start - np.ceil(days).astype("timedelta64[D]")), object)


def _written_spans(network: Network, programme: Programme) -> list[slice]:
    """Where sites write periods of different lengths, the shorter are used."""
    start, length, _ = check_periods(network.tables["programme"], Findings())
    first, step = programme.periods[0].start, programme.periods[0].length
    starts, ends = (start - first) // step, (start + length - first) // step
    written, spans = set(zip(starts.tolist(), ends.tolist(), strict=True)), []
    for a, b in pairwise(np.union1d(starts, ends).tolist()):
        if (a, b) in written:
            spans.append(slice(a, b))
        elif any(begin <= a < end for begin, end in written):
            spans += [slice(n, n + 1) for n in range(a, b)]
    return spans


def planned_periods(network: Network, history: bool, trend: bool | None) -> list[PlannedPeriod]:
    """Each network is the one that --period gives."""
    require(
        len(network.tables["programme"]),
        "phase needs a programme table (site, period, hours), which gives the periods; solve plans for one",
    )
    network, findings = after_history(network, history, {"trend": trend}), Findings()
    observed, programme = read_history(network, findings), read_programme(network, findings)
    growth, periods = read_growth(network, observed if history else None, findings), []
    notes = list[str]()  # Of the first period that has any, as the others' would say much the same.
    for span in _written_spans(network, programme):
        first = programme.periods[span.start]
        period = first._replace(length=first.length * (span.stop - span.start))
        tables = period_tables(network, observed, growth, programme, span, found := Findings())
        notes = notes or [Note(f"in {period}, {each}") for each in found.warnings]
        if network.cannibalises and not tables["fleet"]["count"].any():
            tables["settings"] = with_settings(tables["settings"], cannibalise=False)
        try:
            own = rebuilt(network, tables, [*findings.warnings, *notes])
        except InputError as error:
            raise InputError(*(f"in {period}, {each}" for each in error.problems)) from None
        check_rated(own, history, findings)
        findings.raise_errors()
        own = replace(own, warnings=by_weight([*own.warnings, *still_unrated(own, growth.grows)]))
        years = span.start * (1 / 12 if first.unit == MONTH else programme.years)
        periods.append(PlannedPeriod(period, years, programme.years * DAYS_PER_YEAR, own))
    if not any(each.network.flow.own.any() for each in periods):
        refuse_no_demand(periods[-1].network)
    # Stock is carried from one period to the next, so each needs a node wherever any has one.
    networks = at_the_same_nodes([period.network for period in periods])
    return [period._replace(network=own) for period, own in zip(periods, networks, strict=True)]

"""The network in each period of its programme, as the programme writes them."""

import datetime
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats
from sparopt.demand.current import (
    after_history,
    check_rated,
    has_planned_work,
    refuse_no_demand,
    still_unrated,
)
from sparopt.demand.growth import PeriodTables, read_growth
from sparopt.demand.history import read_history
from sparopt.demand.programme import Programme, read_programme
from sparopt.demand.rates import rebuilt
from sparopt.errors import Findings, InputError, Note, by_weight, code_of, fields_of, refusal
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
    days: tuple[float, float]  # Its start and its end, from the start of the first period.
    # These two are None unless some part must last. The first has its demand over the whole programme.
    lasting: Network | None = None
    closed: Bools | None = None  # By node: whether nothing can be bought for it any more.

    @property
    def name(self) -> int | str:
        return self.period.start if self.period.unit == NUMBER else str(self.period)

    @property
    def words(self) -> str:
        return f"period {self.name}" if self.period.unit == NUMBER else str(self.name)

    def before(self, days: Floats) -> Array:
        """Return the times so many days before the period starts: as dates, or on the scale of the periods'
        numbers.
        """
        if not self.period.dated:
            return np.asarray(np.round(self.period.start - days / self.step_days, 6))
        start = np.datetime64(datetime.date.fromordinal(self.period.days[0]))
        return np.asarray(np.datetime_as_string(start - np.ceil(days).astype("timedelta64[D]")), object)


def _written_spans(network: Network, programme: Programme) -> list[slice]:
    """Return the span of each period as the table writes it.

    Where sites write periods of different lengths, the shorter are used.
    """
    start, length, _ = check_periods(network.tables["programme"], Findings())
    first = programme.periods[0].start
    step = programme.periods[0].length
    starts = (start - first) // step
    ends = (start + length - first) // step
    written = set(zip(starts.tolist(), ends.tolist(), strict=True))
    spans = []
    for left, right in pairwise(np.union1d(starts, ends).tolist()):
        if (left, right) in written:
            spans.append(slice(left, right))
        elif any(begin <= left < end for begin, end in written):
            spans += [slice(place, place + 1) for place in range(left, right)]
    return spans


def written_periods(network: Network, programme: Programme) -> list[Period]:
    """Return the periods that `planned_periods` would, without their networks."""
    return [programme.joined(span) for span in _written_spans(network, programme)]


def refuse_unscheduled_work(network: Network) -> None:
    planned = network.tables["planned"]
    if len(planned) and not len(network.tables["programme"]):
        text = "planned work needs a programme table (site, period, hours), which gives its periods"
        raise InputError(planned.location("period").note("missing-table", text, table="programme"))


def in_period(period: Period, message: str) -> Note:
    fields = {**fields_of(message), "period": str(period)}
    return Note(f"in {period}, {message}", code=code_of(message), fields=fields)


def planned_periods(network: Network, history: bool, trend: bool | None) -> list[PlannedPeriod]:
    """Return each period of the programme, with the network that --period would give for it."""
    refuse_unscheduled_work(network)
    if not len(network.tables["programme"]):
        text = (
            "phase needs a programme table (site, period, hours), which gives the periods, and so does "
            "--transient; solve plans for one"
        )
        raise refusal("missing-table", text, table="programme")
    network = after_history(network, history, {"trend": trend})
    findings = Findings()
    observed = read_history(network, findings)
    programme = read_programme(network, findings)
    growth = read_growth(network, observed if history else None, findings)
    period_tables = PeriodTables(network, observed, growth, programme)
    periods: list[PlannedPeriod] = []
    notes: list[str] = []  # Those of the first period that has any, as the others' would say much the same.
    for span in _written_spans(network, programme):
        first = programme.periods[span.start]
        period = programme.joined(span)
        found = Findings()
        tables = period_tables.during(span, found)
        notes = notes or [in_period(period, warning) for warning in found.warnings]
        if network.cannibalises and not tables["fleet"]["count"].any():
            tables["settings"] = with_settings(tables["settings"], cannibalise=False)
        before = periods[-1].network if periods else None
        like = before if before and before.given["settings"] is tables["settings"] else None
        try:
            own = rebuilt(network, tables, [*findings.warnings, *notes], like)
        except InputError as error:
            raise InputError(*(in_period(period, problem) for problem in error.problems)) from None
        check_rated(own, history, findings)
        findings.raise_errors()
        own = replace(own, warnings=by_weight([*own.warnings, *still_unrated(own, growth.grows)]))
        years = span.start * (1 / 12 if first.unit == MONTH else programme.years)
        step_days = programme.years * DAYS_PER_YEAR
        days = (span.start * step_days, span.stop * step_days)
        periods.append(PlannedPeriod(period, years, step_days, own, days))
    if not has_planned_work(network) and not any(planned.network.flow.own.any() for planned in periods):
        refuse_no_demand(periods[-1].network)
    # Stock is carried from one period to the next, so each needs a node wherever any has one.
    networks = at_the_same_nodes([period.network for period in periods])
    return [period._replace(network=own) for period, own in zip(periods, networks, strict=True)]

"""Adds up the programme's demand for each part that must last, and says what was assumed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.demand.last_buy_days import ROUNDING_DAYS, last_days
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import Findings, Weight, by_weight, noted, some
from sparopt.network.last_buy_cells import LAST_BUY, SUPPORT_UNTIL
from sparopt.network.last_buys import LastBuys
from sparopt.network.lasting import drawn_by_link, with_horizon, with_last_buys, yearly_use_of_parts
from sparopt.network.model import Network
from sparopt.network.widening import widened
from sparopt.units import DAYS_PER_YEAR


class Stretch(NamedTuple):
    """Some days in which the parts are used at a network's rates."""

    network: Network
    start: float
    end: float
    planned: Floats | float = 0.0  # By node: the units of its demand in these days that are certain.


class Spans(NamedTuple):
    """By part: the days between which nothing replaces the units that it uses up."""

    start: Floats
    end: Floats
    closed: Bools  # Whether its last buy is past.
    retired: Bools  # Whether its support has ended.

    @property
    def years(self) -> Floats:
        return np.asarray((self.end - self.start) / DAYS_PER_YEAR)


def listed_parts(network: Network) -> Bools:
    """Return the parts that are provisioned, or have a last_buy or a support_until."""
    parts = network.parts
    return np.asarray(network.supply.provisioned | parts.given(LAST_BUY) | parts.given(SUPPORT_UNTIL))


def has_parts_that_follow_programme(network: Network) -> bool:
    return bool(len(network.tables["programme"]) and listed_parts(network).any())


def _warn(network: Network, parts: Bools, code: str, text: str, findings: Findings) -> None:
    """Add a warning that names these parts in place of {parts}, if there are any."""
    names = network.parts["part"][parts].tolist()
    if names:
        findings.warnings.append(
            noted(code, text.replace("{parts}", some(names)), Weight.CHANGES_ANSWER, parts=names)
        )


def _check_horizon(network: Network, unending: Bools, findings: Findings) -> None:
    if unending.any():
        names = network.parts["part"][unending].tolist()
        text = (
            f"blank, so nothing says how long {some(names)} must last; give it, or horizon_years in settings"
        )
        where = network.parts.at(np.argmax(unending), SUPPORT_UNTIL)
        findings.errors.append(where.note("no-horizon", text, parts=names))


def read_spans(
    network: Network, periods: Sequence[PlannedPeriod], findings: Findings, whole_programme: bool = False
) -> Spans:
    """Return each part's span, which is empty for most. There may be no periods.

    A provisioned part lasts for the horizon, and also through the `whole_programme` if that is asked for.
    """
    buying, support = last_days(network, periods, findings)
    provisioned = network.supply.provisioned
    horizon = network.supply.horizon_years * DAYS_PER_YEAR or np.nan
    if periods:
        last_day = periods[-1].days[1]
        is_later = buying > last_day + ROUNDING_DAYS
        text = (
            f"the last_buy of {{parts}} comes after the programme, which ends with {periods[-1].words}, "
            "so no last buy is planned; lengthen the programme to plan it"
        )
        _warn(network, is_later & ~provisioned, "last-buy-after-programme", text, findings)
        buying[is_later] = np.nan
        if whole_programme or np.isnan(horizon):
            horizon = np.fmax(horizon, last_day)
        usual_end = np.where(provisioned, horizon, last_day)
    else:
        usual_end = np.where(provisioned, 0.0, np.maximum(buying, 0.0)) + horizon
    start = np.where(provisioned, 0.0, np.maximum(buying, 0.0))
    end = np.where(np.isnan(support), usual_end, support)
    _check_horizon(network, provisioned & np.isnan(end), findings)
    findings.raise_errors()
    text = (
        "the last_buy of {parts} is not used, as nothing says how long it must last; give a support_until, "
        "a programme or horizon_years"
    )
    _warn(network, ~np.isnan(start) & np.isnan(end), "last-buy-without-end", text, findings)
    is_known = ~np.isnan(start + end)
    start = np.where(is_known, start, 0.0)
    end = np.where(is_known, np.maximum(end, start), 0.0)
    return Spans(start, end, is_known & (buying <= ROUNDING_DAYS), support <= ROUNDING_DAYS)


def _added_up(network: Network, spans: Spans, stretches: Sequence[Stretch]) -> LastBuys:
    nodes = network.nodes
    used, own, planned = np.zeros((3, len(nodes)))
    removals = np.zeros_like(network.fleet.removals)
    drawn = np.zeros(len(network.structure.child))
    for stretch in stretches:
        then = stretch.network
        days = np.maximum(np.minimum(spans.end, stretch.end) - np.maximum(spans.start, stretch.start), 0.0)
        years = days / DAYS_PER_YEAR
        part = then.nodes.part
        used += nodes.taken_from(then.nodes, then.flow.used * years[part])
        own += nodes.taken_from(then.nodes, then.flow.own * years[part])
        planned += nodes.taken_from(then.nodes, stretch.planned * days[part] / (stretch.end - stretch.start))
        removals += then.fleet.removals * years[:, None]
        drawn += drawn_by_link(then) * years[network.structure.child]
    return LastBuys(
        listed=listed_parts(network),
        lasting=~network.supply.provisioned & (spans.years > 0),
        closed=spans.closed,
        retired=spans.retired,
        years=spans.years,
        steady=yearly_use_of_parts(network),
        nodes=nodes,
        used=used,
        own=own,
        planned=planned,
        removals=removals,
        drawn=drawn,
        own_rate=np.full(len(nodes), np.nan),
    )


def _warn_of_assumptions(
    network: Network, spans: Spans, periods: Sequence[PlannedPeriod], findings: Findings
) -> None:
    text = "the support_until of {parts} is past, so no demand is planned for"
    _warn(network, spans.retired, "support-has-ended", text, findings)
    has_span = spans.years > 0
    if periods:
        text = (
            f"the programme ends with {periods[-1].words}, before the support_until or the horizon of "
            "{parts}; the demand of that last period is taken to go on"
        )
        outlasts = has_span & (spans.end > periods[-1].days[1] + 1)
        _warn(network, outlasts, "programme-ends-early", text, findings)
        return
    is_dated = network.parts.given(LAST_BUY) | network.parts.given(SUPPORT_UNTIL)
    text = (
        "there is no programme, so the demand for {parts} is taken to stay as it is today "
        f"({network.as_of}) until the support_until, or else for horizon_years"
    )
    _warn(network, has_span & is_dated, "last-buy-without-programme", text, findings)


def over_their_spans(
    network: Network,
    periods: Sequence[PlannedPeriod],
    stretches: Sequence[Stretch],
    whole_programme: bool = False,
) -> Network:
    """Return the network in which each part that must last has the demand of its span.

    `stretches` has the demand of each of the `periods`. After them, the last period's steady rates go on.
    With no periods, the network's own do.
    """
    findings = Findings()
    spans = read_spans(network, periods, findings, whole_programme)
    _warn_of_assumptions(network, spans, periods, findings)
    afterwards = Stretch(network, 0.0, np.inf)
    if periods:
        afterwards = Stretch(periods[-1].network, periods[-1].days[1], np.inf)
        network = widened(network, periods[0].network.nodes.pairs)
    provisioned = network.supply.provisioned
    if provisioned.any() and not network.supply.horizon_years:
        network = with_horizon(network, float(spans.years[provisioned].max()) or 1.0)
    network = with_last_buys(network, _added_up(network, spans, [*stretches, afterwards]))
    return replace(network, warnings=by_weight([*network.warnings, *findings.warnings]))

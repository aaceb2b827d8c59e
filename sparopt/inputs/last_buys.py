"""The network in which each part that must last has the programme's demand, and the limit on its risk."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparopt.arrays import Floats
from sparopt.demand.last_buys import Stretch, has_parts_that_follow_programme, listed_parts, over_their_spans
from sparopt.demand.periods import PlannedPeriod, planned_periods
from sparopt.demand.timetable import read_timetable
from sparopt.errors import Weight, by_weight, code_of, fields_of, noted, refusal, some
from sparopt.evaluation.ageing import aged_pairs
from sparopt.evaluation.over_time.following import followed
from sparopt.inputs.question import Demand, Question
from sparopt.network.model import Network
from sparopt.network.timetable import ALWAYS, Timetable
from sparopt.problem.run_out import RunOutLimit, risk_among, unused_risk
from sparopt.problem.targets import wanted_values
from sparopt.tables.references import among
from sparopt.units import DAYS_PER_YEAR

_OF_THE_PROGRAMME = ("growth-not-used", "planned-not-used")


def _due_a_year(timetable: Timetable, network: Network) -> Floats:
    """Return each node's removals by age, less its failures, where those can be taken as certain.

    A failure at a constant rate adds at most one removal. So with known ages, the removals vary no more than
    the failures do.
    """
    fleet = network.fleet
    systems = timetable.systems
    has_known_ages = ~np.isin(np.arange(len(fleet)), systems.row[systems.entered == ALWAYS])
    has_constant_rate = network.parts.filled("weibull_shape", 1.0) == 1
    running = network.structure.fitted[:, fleet.system] * fleet.count * fleet.use
    failures = running * np.nan_to_num(fleet.at_rows(network.site_failure_rate))
    is_due = aged_pairs(network) & has_known_ages & has_constant_rate[:, None]
    return fleet.sum_by_node(np.maximum(fleet.removals - failures, 0.0) * is_due, network.nodes)


def stretches_of(timetable: Timetable, networks: Sequence[Network]) -> list[Stretch]:
    """Return each period's demand. The `networks` have its real removals, with waves and planned work."""
    stretches = []
    for period, network in enumerate(networks):
        start = float(timetable.starts[period])
        end = float(timetable.ends[period])
        due = _due_a_year(timetable, network) * (end - start) / DAYS_PER_YEAR
        # The removals that are due already count any planned work on the same systems.
        stretches.append(Stretch(network, start, end, np.maximum(due, timetable.planned[period])))
    return stretches


def _real_stretches(as_read: Network, periods: Sequence[PlannedPeriod]) -> list[Stretch]:
    if not periods:
        return []
    timetable = read_timetable(as_read, periods)
    # A last buy changes no removals, and following its pipelines would only take time.
    always_buying = replace(timetable, last_buy=np.full_like(timetable.last_buy, len(timetable)))
    return stretches_of(timetable, followed(always_buying, transient=False))


def _follows_programme(network: Network, periods: Sequence[PlannedPeriod]) -> list[str]:
    assert network.last_buys is not None
    names = network.parts["part"][network.last_buys.years > 0].tolist()
    if not names or not periods:
        return []
    text = (
        f"the demand for {some(names)} follows the programme, but the availability is that of a steady fleet"
    )
    return [noted("last-buy-follows-programme", text, Weight.MINOR, parts=names)]


def _judged_at_the_end(network: Network) -> list[str]:
    assert network.last_buys is not None
    uses_up = network.last_buys.lasting & network.nodes.any_by_part(network.bought_a_year)
    names = network.parts["part"][uses_up].tolist()
    if not names:
        return []
    text = (
        f"the stock of {some(names)} is what to hold when the last_buy ends, and its figures are those of "
        "the last day of support, when least is left; phase gives each period's"
    )
    return [noted("last-buy-judged-at-end", text, parts=names)]


def unused_for_others(warnings: Sequence[str], network: Network) -> list[str]:
    """Reword the warnings that the programme, the ages or the planned work are not used.

    They are for the parts that must last.
    """
    if network.last_buys is None or not len(network.tables["programme"]):
        return list(warnings)
    follows = network.last_buys.years > 0
    has_others = (network.nodes.any_by_part(network.flow.demand) & ~follows).any()
    kept = []
    for warning in warnings:
        fields = fields_of(warning)
        is_of_programme = code_of(warning) in _OF_THE_PROGRAMME or fields.get("topic") == "timetable"
        if not (is_of_programme and follows.any()):
            kept.append(warning)
        elif has_others:
            text = f"except for the parts that must last, {warning}"
            kept.append(noted(code_of(warning), text, Weight.CHANGES_ANSWER, **fields))
    return kept


def has_planned_last_buys(network: Network) -> bool:
    """Return whether any planned work is for a part that must last."""
    planned = network.tables["planned"]
    return bool(len(planned) and among(planned["part"], network.parts["part"][listed_parts(network)]).any())


def following_last_buys(network: Network, as_read: Network, demand: Demand) -> Network:
    """Return the network with the demand of the parts that must last. It has the rates to plan for."""
    has_programme = has_parts_that_follow_programme(as_read)
    is_dated = as_read.parts.given("last_buy").any() or as_read.parts.given("support_until").any()
    if not (is_dated or has_programme):
        return network
    periods = planned_periods(as_read, demand.history, demand.trend) if has_programme else []
    network = over_their_spans(network, periods, _real_stretches(as_read, periods))
    warnings = [*network.warnings, *_follows_programme(network, periods), *_judged_at_the_end(network)]
    return replace(network, warnings=by_weight(warnings))


def run_out_limit(network: Network, question: Question) -> RunOutLimit | None:
    """Return the limit that the question or the settings put on the chance of running out, if any."""
    risk = risk_among(wanted_values(network, question.targets.given))
    return None if risk is None else RunOutLimit(network, risk, question.costs.reallocate)


def refuse_options_for_last_buys(network: Network, has_limit: bool) -> None:
    """Refuse to choose where to repair, if the choice would change what a last buy must cover."""
    fixed = network.supply.provisioned & has_limit
    if network.last_buys:
        fixed = fixed | network.last_buys.lasting
    family = network.structure.blocks.family
    names = network.parts["part"][fixed & np.isin(family, family[network.options.counts > 0])].tolist()
    if names:
        text = (
            f"the last buy of {some(names)} cannot be combined with choosing where to repair, as the choice "
            "changes what is used up; leave out the options for these parts and their assemblies"
        )
        raise refusal("cannot-combine", text, parts=names)


def floor_warnings(limit: RunOutLimit, plans: str) -> list[str]:
    """Say where the floors leave out some plans that meet the limit. `plans` says what rests on them."""
    if not limit.parts:
        return [unused_risk()]
    names = limit.spread_parts
    if not names:
        return []
    text = (
        f"--run-out-risk is met by a least stock of {some(names)} at each top site, and {plans} only for "
        "plans that hold it; one that counts on the other sites' stock may need a few units fewer"
    )
    return [noted("run-out-risk-as-floor", text, parts=names)]


def over_risk_floors(network: Network, question: Question, plans: str) -> Network:
    """Return the network with least stocks that meet any limit on the chance of running out."""
    limit = run_out_limit(network, question)
    if limit is None:
        return network
    warnings = by_weight([*network.warnings, *floor_warnings(limit, plans)])
    return replace(limit.network_over(limit.floors()), warnings=warnings)

"""Recognised columns that a command does not use, and the commands that do."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.demand.current import current_network
from sparopt.errors import Note, Weight, by_weight, noted, quoted, some
from sparopt.inputs.choices import unused_options
from sparopt.model import Model, network_of
from sparopt.network.model import Network
from sparopt.network.terms import LOT_COLUMNS
from sparopt.network.widening import at_every_site
from sparopt.results.by_site import shown_by_site
from sparopt.tables.settings import ANNUAL_RATES, COST_KINDS


class _Topic(NamedTuple):
    columns: tuple[str, ...]  # As table.column.
    why: str
    weight: Weight = Weight.USUAL


COMPARED = "levels-only-compared"  # The code of a note on today's levels.
_EVIDENCE = "it is evidence only where some hundreds of parts have a history and no rate"
_PLANNED = "solve, evaluate, frontier and simulate use it"
_TOPICS = {
    "repairers": _Topic(
        ("parts.repairers",),
        "the plan takes its repairs never to queue, without --queues; simulate, schedule and a back-test's "
        "replay use it",
        Weight.CHANGES_ANSWER,
    ),
    "service": _Topic(("parts.service",), "only protect --service uses it", Weight.CHANGES_ANSWER),
    "no_stockout": _Topic(
        ("parts.no_stockout",), "only forecast and protect --no-stockout use it", Weight.CHANGES_ANSWER
    ),
    "lots": _Topic(
        tuple(f"{table}.{column}" for table in ("parts", "supply") for column in sorted(LOT_COLUMNS)),
        f"each unit used is reordered at once here; {_PLANNED}",
        Weight.CHANGES_ANSWER,
    ),
    "annual": _Topic(
        tuple(f"parts.{name}" for name in ANNUAL_RATES), "solve and evaluate give the cost of a year"
    ),
    "moving": _Topic(("parts.move_cost",), "it goes with --reallocate", Weight.MINOR),
    "levels": _Topic(
        ("parts.current_min", "parts.current_max", "stock.current_min", "stock.current_max"),
        "today's levels are judged by a plan's report, by backtest and by --stock current",
    ),
    "installed": _Topic(("parts.installed",), _EVIDENCE, Weight.MINOR),
    "group": _Topic(("parts.group", "supply.group"), f"no target names it, and {_EVIDENCE}", Weight.MINOR),
    "bop": _Topic(("sites.emergency_transit_days",), "only --evaluator bop uses it", Weight.MINOR),
    "similar_to": _Topic(("parts.similar_to",), "it goes with --calibrate", Weight.MINOR),
    "limits": _Topic(("stock.min", "stock.max"), "only solve, frontier and their like keep to limits"),
    "criticality": _Topic(("parts.critical_fraction",), _PLANNED),
    "redundancy": _Topic(
        ("parts.required", "structure.required"), f"only the units that run count here; {_PLANNED}"
    ),
    "life": _Topic(("parts.life_hours", "parts.weibull_shape"), _PLANNED),
    "no_fault": _Topic(("parts.no_fault_fraction", "parts.test_days"), _PLANNED),
    "shops": _Topic(("parts.shop", "parts.bench_days", "shops.repairers", "shops.bench_cv"), _PLANNED),
    "lending": _Topic(("sites.pool", "sites.lateral_days", "parts.lendable"), _PLANNED),
}
# How a fleet is run. Every command that plans or judges a whole network uses them all.
PRACTICES = ("criticality", "redundancy", "life", "no_fault", "shops", "lending", "cannibalise", "lots")


def _headers(network: Network, topic: _Topic) -> list[str]:
    """Of the topic's columns that hold something."""
    places = [(network.given[table], column) for table, column in (each.split(".") for each in topic.columns)]
    return list(dict.fromkeys(table.header(column) for table, column in places if table.given(column).any()))


def _compared_levels(network: Network) -> list[str]:
    """For a result whose report sets today's levels beside it. The table by site shows that by itself."""
    headers = _headers(network, _TOPICS["levels"])
    if not headers or shown_by_site(network):
        return []
    text = f"today's levels ({quoted(headers)}) are no limits on the plan; the report compares it with them"
    return [noted(COMPARED, text, Weight.MINOR, headers=headers)]


def unused_columns(network: Network, *used: str) -> list[str]:
    """A warning for each topic that the model has, but for those `used` by the command or by its estimate."""
    calibrates = network.settings.texts.keys() & {"calibrate", "calibrate_to"}
    notes: list[str] = []
    for name, topic in _TOPICS.items():
        if name in (*used, *network.evidence_used) or (name == "similar_to" and calibrates):
            continue
        if name == "repairers" and network.queues and "shops" in used:
            continue
        if name == "group" and network.given["targets"].given("group").any():
            continue
        if headers := _headers(network, topic):
            verb = "is" if len(headers) == 1 else "are"
            text = f"{quoted(headers)} {verb} not used: {topic.why}"
            notes.append(noted("column-not-used", text, topic.weight, headers=headers, topic=name))
    for name in filter(network.settings.numbers.__contains__, COST_KINDS):
        if (kind := "annual" if name in ANNUAL_RATES else "moving") not in used:
            notes.append(Note(f"{name} is not used: {_TOPICS[kind].why}", Weight.MINOR))
    if network.cannibalises and "cannibalise" not in used:
        notes.append(f"the setting cannibalise is not used: {_PLANNED}")
    notes += [] if "options" in used else unused_options(network)
    return notes + ([] if "targets" in used else unused_targets(network))


def unused_targets(network: Network) -> list[str]:
    words = "the targets table is not used here; solve meets it, and evaluate reports on it"
    return [Note(words, Weight.CHANGES_ANSWER)] if len(network.given["targets"]) else []


def _idle_rates(network: Network) -> list[str]:
    flow, supply = network.flow, network.supply
    ordered = flow.demand * supply.resupplied * network.nodes.top * ~supply.provisioned[network.nodes.part]
    paid_on = {"repair_cost": ("repaired", flow.demand * supply.mended), "order_cost": ("ordered", ordered)}
    return [
        f"{name} is not used, as no part that has one is ever {verb}"
        for name, (verb, rate) in paid_on.items()
        if (costs := network.cost_rate(name)).any() and not (costs @ network.nodes.sum_by_part(rate)).any()
    ]


def as_evaluated(network: Network, evaluator: str) -> Network:
    """Bluvband's formulas know no order quantities, and pool a provisioned part's stock at every site."""
    if evaluator != "bop":
        return network
    network = at_every_site(network, network.supply.provisioned)
    several = network.nodes.any_by_part(network.lots > 1)
    if not several.any():
        return network
    words = f"--evaluator bop ignores the order quantities of {some(network.parts['part'][several])}"
    warnings = (Note(words, Weight.CHANGES_ANSWER), *network.warnings)
    return replace(network.with_lots(np.ones_like(network.lots)), warnings=warnings)


def planning_network(
    model: Model,
    evaluator: str,
    history: bool,
    period: int | str | None,
    trend: bool | None,
    *used: str,
    may_be_idle: bool = False,
    compares: bool = False,
) -> Network:
    """The network that the optimiser and the evaluators work on, with a word on what they leave out.

    A command `compares` if its result is set against today's levels.
    """
    network = current_network(network_of(model), history, period, may_be_idle, trend=trend)
    notes = []
    if compares and "levels" not in used:
        notes += _compared_levels(network)
        used = (*used, "levels")
    notes += unused_columns(network, "limits", evaluator, *PRACTICES, *used)
    notes += _idle_rates(network) if "annual" in used and not len(network.options) else []
    network = as_evaluated(network, evaluator)
    return replace(network, warnings=by_weight([*network.warnings, *notes]))

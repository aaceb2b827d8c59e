"""Warnings about the recognised columns and settings that a command does not use."""

from typing import Literal, NamedTuple

from sparopt.errors import Weight, flag, noted, quoted, some
from sparopt.inputs.choices import unused_options
from sparopt.inputs.question import Search
from sparopt.network.model import Network
from sparopt.network.terms import LOT_COLUMNS
from sparopt.results.by_site import shown_by_site
from sparopt.tables.settings import ANNUAL_RATES, COST_KINDS
from sparopt.tables.values.windows import is_window

# A topic is something that a model may describe, and that only some commands use.
Topic = Literal[
    "annual",
    "bop",
    "cannibalise",
    "criticality",
    "group",
    "installed",
    "last_buy",
    "lending",
    "levels",
    "life",
    "limits",
    "lots",
    "moving",
    "no_fault",
    "no_stockout",
    "options",
    "redundancy",
    "repairers",
    "rush",
    "service",
    "shops",
    "similar_to",
    "targets",
    "timetable",
]


class _Columns(NamedTuple):
    """The columns of one topic, and what a warning says of where they are used."""

    names: tuple[str, ...]  # As table.column.
    why: str
    weight: Weight = Weight.USUAL


COMPARED = "levels-only-compared"  # The code of a note on today's levels.
_EVIDENCE = "it is evidence only where some hundreds of parts have a history and no rate"
_PLANNED = "solve, evaluate, frontier and simulate use it"
_OVER_TIME = "phase, and evaluate and simulate with --transient,"
_RUSH_COLUMNS = ("emergency_transit_days", "rush_cost")
_COLUMNS_OF: dict[Topic, _Columns] = {
    "repairers": _Columns(
        ("parts.repairers",),
        "the plan takes its repairs never to queue, without --queues; simulate, schedule and a back-test's "
        "replay use it",
        Weight.CHANGES_ANSWER,
    ),
    "service": _Columns(("parts.service",), "only protect --service uses it", Weight.CHANGES_ANSWER),
    "no_stockout": _Columns(
        ("parts.no_stockout",), "only forecast and protect --no-stockout use it", Weight.CHANGES_ANSWER
    ),
    "last_buy": _Columns(
        ("parts.last_buy", "parts.support_until"),
        "solve, evaluate, frontier, simulate and phase use it",
        Weight.CHANGES_ANSWER,
    ),
    "lots": _Columns(
        tuple(f"{table}.{column}" for table in ("parts", "supply") for column in sorted(LOT_COLUMNS)),
        f"each unit used is reordered at once here; {_PLANNED}",
        Weight.CHANGES_ANSWER,
    ),
    "annual": _Columns(
        (
            *(f"parts.{name}" for name in ANNUAL_RATES),
            *(f"supply.{name}" for name in ("holding_rate", "order_cost", "shortage_cost", "shipment_cost")),
            "sites.shipment_cost",
        ),
        "solve and evaluate give the cost of a year",
    ),
    "moving": _Columns(("parts.move_cost",), "it goes with --reallocate", Weight.MINOR),
    "levels": _Columns(
        ("parts.current_min", "parts.current_max", "stock.current_min", "stock.current_max"),
        "today's levels are judged by a plan's report, by backtest and by --stock current",
    ),
    "installed": _Columns(("parts.installed",), _EVIDENCE, Weight.MINOR),
    "group": _Columns(("parts.group", "supply.group"), f"no target names it, and {_EVIDENCE}", Weight.MINOR),
    "rush": _Columns(
        tuple(f"{table}.{name}" for table in ("sites", "supply") for name in _RUSH_COLUMNS),
        "with --rush, solve, evaluate, frontier and simulate rush a unit to a site that is out",
    ),
    "similar_to": _Columns(("parts.similar_to",), "it goes with --calibrate", Weight.MINOR),
    "limits": _Columns(("stock.min", "stock.max"), "only solve, frontier and their like keep to limits"),
    "criticality": _Columns(("parts.critical_fraction",), _PLANNED),
    "redundancy": _Columns(
        ("parts.required", "structure.required"), f"only the units that run count here; {_PLANNED}"
    ),
    "life": _Columns(("parts.life_hours", "parts.life_days", "parts.weibull_shape"), _PLANNED),
    "timetable": _Columns(
        ("fleet.age_hours",), f"units are of random age here; {_OVER_TIME} follow it", Weight.CHANGES_ANSWER
    ),
    "no_fault": _Columns(("parts.no_fault_fraction", "parts.test_days"), _PLANNED),
    "shops": _Columns(("parts.shop", "parts.bench_days", "shops.repairers", "shops.bench_cv"), _PLANNED),
    "lending": _Columns(("sites.pool", "sites.lateral_days", "parts.lendable"), _PLANNED),
}
# How a fleet is run. Every command that plans or judges a whole network uses them all.
PRACTICES: tuple[Topic, ...] = (
    "criticality",
    "redundancy",
    "life",
    "no_fault",
    "shops",
    "lending",
    "cannibalise",
    "lots",
    "rush",
)


def _headers(network: Network, topic: Topic) -> list[str]:
    """The user's headers for those of the topic's columns that hold something."""
    headers = []
    for name in _COLUMNS_OF[topic].names:
        table_name, column = name.split(".")
        table = network.given[table_name]
        if table.given(column).any():
            headers.append(table.header(column))
    return list(dict.fromkeys(headers))


def compared_levels(network: Network) -> list[str]:
    """Say that today's levels are only compared with the plan, unless the table by site shows that."""
    headers = _headers(network, "levels")
    if not headers or shown_by_site(network):
        return []
    text = f"today's levels ({quoted(headers)}) are no limits on the plan; the report compares it with them"
    return [noted(COMPARED, text, Weight.MINOR, headers=headers)]


def _used_by_the_model(network: Network, used: tuple[Topic, ...]) -> set[str]:
    """The topics that the model's own settings and tables bring into use."""
    topics = set(network.evidence_used)
    if network.settings.texts.keys() & {"calibrate", "calibrate_to"}:
        topics.add("similar_to")
    if network.queues and "shops" in used:
        topics.add("repairers")
    if network.given["targets"].given("group").any() or network.given["supply"].given("for_group").any():
        topics.add("group")
    return topics


def unused_columns(network: Network, *used: Topic) -> list[str]:
    """A warning for each topic that the model has, and that is not `used`."""
    in_use = {*used, *_used_by_the_model(network, used)}
    warnings: list[str] = []
    if network.rushes and "rush" in used:
        warnings += network.rush_offer.warnings()
    elif "bop" in used and network.supply.provisioned.any():
        in_use.add("rush")  # Bluvband's formulas rush a provisioned part between sites.
    else:
        in_use.discard("rush")
    for topic, columns in _COLUMNS_OF.items():
        headers = [] if topic in in_use else _headers(network, topic)
        if headers:
            verb = "is" if len(headers) == 1 else "are"
            text = f"{quoted(headers)} {verb} not used: {columns.why}"
            warnings.append(noted("column-not-used", text, columns.weight, headers=headers, topic=topic))
    warnings += _unused_settings(network, used)
    if "options" not in used:
        warnings += unused_options(network)
    if "limits" not in used and network.overrides:
        text = "the overrides table is not used here; solve, frontier and their like keep to it"
        warnings.append(noted("overrides-not-used", text, table="overrides"))
    if "timetable" not in used and len(network.given["planned"]):
        text = f"the planned table is not used here; {_OVER_TIME} add its work to the demand"
        warnings.append(noted("planned-not-used", text, Weight.CHANGES_ANSWER, table="planned"))
    if "targets" not in used and len(network.given["targets"]):
        text = "the targets table is not used here; solve meets it, and evaluate reports on it"
        warnings.append(noted("targets-not-used", text, Weight.CHANGES_ANSWER, table="targets"))
    return warnings


def _unused_settings(network: Network, used: tuple[Topic, ...]) -> list[str]:
    warnings: list[str] = []
    for name in COST_KINDS:
        topic: Topic = "annual" if name in ANNUAL_RATES else "moving"
        if name in network.settings.numbers and topic not in used:
            text = f"{name} is not used: {_COLUMNS_OF[topic].why}"
            warnings.append(noted("setting-not-used", text, Weight.MINOR, setting=name))
    if network.cannibalises and "cannibalise" not in used:
        text = f"the setting cannibalise is not used: {_PLANNED}"
        warnings.append(noted("setting-not-used", text, setting="cannibalise"))
    if network.rushes and "rush" not in used:
        text = f"the setting rush is not used: {_PLANNED}"
        warnings.append(noted("setting-not-used", text, setting="rush"))
    if "targets" not in used and any(map(is_window, network.settings.numbers)):
        text = "the setting within is not used here; solve meets it, and evaluate reports on it"
        warnings.append(noted("setting-not-used", text, setting="within"))
    return warnings


def idle_rates(network: Network) -> list[str]:
    """A warning for each cost rate that is given, but is never paid."""
    flow, supply = network.flow, network.supply
    ordered = flow.demand * supply.resupplied * network.nodes.top * ~supply.provisioned[network.nodes.part]
    paid_on = {"repair_cost": ("repaired", flow.demand * supply.mended), "order_cost": ("ordered", ordered)}
    warnings: list[str] = []
    for name, (verb, rate) in paid_on.items():
        costs = network.cost_rate(name)
        if costs.any() and not (costs @ network.nodes.sum_by_part(rate)).any():
            text = f"{name} is not used, as no part that has one is ever {verb}"
            warnings.append(noted("rate-never-paid", text, rate=name))
    if network.states_cost("shipment_cost") and network.nodes.top.all():
        text = "shipment_cost is not used, as no site is supplied by another"
        warnings.append(noted("rate-never-paid", text, rate="shipment_cost"))
    return warnings


def unused_search(search: Search) -> list[str]:
    """A warning if options of the search were given to a run that only judges a given plan."""
    names = search.effort_options
    if not names:
        return []
    verb = "is" if len(names) == 1 else "are"
    text = (
        f"{some([flag(name) for name in names])} {verb} not used, "
        "as --stock is judged and nothing is searched"
    )
    return [noted("option-not-used", text, options=names)]

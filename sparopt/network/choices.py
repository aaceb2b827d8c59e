"""A network with its options chosen."""

from dataclasses import replace

from sparopt.arrays import Ints
from sparopt.errors import Findings, by_weight, some
from sparopt.network.flow import check_resupply, route_demand
from sparopt.network.lending import arrange_lending
from sparopt.network.model import Network
from sparopt.network.options import Options
from sparopt.network.ordering import arrange_ordering
from sparopt.network.shops import arrange_shops
from sparopt.network.supply import arrange_supply
from sparopt.tables.references import among


def _set_aside(network: Network, options: Options) -> list[str]:
    parts, repair = network.parts.take(options.decided), network.tables["repair"]
    decides, below = "as their options decide it", options.echelon[options.taken] > 1
    unused = (
        (parts, "policy", parts.given("policy"), decides),
        (parts, "repair_fraction", parts.given("repair_fraction"), decides),
        (repair, "fraction", among(parts["part"], repair["part"][repair.given("fraction")]), decides),
        (
            parts,
            "scrap_fraction",
            below & (parts["scrap_fraction"] > 0),
            "where they are repaired under the top",
        ),
    )
    return [
        f"{table.origin}, {table.header(column)}: not used for {some(parts['part'][rows])}, {why}"
        for table, column, rows, why in unused
        if rows.any()
    ]


def rerouted(network: Network, findings: Findings) -> Network:
    """The network with its supply, its demand and all that follows from those worked out afresh.

    That is needed once its options or its nodes have changed. Only warnings about lots are new then.
    """
    tables, parts, nodes = network.tables, network.parts, network.nodes
    terms, options = network.terms, network.options
    horizon = network.settings.numbers.get("horizon_years")
    supply = arrange_supply(tables["repair"], tables["fleet"], terms, horizon, options, findings)
    flow = route_demand(tables, network.structure, nodes, supply, network.fleet, findings)
    check_resupply(terms, supply, flow, findings)
    shops = arrange_shops(parts, tables["shops"], nodes, supply, flow, network.queues, findings)
    lending = arrange_lending(parts, nodes, supply, flow, findings)
    findings.warnings.clear()  # The model gave its own when it was read.
    ordering = arrange_ordering(terms, supply, flow, network.most, options.counts > 0, findings)
    findings.raise_errors()
    return replace(network, supply=supply, flow=flow, shops=shops, lending=lending, ordering=ordering)


def with_choices(network: Network, chosen: Ints) -> Network:
    """`chosen` is each part's option among its own. Raises InputError if the tables lack what they need."""
    options = replace(network.options, chosen=chosen, weighed=True)
    findings = Findings()
    changed = rerouted(replace(network, options=options), findings)
    warnings = by_weight([*network.warnings, *findings.warnings, *_set_aside(network, options)])
    return replace(changed, warnings=warnings)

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


def with_choices(network: Network, chosen: Ints) -> Network:
    """`chosen` is each part's option among its own. Raises InputError if the tables lack what they need."""
    options, findings = replace(network.options, chosen=chosen, weighed=True), Findings()
    tables, structure, sites, parts = dict(network.tables), network.structure, network.sites, network.parts
    terms = network.terms
    horizon = network.settings.numbers.get("horizon_years")
    supply = arrange_supply(tables["repair"], tables["fleet"], structure, terms, horizon, options, findings)
    flow = route_demand(tables, structure, sites, supply, network.fleet, findings)
    check_resupply(terms, supply, flow, findings)
    shops = arrange_shops(parts, tables["shops"], sites, supply, flow, network.queues, findings)
    lending = arrange_lending(parts, sites, supply, flow, findings)
    findings.warnings.clear()  # The model gave its own when it was read.
    ordering = arrange_ordering(terms, supply, flow, network.most, options.counts > 0, findings)
    findings.raise_errors()
    warnings = by_weight([*network.warnings, *findings.warnings, *_set_aside(network, options)])
    return replace(
        network,
        warnings=warnings,
        options=options,
        supply=supply,
        flow=flow,
        shops=shops,
        lending=lending,
        ordering=ordering,
    )

"""A network with its options chosen."""

from dataclasses import replace

import numpy as np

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


def _overruled_columns(network: Network, options: Options) -> list[str]:
    """Return a warning for each column that the chosen options leave unused."""
    parts = network.parts.take(options.decided)
    repair = network.tables["repair"]
    decides = "as their options decide it"
    has_fraction = among(parts["part"], repair["part"][repair.given("fraction")])
    scrapped_below = (options.echelon[options.taken] > 1) & (parts["scrap_fraction"] > 0)
    unused = (
        (parts.location("policy"), parts.given("policy"), decides),
        (parts.location("repair_fraction"), parts.given("repair_fraction"), decides),
        (repair.location("fraction"), has_fraction, decides),
        (parts.location("scrap_fraction"), scrapped_below, "where they are repaired under the top"),
    )
    warnings: list[str] = []
    for where, rows, why in unused:
        names = list(parts["part"][rows])
        if names:
            warnings.append(where.note("ignored-cells", f"not used for {some(names)}, {why}", parts=names))
    return warnings


def rerouted(network: Network, findings: Findings) -> Network:
    """Return the network with its supply, its demand and all that follows from those worked out afresh.

    That is needed once its options or its nodes have changed. Only warnings about lots are new then.
    """
    tables = network.tables
    parts = network.parts
    nodes = network.nodes
    terms = network.terms
    options = network.options
    horizon = network.settings.numbers.get("horizon_years")
    supply = arrange_supply(tables["repair"], tables["fleet"], terms, horizon, options, findings)
    last_buys = network.last_buys
    own = last_buys.at(nodes, last_buys.own_rate, np.nan) if last_buys else None
    flow = route_demand(tables, network.structure, nodes, supply, network.fleet, findings, own)
    if last_buys:
        supply = last_buys.with_long_pipelines(supply, flow.demand, nodes)
    check_resupply(terms, supply, flow, findings)
    shops = arrange_shops(parts, tables["shops"], nodes, supply, flow, network.queues, findings)
    lending = arrange_lending(terms, supply, flow, findings)
    findings.warnings.clear()  # The model gave its own when it was read.
    ordering = arrange_ordering(
        terms, supply, flow, network.most, options.counts > 0, network.overrides, findings
    )
    findings.raise_errors()
    network = replace(network, supply=supply, flow=flow, shops=shops, lending=lending, ordering=ordering)
    return network.within_last_buys().with_rush_renewed()


def with_choices(network: Network, chosen: Ints) -> Network:
    """Return the network under these options. `chosen` is each part's option among its own.

    Raises InputError if the tables lack what the options need.
    """
    options = replace(network.options, chosen=chosen, weighed=True)
    findings = Findings()
    changed = rerouted(replace(network, options=options), findings)
    warnings = by_weight([*network.warnings, *findings.warnings, *_overruled_columns(network, options)])
    return replace(changed, warnings=warnings)

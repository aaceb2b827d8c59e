"""Builds the network from a model's tables, and checks it."""

import datetime
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Findings, by_weight, noted, some
from sparopt.network.flow import (
    Fleet,
    arrange_fleet,
    check_resupply,
    grounding_nothing,
    node_removal_rates,
    route_demand,
    site_rates,
    unrated_parts,
    warn_of_mixed_units,
)
from sparopt.network.last_buy_cells import checked_last_buys
from sparopt.network.lending import arrange_lending
from sparopt.network.life import check_life_limits, with_calendar_rates
from sparopt.network.limits import MAX_STOCK
from sparopt.network.messages import above_stock_limit
from sparopt.network.model import Network
from sparopt.network.nodes import NO_NODE, Nodes, Pairs, joined
from sparopt.network.options import Options, arrange_options
from sparopt.network.ordering import arrange_ordering, may_buy, units_on_order
from sparopt.network.overrides import arrange_overrides, rows_in_force
from sparopt.network.placing import arrange_nodes, by_node, named_pairs
from sparopt.network.planned import check_ages, flow_with_planned_work
from sparopt.network.route_checks import check_routes
from sparopt.network.routes import arrange_routes, with_known_suppliers
from sparopt.network.rush import RushOffer, check_rushed_times, unused_emergency_days
from sparopt.network.shops import arrange_shops
from sparopt.network.shortcuts import complete_tables
from sparopt.network.sites import arrange_sites
from sparopt.network.structure import Structure, arrange_structure, with_rates
from sparopt.network.supply import Supply, arrange_supply
from sparopt.network.supply_groups import with_groups_written_out
from sparopt.network.targets import checked_targets
from sparopt.network.terms import Terms, arrange_terms
from sparopt.network.use import check_units
from sparopt.tables.overrides import as_of_date
from sparopt.tables.references import among, positions, soundly_read
from sparopt.tables.settings import SWITCH_KINDS, Settings, read_settings, with_overrides
from sparopt.tables.suppliers import VENDOR
from sparopt.tables.table import Table

_RATED_TABLES = ("parts", "demand", "rates", "fleet")


class _Frame(NamedTuple):
    """What a network is before any demand flows through it."""

    given: Mapping[str, Table]
    tables: dict[str, Table]
    settings: Settings
    structure: Structure
    terms: Terms
    options: Options
    supply: Supply
    as_of: datetime.date


def build_network(
    given: Mapping[str, Table],
    findings: Findings,
    whole: bool = True,
    also_at: Pairs | None = None,
    as_of: datetime.date | None = None,
    checks_rush: bool = True,
) -> Network:
    """Check a model's tables, and return its network.

    Raises InputError with every problem found, here or already in `findings`.

    Unless the tables are `whole`, only names and cycles are checked, as a missing table would make sound rows
    look wrong. The network has nodes `also_at` those pairs, whether or not the tables use them. The
    overrides are judged `as_of` that day, or else as the settings say. Unless it `checks_rush`, a rush that
    is slower than ordinary supply is left out, and is no error.
    """
    settings = read_settings(given["settings"], findings)
    as_of = as_of or as_of_date(settings)
    given = {**given, "parts": checked_last_buys(given["parts"], given["programme"], as_of, findings)}
    tables = complete_tables(dict(given), settings, findings)
    tables["overrides"] = rows_in_force(
        tables["overrides"], tables["parts"], tables["sites"], as_of, findings
    )
    supply_rows = with_known_suppliers(tables["supply"], tables["sites"], findings)
    supply_rows = tables["supply"] = with_groups_written_out(supply_rows, tables["parts"], findings)
    rerouted = supply_rows.take(supply_rows.given("supplier"))
    sites = arrange_sites(tables["sites"], findings, rerouted["site"][rerouted["supplier"] != VENDOR])
    # A system outlives its fleet rows where those were refused, so that the other checks can go on.
    owners = tables["structure"]["parent"]
    systems = np.union1d(tables["fleet"]["system"], owners[positions(tables["parts"]["part"], owners) < 0])
    check_units(tables["parts"], tables["failure_times"], findings)
    tables["parts"] = with_calendar_rates(tables)
    structure = arrange_structure(
        tables["parts"], tables["structure"], tables["fleet"], systems, len(sites), findings
    )
    if not whole:
        findings.raise_errors()
    horizon = settings.numbers.get("horizon_years")
    pairs = named_pairs(tables, structure, sites)
    routes = arrange_routes(supply_rows, structure.parts, sites, findings)
    needed = pairs if also_at is None else joined(pairs, also_at)
    nodes = arrange_nodes(needed, structure, sites, routes, findings)
    terms = arrange_terms(tables["supply"], structure.parts, nodes, findings)
    options = arrange_options(tables, terms.timed_parts, nodes, findings)
    supply = arrange_supply(tables["repair"], tables["fleet"], terms, horizon, options, findings)
    tables["targets"] = checked_targets(tables["targets"], terms, tables["fleet"], findings)
    frame = _Frame(given, tables, settings, structure, terms, options, supply, as_of)
    return _with_demand(frame, findings, checks_rush)


def at_other_rates(like: Network, given: Mapping[str, Table], checks_rush: bool) -> Network | None:
    """Return what `build_network` would, in a fraction of its time, or None if that needs other nodes.

    The tables must differ from those of `like` only in their rates, shares and the fleet's size and use, with
    the parts in the engine's order.
    """
    findings = Findings()
    changed = [*_RATED_TABLES, "structure"] if len(given["structure"]) else _RATED_TABLES
    tables = {**like.tables, **{name: given[name] for name in changed}}
    parts = tables["parts"] = with_calendar_rates(tables)
    structure = with_rates(like.structure, parts, tables["structure"], tables["fleet"], findings)
    if len(tables["demand"]) or len(tables["rates"]):
        pairs = named_pairs(tables, structure, like.sites)
        if (like.nodes.find(*pairs) == NO_NODE).any():
            return None
    terms = replace(like.terms, parts=parts)
    frame = _Frame(given, tables, like.settings, structure, terms, like.options, like.supply, like.as_of)
    return _with_demand(frame, findings, checks_rush)


def _with_demand(frame: _Frame, findings: Findings, checks_rush: bool) -> Network:
    """Return the network, with its demand and all that follows from that."""
    given, tables, settings, structure, terms, options, supply, as_of = frame
    nodes = terms.nodes
    failure_rate = site_rates(tables, structure, nodes, findings)
    rate = node_removal_rates(structure, nodes, failure_rate)
    fleet = arrange_fleet(tables["fleet"], failure_rate, structure, nodes, findings)
    flow = route_demand(tables, structure, nodes, supply, fleet, findings)
    warn_of_mixed_units(structure, nodes, supply, flow, findings)
    reach = flow_with_planned_work(tables, structure, nodes, supply, fleet, flow)
    check_resupply(terms, supply, reach, findings)
    check_routes(terms, supply, reach, findings)
    check_ages(fleet.table, findings)
    _check_demand(
        tables, structure, unrated_parts(rate, structure, fleet), nodes.any_by_part(reach.demand), findings
    )
    standby = np.asarray((structure.fitted < structure.places).any(axis=1))
    check_life_limits(structure.parts, standby, tables, findings)
    switches = with_overrides(settings, {}, SWITCH_KINDS, findings)
    cannibalises = switches.get("cannibalise", False)
    queues = switches.get("queues", False)
    if cannibalises:
        _check_cannibalising(tables["structure"], fleet, findings)
    shops = arrange_shops(structure.parts, tables["shops"], nodes, supply, flow, queues, findings)
    lending = arrange_lending(terms, supply, flow, findings)
    on_hand, least, most = stock_limits(tables["stock"], structure.parts, nodes, findings)
    on_order = units_on_order(tables["stock"], structure.parts, nodes, findings)
    on_hand = np.minimum(on_hand + on_order, MAX_STOCK)
    optional = options.counts > 0
    overrides = None
    if len(tables["overrides"]):
        carried = _carried(
            named_pairs(tables, structure, nodes.sites), structure, nodes, flow.demand, optional
        )
        overrides = arrange_overrides(tables["overrides"], structure.parts, nodes, carried)
        least, most = overrides.limits(least, most, may_buy(nodes, supply, optional))
    ordering = arrange_ordering(terms, supply, flow, most, optional, overrides, findings)
    rushes = switches.get("rush", False)
    offer = RushOffer(terms, supply, flow, lending, ordering)
    if rushes and checks_rush:
        check_rushed_times(offer, optional, findings)
    if not rushes:
        findings.warnings += unused_emergency_days(structure.parts, ~supply.provisioned & ~optional)
    findings.raise_errors()
    return Network(
        given=dict(given),
        tables=tables,
        settings=settings,
        sites=nodes.sites,
        structure=structure,
        nodes=nodes,
        supply=supply,
        site_rate=rate,
        fleet=fleet,
        flow=flow,
        on_hand=on_hand,
        least=least,
        most=most,
        warnings=by_weight(findings.warnings),
        site_failure_rate=failure_rate,
        shops=shops,
        lending=lending,
        cannibalises=cannibalises,
        queues=queues,
        ordering=ordering,
        options=options,
        terms=terms,
        as_of=as_of,
        overrides=overrides,
        rushes=rushes,
        rush=offer.taken_up() if rushes else None,
    )


def _carried(named: Pairs, structure: Structure, nodes: Nodes, demand: Floats, optional: Bools) -> Bools:
    """Return the sites of each part: where it has demand, or a table puts it. Failing those, its first."""
    family = structure.blocks.family
    rerouted = np.isin(family, family[optional])  # An option may bring their demand to any of their sites.
    carried = (demand > 0) | rerouted[nodes.part]
    sited = named.site >= 0
    carried[nodes.find(named.part[sited], named.site[sited])] = True
    carried[nodes.at_first_site] |= ~nodes.any_by_part(carried)
    return np.asarray(carried)


def _check_cannibalising(structure: Table, fleet: Fleet, findings: Findings) -> None:
    if not len(fleet):
        text = "--cannibalise needs a fleet: give a fleet table, or --systems N --hours-per-year H"
        findings.error("no-fleet", text, flag="--cannibalise")
    units = structure.filled("quantity", structure.filled("quantity_per_system", 1.0))
    for row in np.flatnonzero((units % 1 > 0) & among(structure["parent"], fleet.table["system"])):
        text = f'"{units[row]:g}" is not whole, which cannibalising needs'
        findings.errors.append(structure.at(row, "quantity").note("fractional-quantity", text))


def _check_demand(
    tables: dict[str, Table], structure: Structure, unrated: Bools, demanded: Bools, findings: Findings
) -> None:
    parts = structure.parts
    in_history = among(parts["part"], tables["history"].names("part"))
    has_failure_times = among(parts["part"], tables["failure_times"]["part"])
    # History or growth parameters give these parts a rate later.
    pending = parts.given("duane_lambda") | in_history | has_failure_times
    for part in np.flatnonzero(unrated & ~pending & ~parts.given("demand_per_year")):
        name = parts["part"][part]
        text = f'blank, but "{name}" is fitted to a system'
        findings.errors.append(parts.at(part, "mtbf_hours").note("no-rate", text, part=name))
    findings.warnings += grounding_nothing(parts, unrated & ~pending)
    inside = np.isin(np.arange(len(parts)), structure.child)
    idle = ~demanded & ~pending & ~parts.given("demand_per_year") & ~inside & ~unrated
    if idle.any():
        text = (
            f"{parts.origin}: no demand reaches {some(parts['part'][idle])}; a part needs a failure rate and "
            "a quantity in a system, or a demand_per_year"
        )
        findings.warnings.append(noted("no-demand", text, parts=list(parts["part"][idle])))


def stock_limits(stock: Table, parts: Table, nodes: Nodes, findings: Findings) -> tuple[Ints, Ints, Ints]:
    """Return what each node has on hand, and the least and the most that it may hold."""
    for column in ("on_hand", "min"):
        findings.errors += above_stock_limit(stock, column)
    for row in soundly_read(stock, stock["min"] > stock["max"], findings, "min", "max"):
        text = f'"{stock["min"][row]:g}" is above max, {stock["max"][row]:g}'
        findings.errors.append(stock.at(row, "min").note("min-above-max", text))
    over = stock["on_hand"] > stock["max"]
    if over.any():
        text = "on_hand is above max; it stays unless --reallocate finds a better place for it"
        findings.warnings.append(stock.location(rows=over).note("stock-above-max", text))
    on_hand, least, most = (
        np.minimum(by_node(stock, column, parts, nodes, blank), MAX_STOCK).astype(np.int64)
        for column, blank in (("on_hand", 0), ("min", 0), ("max", MAX_STOCK))
    )
    return on_hand, least, most

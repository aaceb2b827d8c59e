"""Where each part is removed, repaired and sent: its demand at every site, in units a year."""

from collections.abc import Mapping
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.errors import Findings, Weight, noted, some
from sparopt.network.life import has_life_limit, life_limits, limited_rates, removal_rates
from sparopt.network.nodes import NO_NODE, Draws, Nodes
from sparopt.network.placing import by_node
from sparopt.network.structure import Structure, stated_rates
from sparopt.network.supply import Supply
from sparopt.network.terms import Terms
from sparopt.network.use import use_by_part
from sparopt.tables.dialects import squash
from sparopt.tables.layout.column_contents import likely_header
from sparopt.tables.layout.suggestions import mapping_hint
from sparopt.tables.references import among, positions, soundly_read
from sparopt.tables.table import Table
from sparopt.units import HOURS_PER_YEAR

_LIKE_USE = 1.05  # Between two systems' ratios of one unit of use to another.


@dataclass(frozen=True)
class Fleet:
    """The fleet's rows, sorted by site and system."""

    table: Table
    site: Ints
    system: Ints
    count: Floats
    use: Floats  # parts × rows: what one system runs a year, in the part's use_unit.
    removals: Floats  # parts × rows, a year.
    fixed_down: Floats  # Downtime per unit of up time that no stock changes.
    critical: Floats  # The removals that leave a hole which matters.
    redundant: Bools  # parts × rows: whether a system can do with some holes.
    node: Ints  # parts × rows: the part's node at the row's site, or NO_NODE.

    @property
    def grounding(self) -> Floats:
        """The removals that each ground a system."""
        return np.asarray(self.critical * ~self.redundant if self.redundant.any() else self.critical)

    def __len__(self) -> int:
        return len(self.site)

    def at_rows(self, values: Array) -> Array:
        """Return values by node, as parts × rows. They are 0 where a part has no node at the row's site."""
        return np.asarray(np.append(values, values.dtype.type(0))[self.node])

    def sum_by_node(self, values: Array, nodes: Nodes) -> Floats:
        """Return values of parts × rows, added up at each node."""
        carried = self.node != NO_NODE
        return np.asarray(np.bincount(self.node[carried], values[carried], len(nodes)), dtype=float)

    def availability(self, backorders: Floats) -> Floats:
        """Return each row's LSOA (Bluvband's equation 23)."""
        return np.asarray(1 / (1 + self.fixed_down + backorders / np.maximum(self.count, 1)))

    def overall_availability(self, backorders: Floats) -> Floats:
        """Return the fleet's LSOA, from its total backorders."""
        return np.asarray(1 / (1 + (self.count @ self.fixed_down + backorders) / max(self.count.sum(), 1)))


@dataclass(frozen=True)
class Flow:
    """The arrays are by node, but for `drawn` and `drawn_batch`, which are by draw."""

    own: Floats  # Removals from systems, and those given directly.
    used: Floats  # Own removals, and what the repairs of assemblies here draw.
    demand: Floats  # Used here, or asked for by child sites.
    sent_up: Floats
    drawn: Floats  # Sub-parts that the repairs of an assembly need.
    batch: Floats  # Variance-to-mean ratio of the demand.
    drawn_batch: Floats
    site_cv: Floats  # NaN where a site's removals share the part's uncertainty.
    draws: Draws
    # The share of `own` that comes at random. Only that has lumps and an uncertain rate.
    undated: Floats | float = 1.0


def site_rates(tables: dict[str, Table], structure: Structure, nodes: Nodes, findings: Findings) -> Floats:
    """Return each node's rate of failure, before any life limit."""
    rates = tables["rates"].changed(rate=stated_rates(tables["rates"], findings))
    usual = structure.failure_rate[nodes.part]
    if structure.sums_differ_by_site:
        for site in np.flatnonzero(among(nodes.sites.names, tables["fleet"]["site"])):
            here = nodes.site == site
            usual[here] = _summed_at(structure, tables["fleet"], nodes.sites.names[site])[nodes.part[here]]
    return by_node(rates, "rate", structure.parts, nodes, usual)


def node_removal_rates(structure: Structure, nodes: Nodes, failure_rate: Floats) -> Floats:
    """Return each node's rate of removal, from its rate of failure."""
    return removal_rates(structure.parts, failure_rate, structure.calendar.by_node(nodes), nodes.part)


def _summed_at(structure: Structure, fleet: Table, site: str) -> Floats:
    """Return each part's failure rate at one site, where an assembly has the sum of its sub-parts' rates.

    With sub-parts in other units, or limited by the calendar, that sum depends on how the systems are used.
    """
    parts = structure.parts
    parent = structure.parent
    child = structure.child
    summed = np.isnan(stated_rates(parts, Findings()))
    rates = structure.failure_rate.copy()
    pace = structure.mixed.pace(len(parent), fleet["site"] == site)
    calendar = structure.calendar.at_site(site)
    for step in structure.links_by_height():
        removals = removal_rates(parts, rates, calendar)[child[step]]
        total = np.bincount(parent[step], (structure.quantity * pace)[step] * removals, len(parts))
        assemblies = parent[step][summed[parent[step]]]
        rates[assemblies] = total[assemblies]
    return rates


def warn_of_mixed_units(
    structure: Structure, nodes: Nodes, supply: Supply, flow: Flow, findings: Findings
) -> None:
    """Warn where a sub-part's demand is only roughly split among the sites.

    A sub-part has one share of its assembly's repairs, wherever they are made.
    """
    mixed = structure.mixed
    pace = divide(mixed.own, mixed.parents, np.nan)
    highest = np.fmax.reduce(pace, axis=1, initial=0)
    lowest = np.fmin.reduce(pace, axis=1, initial=np.inf)
    repairing_sites = nodes.sum_by_part(flow.demand * supply.mended > 0)[structure.parent[mixed.links]]
    rough = (highest > _LIKE_USE * lowest) & (repairing_sites > 1)
    if rough.any():
        names = list(dict.fromkeys(structure.parts["part"][structure.child[mixed.links[rough]]]))
        text = (
            f"{some(names)}: the use_unit differs from the assembly's, and the systems are not used alike. "
            "The demand is right in total, but is split among the repairing sites as the assembly's is"
        )
        findings.warnings.append(noted("mixed-units-by-site", text, parts=names))


def _check_bare_systems(table: Table, bare: Bools, findings: Findings) -> None:
    """Report the systems with no parts.

    A misspelt one would be given no spares, and still be shown as available.
    """
    names = table["system"]
    equipped = {squash(normalize("NFKC", name)): name for name in names[~bare]}
    for row in np.flatnonzero(bare):
        twin = equipped.get(squash(normalize("NFKC", names[row])))
        if twin:
            text = f'no part is fitted to "{names[row]}"; did you mean "{twin}"?'
            findings.errors.append(
                table.at(row, "system").note("misspelt-system", text, system=names[row], like=twin)
            )
    systems = list(dict.fromkeys(names[bare]))
    if systems:
        text = f"no part is fitted to {some(systems)}"
        findings.warnings.append(table.location().note("bare-system", text, systems=systems))


def swap_hours(fleet: Table, parts: Table) -> Floats:
    """Return the time to swap one unit on a system, as parts × rows."""
    return np.where(
        parts.given("mttr_hours")[:, None], parts["mttr_hours"][:, None], fleet.filled("mttr_hours", 0.0)
    )


def fixed_downtime(fleet: Table, parts: Table, removals: Floats) -> Floats:
    """Return each row's, from the grounding removals a year of one of its systems: parts × rows."""
    swapping = (removals * swap_hours(fleet, parts)).sum(axis=0)
    return np.asarray(fleet.filled("scheduled_downtime", 0.0) + swapping / HOURS_PER_YEAR)


def arrange_fleet(
    table: Table, failure_rate: Floats, structure: Structure, nodes: Nodes, findings: Findings
) -> Fleet:
    """Check the fleet table, and work out each row's removals.

    `failure_rate` is each node's failures of one unit, for each hour or other unit of use.
    """
    sites = nodes.sites
    table = table.take(
        np.lexsort((positions(structure.systems, table["system"]), positions(sites.names, table["site"])))
    )
    site = positions(sites.names, table["site"])
    system = positions(structure.systems, table["system"])
    parts = structure.parts
    fitted = structure.fitted[:, system]
    for row in np.flatnonzero(table["hours_per_year"] > HOURS_PER_YEAR + 24).tolist():
        text = (
            f'"{table["hours_per_year"][row]:g}" is more than a year holds (8,760); '
            "give the hours of one system"
        )
        findings.errors.append(table.at(row, "hours_per_year").note("too-many-hours", text))
    for row in soundly_read(table, table["required"] > table["count"], findings, "required", "count"):
        text = f'"{table["required"][row]:g}" is more than count'
        findings.errors.append(table.at(row, "required").note("required-above-count", text))
    _check_bare_systems(table, fitted.sum(axis=0) == 0, findings)
    use = use_by_part(parts, structure.dated, table)
    node = nodes_at(nodes, site)
    rate = failure_rate[node]
    if has_life_limit(parts).any():
        limit, _ = life_limits(parts, use)
        rate = limited_rates(rate, limit, parts.filled("weibull_shape", 1.0)[:, None])
    removals = np.nan_to_num(fitted * rate) * use  # A part with no node there is not fitted.
    share = critical_shares(parts)[:, None]
    total = removals * table["count"]
    redundant = (structure.needed < structure.places)[:, system] & (total * share > 0)
    fixed_down = fixed_downtime(table, parts, removals * share * ~redundant)
    critical = total * share if (share < 1).any() else total
    return Fleet(table, site, system, table["count"], use, total, fixed_down, critical, redundant, node)


def nodes_at(nodes: Nodes, sites: Ints) -> Ints:
    """Return each part's node at each of these sites, or NO_NODE."""
    return nodes.find(np.arange(len(nodes.first))[:, None], sites)


def critical_shares(parts: Table) -> Floats:
    return np.asarray(parts.filled("critical_fraction", 1.0))


def unrated_parts(rate: Floats, structure: Structure, fleet: Fleet) -> Bools:
    """Return parts that a system uses at a site where they have no failure rate."""
    return np.asarray((np.isnan(fleet.at_rows(rate)) & (structure.fitted[:, fleet.system] > 0)).any(axis=1))


def with_sent_up(used: Floats, kept: Floats, nodes: Nodes) -> Floats:
    """Return what each node uses, and what reaches it from those below, which repair the share `kept`."""
    total = used.copy()
    for echelon in reversed(nodes.echelons):
        below = echelon[::-1]
        np.add.at(total, nodes.supplier[below], total[below] * (1 - kept[below]))
    return total


def rows_with_sent_up(used: Floats, kept: Floats, part: Ints, nodes: Nodes) -> Floats:
    """Return the same for arrays that have a column for each site, and a row for each of these parts."""
    depth = nodes.on_grid(nodes.depth)[part]
    supplier = nodes.on_grid(nodes.supplying_site)
    total = used.copy()
    for level in range(depth.max(initial=0), 0, -1):
        row, site = (places[::-1] for places in np.nonzero(depth == level))
        np.add.at(total, (row, supplier[part[row], site]), total[row, site] * (1 - kept[row, site]))
    return total


def grounding_nothing(parts: Table, unrated: Bools) -> list[str]:
    """Return a warning of the parts whose shortages ground no system.

    Any availability is met at no cost where a fitted part has only a yearly demand.
    """
    found = unrated & (parts["demand_per_year"] > 0)
    if not found.any():
        return []
    names = list(parts["part"][found])
    text = (
        f"blank for {some(names)}, and a demand_per_year grounds no system, so availability and readiness "
        "ignore these shortages. Give mtbf_hours in its place: the fitted units' operating hours a year "
        "over demand_per_year"
    )
    return [parts.at(np.argmax(found), "mtbf_hours").note("grounds-nothing", text, Weight.FIRST, parts=names)]


def _own_removals(demand: Table, parts: Table, nodes: Nodes, fleet: Fleet, findings: Findings) -> Floats:
    """Return each node's removals from systems, and those that are given by the year."""
    own = by_node(demand, "demand_per_year", parts, nodes, 0.0)
    listed = parts.given("demand_per_year")
    if listed.any():
        if len(nodes.sites) > 1:
            where = parts.at(np.argmax(listed), "demand_per_year")
            text = "there are several sites, so give it by site in a demand table"
            findings.errors.append(where.note("demand-without-site", text))
        for part in np.flatnonzero(listed & nodes.any_by_part(own) & (len(nodes.sites) == 1)):
            name = parts["part"][part]
            text = f'"{name}" has its demand in {demand.origin} too'
            findings.errors.append(parts.at(part, "demand_per_year").note("demand-twice", text, part=name))
        own[nodes.first] += parts.filled("demand_per_year", 0.0)
    twice = nodes.any_by_part(own) & fleet.removals.any(axis=1) & listed
    if twice.any():
        names = list(parts["part"][twice])
        findings.warn(
            "demand-added", f"demand_per_year is added to the fleet's removals of {some(names)}", parts=names
        )
    return own + fleet.sum_by_node(fleet.removals, nodes)


def route_demand(
    tables: Mapping[str, Table],
    structure: Structure,
    nodes: Nodes,
    supply: Supply,
    fleet: Fleet,
    findings: Findings,
    stated_own: Floats | None = None,
) -> Flow:
    """Return the flow of the fleet's removals and of the demand that the tables give.

    `stated_own` replaces each node's own removals a year, where it is not NaN.
    """
    parts = structure.parts
    own = _own_removals(tables["demand"], parts, nodes, fleet, findings)
    if stated_own is not None:
        own = np.where(np.isnan(stated_own), own, stated_own)
    site_cv = by_node(tables["rates"], "rate_cv", parts, nodes, np.nan)
    site_cv = by_node(tables["demand"], "rate_cv", parts, nodes, site_cv)
    return flow_from(own, site_cv, structure, nodes, supply)


def flow_from(
    own: Floats,
    site_cv: Floats,
    structure: Structure,
    nodes: Nodes,
    supply: Supply,
    undated: Floats | float = 1.0,
) -> Flow:
    """Pass each removal up the sites, and each repair's needs down the indentures."""
    ratio = structure.parts.filled("variance_to_mean", 1.0)[nodes.part]
    used = own.copy()
    lumps = own * undated * (ratio - 1)  # Demand × (its ratio - 1), which adds over sources.
    draws = Draws.of(nodes, structure.parent, structure.child)
    drawn = np.zeros(len(draws.link))
    drawn_batch = np.ones_like(drawn)
    draw_height = structure.height[structure.parent][draws.link]
    # Each round completes the parts of one height. The last, for height 0, completes them all.
    for height in range(structure.height.max(initial=0), -1, -1):
        demand = with_sent_up(used, supply.fraction, nodes)
        batch = 1 + divide(with_sent_up(lumps, supply.fraction, nodes), demand)
        now = np.flatnonzero(draw_height == height)
        assembly = draws.assembly[now]
        sub_part = draws.sub_part[now]
        share = structure.share[draws.link[now]]
        drawn[now] = share * demand[assembly] * supply.mended[assembly]
        drawn_batch[now] = np.maximum(1 + share * (batch[assembly] - 1), ratio[sub_part])
        np.add.at(used, sub_part, drawn[now])
        np.add.at(lumps, sub_part, drawn[now] * (drawn_batch[now] - 1))
    sent_up = demand * (1 - supply.fraction)
    return Flow(own, used, demand, sent_up, drawn, batch, drawn_batch, site_cv, draws, undated)


def grounding_removals(parts: Table, nodes: Nodes, fleet: Fleet, flow: Flow) -> Floats:
    """Return each node's own removals, from systems or not, whose backorders are wholly effective."""
    removals = flow.own * critical_shares(parts)[nodes.part]
    if fleet.redundant.any():
        removals -= fleet.sum_by_node(fleet.critical * fleet.redundant, nodes)
        removals *= removals > 1e-12 * flow.own
    return np.asarray(removals)


def _check_lead_times(terms: Terms, supply: Supply, flow: Flow, findings: Findings) -> None:
    """A part that has its lead time only in the supply table needs one at each site that buys it."""
    parts = terms.parts
    nodes = terms.nodes
    only_by_site = terms.timed_parts.given("lead_days") & ~parts.given("lead_days") & ~supply.provisioned
    buys = nodes.top & (flow.demand * supply.resupplied > 0) & only_by_site[nodes.part]
    untimed = buys & np.isnan(terms.at_top_sites("lead_days"))
    for part in np.flatnonzero(nodes.any_by_part(untimed)):
        name = parts["part"][part]
        places = terms.sites.names[nodes.by_site_of(part, untimed)].tolist()
        text = (
            f'blank, but "{name}" is bought at {some(places)}, '
            f"where {terms.table.origin} gives it no lead time either"
        )
        findings.errors.append(
            parts.at(part, "lead_days").note("no-lead-time-at-site", text, part=name, sites=places)
        )


def check_resupply(terms: Terms, supply: Supply, flow: Flow, findings: Findings) -> None:
    """Report each blank time that units would have to wait for."""
    parts = terms.parts
    nodes = terms.nodes
    sites = terms.sites
    _check_lead_times(terms, supply, flow, findings)
    _check_policies(parts, supply.policy == "", nodes.any_by_part(flow.demand), findings)
    repairs = (flow.demand * supply.fraction > 0) & np.isnan(supply.repair_days)
    for part in np.flatnonzero(nodes.any_by_part(repairs)):
        name = parts["part"][part]
        places = list(sites.names[nodes.by_site_of(part, repairs)])
        text = f'blank, but "{name}" is repaired at {some(places)}'
        findings.errors.append(
            parts.at(part, "repair_days").note("no-repair-time", text, part=name, sites=places)
        )
    untimed = ~nodes.top & np.isnan(terms.transit_days) & (flow.sent_up > 0)
    from_parent = nodes.supplying_site == sites.parent[nodes.site]
    for site in np.flatnonzero(nodes.any_by_site(untimed & from_parent)):
        name = sites.names[site]
        text = (
            f'blank, but "{name}" is resupplied by its parent; 0 is valid. '
            "--set sites.transit_days=3 fills the blanks"
        )
        findings.errors.append(sites.table.at(site, "transit_days").note("no-transit-time", text, site=name))


def _check_policies(parts: Table, without_policy: Bools, needed: Bools, findings: Findings) -> None:
    """Report each needed part that cannot be resupplied, or the missing column if none can."""
    stranded = np.flatnonzero(needed & without_policy)
    has_a_time = any(map(parts.has, ("repair_days", "lead_days", "emergency_days")))
    if len(stranded) and without_policy.all() and not has_a_time:
        repaired = likely_header("repair_days", parts.ignored) and not likely_header(
            "lead_days", parts.ignored
        )
        column = "repair_days" if repaired else "lead_days"
        problem = (
            f"{parts.origin}: no column gives a lead time or a repair time ({column}), "
            "so no part can be resupplied"
        )
        findings.errors.append(mapping_hint(problem, column, parts))
        return
    for part in stranded:
        name = parts["part"][part]
        text = (
            f'"{name}" has demand but no way to be resupplied; '
            "give repair_days, lead_days or emergency_days, or fill the blanks as in --set lead_days=30"
        )
        findings.errors.append(parts.at(part, "repair_days").note("no-resupply", text, part=name))

"""Where each part is removed, repaired and sent: its demand at every site, in units a year."""

from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.errors import Findings, Note, Weight, noted, some
from sparopt.network.life import removal_rates
from sparopt.network.sites import Sites
from sparopt.network.structure import Structure, stated_rates
from sparopt.network.supply import Supply, spread_table
from sparopt.network.terms import Terms
from sparopt.network.use import part_units, yearly_use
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

    @property
    def grounding(self) -> Floats:
        """The removals that each ground a system."""
        return np.asarray(self.critical * ~self.redundant if self.redundant.any() else self.critical)

    def __len__(self) -> int:
        return len(self.site)

    def availability(self, backorders: Floats) -> Floats:
        """Each row's LSOA (Bluvband's equation 23)."""
        return np.asarray(1 / (1 + self.fixed_down + backorders / np.maximum(self.count, 1)))

    def overall_availability(self, backorders: Floats) -> Floats:
        """The fleet's LSOA, from its total backorders."""
        return np.asarray(1 / (1 + (self.count @ self.fixed_down + backorders) / max(self.count.sum(), 1)))


@dataclass(frozen=True)
class Flow:
    """Arrays are parts × sites, or links × sites."""

    own: Floats  # Removals from systems, and those given directly.
    used: Floats  # Own removals, and what the repairs of assemblies here draw.
    demand: Floats  # Used here, or asked for by child sites.
    sent_up: Floats
    drawn: Floats  # By each link.
    batch: Floats  # Variance-to-mean ratio of the demand.
    drawn_batch: Floats
    site_cv: Floats  # NaN where a site's removals share the part's uncertainty.


def site_rates(tables: dict[str, Table], structure: Structure, sites: Sites, findings: Findings) -> Floats:
    """Of failure, before any life limit."""
    rates = tables["rates"].changed(rate=stated_rates(tables["rates"], findings))
    usual = structure.failure_rate[:, None]
    if len(structure.mixed.links):
        usual = _summed_by_site(structure, tables["fleet"], sites)
    return spread_table(rates, "rate", structure, sites, usual)


def _summed_by_site(structure: Structure, fleet: Table, sites: Sites) -> Floats:
    """Each part's failure rate at each site, where an assembly has the sum of its sub-parts' rates.

    With sub-parts in other units, that sum depends on how the site's own systems are used.
    """
    parts, parent, child = structure.parts, structure.parent, structure.child
    summed = np.isnan(stated_rates(parts, Findings()))
    rates = np.repeat(structure.failure_rate[:, None], len(sites), axis=1)
    for site in np.flatnonzero(among(sites.names, fleet["site"])):
        pace = structure.mixed.pace(len(parent), fleet["site"] == sites.names[site])
        for step in structure.links_by_height():
            removals = removal_rates(parts, rates[:, site])[child[step]]
            total = np.bincount(parent[step], (structure.quantity * pace)[step] * removals, len(parts))
            assemblies = parent[step][summed[parent[step]]]
            rates[assemblies, site] = total[assemblies]
    return rates


def warn_of_mixed_units(structure: Structure, supply: Supply, flow: Flow, findings: Findings) -> None:
    """A sub-part has one share of its assembly's repairs, wherever they are made."""
    mixed = structure.mixed
    pace = divide(mixed.own, mixed.parents, np.nan)
    highest, lowest = np.fmax.reduce(pace, axis=1, initial=0), np.fmin.reduce(pace, axis=1, initial=np.inf)
    repairing = (flow.demand * supply.mended)[structure.parent[mixed.links]] > 0
    if (rough := (highest > _LIKE_USE * lowest) & (repairing.sum(axis=1) > 1)).any():
        names = list(dict.fromkeys(structure.parts["part"][structure.child[mixed.links[rough]]]))
        text = (
            f"{some(names)}: the use_unit differs from the assembly's, and the systems are not used alike. "
            "The demand is right in total, but is split among the repairing sites as the assembly's is"
        )
        findings.warnings.append(noted("mixed-units-by-site", text, parts=names))


def _check_bare_systems(table: Table, bare: Bools, findings: Findings) -> None:
    """A misspelt system would be given no spares, and still be shown as available."""
    names = table["system"]
    equipped = {squash(normalize("NFKC", name)): name for name in names[~bare]}
    for n in np.flatnonzero(bare):
        if twin := equipped.get(squash(normalize("NFKC", names[n]))):
            findings.errors.append(
                f'{table.at(n, "system")}: no part is fitted to "{names[n]}"; did you mean "{twin}"?'
            )
    if bare.any():
        findings.warnings.append(f"{table.origin}: no part is fitted to {some(dict.fromkeys(names[bare]))}")


def fixed_downtime(fleet: Table, parts: Table, removals: Floats) -> Floats:
    """Each row's, from the grounding removals a year of one of its systems: parts × rows."""
    mttr = np.where(
        parts.given("mttr_hours")[:, None], parts["mttr_hours"][:, None], fleet.filled("mttr_hours", 0.0)
    )
    return np.asarray(
        fleet.filled("scheduled_downtime", 0.0) + (removals * mttr).sum(axis=0) / HOURS_PER_YEAR
    )


def arrange_fleet(
    table: Table, rate: Floats, structure: Structure, sites: Sites, findings: Findings
) -> Fleet:
    table = table.take(
        np.lexsort((positions(structure.systems, table["system"]), positions(sites.names, table["site"])))
    )
    site, system = positions(sites.names, table["site"]), positions(structure.systems, table["system"])
    parts, fitted = structure.parts, structure.fitted[:, system]
    findings.errors += [
        f'{table.at(n, "hours_per_year")}: "{table["hours_per_year"][n]:g}" '
        "is more than a year holds (8,760); "
        "give the hours of one system"
        for n in np.flatnonzero(table["hours_per_year"] > HOURS_PER_YEAR + 24)
    ]
    findings.errors += [
        f'{table.at(n, "required")}: "{table["required"][n]:g}" is more than count'
        for n in soundly_read(table, table["required"] > table["count"], findings, "required", "count")
    ]
    _check_bare_systems(table, fitted.sum(axis=0) == 0, findings)
    use = yearly_use(table)[part_units(parts)]
    removals = np.nan_to_num(fitted * rate[:, site]) * use
    share, total = critical_shares(parts)[:, None], removals * table["count"]
    redundant = (structure.needed < structure.places)[:, system] & (total * share > 0)
    fixed_down = fixed_downtime(table, parts, removals * share * ~redundant)
    critical = total * share if (share < 1).any() else total
    return Fleet(table, site, system, table["count"], use, total, fixed_down, critical, redundant)


def critical_shares(parts: Table) -> Floats:
    return np.asarray(parts.filled("critical_fraction", 1.0))


def unrated_parts(rate: Floats, structure: Structure, fleet: Fleet) -> Bools:
    """Parts that a system uses at a site where they have no failure rate."""
    return np.asarray((np.isnan(rate[:, fleet.site]) & (structure.fitted[:, fleet.system] > 0)).any(axis=1))


def with_sent_up(used: Floats, kept: Floats, sites: Sites) -> Floats:
    """What each site uses, and what reaches it from those below, which repair the share `kept`."""
    total = used.copy()
    for site in np.flatnonzero(~sites.top)[::-1]:
        total[:, sites.parent[site]] += total[:, site] * (1 - kept[:, site])
    return total


def grounding_nothing(parts: Table, unrated: Bools) -> list[str]:
    """Any availability is met at no cost where a fitted part has only a yearly demand."""
    if not (found := unrated & (parts["demand_per_year"] > 0)).any():
        return []
    text = (
        f"{parts.at(np.argmax(found), 'mtbf_hours')}: blank for {some(parts['part'][found])}, and a "
        "demand_per_year grounds no system, so availability and readiness ignore these shortages. Give "
        "mtbf_hours in its place: the fitted units' operating hours a year over demand_per_year"
    )
    return [Note(text, Weight.FIRST)]


def route_demand(
    tables: dict[str, Table],
    structure: Structure,
    sites: Sites,
    supply: Supply,
    fleet: Fleet,
    findings: Findings,
) -> Flow:
    parts = structure.parts
    own = spread_table(tables["demand"], "demand_per_year", structure, sites, 0.0)
    if (listed := parts.given("demand_per_year")).any():
        if len(sites) > 1:
            where = parts.at(np.argmax(listed), "demand_per_year")
            findings.errors.append(f"{where}: there are several sites, so give it by site in a demand table")
        findings.errors += [
            f'{parts.at(n, "demand_per_year")}: "{parts["part"][n]}" has its '
            f"demand in {tables['demand'].origin} too"
            for n in np.flatnonzero(listed & (own.sum(axis=1) > 0) & (len(sites) == 1))
        ]
        own[:, 0] += parts.filled("demand_per_year", 0.0)
    twice = (own.sum(axis=1) > 0) & (fleet.removals.sum(axis=1) > 0) & listed
    if twice.any():
        findings.warnings.append(
            f"demand_per_year is added to the fleet's removals of {some(parts['part'][twice])}"
        )
    for row, site in enumerate(fleet.site):
        own[:, site] += fleet.removals[:, row]

    ratio = parts.filled("variance_to_mean", 1.0)[:, None]
    used, demand, batch = own.copy(), np.zeros_like(own), np.ones_like(own)
    lumps = own * (ratio - 1)  # Demand × (its ratio - 1), which adds over sources.
    drawn = np.zeros((len(structure.child), len(sites)))
    drawn_batch = np.ones_like(drawn)
    for height in range(structure.height.max(initial=0), -1, -1):
        level = np.flatnonzero(structure.height == height)
        total, lumpy = (with_sent_up(each[level], supply.fraction[level], sites) for each in (used, lumps))
        demand[level] = total
        batch[level] = 1 + lumpy / np.where(total > 0, total, 1.0)
        links = np.flatnonzero(structure.height[structure.parent] == height)
        parent, child, share = structure.parent[links], structure.child[links], structure.share[links, None]
        drawn[links] = share * demand[parent] * supply.mended[parent]
        drawn_batch[links] = np.maximum(1 + share * (batch[parent] - 1), ratio[child])
        np.add.at(used, child, drawn[links])
        np.add.at(lumps, child, drawn[links] * (drawn_batch[links] - 1))
    site_cv = spread_table(tables["rates"], "rate_cv", structure, sites, np.nan)
    site_cv = spread_table(tables["demand"], "rate_cv", structure, sites, site_cv)
    return Flow(own, used, demand, demand * (1 - supply.fraction), drawn, batch, drawn_batch, site_cv)


def grounding_removals(parts: Table, fleet: Fleet, flow: Flow) -> Floats:
    """parts × sites: the own removals, from systems or not, whose backorders are wholly effective."""
    removals = flow.own * critical_shares(parts)[:, None]
    if fleet.redundant.any():
        np.subtract.at(removals.T, fleet.site, (fleet.critical * fleet.redundant).T)
        removals *= removals > 1e-12 * flow.own
    return np.asarray(removals)


def _check_lead_times(terms: Terms, supply: Supply, flow: Flow, findings: Findings) -> None:
    """A part that has its lead time only in the supply table needs one at each site that buys it."""
    parts, sites = terms.parts, terms.sites
    only_by_site = terms.timed_parts.given("lead_days") & ~parts.given("lead_days") & ~supply.provisioned
    buys = sites.top & (flow.demand * supply.resupplied > 0) & only_by_site[:, None]
    untimed = buys & np.isnan(terms.at_top_sites("lead_days"))
    for n in np.flatnonzero(untimed.any(axis=1)):
        name, places = parts["part"][n], sites.names[untimed[n]].tolist()
        text = (
            f'{parts.at(n, "lead_days")}: blank, but "{name}" is bought at {some(places)}, '
            f"where {terms.table.origin} gives it no lead time either"
        )
        findings.errors.append(noted("no-lead-time-at-site", text, part=name, sites=places))


def check_resupply(terms: Terms, supply: Supply, flow: Flow, findings: Findings) -> None:
    """A blank time is an error wherever units would have to wait for it."""
    parts, sites = terms.parts, terms.sites
    _check_lead_times(terms, supply, flow, findings)
    needed = flow.demand.sum(axis=1) > 0
    stranded = np.flatnonzero(needed & (supply.policy == ""))
    if (
        len(stranded)
        and not any(map(parts.has, ("repair_days", "lead_days", "emergency_days")))
        and (supply.policy == "").all()
    ):
        repaired = likely_header("repair_days", parts.ignored) and not likely_header(
            "lead_days", parts.ignored
        )
        column = "repair_days" if repaired else "lead_days"
        problem = (
            f"{parts.origin}: no column gives a lead time or a repair time ({column}), "
            "so no part can be resupplied"
        )
        findings.errors.append(mapping_hint(problem, column, parts))
        stranded = stranded[:0]
    for n in stranded:
        findings.errors.append(
            f'{parts.at(n, "repair_days")}: "{parts["part"][n]}" has demand but no way to be resupplied; '
            "give repair_days, lead_days or emergency_days, or fill the blanks as in --set lead_days=30"
        )
    repairs = (flow.demand * supply.fraction > 0) & np.isnan(supply.repair_days)
    for n in np.flatnonzero(repairs.any(axis=1)):
        where = some(sites.names[repairs[n]])
        findings.errors.append(
            f'{parts.at(n, "repair_days")}: blank, but "{parts["part"][n]}" is repaired at {where}'
        )
    for site in np.flatnonzero(
        ~sites.top & ~sites.table.given("transit_days") & (flow.sent_up > 0).any(axis=0)
    ):
        findings.errors.append(
            f'{sites.table.at(site, "transit_days")}: blank, but "{sites.names[site]}" is resupplied by its '
            "parent; 0 is valid. --set sites.transit_days=3 fills the blanks"
        )

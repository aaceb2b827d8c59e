"""The model, built from tables and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Findings, by_weight, noted, some
from sparopt.network.flow import (
    Fleet,
    Flow,
    arrange_fleet,
    check_resupply,
    grounding_nothing,
    route_demand,
    site_rates,
    unrated_parts,
    warn_of_mixed_units,
)
from sparopt.network.lending import Lending, arrange_lending
from sparopt.network.life import check_life_limits, removal_rates
from sparopt.network.limits import MAX_STOCK
from sparopt.network.options import Options, arrange_options
from sparopt.network.ordering import Ordering, arrange_ordering, units_on_order
from sparopt.network.shops import Shops, arrange_shops
from sparopt.network.shortcuts import complete_tables
from sparopt.network.sites import Sites, arrange_sites
from sparopt.network.structure import Structure, arrange_structure
from sparopt.network.supply import Supply, arrange_supply, spread_table
from sparopt.network.targets import checked_targets
from sparopt.network.terms import Terms, arrange_terms, at_mean_prices
from sparopt.network.use import check_units
from sparopt.tables.catalogue.replacements import passed_on
from sparopt.tables.references import among, positions, resolved, soundly_read, without_duplicates
from sparopt.tables.settings import SWITCH_KINDS, Settings, read_settings, with_overrides
from sparopt.tables.table import Table


@dataclass(frozen=True)
class Network:
    """A model as the engine sees it. Matrices are parts × sites, in the engine's own order."""

    given: Mapping[str, Table]
    tables: Mapping[str, Table]  # As given, with shortcuts expanded and names resolved.
    settings: Settings
    sites: Sites
    structure: Structure
    supply: Supply
    site_rate: Floats  # Removals of one unit per operating hour, or per other use_unit; NaN if unknown.
    fleet: Fleet
    flow: Flow
    on_hand: Ints  # All that is owned, on order too.
    least: Ints
    most: Ints
    warnings: tuple[str, ...]
    site_failure_rate: Floats  # What `site_rate` would be without life limits.
    shops: Shops
    lending: Lending
    cannibalises: bool
    queues: bool  # Whether a part's own repairers are a shop.
    ordering: Ordering
    options: Options
    terms: Terms
    level_spread: float | None = None  # Where rates come from a history: how far they may all stray together.
    evidence_used: frozenset[str] = frozenset()  # The columns that those rates draw on.
    level_lag: float = 0.0  # How much further they may stray upwards, or downwards if it is negative.
    part_spread: Floats | None = None  # How far each part's may stray by itself, beyond its rate_cv.
    most_is_final: bool = False  # Whether `most` limits even the stock that a site owns.

    @property
    def parts(self) -> Table:
        return self.structure.parts

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.parts), len(self.sites)

    @property
    def currency(self) -> str:
        return self.settings.texts.get("currency", "")

    @property
    def lots(self) -> Ints:
        return self.ordering.lots

    def with_lots(self, lots: Ints) -> "Network":
        return replace(self, ordering=replace(self.ordering, lots=lots))

    def with_free_lots(self, free: Bools) -> "Network":
        return replace(self, ordering=replace(self.ordering, free=free))

    @property
    def fewest(self) -> Ints:
        """The least that a plan may hold: `min`, and all of an order but one unit."""
        return np.maximum(self.least, self.lots - 1)

    @property
    def highest(self) -> Ints:
        """The most that a plan may hold: `max`, or what the site already owns above that."""
        return self.most if self.most_is_final else np.maximum(self.most, self.on_hand)

    def cost_rate(self, name: str) -> Floats:
        """Each part's holding_rate, order_cost or the like: its own, or else the setting, or else 0."""
        rates = np.asarray(self.parts.filled(name, self.settings.numbers.get(name, 0.0)))
        return self.options.value(name, rates) if name in self.options.table.columns else rates

    @property
    def worth_moving(self) -> Bools:
        """The parts of which moving a unit costs less than buying one, or nothing."""
        cost = self.cost_rate("move_cost")
        return np.asarray((cost < self.parts["price"]) | (cost == 0))

    def unowned(self) -> "Network":
        """As if nothing were on hand or on order."""

        def emptied(tables: Mapping[str, Table]) -> dict[str, Table]:
            blank = {name: np.full(len(tables[name]), np.nan) for name in ("parts", "stock")}
            return {
                **tables,
                **{name: tables[name].changed(on_hand=each, on_order=each) for name, each in blank.items()},
            }

        return replace(self, on_hand=0 * self.on_hand, given=emptied(self.given), tables=emptied(self.tables))

    def states_cost(self, name: str) -> bool:
        return bool(name in self.settings.numbers or self.parts.given(name).any())

    @property
    def weighs_backorders(self) -> bool:
        """Whether criticality or redundancy makes some backorders count for less than one."""
        return bool(self.fleet.redundant.any() or (self.parts["critical_fraction"] < 1).any())

    @property
    def has_practices(self) -> bool:
        """Whether the fleet is run in any way that the textbook's is not."""
        found = self.weighs_backorders or self.cannibalises or len(self.shops) or self.lending.lent.any()
        return bool(found or self.supply.tested.any() or self.parts.given("life_hours").any())

    @property
    def uncertain(self) -> Bools:
        """The parts whose rate is uncertain, at some site or at all."""
        return np.asarray((self.parts["rate_cv"] > 0) | (self.flow.site_cv > 0).any(axis=1))

    def current(self, column: str) -> Floats:
        """Today's current_min or current_max of each part at each site, or NaN."""
        levels = np.full(self.shape, np.nan)
        levels[:, 0] = self.parts[column]
        levels = spread_table(self.tables["stock"], column, self.structure, self.sites, levels)
        return np.asarray(np.minimum(levels, MAX_STOCK))

    @property
    def levels(self) -> Floats:
        """Today's highest stock of each part at each site: current_max, or else current_min; or NaN."""
        highest = self.current("current_max")
        return np.where(np.isnan(highest), self.current("current_min"), highest)

    def listing(self, chosen: np.ndarray) -> tuple[Ints, Ints]:
        """The chosen pairs of part and site, in the order of the user's tables."""
        parts, sites = np.argsort(self.parts.rows), np.argsort(self.sites.table.rows)
        part, site = np.nonzero(chosen[parts][:, sites])
        return parts[part], sites[site]

    def stock_from(self, plan: Table, findings: Findings) -> tuple[Ints, Floats]:
        """The quantities, and the order quantities or NaN."""
        if len(self.sites) == 1:
            plan = plan.changed(site=plan.filled("site", self.sites.names[0]))
        findings.errors += [
            f"{plan.at(n, 'site')}: blank, but required" for n in np.flatnonzero(~plan.given("site"))
        ]
        if self.given["parts"].successors:
            listed = np.array([*self.parts["part"], *self.given["parts"].successors], dtype=object)
            plan = passed_on(
                plan, dict(self.given["parts"].successors), Table.of(self.parts.spec, part=listed)
            )
        plan = resolved(plan, "part", self.parts["part"], "part", findings, self.parts.numeric_names)
        plan = resolved(plan, "site", self.sites.names, "site", findings, self.sites.table.numeric_names)
        plan = without_duplicates(plan, findings)
        _check_stock_limit(plan, "quantity", findings)
        findings.raise_errors()
        stock = spread_table(plan, "quantity", self.structure, self.sites, 0).astype(np.int64)
        return stock, spread_table(plan, "order_quantity", self.structure, self.sites, np.nan)


def _check_stock_limit(table: Table, column: str, findings: Findings) -> None:
    findings.errors += [
        f'{table.at(n, column)}: "{table[column][n]:.0f}" is above the limit of {MAX_STOCK:,}'
        for n in np.flatnonzero(table[column] > MAX_STOCK)
    ]


def build_network(given: Mapping[str, Table], findings: Findings, whole: bool = True) -> Network:
    """Raises InputError with every problem found, here or already in `findings`.

    Unless the tables are `whole`, only names and cycles are checked, as a missing table would make
    sound rows look wrong.
    """
    settings = read_settings(given["settings"], findings)
    tables = complete_tables(dict(given), settings, findings)
    if tables["supply"].given("price").any():
        tables["parts"], tables["supply"] = at_mean_prices(tables["parts"], tables["supply"], findings)
        given = {**given, "supply": tables["supply"]}
    sites = arrange_sites(tables["sites"], findings)
    # A system outlives its fleet rows where those were refused, so that the other checks can go on.
    owners = tables["structure"]["parent"]
    systems = np.union1d(tables["fleet"]["system"], owners[positions(tables["parts"]["part"], owners) < 0])
    check_units(tables["parts"], tables["failure_times"], findings)
    structure = arrange_structure(
        tables["parts"], tables["structure"], tables["fleet"], systems, len(sites), findings
    )
    if not whole:
        findings.raise_errors()
    horizon = settings.numbers.get("horizon_years")
    terms = arrange_terms(tables["supply"], structure.parts, sites, findings)
    options = arrange_options(tables, terms.timed_parts, sites, findings)
    supply = arrange_supply(tables["repair"], tables["fleet"], structure, terms, horizon, options, findings)
    failure_rate = site_rates(tables, structure, sites, findings)
    rate = removal_rates(structure.parts, failure_rate)
    fleet = arrange_fleet(tables["fleet"], rate, structure, sites, findings)
    flow = route_demand(tables, structure, sites, supply, fleet, findings)
    warn_of_mixed_units(structure, supply, flow, findings)
    check_resupply(terms, supply, flow, findings)
    _check_demand(tables, structure, unrated_parts(rate, structure, fleet), flow, findings)
    check_life_limits(structure.parts, _runs_by_the_hour(structure, tables), tables, findings)
    switches = with_overrides(settings, {}, SWITCH_KINDS, findings)
    cannibalises, queues = switches.get("cannibalise", False), switches.get("queues", False)
    if cannibalises:
        _check_cannibalising(tables["structure"], fleet, findings)
    shops = arrange_shops(structure.parts, tables["shops"], sites, supply, flow, queues, findings)
    lending = arrange_lending(structure.parts, sites, supply, flow, findings)
    tables["targets"] = checked_targets(tables["targets"], terms, fleet.table, findings)
    on_hand, least, most = _stock_limits(tables["stock"], structure, sites, findings)
    on_hand = np.minimum(on_hand + units_on_order(tables["stock"], structure, sites, findings), MAX_STOCK)
    ordering = arrange_ordering(terms, supply, flow, most, options.counts > 0, findings)
    findings.raise_errors()
    warnings = by_weight(findings.warnings)
    return Network(
        dict(given),
        tables,
        settings,
        sites,
        structure,
        supply,
        rate,
        fleet,
        flow,
        on_hand,
        least,
        most,
        warnings,
        failure_rate,
        shops,
        lending,
        cannibalises,
        queues,
        ordering,
        options,
        terms,
    )


def _runs_by_the_hour(structure: Structure, tables: dict[str, Table]) -> Bools:
    """The parts whose removals follow from their own rate: not those that have only a share, or a demand."""
    links = tables["structure"]
    return among(
        structure.parts["part"],
        links["part"][~links.given("share") | among(links["parent"], structure.systems)],
    )


def _check_cannibalising(structure: Table, fleet: Fleet, findings: Findings) -> None:
    if not len(fleet):
        findings.errors.append(
            "--cannibalise needs a fleet: give a fleet table, or --systems N --hours-per-year H"
        )
    units = structure.filled("quantity", structure.filled("quantity_per_system", 1.0))
    findings.errors += [
        f'{structure.at(n, "quantity")}: "{units[n]:g}" is not whole, which cannibalising needs'
        for n in np.flatnonzero((units % 1 > 0) & among(structure["parent"], fleet.table["system"]))
    ]


def _check_demand(
    tables: dict[str, Table], structure: Structure, unrated: np.ndarray, flow: Flow, findings: Findings
) -> None:
    parts = structure.parts
    observed = among(parts["part"], tables["history"].names("part")) | among(
        parts["part"], tables["failure_times"]["part"]
    )
    # History or growth parameters give these parts a rate later.
    pending = parts.given("duane_lambda") | observed
    findings.errors += [
        f'{parts.at(n, "mtbf_hours")}: blank, but "{parts["part"][n]}" is fitted to a system'
        for n in np.flatnonzero(unrated & ~pending & ~parts.given("demand_per_year"))
    ]
    findings.warnings += grounding_nothing(parts, unrated & ~pending)
    inside = np.isin(np.arange(len(parts)), structure.child)
    idle = (flow.demand.sum(axis=1) == 0) & ~pending & ~parts.given("demand_per_year") & ~inside & ~unrated
    if idle.any():
        text = (
            f"{parts.origin}: no demand reaches {some(parts['part'][idle])}; a part needs a failure rate and "
            "a quantity in a system, or a demand_per_year"
        )
        findings.warnings.append(noted("no-demand", text, parts=list(parts["part"][idle])))


def _stock_limits(
    stock: Table, structure: Structure, sites: Sites, findings: Findings
) -> tuple[Ints, Ints, Ints]:
    for column in ("on_hand", "min"):
        _check_stock_limit(stock, column, findings)
    findings.errors += [
        f'{stock.at(n, "min")}: "{stock["min"][n]:g}" is above max, {stock["max"][n]:g}'
        for n in soundly_read(stock, stock["min"] > stock["max"], findings, "min", "max")
    ]
    if (over := stock["on_hand"] > stock["max"]).any():
        findings.warnings.append(
            f"{stock.origin}, row {some(stock.rows[over])}: on_hand is above "
            "max; it stays unless --reallocate finds a better place for it"
        )
    on_hand, least, most = (
        np.minimum(spread_table(stock, column, structure, sites, blank), MAX_STOCK).astype(np.int64)
        for column, blank in (("on_hand", 0), ("min", 0), ("max", MAX_STOCK))
    )
    return on_hand, least, most

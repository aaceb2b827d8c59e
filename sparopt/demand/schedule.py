"""Stock by period at the flight lines and at the repair shop (Kim)."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.exposure import direct_demand, hourly_rates
from sparopt.demand.grids import grid_shape, site_rate_grid
from sparopt.demand.growth import Growth
from sparopt.demand.programme import Programme
from sparopt.demand.protection import quantile
from sparopt.demand.rates import rebuilt
from sparopt.demand.shop import in_service, inflow, queue, shop_stock
from sparopt.errors import Findings, count, some
from sparopt.evaluation.distributions import chance_within
from sparopt.network.model import Network
from sparopt.network.use import part_units
from sparopt.units import DAYS_PER_YEAR


class Levels(NamedTuple):
    """Each is parts × sites × periods."""

    quantity: Floats
    pipeline: Floats
    risk: Floats


def failures_by_site(network: Network, growth: Growth, programme: Programme, units: Floats) -> Floats:
    """Return the failures of these units in each system, with direct demand: parts × sites × periods."""
    fleet = network.fleet
    rates = growth.rates(network, programme)
    local = site_rate_grid(network)
    # A site's own rate stands; under growth it keeps its proportion to the part's.
    relative = np.nan_to_num(divide(local, hourly_rates(network)[:, None], 1.0), nan=1.0)
    steady = ~growth.grows[:, None] & ~np.isnan(local)
    failures = np.repeat(direct_demand(network)[..., None] * programme.years, len(programme.names), axis=2)
    use = programme.use(fleet)
    unit = part_units(network.parts)
    dated = network.structure.dated & ~growth.grows & ~np.isnan(network.structure.rate)
    by_use = units * ~dated[:, None]
    for row, site in enumerate(fleet.site):
        rate = np.where(steady[:, [site]], local[:, [site]], rates * relative[:, [site]])
        failures[:, site] += by_use[:, fleet.system[row], None] * use[unit, row] * rate
    if dated.any():
        failures[dated] += _removals_by_calendar(network, programme, units)[dated]
    return failures


def _removals_by_calendar(network: Network, programme: Programme, units: Floats) -> Floats:
    """Return parts × sites × periods. Under a life_days, each period's use gives it another rate."""
    removals = []
    for period in range(len(programme.periods)):
        table = programme.fleet_in(slice(period, period + 1), network.fleet, Findings())
        own = rebuilt(network, {**network.given, "fleet": table}, [])
        fleet = own.fleet
        rates = np.nan_to_num(site_rate_grid(own))[:, fleet.site]
        at_sites = np.zeros(own.nodes.grid_shape)
        np.add.at(at_sites.T, fleet.site, (units[:, fleet.system] * fleet.count * fleet.use * rates).T)
        removals.append(at_sites * programme.years)
    return np.stack(removals, axis=2)


def reaching_a_shop(network: Network) -> Floats:
    """Return the installed units, less those in assemblies that are thrown away whole: parts × systems."""
    structure = network.structure
    units = structure.fitted.copy()
    for links in reversed(structure.links_by_height()):
        parent = structure.parent[links]
        opened = structure.quantity[links] * network.supply.repaired[parent]
        np.add.at(units, structure.child[links], opened[:, None] * units[parent])
    return units


def check_failures(network: Network, failures: Floats, findings: Findings) -> None:
    parts = network.parts
    failing = failures.any(axis=(1, 2))
    for part in np.flatnonzero(failing & (network.supply.policy == "")):
        name = parts["part"][part]
        text = (
            f'blank, but "{name}" fails and must be resupplied; give repair_days, lead_days or emergency_days'
        )
        findings.errors.append(parts.at(part, "repair_days").note("no-resupply", text, part=name))
    if not failing.any():
        text = "nothing fails: a part needs a failure rate or Duane parameters, and a quantity in a system"
        findings.error("nothing-fails", text)
    lumpy = list(parts["part"][failing & (parts.filled("variance_to_mean", 1.0) > 1.5)])
    if lumpy:
        text = (
            f"the schedule takes failures as Poisson, so it understates the risk for {some(lumpy)}, "
            "whose demand is lumpy"
        )
        findings.warn("lumpy-as-poisson", text, parts=lumpy)
    findings.raise_errors()


def line_levels(failures: Floats, risk: float) -> Levels:
    """Return the least s with P(X > s) <= risk, where X is the period's failures."""
    stock = quantile(failures, failures, 1 - risk).astype(float)
    return Levels(stock, failures, 1 - chance_within(failures, failures, stock))


def _routes_to_top(network: Network, fraction: Floats) -> tuple[Floats, Floats]:
    """Return the days from each site to its top site, and the share of each part's failures that go there.

    `fraction` is the share that each site repairs itself, as parts × sites.
    """
    sites = network.sites
    transit = sites.table.filled("return_days", 0.0) * ~sites.top
    reaching = np.ones(grid_shape(network))
    for site in np.flatnonzero(~sites.top):
        transit[site] += transit[sites.parent[site]]
        reaching[:, site] = reaching[:, sites.parent[site]] * (1 - fraction[:, site])
    return transit, reaching


def _warn_if_overloaded(
    site: str, part: str, needed: Floats, repairers: int, programme: Programme, findings: Findings
) -> None:
    """Warn if in some period the work on a part has `needed` all of its repairers, or more."""
    over = needed >= repairers
    if over.any():
        text = (
            f'the shop at {site} is overloaded with "{part}" in {count(int(over.sum()), "period")}, '
            f"from {programme.names[int(np.argmax(over))]}: the work needs up to "
            f"{needed.max():.3g} repairers, and it has {repairers}"
        )
        findings.warn("shop-overloaded", text, part=part, site=site)


def shop_levels(
    network: Network, failures: Floats, programme: Programme, risk: float, findings: Findings
) -> Levels:
    """Return the least s with P(Q >= s) <= risk, for the Q that a top site awaits at each period's end."""
    sites = network.sites
    supply = network.supply
    parts = network.parts
    days = programme.years * DAYS_PER_YEAR
    fraction = network.nodes.on_grid(supply.fraction)
    repair_days = network.nodes.on_grid(supply.repair_days)
    resupply_days = network.nodes.on_grid(supply.resupply_days)
    transit, reaching = _routes_to_top(network, fraction)
    levels = Levels(*np.zeros((3, *failures.shape)))
    for top in np.flatnonzero(sites.top):
        lines = slice(top, sites.end[top])
        mended = fraction[:, top]
        service = np.nan_to_num(repair_days[:, top])
        sent = failures[:, lines] * reaching[:, lines, None] / days
        arriving = inflow(sent, transit[lines], days)
        ordered = inflow(sent, 0 * transit[lines], days)
        bought = np.where(
            supply.repaired[:, None],
            arriving.on_the_way + (1 - mended[:, None]) * in_service(arriving, resupply_days[:, top], days),
            in_service(ordered, resupply_days[:, top], days),
        )
        bought[supply.provisioned] = np.cumsum(sent.sum(axis=1) * days, axis=1)[supply.provisioned]
        mean = bought + mended[:, None] * in_service(arriving, service, days)
        stock = quantile(mean, mean, 1 - risk)
        levels.quantity[:, top] = (stock + 1) * (mean > 1e-6)
        levels.pipeline[:, top] = mean
        levels.risk[:, top] = 1 - chance_within(mean, mean, stock.astype(float))
        for part in np.flatnonzero(parts.given("repairers") & (mended * service > 0) & sent.any(axis=(1, 2))):
            servers = int(parts["repairers"][part])
            own = arriving.of_part(int(part), mended[part])
            needed = own.steady * service[part]
            _warn_if_overloaded(sites.names[top], parts["part"][part], needed, servers, programme, findings)
            try:
                chances = queue(own, servers, service[part], days)
            except ValueError as error:
                text = f'"{servers}" is too few: {error}'
                findings.errors.append(parts.at(part, "repairers").note("too-few-repairers", text))
                continue
            levels.pipeline[part, top] = bought[part] + chances @ np.arange(chances.shape[1])
            for period, of_period in enumerate(chances):
                quantity, left = shop_stock(of_period, bought[part, period], risk)
                levels.quantity[part, top, period] = quantity
                levels.risk[part, top, period] = left
    findings.raise_errors()
    return levels

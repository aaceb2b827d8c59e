"""Stock by period at the flight lines and at the repair shop (Kim)."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, divide
from sparopt.demand.exposure import direct_demand, hourly_rates
from sparopt.demand.grids import grid_shape, site_rate_grid
from sparopt.demand.growth import Growth
from sparopt.demand.programme import Programme
from sparopt.demand.protection import quantile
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
    """parts × sites × periods: the failures of these units in each system, and the demand given directly."""
    fleet, rates = network.fleet, growth.rates(network, programme)
    local = site_rate_grid(network)
    # A site's own rate stands; under growth it keeps its proportion to the part's.
    relative = np.nan_to_num(divide(local, hourly_rates(network)[:, None], 1.0), nan=1.0)
    steady = ~growth.grows[:, None] & ~np.isnan(local)
    failures = np.repeat(direct_demand(network)[..., None] * programme.years, len(programme.names), axis=2)
    use, unit = programme.use(fleet), part_units(network.parts)
    for row, site in enumerate(fleet.site):
        rate = np.where(steady[:, [site]], local[:, [site]], rates * relative[:, [site]])
        failures[:, site] += units[:, fleet.system[row], None] * use[unit, row] * rate
    return failures


def reaching_a_shop(network: Network) -> Floats:
    """parts × systems: the installed units, less those inside assemblies that are thrown away whole."""
    structure = network.structure
    units = structure.fitted.copy()
    for links in reversed(structure.links_by_height()):
        parent = structure.parent[links]
        opened = structure.quantity[links] * network.supply.repaired[parent]
        np.add.at(units, structure.child[links], opened[:, None] * units[parent])
    return units


def check_failures(network: Network, failures: Floats, findings: Findings) -> None:
    parts, failing = network.parts, failures.any(axis=(1, 2))
    findings.errors += [
        f'{parts.at(n, "repair_days")}: blank, but "{parts["part"][n]}" fails and must be resupplied; '
        "give repair_days, lead_days or emergency_days"
        for n in np.flatnonzero(failing & (network.supply.policy == ""))
    ]
    if not failing.any():
        findings.errors.append(
            "nothing fails: a part needs a failure rate or Duane parameters, and a quantity in a system"
        )
    if (lumpy := failing & (parts.filled("variance_to_mean", 1.0) > 1.5)).any():
        findings.warnings.append(
            f"the schedule takes failures as Poisson, so it understates the risk for "
            f"{some(parts['part'][lumpy])}, "
            "whose demand is lumpy"
        )
    findings.raise_errors()


def line_levels(failures: Floats, risk: float) -> Levels:
    """The least s with P(X > s) <= risk, where X is the period's failures."""
    stock = quantile(failures, failures, 1 - risk).astype(float)
    return Levels(stock, failures, 1 - chance_within(failures, failures, stock))


def shop_levels(
    network: Network, failures: Floats, programme: Programme, risk: float, findings: Findings
) -> Levels:
    """The least s with P(Q >= s) <= risk, where Q is outstanding at each top site at the period's end."""
    sites, supply, parts, days = network.sites, network.supply, network.parts, programme.years * DAYS_PER_YEAR
    transit, reaching = sites.table.filled("return_days", 0.0) * ~sites.top, np.ones(grid_shape(network))
    fraction, repair_days, resupply_days = map(
        network.nodes.on_grid, (supply.fraction, supply.repair_days, supply.resupply_days)
    )
    for site in np.flatnonzero(~sites.top):
        transit[site] += transit[sites.parent[site]]
        reaching[:, site] = reaching[:, sites.parent[site]] * (1 - fraction[:, site])
    levels = Levels(*np.zeros((3, *failures.shape)))
    for top in np.flatnonzero(sites.top):
        lines, mended, service = (
            slice(top, sites.end[top]),
            fraction[:, top],
            np.nan_to_num(repair_days[:, top]),
        )
        sent = failures[:, lines] * reaching[:, lines, None] / days
        arriving, ordered = inflow(sent, transit[lines], days), inflow(sent, 0 * transit[lines], days)
        bought = np.where(
            supply.repaired[:, None],
            arriving.on_the_way + (1 - mended[:, None]) * in_service(arriving, resupply_days[:, top], days),
            in_service(ordered, resupply_days[:, top], days),
        )
        bought[supply.provisioned] = np.cumsum(sent.sum(axis=1) * days, axis=1)[supply.provisioned]
        mean = bought + mended[:, None] * in_service(arriving, service, days)
        stock = quantile(mean, mean, 1 - risk)
        levels.quantity[:, top], levels.pipeline[:, top] = (stock + 1) * (mean > 1e-6), mean
        levels.risk[:, top] = 1 - chance_within(mean, mean, stock.astype(float))
        for part in np.flatnonzero(parts.given("repairers") & (mended * service > 0) & sent.any(axis=(1, 2))):
            servers, own = int(parts["repairers"][part]), arriving.of_part(int(part), mended[part])
            if (over := own.steady * service[part] >= servers).any():
                findings.warnings.append(
                    f'the shop at {sites.names[top]} is overloaded with "{parts["part"][part]}" '
                    f"in {count(int(over.sum()), 'period')}, "
                    f"from {programme.names[int(np.argmax(over))]}: the work needs up to "
                    f"{own.steady.max() * service[part]:.3g} repairers, and it has {servers}"
                )
            try:
                chances = queue(own, servers, service[part], days)
            except ValueError as error:
                findings.errors.append(f'{parts.at(part, "repairers")}: "{servers}" is too few: {error}')
                continue
            levels.pipeline[part, top] = bought[part] + chances @ np.arange(chances.shape[1])
            for period, each in enumerate(chances):
                levels.quantity[part, top, period], levels.risk[part, top, period] = shop_stock(
                    each, bought[part, period], risk
                )
    findings.raise_errors()
    return levels

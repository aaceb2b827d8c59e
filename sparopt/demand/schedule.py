"""Stock by period at the flight lines and at the repair shop (Kim)."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.demand.growth import Growth, Programme
from sparopt.demand.protection import quantile
from sparopt.demand.shop import in_service, inflow, queue, shop_stock
from sparopt.errors import Findings, count
from sparopt.evaluation.distributions import chance_within
from sparopt.network.model import Network
from sparopt.tables.schema import DAYS_PER_YEAR


class Levels(NamedTuple):
    """Each is parts × sites × periods."""

    quantity: Floats
    pipeline: Floats
    risk: Floats


def failures_by_site(network: Network, growth: Growth, programme: Programme) -> Floats:
    fleet, rates = network.fleet, growth.rates(network, programme)
    failures = np.zeros((*network.shape, len(programme.names)))
    for row, site in enumerate(fleet.site):
        failures[:, site] += (
            network.structure.installed[:, fleet.system[row], None] * programme.hours[row] * rates
        )
    return failures


def line_levels(failures: Floats, risk: float) -> Levels:
    """The least s with P(X > s) <= risk, where X is the period's failures."""
    stock = quantile(failures, failures, 1 - risk).astype(float)
    return Levels(stock, failures, 1 - chance_within(failures, failures, stock))


def shop_levels(
    network: Network, failures: Floats, programme: Programme, risk: float, findings: Findings
) -> Levels:
    """The least s with P(Q >= s) <= risk, where Q is outstanding at each top site at the period's end."""
    sites, supply, parts, days = network.sites, network.supply, network.parts, programme.years * DAYS_PER_YEAR
    transit, reaching = sites.table.filled("return_days", 0.0) * ~sites.top, np.ones(network.shape)
    for site in np.flatnonzero(~sites.top):
        transit[site] += transit[sites.parent[site]]
        reaching[:, site] = reaching[:, sites.parent[site]] * (1 - supply.fraction[:, site])
    levels = Levels(*np.zeros((3, *failures.shape)))
    for top in np.flatnonzero(sites.top):
        lines, mended, service = (
            slice(top, sites.end[top]),
            supply.fraction[:, top],
            np.nan_to_num(supply.repair_days[:, top]),
        )
        sent = failures[:, lines] * reaching[:, lines, None] / days
        arriving, ordered = inflow(sent, transit[lines], days), inflow(sent, 0 * transit[lines], days)
        bought = np.where(
            supply.repaired[:, None],
            arriving.on_the_way
            + (1 - mended[:, None]) * in_service(arriving, supply.resupply_days[:, top], days),
            in_service(ordered, supply.resupply_days[:, top], days),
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

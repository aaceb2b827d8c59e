"""A model's tables with other rates in them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.demand.exposure import Exposure
from sparopt.demand.grids import column_grid, grid_shape, site_cv_grid, site_rate_grid
from sparopt.demand.history import ALL_SITES, installed_units, listed_in
from sparopt.demand.posterior import Posterior
from sparopt.errors import Findings, by_weight, code_of
from sparopt.network.building import at_other_rates, build_network
from sparopt.network.life import failure_rates
from sparopt.network.model import Network
from sparopt.network.rush import UNUSED_EMERGENCY_DAYS
from sparopt.network.use import IDLE_USE
from sparopt.tables.references import positions
from sparopt.tables.schema import DEMAND, RATES, TableSpec
from sparopt.tables.table import Table


def _by_pair(network: Network, spec: TableSpec, chosen: np.ndarray, **columns: Floats) -> Table:
    """Return a table with a row for each chosen pair, in the order of the user's tables."""
    parts = np.argsort(network.parts.rows)
    sites = np.argsort(network.sites.table.rows)
    row, column = np.nonzero(chosen[parts][:, sites])
    part = parts[row]
    site = sites[column]
    values = {name: matrix[part, site] for name, matrix in columns.items()}
    names = {"part": network.parts["part"][part], "site": network.sites.names[site]}
    return Table.of(spec, spec.name, **names, **values)


def _idle(network: Network) -> Bools:
    """Return parts × sites: where only the calendar removes a part. Its history says nothing of its rate."""
    if not network.structure.dated.any():
        return np.zeros(grid_shape(network), bool)
    running = installed_units(network, (network.fleet.use > IDLE_USE).astype(float))
    return np.asarray(network.structure.dated[:, None] & (running == 0))


def _with_scaled_rates(network: Network, exposure: Exposure, factor: Floats, site_factor: Floats) -> Table:
    """Return the parts table with each failure rate scaled, in the column that stated it."""
    parts = network.parts
    idle = _idle(network)
    local = ~np.isnan(site_factor) & ~idle
    site_factor = np.where(local, site_factor, np.nan)
    changed = exposure.hourly & (~np.isnan(factor) | local.any(axis=1)) & ~idle.all(axis=1)
    # A part whose sites all have their own rates still needs one of its own, for its sub-parts' shares.
    mean_of_sites = np.nansum(site_factor, axis=1) / np.maximum(local.sum(axis=1), 1)
    overall = np.where(np.isnan(factor), mean_of_sites, factor)
    rate = failure_rates(parts, exposure.rate * overall, network.structure.calendar)
    by_mtbf = ~parts.given("failures_per_million_hours") & (overall > 0)
    mtbf = np.where(by_mtbf, 1 / np.maximum(rate, 1e-300), np.nan)
    per_million = np.where(by_mtbf, np.nan, 1e6 * rate)
    return parts.changed(
        mtbf_hours=np.where(changed, mtbf, parts["mtbf_hours"]),
        failures_per_million_hours=np.where(changed, per_million, parts["failures_per_million_hours"]),
    )


def _with_scaled_shares(network: Network, exposure: Exposure, factor: Floats) -> Table:
    """Return the structure table with each sub-part's share scaled by its factor over its assembly's."""
    links = network.tables["structure"]
    child = positions(network.parts["part"], links["part"])
    parent = positions(network.parts["part"], links["parent"])
    ratio = np.append(np.where(exposure.stated, factor, np.nan), np.nan)
    share = links["share"] * np.nan_to_num(ratio[child] / np.nan_to_num(ratio[parent], nan=1.0), nan=1.0)
    return links.changed(share=np.minimum(share, 1.0))


def scaled_tables(
    network: Network, exposure: Exposure, factor: Floats, site_factor: Floats, site_cv: Floats
) -> dict[str, Table]:
    """Return the tables with each stated rate times its part's factor, or its site's.

    NaN leaves one as it is.
    """
    tables = dict(network.given)
    parts = network.parts
    structure = network.structure
    sites = network.sites
    local = ~np.isnan(site_factor)
    hourly = exposure.hourly[:, None]
    either = np.where(local, site_factor, factor[:, None])
    changed = ~np.isnan(either)
    scale = np.nan_to_num(either, nan=1.0)
    demand = column_grid(
        network, network.tables["demand"], network.tables["demand"]["demand_per_year"], np.nan
    )
    demand[:, 0] = np.where(parts.given("demand_per_year"), parts["demand_per_year"], demand[:, 0])
    demand = np.where(changed & (exposure.direct > 0), exposure.direct * scale, demand)
    in_parts = (len(sites) == 1) & ~listed_in(network, "demand")
    cv = np.where(local, site_cv, site_cv_grid(network))
    listed = ~np.isnan(demand) & ~in_parts[:, None]
    tables["demand"] = _by_pair(network, DEMAND, listed, demand_per_year=demand, rate_cv=cv)
    in_rates = column_grid(network, network.tables["rates"], np.ones(len(network.tables["rates"])), 0.0)
    calendar = structure.calendar.by_part_and_site(sites.names)
    per_million = 1e6 * failure_rates(parts, exposure.site_rate * scale, calendar)
    rated = (in_rates > 0) | (local & hourly)
    if structure.sums_differ_by_site:  # Each site's sum is now to be stated.
        site_rate = site_rate_grid(network)
        rated |= changed & hourly & (np.abs(site_rate - structure.rate[:, None]) > 1e-12 * site_rate)
    idle = _idle(network)
    if idle.any():
        rated = np.where(idle, in_rates > 0, rated)
        per_million = np.where(idle, 1e6 * network.nodes.on_grid(network.site_failure_rate), per_million)
    tables["rates"] = _by_pair(network, RATES, rated, failures_per_million_hours=per_million, rate_cv=cv)

    tables["parts"] = _with_scaled_rates(network, exposure, factor, site_factor).changed(
        demand_per_year=np.where(in_parts, demand[:, 0], np.nan)
    )
    if len(network.given["structure"]):
        tables["structure"] = _with_scaled_shares(network, exposure, factor)
    return tables


def posterior_tables(network: Network, posterior: Posterior, mean: Floats | None = None) -> dict[str, Table]:
    """Return the tables at the posterior, or at these other factors."""
    pooled = posterior.site == ALL_SITES
    part = posterior.part
    site = posterior.site
    factor = np.full(len(network.parts), np.nan)
    cv = network.parts["rate_cv"].copy()
    site_factor, site_cv = np.full((2, *grid_shape(network)), np.nan)
    mean = posterior.mean if mean is None else mean
    spread = np.where(posterior.shape < 1e17, posterior.cv, 0.0)
    factor[part[pooled]] = mean[pooled]
    cv[part[pooled]] = spread[pooled]
    site_factor[part[~pooled], site[~pooled]] = mean[~pooled]
    site_cv[part[~pooled], site[~pooled]] = spread[~pooled]
    tables = scaled_tables(network, posterior.exposure, factor, site_factor, site_cv)
    tables["parts"] = tables["parts"].changed(rate_cv=cv, variance_to_mean=posterior.variance_to_mean)
    return tables


def rebuilt(
    network: Network, tables: Mapping[str, Table], notes: list[str], like: Network | None = None
) -> Network:
    """Return the network of these tables, with the warnings so far and these notes.

    It is quicker with a network `like` it, whose tables differ only in their rates and their fleet.
    """
    # The rushed times are checked once. A lever may later make ordinary supply the quicker.
    checks_rush = not network.rushes
    fresh = at_other_rates(like, tables, checks_rush) if like else None
    if fresh is None:
        pairs = network.nodes.pairs
        fresh = build_network(tables, Findings(), also_at=pairs, as_of=network.as_of, checks_rush=checks_rush)
    earlier = network.warnings
    renewed = ["shares-scaled"]
    if fresh.rushes != network.rushes:
        earlier = tuple(warning for warning in earlier if code_of(warning) != UNUSED_EMERGENCY_DAYS)
        renewed.append(UNUSED_EMERGENCY_DAYS)
    added = [warning for warning in fresh.warnings if code_of(warning) in renewed]
    warnings = by_weight([*earlier, *notes, *added])
    return replace(
        fresh,
        warnings=warnings,
        level_spread=network.level_spread,
        level_lag=network.level_lag,
        part_spread=network.part_spread,
        evidence_used=network.evidence_used,
    )


def at_posterior(network: Network, posterior: Posterior, notes: list[str]) -> Network:
    spread = posterior.level_spread if len(network.tables["history"]) else None
    return replace(
        rebuilt(network, posterior_tables(network, posterior), notes),
        level_spread=spread,
        level_lag=posterior.level_lag,
        part_spread=posterior.part_spread,
        evidence_used=posterior.evidence_used,
    )

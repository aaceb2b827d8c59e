"""What each part's stated rate predicts, which history then scales by a factor."""

from dataclasses import dataclass

import numpy as np

from sparopt.arrays import Bools, Floats, divide
from sparopt.demand.grids import column_grid, grid_shape, site_rate_grid
from sparopt.demand.history import ALL_SITES, History, at_sites, installed_units
from sparopt.errors import Findings, Weight, some
from sparopt.network.model import Network
from sparopt.network.use import HOURS, part_units


@dataclass(frozen=True)
class Exposure:
    """Each part's stated rate, and the failures that follow from it.

    A part without a stated rate stands at 1, an hour or a year, so that its factor is its rate.
    """

    hourly: Bools  # Whether the rate is per operating hour of a unit (or other use_unit), or else per year.
    stated: Bools
    rate: Floats
    site_rate: Floats  # parts × sites
    yearly: Floats  # parts × sites: failures a year.
    direct: Floats  # The part of those that is given as demand_per_year.
    unplaced: Bools  # The parts for which nothing says at which sites they are used.
    pace: Floats  # parts × (sites, then all sites): the use in one operating hour; NaN if unknown.

    def expected(self, history: History, findings: Findings) -> Floats:
        """Return the failures that each entry would have at the stated rate."""
        part = history.part
        site = history.site
        table = history.table
        timed = self.hourly[part] & table.given("hours")
        rate = np.where(site == ALL_SITES, self.rate[part], self.site_rate[part, site])
        use = table["hours"] * self.pace[part, site]
        _check_convertible(history, timed & np.isnan(use), findings)
        by_hours = rate * use + at_sites(self.direct, part, site) * history.years
        expected = np.where(timed, by_hours, at_sites(self.yearly, part, site) * history.years)
        impossible = np.flatnonzero((expected == 0) & (history.failures > 0))
        for entry in impossible[np.unique(part[impossible], return_index=True)[1]]:
            name = table["part"][entry]
            text = (
                f'"{name}" failed {history.failures[entry]:g} times, but has no hours there; give hours, '
                "or the site where it is used"
            )
            findings.errors.append(
                table.at(entry, "failures").note("failures-without-hours", text, part=name)
            )
        findings.raise_errors()
        guessed = list(dict.fromkeys(table["part"][self.unplaced[part]]))
        if guessed:
            text = (
                f"{table.origin} does not say at which sites {some(guessed)} are used, so their demand is "
                "split as the other parts' is, or else evenly over the lowest sites; "
                "give the history a site column"
            )
            findings.warn("sites-guessed", text, Weight.CHANGES_ANSWER, file=table.origin, parts=guessed)
        untimed = list(dict.fromkeys(table["part"][table.given("hours") & ~timed]))
        if untimed:
            text = f"{table.origin}: hours are not used for {some(untimed)}, whose demand is by the year"
            findings.warn("hours-not-used", text, file=table.origin, parts=untimed)
        return np.asarray(expected)


def _check_convertible(history: History, unknown: Bools, findings: Findings) -> None:
    table = history.table
    entries = np.flatnonzero(unknown)
    for entry in entries[np.unique(history.part[entries], return_index=True)[1]]:
        name = table["part"][entry]
        text = (
            f'the use_unit of "{name}" is not hours, and no system there says how much use an hour is; '
            "give a fleet, or leave the hours blank"
        )
        findings.errors.append(table.at(entry, "hours").note("hours-not-convertible", text, part=name))


def _pace(network: Network, use: Floats) -> Floats:
    """Return the use in one operating hour.

    `use` is parts × sites, and is that of all the installed units in a year.
    """
    parts, sites = grid_shape(network)
    in_hours = part_units(network.parts) == HOURS
    if in_hours.all():
        return np.broadcast_to(1.0, (parts, sites + 1))
    hours = installed_units(network, network.fleet.table["hours_per_year"])
    use = np.column_stack([use, use.sum(axis=1)])
    hours = np.column_stack([hours, hours.sum(axis=1)])
    return np.where(in_hours[:, None], 1.0, divide(use, hours, np.nan))


def hourly_rates(network: Network) -> Floats:
    """Return each part's rate; for a sub-part that has only a share, the rate that the share implies."""
    structure = network.structure
    rate = structure.rate.copy()
    units = structure.installed.sum(axis=1)
    share = divide(structure.share, structure.mixed.pace(len(structure.share)))
    for step in reversed(structure.links_by_height()):
        parent = structure.parent[step]
        caused = np.bincount(structure.child[step], share[step] * rate[parent] * units[parent], len(rate))
        implied = (
            np.isnan(structure.rate) & np.isin(np.arange(len(rate)), structure.child[step]) & (units > 0)
        )
        rate[implied] = np.nan_to_num(rate[implied]) + divide(caused, units)[implied]
    return rate


def direct_demand(network: Network) -> Floats:
    """Return parts × sites: the removals a year that are given as such."""
    table = network.tables["demand"]
    direct = column_grid(network, table, table["demand_per_year"], 0.0)
    direct[:, 0] += network.parts.filled("demand_per_year", 0.0)
    return direct


def exposure_of(network: Network, history: History) -> Exposure:
    """Return what the stated rates predict, with a rate of 1 for each part that has none."""
    sites = network.sites
    parts = network.parts
    direct = direct_demand(network)
    hours = installed_units(network, network.fleet.use)
    rate = hourly_rates(network)
    timed = np.bincount(history.part[history.table.given("hours")], minlength=len(parts)) > 0
    hourly = (hours.sum(axis=1) > 0) | (timed & (rate > 0) & (direct.sum(axis=1) == 0))
    site_rate = site_rate_grid(network)
    by_site = divide((np.nan_to_num(site_rate) * hours).sum(axis=1), hours.sum(axis=1))
    rate = np.where(hourly, np.where(np.isnan(rate), by_site, rate), direct.sum(axis=1))
    stated = rate > 0
    rate = np.where(stated, rate, 1.0)
    site_rate = np.where(np.isnan(site_rate) | ~stated[:, None], rate[:, None], site_rate)

    # With nothing else to go by, demand is split as it was observed. Half a failure keeps each site in.
    sited = history.take(history.site != ALL_SITES)
    node = sited.part * len(sites) + sited.site
    failures = np.bincount(node, sited.failures, direct.size).reshape(direct.shape)
    years = np.bincount(node, sited.years, direct.size).reshape(direct.shape)
    split = divide(failures + 0.5, years) if len(sites) > 1 else np.ones(grid_shape(network))
    unknown = ~stated & ~hourly
    # A part whose history names no site goes as all the others do, or else evenly to the lowest sites.
    lowest = ~np.isin(np.arange(len(sites)), sites.parent)
    unplaced = ~split.any(axis=1) & (np.bincount(history.part, minlength=len(parts)) > 0)
    split[unplaced] = failures.sum(axis=0) if failures.any() else lowest
    direct[unknown] = divide(split, split.sum(axis=1, keepdims=True))[unknown]
    direct[~stated & hourly] = 0.0
    yearly = site_rate * hours + direct
    return Exposure(
        hourly, stated, rate, site_rate, yearly, direct, unplaced & unknown, _pace(network, hours)
    )

"""A row of the targets table as a sum over nodes, and that sum in the row's own terms."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, divide
from sparopt.errors import Findings, some
from sparopt.evaluation.tallies import Tally
from sparopt.network.flow import fixed_downtime
from sparopt.network.model import Network
from sparopt.tables.values.windows import window_name, windows_among
from sparopt.units import HOURS_PER_DAY, HOURS_PER_YEAR

NARROWING = ("group", "site", "system")
_SERVICE = ("availability", "fill_rate", "backorders", "wait_hours")


class Scope(NamedTuple):
    measure: str
    names: tuple[str, ...]  # Its group, site and system, each blank for all.
    value: float
    tally: Tally
    size: float = 1.0  # The systems, or the removals a year, that it covers.
    fixed_down: float = 0.0
    # The removals a year that a target of service covers. For an availability they are parts × fleet rows,
    # and otherwise by node.
    removals: Floats = np.zeros(0)
    within_hours: float = 0.0  # For a fill rate: how long a request may wait, and still count as met.

    def achieved(self, total: float) -> float:
        if self.measure == "availability":
            return 1 / (1 + self.fixed_down + total / self.size)
        if self.measure == "fill_rate":
            return 1 - total / self.size
        return total / self.size * HOURS_PER_YEAR if self.measure == "wait_hours" else total

    def __str__(self) -> str:
        narrowed = [
            f"{word} {name}" for word, name in zip(("of group", "at", "on"), self.names, strict=True) if name
        ]
        window = [window_name(self.within_hours)] if self.within_hours else []
        return " ".join([self.measure, *window, *narrowed])


def fill_scope(
    network: Network, requests: Floats, value: float, hours: float, names: tuple[str, ...] = ("", "", "")
) -> Scope:
    """Return the scope of a fill rate within so many hours, over these requests a year at each node."""
    tally = Tally.of_late(requests, hours / HOURS_PER_DAY)
    return Scope(
        "fill_rate", names, value, tally, float(requests.sum()), removals=requests, within_hours=hours
    )


def window_scopes(network: Network, targets: Mapping[str, float]) -> list[Scope]:
    """Return a scope over the whole model for each window among these targets, if there is any demand."""
    own = network.flow.own
    if not own.any():
        return []
    return [fill_scope(network, own, share, hours) for hours, share in windows_among(targets).items()]


def served_by(network: Network, site: str) -> tuple[Bools, Bools]:
    """Return the sites and the nodes that a target of service at this site covers.

    A site that uses nothing itself stands for those under it, and for each part that it supplies elsewhere.
    """
    nodes = network.nodes
    named = (network.sites.names == site) | (not site)
    at_site = named[nodes.site]
    if not site or network.flow.own[at_site].any() or named[network.fleet.site].any():
        return named, at_site
    under = named.copy()
    for echelon in network.sites.echelons:
        under[echelon] |= under[network.sites.parent[echelon]]
    supplied = at_site.copy()
    for echelon in nodes.echelons:
        supplied[echelon] |= supplied[nodes.supplier[echelon]]
    if under.sum() == 1:
        under[nodes.site[supplied]] = True
        return under, supplied
    return under, supplied | under[nodes.site]


def _scope(network: Network, row: int) -> Scope:
    """Return the scope of one row of the targets table.

    Raises ValueError with the reason if the row covers nothing.
    """
    table = network.tables["targets"]
    parts = network.parts
    fleet = network.fleet
    flow = network.flow
    measure = table["measure"][row]
    value = float(table["value"][row])
    group, site, system = (table[column][row] for column in NARROWING)
    nodes = network.nodes
    chosen = network.terms.in_group(group) if group else np.ones(len(nodes), bool)
    sites = (network.sites.names == site) | (not site)
    reached = sites[nodes.site]
    if measure in _SERVICE:
        sites, reached = served_by(network, site)
    rows = sites[fleet.site] & ((fleet.table["system"] == system) | (not system))
    names = (group, site, system)
    covered = rows * fleet.at_rows(chosen)
    removals = covered * (fleet.grounding if measure == "availability" else fleet.removals)
    if measure in _SERVICE:
        own: Floats = flow.own * reached * chosen
        if system or measure == "availability":
            own = fleet.sum_by_node(removals, nodes)
        if measure != "availability" and not own.any():
            raise ValueError("no part is removed there")
        if measure == "fill_rate":
            return fill_scope(network, own, value, float(table.filled("within_hours", 0.0)[row]), names)
        tally = Tally.of(backorders=divide(own, flow.demand))
        if measure != "availability":
            return Scope(measure, names, value, tally, float(own.sum()), removals=own)
        count = float(fleet.count @ rows)
        if not count:
            raise ValueError("the fleet has no systems there")
        down = fixed_downtime(fleet.table, parts, divide(removals, fleet.count))
        tally = tally._replace(spared=np.flatnonzero(covered & fleet.redundant))
        return Scope(
            measure, names, value, tally, count, float((fleet.count * rows) @ down / count), removals
        )
    if system:
        fitted = network.structure.installed[:, network.structure.systems == system] > 0
        chosen = chosen & np.asarray(fitted.any(axis=1))[nodes.part]
    held = chosen & reached
    if measure == "cost":
        emergency = network.terms.emergency_price * network.supply.provisioned[nodes.part]
        if network.rush:
            emergency = emergency + network.rush.cost * network.supply.horizon_years
        return Scope(
            measure, names, value, Tally.of(bought=held * network.price, emergencies=held * emergency)
        )
    per_unit = np.ones(len(parts)) if measure == "units" else parts[measure]
    blank = np.isnan(per_unit) & nodes.any_by_part(held & (flow.demand + network.on_hand + network.least > 0))
    if blank.any():
        raise ValueError(f"{measure} is blank for {some(parts['part'][blank])}")
    return Scope(measure, names, value, Tally.of(units=held * np.nan_to_num(per_unit)[nodes.part]))


def read_scopes(network: Network) -> list[Scope]:
    table = network.tables["targets"]
    findings = Findings()
    scopes = []
    for row in range(len(table)):
        try:
            scopes.append(_scope(network, row))
        except ValueError as error:
            text = f"{table['measure'][row]} cannot be a target, as {error}"
            findings.errors.append(table.at(row, "measure").note("empty-target", text))
    findings.raise_errors()
    return scopes

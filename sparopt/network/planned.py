"""Checks of planned work and of ages that need no programme. Their periods are found in demand/."""

from collections.abc import Mapping

import numpy as np

from sparopt.errors import Findings, Weight
from sparopt.network.flow import Fleet, Flow, route_demand
from sparopt.network.nodes import Nodes
from sparopt.network.structure import Structure
from sparopt.network.supply import Supply
from sparopt.tables.schema import DEMAND
from sparopt.tables.table import Table


def with_planned_sites(planned: Table, sites: Table, findings: Findings) -> Table:
    """Return the planned work with a site in every row. A blank is the only site, or else an error."""
    if len(sites) == 1:
        return planned.changed(site=planned.filled("site", sites["site"][0]))
    blank = ~planned.given("site")
    if blank.any():
        text = "blank, but there are several sites; give the one at which the work is done"
        findings.errors.append(planned.location("site", blank).note("blank-cell", text))
    return planned.take(~blank)


def flow_with_planned_work(
    tables: Mapping[str, Table], structure: Structure, nodes: Nodes, supply: Supply, fleet: Fleet, flow: Flow
) -> Flow:
    """Return a flow that reaches every node that planned work would, for checks. Its sizes mean nothing."""
    planned = tables["planned"].take(tables["planned"]["quantity"] > 0)
    if not len(planned):
        return flow
    given = tables["demand"].take(tables["demand"]["demand_per_year"] > 0)
    part = np.concatenate([given["part"], planned["part"]])
    site = np.concatenate([given["site"], planned["site"]])
    demand = Table.of(DEMAND, part=part, site=site, demand_per_year=np.ones(len(part)))
    return route_demand({**tables, "demand": demand}, structure, nodes, supply, fleet, Findings())


def check_ages(fleet: Table, findings: Findings) -> None:
    """An age is turned into years by the row's hours_per_year, so it needs some."""
    undatable = (fleet["age_hours"] > 0) & (fleet["hours_per_year"] == 0)
    if undatable.any():
        text = "not used where hours_per_year is 0, so these systems count as new"
        place = fleet.location("age_hours", undatable)
        findings.warnings.append(place.note("ignored-cells", text, Weight.CHANGES_ANSWER))

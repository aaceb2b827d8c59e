"""Checks that each part's own route has the times that it needs."""

import numpy as np

from sparopt.arrays import Bools, Ints
from sparopt.errors import Findings, Weight, some
from sparopt.network.flow import Flow
from sparopt.network.limits import MAX_DEPTH
from sparopt.network.routes import too_deep
from sparopt.network.supply import Supply
from sparopt.network.terms import Terms


def _rows_at(terms: Terms, chosen: Bools) -> Ints:
    """Return the rows that name a supplier for these nodes. A group's row comes only once."""
    rows = np.flatnonzero(chosen[terms.node] & terms.table.given("supplier"))
    return rows[np.unique(terms.table.rows[rows], return_index=True)[1]]


def _warn_of_unused_cells(terms: Terms, findings: Findings) -> None:
    table = terms.table
    for column in ("transit_days", "shipment_cost"):
        rows = np.flatnonzero((table[column] > 0) & terms.nodes.top[terms.node])
        if len(rows):
            names = list(dict.fromkeys(table["part"][rows]))
            text = f"not used where {some(names)} is bought from the vendor, in its lead_days"
            findings.warnings.append(table.at(rows[0], column).note("ignored-cells", text, parts=names))


def check_routes(terms: Terms, supply: Supply, flow: Flow, findings: Findings) -> None:
    """Report each supplier in the supply table that has no time, and each time that has no use."""
    nodes = terms.nodes
    table = terms.table
    _warn_of_unused_cells(terms, findings)
    if not nodes.routes:
        return
    if nodes.depth.max() >= MAX_DEPTH:
        deepest = np.argmax(nodes.depth)
        findings.errors.append(
            too_deep(table, terms.parts["part"][nodes.part[deepest]], nodes.depth[deepest] + 1)
        )
    own_route = (nodes.supplying_site != terms.sites.parent[nodes.site]) & (flow.demand > 0)
    no_lead = nodes.top & np.isnan(terms.at_top_sites("lead_days")) & ~supply.provisioned[nodes.part]
    for row in _rows_at(terms, own_route & no_lead):
        part = table["part"][row]
        site = table["site"][row]
        text = f'"{part}" is bought from the vendor at "{site}", but has no lead_days there or in parts'
        findings.errors.append(
            table.at(row, "supplier").note("no-lead-time-at-site", text, part=part, sites=[site])
        )
    shipped = own_route & ~nodes.top & (flow.sent_up > 0)
    for row in _rows_at(terms, shipped & np.isnan(terms.transit_days)):
        site = table["site"][row]
        text = (
            f'blank, but "{table["part"][row]}" comes to "{site}" from "{table["supplier"][row]}"; 0 is valid'
        )
        findings.errors.append(table.at(row, "transit_days").note("no-transit-time", text, site=site))
    borrowed = np.isnan(terms.stated("transit_days", np.nan)) & ~np.isnan(terms.transit_days)
    rows = _rows_at(terms, shipped & borrowed & ~terms.sites.top[nodes.site])
    if len(rows):
        names = list(dict.fromkeys(table["site"][rows]))
        text = (
            f"blank, so the trip from another supplier to {some(names)} takes as long as that from the parent"
        )
        where = table.at(rows[0], "transit_days")
        findings.warnings.append(where.note("transit-of-parent", text, Weight.MINOR, sites=names))

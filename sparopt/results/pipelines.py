"""Why one part is held as it is: its demand, its pipeline, and one unit more or fewer."""

import numpy as np
import pandas as pd

from sparopt.arrays import Array, Floats, Ints
from sparopt.evaluation import rushed_figures
from sparopt.evaluation.cannibalising import Cannibalised
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.layout import BACKORDERS, COMPLEMENTARY, GROUPS, STOCK_COST
from sparopt.evaluation.measures import measure_blocks
from sparopt.evaluation.pipeline import settle_range
from sparopt.evaluation.queues import queues_of
from sparopt.evaluation.state import State, new_memo
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR


def demand_sources(network: Network, part: int) -> pd.DataFrame:
    """Units a year, at each site, by where they come from."""
    fleet, flow, structure, sites = network.fleet, network.flow, network.structure, network.sites
    rows = [
        (site, f"removals from {fleet.table['system'][n]}", fleet.removals[part, n])
        for n, site in enumerate(fleet.site)
    ]
    nodes, draws = network.nodes, flow.draws
    direct = nodes.by_site_of(part, flow.own - fleet.sum_by_node(fleet.removals, nodes))
    rows += [(site, "given directly", value) for site, value in enumerate(direct)]
    for link in np.flatnonzero(structure.child == part):
        source = f"repairs of {network.parts['part'][structure.parent[link]]}"
        for draw in range(draws.start[link], draws.start[link + 1]):
            rows.append((nodes.site[draws.sub_part[draw]], source, flow.drawn[draw]))
    rows += [
        (nodes.site[nodes.supplier[node]], f"orders from {sites.names[nodes.site[node]]}", flow.sent_up[node])
        for node in np.flatnonzero((nodes.part == part) & ~nodes.top)
    ]
    negligible = 1e-12 * flow.demand[nodes.of_part(part)].max()
    rows.sort(key=lambda row: sites.table.rows[row[0]])
    kept = [(sites.names[site], source, units) for site, source, units in rows if units > negligible]
    return pd.DataFrame(kept, columns=["site", "source", "demand_per_year"])


def pipeline_terms(evaluator: Evaluator, cells: Array, part: int) -> dict[str, Floats]:
    """The mean units in each stage, at each of the part's nodes."""
    network, layout = evaluator.network, evaluator.layout
    own = network.nodes.of_part(part)
    nodes = layout.nodes[own]
    supply = network.supply
    top = network.nodes.top[own]
    daily = nodes["demand"] / DAYS_PER_YEAR
    repair = daily * supply.mended[own] * np.nan_to_num(supply.repair_days[own])
    resupply = daily * supply.resupplied[own] * supply.resupply_days[own]
    queued = np.zeros(len(network.nodes))
    queued[network.shops.node] = queues_of(network, layout.varies).mean
    further = {"queue": queued[own], "test": daily * supply.tested[own] * supply.test_days[own]}
    moving = nodes["fixed"] - repair - resupply * top - sum(further.values())
    draws = layout.draws[network.nodes.part[network.flow.draws.assembly] == part].reshape(-1, len(top))
    terms = {
        "repair": repair,
        **{name: units for name, units in further.items() if units.any()},
        "on_order": resupply * top,
        "transit": np.maximum(np.round(moving, 12), 0.0),
        "waiting_for_parent": nodes["up_share"] * cells["waiting"][nodes["supplier"]],
        "waiting_for_sub_parts": (draws["share"] * cells["backorders"][draws["node"]]).sum(axis=0),
    }
    if not network.rushed[own].any():
        return terms
    ordinary = rushed_figures.ordinary_share(network, cells)[own]
    terms = {stage: units * ordinary for stage, units in terms.items()}
    terms["transit"] = np.maximum(terms["transit"] - rushed_figures.overtaken(network, cells)[own], 0.0)
    return terms | {"rushed": rushed_figures.on_their_way(network, cells)[own]}


def _touched(evaluator: Evaluator, state: State, part: int) -> Floats:
    """The measures of all that this part's stock can change."""
    layout, blocks = evaluator.layout, evaluator.blocks
    holders = layout.above[layout.parts[part]["first_above"] : layout.parts[part]["last_above"]]
    for holder in holders.tolist():
        settle_range(layout, state, holder, holder + 1, new_memo())
    total = np.zeros(evaluator.width)
    measures = np.empty((1, evaluator.width))
    for block in np.unique(blocks.of_part[holders]):
        measure_blocks(layout, state, blocks.start[block : block + 2], 0, 1, measures)
        total += measures[0]
    return total


def one_unit(evaluator: Evaluator, stock: Ints, part: int, nodes: Ints) -> pd.DataFrame:
    """What one unit more, and one fewer, changes at each of these nodes of the part."""
    network = evaluator.network
    fleet = network.fleet
    state = evaluator.state_of(stock)
    grounded = evaluator.measure(state).sum(axis=0)[GROUPS:].sum()
    before = _touched(evaluator, state, part)

    def cannibalised_availability() -> float:
        return Cannibalised(evaluator, state).availability if network.cannibalises else np.nan

    def availability_points(more_grounded: float) -> float:
        if not fleet.count.sum():
            return np.nan
        old, new = fleet.overall_availability(np.array([grounded, grounded + more_grounded]))
        return float(100 * (new - old))

    cannibalised_before = cannibalised_availability()
    rows = []
    for node in nodes:
        steps = (1, -1) if stock[node] > 0 else (1,)
        for step in steps:
            state.cells["stock"][node] += step
            change = _touched(evaluator, state, part) - before
            cannibalised_points = 100 * (cannibalised_availability() - cannibalised_before)
            state.cells["stock"][node] -= step
            site = network.sites.names[network.nodes.site[node]]
            cost = change[STOCK_COST] + change[COMPLEMENTARY]
            points = availability_points(change[GROUPS:].sum())
            rows.append((site, step, cost, change[BACKORDERS], points, cannibalised_points))
    columns = ["site", "units", "cost", "backorders", "availability_points", "cannibalised_points"]
    table = pd.DataFrame(rows, columns=columns)
    return table if network.cannibalises else table.drop(columns="cannibalised_points")

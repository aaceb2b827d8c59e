"""The chosen levels of repair, and the resources that they need."""

import numpy as np
import pandas as pd

from sparopt.arrays import Bools
from sparopt.evaluation.annual import AnnualCosts
from sparopt.network.model import Network
from sparopt.results.sourcing import ways


def with_a_row_for_each_choice(network: Network, listed: Bools) -> Bools:
    """A part that a plan would not list gets a row at the top site, to carry its `repair_at` or `via`."""
    decided = np.union1d(network.options.decided, np.flatnonzero(network.nodes.routes.decided))
    listed = listed.copy()
    listed[network.nodes.first[decided]] |= ~network.nodes.any_by_part(listed)[decided]
    return listed


def choice_column(network: Network) -> dict[str, np.ndarray]:
    """Each node's `repair_at` and `via`, as far as they are chosen."""
    columns = {}
    if len(network.options.decided):
        columns["repair_at"] = network.options.labels[network.nodes.part]
    if network.nodes.routes.decided.any():
        columns["via"] = ways(network)[network.nodes.part]
    return columns


def levels_table(network: Network) -> pd.DataFrame:
    """Each part that has options: where it is repaired, what that needs, and what it costs a year."""
    options = network.options
    parts = network.parts
    decided = options.decided
    if not len(decided):
        return pd.DataFrame()
    costs = AnnualCosts(network)
    demand = network.flow.demand
    columns = {
        "part": parts["part"][decided],
        "name": parts["name"][decided],
        "repair_at": options.labels[decided],
        "needs": [
            ", ".join(options.resources["resource"][needed]) for needed in options.needs[options.taken]
        ],
        "repairs_a_year": network.nodes.sum_by_part(demand * network.supply.mended)[decided],
        "bought_a_year": network.nodes.sum_by_part(costs.bought)[decided],
        "cost_a_year": network.nodes.sum_by_part(demand * costs.per_demand)[decided],
    }
    return pd.DataFrame(columns).iloc[np.argsort(parts.rows[decided])].reset_index(drop=True)


def resources_table(network: Network) -> pd.DataFrame:
    resources, sites = network.options.resources, network.sites
    used, site = np.nonzero(network.options.in_use(network.nodes, network.flow.demand))
    columns = {
        "resource": resources["resource"][used],
        "site": sites.names[site],
        "cost_a_year": resources["cost_per_year"][used],
    }
    return pd.DataFrame(columns).iloc[np.lexsort((sites.table.rows[site], resources.rows[used]))]

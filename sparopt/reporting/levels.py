"""The chosen levels of repair and the resources that they need, in text, in a workbook and on a page."""

import numpy as np
import pandas as pd

from sparopt.arrays import Bools
from sparopt.evaluation.annual import AnnualCosts
from sparopt.formatting import text
from sparopt.network.model import Network
from sparopt.reporting.page import Section

_LEVELS, _RESOURCES = "Where to repair", "Resources"


def with_a_row_for_each_choice(network: Network, listed: Bools) -> Bools:
    """A part that a plan would not list gets a row at the top site, to carry its `repair_at`."""
    decided, listed = network.options.decided, listed.copy()
    listed[network.nodes.first[decided]] |= ~network.nodes.any_by_part(listed)[decided]
    return listed


def choice_column(network: Network) -> dict[str, np.ndarray]:
    """Each node's `repair_at`, if anything is chosen."""
    if not len(network.options.decided):
        return {}
    return {"repair_at": network.options.labels[network.nodes.part]}


def levels_table(network: Network) -> pd.DataFrame:
    options, parts, decided = network.options, network.parts, network.options.decided
    if not len(decided):
        return pd.DataFrame()
    costs, demand = AnnualCosts(network), network.flow.demand
    columns = {
        "part": parts["part"][decided],
        "name": parts["name"][decided],
        "repair_at": options.labels[decided],
        "needs": [", ".join(options.resources["resource"][each]) for each in options.needs[options.taken]],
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


def paragraphs(network: Network) -> list[str]:
    return [text.titled(title, table) for title, table in sheets(network).items()]


def sheets(network: Network) -> dict[str, pd.DataFrame]:
    tables = {_LEVELS: levels_table(network), _RESOURCES: resources_table(network)}
    return {title: table for title, table in tables.items() if len(table)}


def sections(network: Network) -> list[Section]:
    notes = {
        _LEVELS: "Echelon 1 is the top. The cost is of the part's repairs and purchases.",
        _RESOURCES: "Each is paid once at each site that uses it.",
    }
    return [
        Section(title, notes[title], table=table, searchable=True) for title, table in sheets(network).items()
    ]

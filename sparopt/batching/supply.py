"""What a what-if on one site's lead time, price, lots or group needs in the supply table."""

import numpy as np
import pandas as pd

from sparopt.batching.scenarios import Change
from sparopt.network.model import Network
from sparopt.tables.schema import PARTS, SUPPLY

# The columns whose blanks take the value in parts.
SUPPLY_COLUMNS = {column.name for column in SUPPLY.columns} & {column.name for column in PARTS.columns}
SUPPLY_COLUMNS -= {*SUPPLY.key}
_ROUTE_COLUMNS = ("supplier", "transit_days", "shipment_cost")


def reaches_supply_only(change: Change) -> bool:
    """Whether it names that table, or a site."""
    by_site = change.table == "supply" or (not change.table and "site" in dict(change.rows))
    of_a_route = change.column in _ROUTE_COLUMNS and "part" in dict(change.rows)
    return by_site and (change.column in SUPPLY_COLUMNS or of_a_route)


def spell_out_groups(tables: dict[str, pd.DataFrame], change: Change, network: Network) -> None:
    """Write the rows for groups out by part, so that a change to one part reaches what its group gives it."""
    columns = {*tables.get("supply", ())}
    if {"for_group", change.column} <= columns and "for_group" not in dict(change.rows):
        tables["supply"] = network.terms.table.frame()


def spell_out_supply(tables: dict[str, pd.DataFrame], change: Change, network: Network) -> None:
    """Write out the values that the change is to reach, where the sites now take them from elsewhere."""
    wanted = dict(change.rows)
    column = change.column
    names = network.parts["part"]
    sites = network.sites
    nodes = network.nodes
    reached = network.flow.demand > 0
    if column not in ("price", "group", "holding_rate", "shortage_cost", *_ROUTE_COLUMNS):
        reached &= nodes.top
    if "part" in wanted:
        reached &= (names == wanted["part"])[nodes.part]
    if "site" in wanted:
        reached &= (sites.names == wanted["site"])[nodes.site]
    rows = pd.DataFrame(network.names_of(np.flatnonzero(reached)))
    supply = tables.get("supply", rows).merge(rows, how="outer", on=["part", "site"], indicator="found")
    own = supply.get(column, pd.Series(np.nan, supply.index)).replace("", np.nan)
    key, home = ("site", "sites") if column in _ROUTE_COLUMNS else ("part", "parts")
    usual = supply[key].map(tables[home].set_index(key).get(column, {})) if home in tables else np.nan
    supply[column] = own.where(own.notna() | (supply["found"] == "left_only"), usual)
    tables["supply"] = supply.drop(columns="found")

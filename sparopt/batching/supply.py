"""What a what-if on one site's lead time, price, lots or group needs in the supply table."""

import numpy as np
import pandas as pd

from sparopt.batching.scenarios import Change
from sparopt.network.model import Network
from sparopt.tables.schema import PARTS, SUPPLY

# The columns whose blanks take the value in parts.
SUPPLY_COLUMNS = {column.name for column in SUPPLY.columns} & {column.name for column in PARTS.columns}
SUPPLY_COLUMNS -= {*SUPPLY.key}


def reaches_supply_only(change: Change) -> bool:
    """Whether it names that table, or a site."""
    by_site = change.table == "supply" or (not change.table and "site" in dict(change.rows))
    return by_site and change.column in SUPPLY_COLUMNS


def spell_out_supply(tables: dict[str, pd.DataFrame], change: Change, network: Network) -> None:
    """Write out the values that the change is to reach, where the sites now take them from parts."""
    wanted = dict(change.rows)
    column = change.column
    names = network.parts["part"]
    sites = network.sites
    nodes = network.nodes
    reached = network.flow.demand > 0
    if column not in ("price", "group", "holding_rate", "shortage_cost"):
        reached &= nodes.top
    if "part" in wanted:
        reached &= (names == wanted["part"])[nodes.part]
    if "site" in wanted:
        reached &= (sites.names == wanted["site"])[nodes.site]
    rows = pd.DataFrame(network.names_of(np.flatnonzero(reached)))
    supply = tables.get("supply", rows).merge(rows, how="outer", on=["part", "site"], indicator="found")
    own = supply.get(column, pd.Series(np.nan, supply.index)).replace("", np.nan)
    from_parts = supply["part"].map(tables["parts"].set_index("part").get(column, {}))
    supply[column] = own.where(own.notna() | (supply["found"] == "left_only"), from_parts)
    tables["supply"] = supply.drop(columns="found")

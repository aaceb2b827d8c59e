"""The same network without some of its overrides."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Ints
from sparopt.errors import Findings
from sparopt.network.building import stock_limits
from sparopt.network.model import Network
from sparopt.network.ordering import arrange_ordering, may_buy
from sparopt.network.overrides import arrange_overrides
from sparopt.tables.references import positions


def lifted(network: Network, rows: Ints) -> Network:
    """Return the network without these rows in force. It has the same nodes, and the model's lots."""
    assert network.overrides is not None
    findings = Findings()  # The model gave its warnings when it was read.
    nodes = network.nodes
    optional = network.options.counts > 0
    table = network.overrides.table
    table = table.take(~np.isin(np.arange(len(table)), rows))
    _, least, most = stock_limits(network.tables["stock"], network.parts, nodes, findings)
    overrides = None
    if len(table):
        overrides = arrange_overrides(table, network.parts, nodes, network.overrides.carried)
        least, most = overrides.limits(least, most, may_buy(nodes, network.supply, optional))
    ordering = arrange_ordering(
        network.terms, network.supply, network.flow, most, optional, overrides, findings
    )
    tables = {**network.tables, "overrides": table}
    network = replace(network, tables=tables, least=least, most=most, ordering=ordering, overrides=overrides)
    return network.within_last_buys().with_rush_renewed()


def loosened(network: Network, rows: Ints) -> Network:
    """Return the network without these rows, but with any room that they made beyond the stock table's."""
    freed = lifted(network, rows)
    least = np.minimum(freed.least, network.least)
    return replace(freed, least=least, most=np.maximum(freed.most, network.most))


def families_of_rows(network: Network) -> Ints:
    """Return the family of each row's part."""
    part = positions(network.parts["part"], network.tables["overrides"]["part"])
    return network.structure.blocks.family[part]


def independent_rows(network: Network, rows: Ints) -> list[Ints]:
    """Split the rows into as few sets as leave no two of one family together.

    Families do not affect each other, so one pass over the network can judge each row of a set alone.
    """
    turn = pd.Series(rows).groupby(families_of_rows(network)[rows]).cumcount().to_numpy()
    return [rows[turn == number] for number in np.unique(turn)]

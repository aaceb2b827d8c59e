"""The same network without some of its overrides."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Ints
from sparopt.errors import Findings
from sparopt.network.building import stock_limits
from sparopt.network.model import Network
from sparopt.network.ordering import arrange_ordering, may_buy
from sparopt.network.overrides import arrange_overrides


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
    return replace(network, tables=tables, least=least, most=most, ordering=ordering, overrides=overrides)

"""The same network with more nodes, for stock at sites where the model itself has no use for a part."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools
from sparopt.errors import Findings
from sparopt.network.building import stock_limits
from sparopt.network.choices import rerouted
from sparopt.network.flow import node_removal_rates, nodes_at, site_rates
from sparopt.network.model import Network
from sparopt.network.nodes import NO_NODE, Pairs, joined
from sparopt.network.overrides import arrange_overrides
from sparopt.network.placing import arrange_nodes
from sparopt.network.terms import arrange_terms


def widened(network: Network, pairs: Pairs) -> Network:
    """The network with a node at each of these pairs. The new nodes have no demand and own nothing."""
    old = network.nodes
    if (old.find(*pairs) != NO_NODE).all():
        return network
    findings = Findings()  # The model gave its warnings when it was read.
    tables = dict(network.tables)
    parts = network.parts
    nodes = arrange_nodes(joined(old.pairs, pairs), network.structure, network.sites, old.routes, findings)
    failure_rate = site_rates(tables, network.structure, nodes, findings)
    stated_most = stock_limits(tables["stock"], parts, nodes, findings)[2]
    overrides = network.overrides
    if overrides:
        carried = nodes.taken_from(old, overrides.carried, False)
        overrides = arrange_overrides(overrides.table, parts, nodes, carried)
        stated_most = np.where(overrides.sets("max"), overrides.values["max"], stated_most).astype(np.int64)
    wider = replace(
        network,
        nodes=nodes,
        terms=arrange_terms(tables["supply"], parts, nodes, findings),
        site_failure_rate=failure_rate,
        site_rate=node_removal_rates(network.structure, nodes, failure_rate),
        fleet=replace(network.fleet, node=nodes_at(nodes, network.fleet.site)),
        on_hand=nodes.taken_from(old, network.on_hand),
        least=nodes.taken_from(old, network.least),
        most=nodes.taken_from(old, network.most, stated_most),
        overrides=overrides,
    )
    wider = rerouted(wider, findings).with_lots(nodes.taken_from(old, network.lots, 1))
    return wider.with_free_lots(nodes.taken_from(old, network.ordering.free, False))


def at_every_site(network: Network, parts: Bools) -> Network:
    """The network with a node for each of these parts at every site."""
    chosen = np.flatnonzero(parts)
    sites = np.arange(len(network.sites))
    return widened(network, Pairs(np.repeat(chosen, len(sites)), np.tile(sites, len(chosen))))


def at_the_same_nodes(networks: list[Network]) -> list[Network]:
    """Networks of the same parts and sites, each with a node wherever any of them has one."""
    if all(network.nodes.same_as(networks[0].nodes) for network in networks):
        return networks
    pairs = joined(*(network.nodes.pairs for network in networks))
    return [widened(network, pairs) for network in networks]

"""The two ways to supply a reordered part: each site buys it directly, or gets it through the network."""

from dataclasses import replace

import numpy as np

from sparopt.arrays import Bools
from sparopt.errors import Findings, Weight, by_weight, code_of, noted, some
from sparopt.network.choices import rerouted
from sparopt.network.model import Network

DIRECT = "direct"
NETWORK = "network"


def obstacles(network: Network) -> dict[str, Bools]:
    """Return the parts that cannot be switched to buying directly, by the reason."""
    nodes = network.nodes
    terms = network.terms
    lead_days = terms.stated("lead_days", network.parts["lead_days"][nodes.part])
    has_supplier = np.zeros(len(network.parts), bool)
    has_supplier[terms.part[terms.table.given("supplier")]] = True
    return {
        "it is not a reordered part": network.supply.policy != "reorder",
        "it has a last_buy": network.parts.given("last_buy"),
        "the supply table names its supplier": has_supplier,
        "a site that uses it has no lead_days": nodes.any_by_part(
            (network.flow.used > 0) & np.isnan(lead_days)
        ),
    }


def _reordered_below_the_top(network: Network) -> Bools:
    nodes = network.nodes
    used_below = nodes.any_by_part((network.flow.used > 0) & ~nodes.top)
    return np.asarray(used_below & (network.supply.policy == "reorder"))


def open_to_choice(network: Network) -> Bools:
    """Return the parts for which both ways are possible, and differ."""
    return np.asarray(_reordered_below_the_top(network) & ~np.any([*obstacles(network).values()], axis=0))


def choice_warnings(network: Network) -> list[str]:
    """Name the reordered parts whose way of supply is not chosen, and say if none is."""
    left = _reordered_below_the_top(network)
    if not left.any():
        text = (
            "--choose-supply has nothing to choose, as no reordered part is used at a site that has a "
            "parent; --hub SITE puts one site above the others"
        )
        return [noted("nothing-to-source", text, Weight.CHANGES_ANSWER)]
    found: list[str] = []
    for reason, hindered in obstacles(network).items():
        names = network.parts["part"][left & hindered].tolist()
        if names:
            text = f"--choose-supply leaves out {some(names)}, as {reason}"
            found.append(noted("not-sourced", text, Weight.CHANGES_ANSWER, parts=names, reason=reason))
        left = left & ~hindered
    return found


def with_sourcing(network: Network, decided: Bools, direct: Bools) -> Network:
    """Return the network with the way of the `decided` parts chosen. It keeps its nodes, in their order."""
    routes = replace(network.nodes.routes, decided=decided, direct=direct)
    nodes = replace(network.nodes, routes=routes)
    findings = Findings()
    changed = rerouted(replace(network, nodes=nodes, terms=replace(network.terms, nodes=nodes)), findings)
    # A lower site's own terms of purchase now count, or have been weighed.
    kept = [warning for warning in network.warnings if code_of(warning) != "supply-below-top"]
    return replace(changed, warnings=by_weight([*kept, *findings.warnings]))

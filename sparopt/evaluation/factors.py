"""Uncertain rates: which Gamma factors reach which pipelines, and how much of each they multiply.

A factor belongs to a part, or to one part's removals at one site. A node has a slot for each factor
that reaches its demand, and for the factors of its own sub-parts.
"""

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide
from sparopt.network.model import Network

SLOT = np.dtype(
    [
        ("factor", "i8"),  # A part's number, or a higher number for a site's factor. Sorted within a node.
        ("variance", "f8"),
        ("reach", "f8"),  # The fraction of the node's demand that the factor multiplies.
        ("fixed", "f8"),  # The part of the fixed term that it multiplies.
        ("requests", "f8"),  # The fraction of the requests in the node's fill rate that it multiplies.
    ]
)


def factor_slots(network: Network, nodes: Array, draw_share: Floats, returning: Floats) -> Array:
    """Return the slots of all nodes.

    This also points the nodes at their slots, and adds the factors' variance to the nodes' own.
    """
    flow = network.flow
    parts = len(network.parts)
    part_cv = network.parts.filled("rate_cv", 0.0)
    local = np.flatnonzero((np.nan_to_num(flow.site_cv) * flow.own) > 0)
    if not part_cv.any() and not len(local):
        return np.zeros(0, SLOT)
    from scipy import sparse

    size = len(nodes)
    variance = np.concatenate([part_cv, flow.site_cv[local]]) ** 2
    number = np.arange(size)
    part_of = network.nodes.part

    def matrix(values: Array, rows: Array, columns: Array, width: int) -> sparse.csr_array:
        kept = values > 0
        entries = values[kept], (rows[kept], columns[kept])
        return sparse.csr_array(entries, shape=(size, width))

    parent_node = network.nodes.supplier
    from_sites = matrix(nodes["up_share"], parent_node, number, size)
    from_assemblies = matrix(draw_share, flow.draws.sub_part, flow.draws.assembly, size)
    feeds = from_sites + from_assemblies
    uncertain = (part_cv > 0)[part_of] & (flow.demand > 0)
    apart = flow.own * np.where(np.isnan(flow.site_cv), 1 - flow.undated, 1.0)  # From the part's factor.
    covered = divide(flow.used - apart, flow.demand) * uncertain
    own_share = divide(flow.own * flow.undated, flow.demand)[local]
    seed = matrix(covered, number, part_of, len(variance))
    seed += matrix(own_share, local, parts + np.arange(len(local)), len(variance))
    own_factor = matrix(1.0 * (covered > 0), number, part_of, len(variance))
    reach = seed
    inherited = own_factor
    height = network.structure.height.max()
    # A sub-part with a tree of its own may climb again from its assembly's top site.
    climbs = height + 1 if network.nodes.routes else 1
    for _ in range(climbs * network.nodes.depth.max() + height):
        reach = seed + feeds @ reach
        inherited = own_factor + feeds.T @ inherited

    pattern = sparse.csr_array(reach + inherited)
    pattern.sum_duplicates()
    node = np.repeat(np.arange(size), np.diff(pattern.indptr))
    factor = pattern.indices
    returns = matrix(returning, parent_node, number, size)
    at_home = nodes["fixed"] - returns.sum(axis=1)
    slots = np.zeros(len(node), SLOT)
    if not len(slots):
        return slots
    slots["factor"] = factor
    slots["variance"] = variance[factor]
    slots["reach"] = reach[node, factor]
    slots["fixed"] = at_home[node] * slots["reach"] + (returns @ reach)[node, factor]
    nodes["first_slot"] = pattern.indptr[:-1]
    nodes["last_slot"] = pattern.indptr[1:]
    nodes["fixed_excess"] += np.bincount(node, slots["variance"] * slots["fixed"] ** 2, size)
    spread = np.bincount(node, slots["variance"] * slots["reach"] ** 2, size)
    nodes["horizon_excess"] += spread * nodes["horizon"] ** 2 * nodes["top"]
    slots["requests"] = _requests(network, slots, node, local)
    crowding = slots["variance"] * slots["reach"] * slots["requests"]
    nodes["crowding"] = np.bincount(node, crowding, size)
    nodes["own_rate"] = ~np.isnan(flow.site_cv)
    return slots


def _requests(network: Network, slots: Array, node: Ints, local: Ints) -> Floats:
    """Return for each slot the fraction of the requests in its node's fill rate that its factor multiplies.

    A fill rate is that of a site's own removals, or of all its demand where it has none. `local` are the
    nodes whose removals have a factor of their own.
    """
    flow = network.flow
    parts = len(network.parts)
    own_factor = np.where(np.isnan(flow.site_cv), network.nodes.part, -1)
    own_factor[local] = parts + np.arange(len(local))
    of_own = (slots["factor"] == own_factor[node]) * np.broadcast_to(flow.undated, len(flow.own))[node]
    return np.where(flow.own[node] > 0, of_own, slots["reach"])

"""The network as flat arrays for the kernels. A node is one part at one site: part × sites + site."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide, offsets
from sparopt.errors import InputError
from sparopt.network.factors import SLOT, factor_slots
from sparopt.network.limits import MAX_DISPERSION, MAX_PIPELINE
from sparopt.network.model import Network
from sparopt.tables.schema import DAYS_PER_YEAR

VARI_METRIC, METRIC, BOP = range(3)


def record(whole: str = "", real: str = "", flags: str = "") -> np.dtype[np.void]:
    fields = [
        (name, kind) for names, kind in ((real, "f8"), (whole, "i8"), (flags, "?")) for name in names.split()
    ]
    return np.dtype(fields, align=True)


SITE = record(whole="parent end depth root first_group last_group")
PART = record(
    whole="owned first_link last_link first_above last_above",
    real="price emergency_price weight volume",
    flags="movable pooled",  # Movable stock, or bop's pooled horizon, ties the part's sites together.
)
# Throughout, `excess` is variance - mean. A source of waiting with mean E and excess x adds
# share × E to a pipeline's mean, and split × E + share² × x to its excess.
LINK = record(real="share split")
NODE = record(
    whole="first_slot last_slot",
    real="demand own fixed fixed_excess batch up_share up_split horizon horizon_excess used emergency rush",
    flags="provisioned top supplies terminal",  # No pipeline waits for a terminal node.
)


class Layout(NamedTuple):
    evaluator: int
    sites: Array
    parts: Array
    nodes: Array
    links: Array  # link × sites + site
    child: Ints  # The sub-part of each link.
    above: Ints  # For each part: itself, then every assembly that holds it, upwards.
    slots: Array
    removals: Floats  # part × fleet rows + row


def lay_out(network: Network, evaluator: int, reallocate: bool = False) -> Layout:
    above, above_start = _ancestry(network)
    parts = _parts(network, evaluator, reallocate, above_start)
    nodes, returning = _nodes(network, evaluator)
    links = _links(network, evaluator)
    slots = np.zeros(0, SLOT)
    if evaluator == VARI_METRIC:
        slots = factor_slots(network, nodes, links["share"], returning)
    _check_size(network, nodes)
    removals = np.ascontiguousarray(network.fleet.removals).ravel()
    child = np.ascontiguousarray(network.structure.child)
    return Layout(
        evaluator, _sites(network), parts, nodes.ravel(), links.ravel(), child, above, slots, removals
    )


def _sites(network: Network) -> Array:
    sites = np.zeros(len(network.sites), SITE)
    for name in ("parent", "end", "depth", "root"):
        sites[name] = getattr(network.sites, name)
    groups = offsets(np.bincount(network.fleet.site, minlength=len(sites)))
    sites["first_group"], sites["last_group"] = groups[:-1], groups[1:]
    return sites


def _ancestry(network: Network) -> tuple[Ints, Ints]:
    structure = network.structure
    holders: dict[int, set[int]] = {}
    for parent, child in zip(structure.parent[::-1].tolist(), structure.child[::-1].tolist(), strict=True):
        holders.setdefault(child, set()).update({parent}, holders.get(parent, ()))
    lists = [[part, *sorted(holders.get(part, ()))] for part in range(len(network.parts))]
    return np.array([part for each in lists for part in each], dtype=np.int64), offsets(list(map(len, lists)))


def _parts(network: Network, evaluator: int, reallocate: bool, above: Ints) -> Array:
    table = network.parts
    parts = np.zeros(len(table), PART)
    parts["price"], parts["emergency_price"] = table["price"], table.filled("emergency_price", table["price"])
    parts["weight"], parts["volume"] = table.filled("weight", 0.0), table.filled("volume", 0.0)
    parts["owned"] = network.on_hand.sum(axis=1)
    parts["movable"] = reallocate & (parts["owned"] > 0)
    parts["pooled"] = (evaluator == BOP) & network.supply.provisioned
    links = offsets(np.bincount(network.structure.parent, minlength=len(table)))
    parts["first_link"], parts["last_link"] = links[:-1], links[1:]
    parts["first_above"], parts["last_above"] = above[:-1], above[1:]
    return parts


def _split(share: Floats, own_ratio: Floats, source_ratio: Floats) -> Floats:
    """f(1 - f) times the batch ratio, less the f that the mean has; each side weighs in its own ratio."""
    variance = share * ((1 - 2 * share) * own_ratio + share * source_ratio)
    return np.maximum(variance + share**2 - share, 0.0) * ((own_ratio > 1) | (source_ratio > 1))


def _nodes(network: Network, evaluator: int) -> tuple[Array, Floats]:
    """The nodes, and the mean number of each node's failed units that are on their way to its parent."""
    flow, supply, sites = network.flow, network.supply, network.sites
    nodes = np.zeros(network.shape, NODE)
    below, provisioned = np.flatnonzero(~sites.top), supply.provisioned[:, None]
    days = supply.fraction * np.nan_to_num(supply.repair_days) + (1 - supply.fraction) * supply.resupply_days
    fixed = flow.demand * days / DAYS_PER_YEAR
    return_days = sites.table.filled("return_days", 0.0) * ~sites.top
    returning = flow.sent_up * return_days / DAYS_PER_YEAR * supply.repaired[:, None]
    asked = np.zeros(network.shape)
    for site in below:
        fixed[:, sites.parent[site]] += returning[:, site]
        asked[:, sites.parent[site]] += flow.sent_up[:, site]
    batch = flow.batch if evaluator == VARI_METRIC else np.ones(network.shape)
    share = divide(flow.sent_up, flow.demand[:, sites.parent]) * ~sites.top
    nodes["demand"], nodes["own"], nodes["batch"] = flow.demand, flow.own, batch
    nodes["fixed"], nodes["fixed_excess"] = fixed, fixed * (batch - 1)
    nodes["up_share"], nodes["up_split"] = share, _split(share, batch, batch[:, sites.parent])
    nodes["provisioned"], nodes["top"], nodes["supplies"] = provisioned, sites.top, asked > 0
    nodes["terminal"] = (asked <= 0) & (flow.used <= flow.own)
    if provisioned.any():
        nodes["horizon"] = flow.demand * supply.horizon_years * provisioned
        nodes["horizon_excess"] = nodes["horizon"] * (batch - 1) * sites.top
        nodes["used"] = flow.used * supply.horizon_years * provisioned
        daily = flow.demand / DAYS_PER_YEAR * provisioned
        nodes["emergency"] = daily * network.parts.filled("emergency_days", 0.0)[:, None]
        nodes["rush"] = (
            daily * sites.table.filled("emergency_transit_days", supply.resupply_days) * ~sites.top
        )
    return nodes, returning


def _links(network: Network, evaluator: int) -> Array:
    flow, child = network.flow, network.structure.child
    links = np.zeros(flow.drawn.shape, LINK)
    links["share"] = divide(flow.drawn, flow.demand[child])
    if evaluator == VARI_METRIC:
        links["split"] = _split(links["share"], flow.drawn_batch, flow.batch[child])
    return links


def _check_size(network: Network, nodes: Array) -> None:
    means = (nodes["fixed"] + nodes["horizon"] * nodes["top"]).sum(axis=1)
    spread = divide(nodes["fixed_excess"] + nodes["horizon_excess"], nodes["fixed"] + nodes["horizon"]).max(
        axis=1
    )
    parts = network.parts
    problems = [
        f'{parts.at(n, "part")}: the pipeline of "{parts["part"][n]}" '
        f"has {what} of {values[n]:,.0f}, and the "
        f"limit is {limit:,}; check its {causes}"
        for values, limit, what, causes in (
            (means, MAX_PIPELINE, "a mean", "rate and times"),
            (spread, MAX_DISPERSION, "a variance-to-mean ratio", "rate_cv and variance_to_mean"),
        )
        for n in np.flatnonzero(~(values <= limit))
    ]
    if problems:
        raise InputError(*problems)

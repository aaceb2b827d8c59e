"""The network as flat arrays for the kernels. A node is one part at one site: part × sites + site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide, offsets, record
from sparopt.errors import InputError, some
from sparopt.evaluation.factors import SLOT, factor_slots
from sparopt.evaluation.laws import LAWS
from sparopt.evaluation.tallies import Tally, by_node
from sparopt.network.limits import MAX_DISPERSION, MAX_PIPELINE
from sparopt.network.model import Network
from sparopt.tables.schema import DAYS_PER_YEAR

GROUPS = 6  # The measures that come before those of the fleet rows.
# The evaluators, and whether each gives a pipeline more variance than a Poisson has.
VARIES = {"vari-metric": True, "metric": False} | {law.evaluator: False for law in LAWS if law.evaluator}

SITE = record(whole="parent end depth root first_group last_group")
PART = record(
    whole="owned first_link last_link first_above last_above",
    real="price emergency_price weight volume",
    flags="movable pooled",  # Movable stock, or a pooled law, ties the part's sites together.
)
# Throughout, `excess` is variance - mean. A source of waiting with mean E and excess x adds
# share × E to a pipeline's mean, and split × E + share² × x to its excess.
LINK = record(real="share split")
NODE = record(
    whole="law first_slot last_slot first_tally last_tally",
    real=(
        "demand own fixed fixed_excess batch up_share up_split most_felt "
        "horizon horizon_excess used emergency "  # For stock that must last: see laws/provisioned.py.
        + " ".join(law.fields for law in LAWS)
    ),
    # No pipeline waits for a terminal node. The last three are its law's facts.
    flags="top supplies terminal ordered stop_loss conserving",
)


class Layout(NamedTuple):
    varies: bool
    groups: int
    sites: Array
    parts: Array
    nodes: Array
    links: Array  # link × sites + site
    child: Ints  # The sub-part of each link.
    above: Ints  # For each part: itself, then every assembly that holds it, upwards.
    slots: Array
    removals: Floats  # part × fleet rows + row
    tallies: Array


def lay_out(
    network: Network,
    evaluator: str,
    reallocate: bool = False,
    tallies: Sequence[Tally] = (),
    varies: bool = True,
) -> Layout:
    varies, law = varies and VARIES[evaluator], _laws(network, evaluator)
    above, above_start = _ancestry(network)
    parts = _parts(network, law, reallocate, above_start)
    nodes, returning = _nodes(network, law, varies)
    links = _links(network, varies)
    slots = factor_slots(network, nodes, links["share"], returning) if varies else np.zeros(0, SLOT)
    _check_size(network, nodes)
    removals = np.ascontiguousarray(network.fleet.removals).ravel()
    child, groups, nodes = np.ascontiguousarray(network.structure.child), len(network.fleet), nodes.ravel()
    terms = by_node(tallies, GROUPS + groups, nodes)
    return Layout(
        varies, groups, _sites(network), parts, nodes, links.ravel(), child, above, slots, removals, terms
    )


def _laws(network: Network, evaluator: str) -> Ints:
    """Each part's law."""
    chosen = np.zeros(len(network.parts), np.int64)
    for number, law in enumerate(LAWS[1:], 1):
        parts = law.applies(network, evaluator)
        if len(both := np.flatnonzero(parts & (chosen > 0))):
            raise InputError(
                f"{network.parts.at(both[0], 'part')}: {law.name} cannot be combined with "
                f"{LAWS[chosen[both[0]]].name}, as it would be for {some(network.parts['part'][both])}"
            )
        chosen[parts] = number
    return chosen


def _fact(name: str, law: Ints) -> Bools:
    return np.asarray(np.array([getattr(each.facts, name) for each in LAWS])[law])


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


def _parts(network: Network, law: Ints, reallocate: bool, above: Ints) -> Array:
    table = network.parts
    parts = np.zeros(len(table), PART)
    parts["price"], parts["emergency_price"] = table["price"], table.filled("emergency_price", table["price"])
    parts["weight"], parts["volume"] = table.filled("weight", 0.0), table.filled("volume", 0.0)
    parts["owned"] = network.on_hand.sum(axis=1)
    parts["movable"] = reallocate & (parts["owned"] > 0)
    parts["pooled"] = _fact("pooled", law)
    links = offsets(np.bincount(network.structure.parent, minlength=len(table)))
    parts["first_link"], parts["last_link"] = links[:-1], links[1:]
    parts["first_above"], parts["last_above"] = above[:-1], above[1:]
    return parts


def _split(share: Floats, own_ratio: Floats, source_ratio: Floats) -> Floats:
    """f(1 - f) times the batch ratio, less the f that the mean has; each side weighs in its own ratio."""
    variance = share * ((1 - 2 * share) * own_ratio + share * source_ratio)
    return np.maximum(variance + share**2 - share, 0.0) * ((own_ratio > 1) | (source_ratio > 1))


def _nodes(network: Network, law: Ints, varies: bool) -> tuple[Array, Floats]:
    """The nodes, and the mean number of each node's failed units that are on their way to its parent."""
    flow, supply, sites = network.flow, network.supply, network.sites
    nodes = np.zeros(network.shape, NODE)
    below = np.flatnonzero(~sites.top)
    days = supply.fraction * np.nan_to_num(supply.repair_days) + (1 - supply.fraction) * supply.resupply_days
    fixed = flow.demand * days / DAYS_PER_YEAR
    return_days = sites.table.filled("return_days", 0.0) * ~sites.top
    returning = flow.sent_up * return_days / DAYS_PER_YEAR * supply.repaired[:, None]
    asked = np.zeros(network.shape)
    for site in below:
        fixed[:, sites.parent[site]] += returning[:, site]
        asked[:, sites.parent[site]] += flow.sent_up[:, site]
    batch = flow.batch if varies else np.ones(network.shape)
    share = divide(flow.sent_up, flow.demand[:, sites.parent]) * ~sites.top
    nodes["demand"], nodes["own"], nodes["batch"] = flow.demand, flow.own, batch
    nodes["fixed"], nodes["fixed_excess"] = fixed, fixed * (batch - 1)
    nodes["up_share"], nodes["up_split"] = share, _split(share, batch, batch[:, sites.parent])
    nodes["law"], nodes["top"], nodes["supplies"] = law[:, None], sites.top, asked > 0
    nodes["terminal"] = (asked <= 0) & (flow.used <= flow.own)
    for name in ("ordered", "stop_loss", "conserving"):
        nodes[name] = _fact(name, law)[:, None]
    for number in np.unique(law):
        if prepare := LAWS[number].prepare:
            prepare(network, nodes, law == number)
    return nodes, returning


def _links(network: Network, varies: bool) -> Array:
    flow, child = network.flow, network.structure.child
    links = np.zeros(flow.drawn.shape, LINK)
    links["share"] = divide(flow.drawn, flow.demand[child])
    if varies:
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

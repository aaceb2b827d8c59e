"""The network as flat arrays for the kernels. A node is one part at one site: part × sites + site."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide, offsets, record
from sparopt.errors import InputError, some
from sparopt.evaluation.factors import SLOT, factor_slots
from sparopt.evaluation.laws import LAWS, spells
from sparopt.evaluation.overlay import Overlay, lay_over
from sparopt.evaluation.queues import queues_of
from sparopt.evaluation.tallies import Tally, by_node
from sparopt.network.flow import grounding_removals
from sparopt.network.limits import MAX_DISPERSION, MAX_PIPELINE
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

# The measures that targets are made of. Each fleet row's effective backorders follow, then any tallies.
GROUPS = 7
STOCK_COST, COMPLEMENTARY, BACKORDERS, UNFILLED, WEIGHT, VOLUME, EFFECTIVE = range(GROUPS)
# The evaluators, and whether each gives a pipeline more variance than a Poisson has.
VARIES = {"vari-metric": True, "metric": False} | {law.evaluator: False for law in LAWS if law.evaluator}

# A stock at a site reaches a range of sites: those below it, or in a pool all those below its parent.
SITE = record(
    whole="parent end depth root first_group last_group first_member last_member reach_from reach_to"
)
PART = record(
    whole="owned first_link last_link first_above last_above",
    # Movable stock costs `move_cost` for each unit that a site gains; `price` is what buying it adds to that.
    real="price move_cost emergency_price weight volume",
    flags="movable pooled lent",  # Movable stock, a pooled law, or lending ties the part's sites together.
)
# Throughout, `excess` is variance - mean. A source of waiting with mean E and excess x adds
# share × E to a pipeline's mean, and split × E + share² × x to its excess.
LINK = record(real="share split")
NODE = record(
    whole="law first_slot last_slot first_tally last_tally",
    real=(
        "demand own grounding fixed fixed_excess batch up_share up_split most_felt "
        "crowding "  # The cell's, if the pipeline were in proportion to the rate. The cell's is no less.
        "horizon horizon_excess used emergency "  # For stock that must last: see laws/provisioned.py.
        + " ".join(law.fields for law in LAWS)
    ),
    # No other node's figures depend on a terminal node. The last four are its law's facts.
    flags="top supplies terminal curved lent own_rate in_spells ordered convex stop_loss conserving",
)
_NODE_FACTS = ("ordered", "convex", "stop_loss", "conserving")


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
    removals: Floats  # Those that each ground a system: part × fleet rows + row.
    tallies: Array
    overlay: Overlay | None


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
    _check_overlaid(network, law)
    overlay = lay_over(network, nodes, tallies, EFFECTIVE, GROUPS)
    if varies:
        _put_in_spells(nodes)
    removals = np.ascontiguousarray(network.fleet.grounding).ravel()
    child, groups, nodes = np.ascontiguousarray(network.structure.child), len(network.fleet), nodes.ravel()
    terms = by_node(tallies, GROUPS + groups, nodes)
    sites, links = _sites(network), links.ravel()
    return Layout(varies, groups, sites, parts, nodes, links, child, above, slots, removals, terms, overlay)


def _put_in_spells(nodes: Array) -> None:
    """The sites under one that buys in lots. Pools and curves need one negative binomial, and keep it."""
    in_lots = (nodes["lot"] > 0).any(axis=1, keepdims=True)
    nodes["in_spells"] = in_lots & ~(nodes["top"] | nodes["lent"] | nodes["curved"])
    nodes["law"][nodes["in_spells"]] = LAWS.index(spells.LAW)
    for name in _NODE_FACTS:
        nodes[name][nodes["in_spells"]] = getattr(spells.LAW.facts, name)


def _check_overlaid(network: Network, law: Ints) -> None:
    """Lending builds on the plain law. The others need a distribution, which a discounted wait lacks."""
    discounted = np.array([bool(each.evaluator) for each in LAWS])[law]
    for what, parts in (
        ("lending", (network.lending.lent & (_by_node(network, law) > 0)).any(axis=1)),
        ("redundancy", network.fleet.redundant.any(axis=1) & discounted),
        ("cannibalising", network.cannibalises & discounted),
    ):
        if parts.any():
            first = int(np.argmax(parts))
            raise InputError(
                f"{what} cannot be combined with {LAWS[law[first]].name}, "
                f"as it would be for {some(network.parts['part'][parts])}"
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


def _by_node(network: Network, law: Ints) -> Ints:
    top_only = np.array([each.top_only for each in LAWS])[law, None]
    return np.where(top_only & ~network.sites.top, 0, law[:, None])


def _fact(name: str, law: Ints) -> Bools:
    return np.asarray(np.array([getattr(each.facts, name) for each in LAWS])[law])


def _sites(network: Network) -> Array:
    sites = np.zeros(len(network.sites), SITE)
    for name in ("parent", "end", "depth", "root"):
        sites[name] = getattr(network.sites, name)
    groups = offsets(np.bincount(network.fleet.site, minlength=len(sites)))
    sites["first_group"], sites["last_group"] = groups[:-1], groups[1:]
    sites["reach_from"], sites["reach_to"], first = np.arange(len(sites)), sites["end"], 0
    for members in network.lending.pools:
        parent = sites["parent"][members[0]]
        sites["first_member"][members], sites["last_member"][members] = first, (first := first + len(members))
        sites["reach_from"][members] = parent + 1
        sites["reach_to"][members] = sites["end"][parent] if parent >= 0 else len(sites)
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
    parts["move_cost"] = np.minimum(network.cost_rate("move_cost"), parts["price"]) * parts["movable"]
    parts["price"] -= parts["move_cost"]
    parts["pooled"], parts["lent"] = _fact("pooled", law), network.lending.lent.any(axis=1)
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
    fixed, queues = (
        np.ascontiguousarray(flow.demand * supply.days / DAYS_PER_YEAR),
        queues_of(network, varies),
    )
    fixed.reshape(-1)[network.shops.node] += queues.mean
    return_days = sites.table.filled("return_days", 0.0) * ~sites.top
    returning = flow.sent_up * return_days / DAYS_PER_YEAR * supply.repaired[:, None]
    asked = np.zeros(network.shape)
    for site in below:
        fixed[:, sites.parent[site]] += returning[:, site]
        asked[:, sites.parent[site]] += flow.sent_up[:, site]
    batch = flow.batch if varies else np.ones(network.shape)
    share = divide(flow.sent_up, flow.demand[:, sites.parent]) * ~sites.top
    nodes["demand"], nodes["own"] = flow.demand, flow.own
    nodes["batch"] = batch.round(13)  # So that sites with one ratio have the very same number.
    nodes["fixed"], nodes["fixed_excess"] = fixed, fixed * (batch - 1)
    nodes.reshape(-1)["fixed_excess"][network.shops.node] += queues.excess
    nodes["grounding"] = grounding_removals(network.parts, network.fleet, flow)
    nodes["up_share"], nodes["up_split"] = share, _split(share, batch, batch[:, sites.parent])
    nodes["law"], nodes["top"], nodes["supplies"] = _by_node(network, law), sites.top, asked > 0
    nodes["terminal"] = (asked <= 0) & (flow.used <= flow.own)
    for name in _NODE_FACTS:
        nodes[name] = _fact(name, nodes["law"])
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

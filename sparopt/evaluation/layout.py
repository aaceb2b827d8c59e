"""The records that the kernels read: the network's layout, with each node's pipeline, price and law."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, Record, divide, offsets, record
from sparopt.compiling import by_reference, kernel_inline
from sparopt.errors import InputError, refusal, some
from sparopt.evaluation.factors import SLOT, factor_slots
from sparopt.evaluation.laws import LAWS, spells
from sparopt.evaluation.lot_trees.arrays import lay_out_lot_trees
from sparopt.evaluation.lot_trees.records import LotTrees
from sparopt.evaluation.over_time.arrays import Timing, lay_out_timing, mark_timed, set_means
from sparopt.evaluation.over_time.steady import steady_course
from sparopt.evaluation.overlay import Overlay, lay_over
from sparopt.evaluation.queues import queues_of
from sparopt.evaluation.records import copy_fields, set_fields
from sparopt.evaluation.returning import returning_units
from sparopt.evaluation.splitting import lumpy_split
from sparopt.evaluation.tallies import Tally, by_node
from sparopt.evaluation.urgency.arrays import Urgency, lay_out_urgency
from sparopt.evaluation.urgency.pool_arrays import with_pools
from sparopt.network.course import Course
from sparopt.network.flow import grounding_removals
from sparopt.network.layout import lay_out_assemblies, lay_out_links, lay_out_places
from sparopt.network.limits import MAX_DISPERSION, MAX_PIPELINE
from sparopt.network.model import Network
from sparopt.units import DAYS_PER_YEAR

# The measures that targets are made of. Each fleet row's effective backorders follow, then any tallies.
GROUPS = 7
STOCK_COST, COMPLEMENTARY, BACKORDERS, UNFILLED, WEIGHT, VOLUME, EFFECTIVE = range(GROUPS)
# The evaluators, and whether each gives a pipeline more variance than a Poisson has.
VARIES = {"vari-metric": True, "metric": False} | {law.evaluator: False for law in LAWS if law.evaluator}

PART = record(
    # Its nodes are a range of so many `sites`, and so are its places.
    whole="first_node sites first_place owned first_link last_link first_above last_above",
    # Movable stock costs `move_cost` for each unit that a site gains; `price` is what buying it adds to that.
    real="price move_cost weight volume",
    # Each of these keeps the part's sites from being searched apart: owned stock that may move, a law that
    # goes by a tree's total stock, and nodes that share their stock (see tie.py).
    flags="movable by_total tied",
)
# Throughout, `excess` is variance - mean. A source of waiting with mean E and excess x adds
# share × E to a pipeline's mean, and split × E + share² × x to its excess.
DRAW = record(whole="node", real="share split")  # What an assembly waits for at the sub-part's node.
NODE = record(
    whole="part supplier law first_slot last_slot first_tally last_tally",
    real=(
        "price emergency_price demand own grounding fixed fixed_excess batch up_share up_split most_felt "
        "crowding "  # The cell's, if the pipeline were in proportion to the rate. The cell's is no less.
        "horizon horizon_excess used emergency "  # For stock that must last: see laws/provisioned.py.
        + " ".join(law.fields for law in LAWS)
    ),
    # No other node's figures depend on a terminal node. The last four are its law's facts.
    flags=(
        "top supplies terminal curved tied urgent own_rate in_spells in_lot_tree timed "
        "ordered convex stop_loss conserving"
    ),
)
_NODE_FACTS = ("ordered", "convex", "stop_loss", "conserving")


@by_reference
class Layout(NamedTuple):
    varies: bool
    groups: int
    most_sites: int  # That any one part has.
    deepest: int  # The depth of the lowest site.
    places: Array
    parts: Array
    nodes: Array
    links: Array
    draws: Array
    above: Ints  # For each part: itself, then every assembly that holds it, upwards.
    slots: Array
    removals: Floats  # Those that each ground a system: part × fleet rows + row.
    tallies: Array
    overlay: Overlay | None
    urgency: Urgency | None
    lot_trees: LotTrees | None
    timing: Timing | None


@kernel_inline
def place_of(net: Layout, part: int, site: int) -> Record:
    """Return where one of a part's own sites stands in its tree."""
    return net.places[net.parts[part].first_place + site]


@kernel_inline
def part_and_site(net: Layout, node: int) -> tuple[int, int]:
    """Return a node's part, and which of that part's own sites it is at."""
    part = net.nodes[node].part
    return part, node - net.parts[part].first_node


def lay_out(
    network: Network,
    evaluator: str,
    reallocate: bool = False,
    tallies: Sequence[Tally] = (),
    varies: bool = True,
) -> Layout:
    """Return the arrays for this evaluator. Without `varies`, every pipeline is taken as Poisson."""
    varies = varies and VARIES[evaluator]
    law = _laws(network, evaluator)
    above, above_start = lay_out_assemblies(network)
    places, first_place, members = lay_out_places(network)
    parts = _parts(network, law, reallocate, above_start)
    parts["first_place"] = first_place
    nodes, returning = _nodes(network, law, varies)
    _set_prices(network, reallocate, parts, nodes)
    draws = _draws(network, varies)
    course = _course(network, nodes, varies)
    if course:
        returning = _returning_over(course, network, nodes, returning)
        set_means(course, network, nodes, draws, varies)
        mark_timed(course, network, nodes, is_plain=evaluator != "bop")
    slots = factor_slots(network, nodes, draws["share"], returning) if varies else np.zeros(0, SLOT)
    _check_size(network, nodes)
    timing = lay_out_timing(course, network, nodes, draws, varies)
    _check_overlaid(network, law)
    overlay = lay_over(network, nodes, members, tallies, EFFECTIVE, GROUPS)
    if varies:
        _put_in_spells(network, nodes)
    urgency = lay_out_urgency(network, nodes, tallies, GROUPS + len(network.fleet))
    lot_trees = lay_out_lot_trees(network, nodes, slots, urgency)
    urgency = with_pools(network, nodes, urgency)
    return Layout(
        varies=varies,
        groups=len(network.fleet),
        most_sites=int(parts["sites"].max()),
        deepest=int(places["depth"].max()),
        places=places,
        parts=parts,
        nodes=nodes,
        links=lay_out_links(network),
        draws=draws,
        above=above,
        slots=slots,
        removals=np.ascontiguousarray(network.fleet.grounding).ravel(),
        tallies=by_node(tallies, GROUPS + len(network.fleet), nodes),
        overlay=overlay,
        urgency=urgency,
        lot_trees=lot_trees,
        timing=timing,
    )


def _course(network: Network, nodes: Array, varies: bool) -> Course | None:
    """Return the course of the nodes that are followed over time, and of the others that age."""
    followed = [network.course] if network.course else []
    steady = steady_course(network, nodes["fixed"], nodes["fixed_excess"]) if varies else None
    several = [*followed, steady] if steady else followed
    return Course.joined(several) if len(several) > 1 else next(iter(several), None)


def _returning_over(course: Course, network: Network, nodes: Array, returning: Floats) -> Floats:
    """Return the units on their way up, as the same share of each supplier's pipeline over the course."""
    longer = np.ones(len(nodes))
    longer[course.nodes] = divide(course.fixed, nodes["fixed"][course.nodes])
    return np.asarray(returning * longer[network.nodes.supplier])


def _put_in_spells(network: Network, nodes: Array) -> None:
    """Give the law of spells to the sites under one that buys in lots.

    Pools and curves need one negative binomial, and keep it. So does a cannibalised part, though it has a
    curve only under a readiness target: a plan's figures must not depend on the targets.
    """
    in_lots = network.nodes.any_by_part(*copy_fields(nodes, "lot"))[network.nodes.part]
    if not in_lots.any():
        return
    nodes["in_spells"] = in_lots & ~(nodes["top"] | nodes["tied"] | nodes["curved"])
    if network.cannibalises:
        nodes["in_spells"] &= network.fleet.sum_by_node(network.fleet.critical, network.nodes) == 0
    nodes["law"][nodes["in_spells"]] = LAWS.index(spells.LAW)
    for name in _NODE_FACTS:
        nodes[name][nodes["in_spells"]] = getattr(spells.LAW.facts, name)


def _check_overlaid(network: Network, law: Ints) -> None:
    """Refuse a practice that a part's law cannot take.

    Lending builds on the plain law. The others need a distribution, which a discounted wait lacks.
    """
    discounted = np.array([bool(known.evaluator) for known in LAWS])[law]
    for what, parts in (
        ("lending", network.nodes.any_by_part(network.lending.lent & (_by_node(network, law) > 0))),
        ("redundancy", network.fleet.redundant.any(axis=1) & discounted),
        ("cannibalising", network.cannibalises & discounted),
    ):
        if parts.any():
            first = int(np.argmax(parts))
            names = list(network.parts["part"][parts])
            text = f"{what} cannot be combined with {LAWS[law[first]].name}, as it would be for {some(names)}"
            raise refusal("cannot-combine", text, parts=names)


def _laws(network: Network, evaluator: str) -> Ints:
    """Return each part's law."""
    chosen = np.zeros(len(network.parts), np.int64)
    for number, law in enumerate(LAWS[1:], 1):
        parts = law.applies(network, evaluator)
        both = np.flatnonzero(parts & (chosen > 0))
        if len(both):
            names = list(network.parts["part"][both])
            text = (
                f"{law.name} cannot be combined with {LAWS[chosen[both[0]]].name}, "
                f"as it would be for {some(names)}"
            )
            raise InputError(network.parts.at(both[0], "part").note("cannot-combine", text, parts=names))
        chosen[parts] = number
    return chosen


def _by_node(network: Network, law: Ints) -> Ints:
    of_node = law[network.nodes.part]
    top_only = np.array([known.top_only for known in LAWS])[of_node]
    return np.where(top_only & ~network.nodes.top, 0, of_node)


def _fact(name: str, law: Ints) -> Bools:
    return np.asarray(np.array([getattr(known.facts, name) for known in LAWS])[law])


def _parts(network: Network, law: Ints, reallocate: bool, above: Ints) -> Array:
    table = network.parts
    parts = np.zeros(len(table), PART)
    parts["first_node"] = network.nodes.first
    parts["sites"] = network.nodes.counts
    parts["weight"] = table.filled("weight", 0.0)
    parts["volume"] = table.filled("volume", 0.0)
    parts["owned"] = network.nodes.sum_by_part(network.on_hand)
    parts["movable"] = network.movable(reallocate)
    parts["by_total"] = _fact("by_total", law)
    parts["tied"] = network.nodes.any_by_part(network.lending.lent)
    links = offsets(np.bincount(network.structure.parent, minlength=len(table)))
    parts["first_link"] = links[:-1]
    parts["last_link"] = links[1:]
    parts["first_above"] = above[:-1]
    parts["last_above"] = above[1:]
    return parts


def _set_prices(network: Network, reallocate: bool, parts: Array, nodes: Array) -> None:
    price = network.price_paid(reallocate)
    parts["price"] = price[network.nodes.first]
    parts["move_cost"] = np.minimum(network.cost_rate("move_cost"), parts["price"]) * parts["movable"]
    parts["price"] -= parts["move_cost"]
    unmoved_price = price - parts["move_cost"][network.nodes.part]
    set_fields(nodes, price=unmoved_price, emergency_price=network.terms.emergency_price)


def _nodes(network: Network, law: Ints, varies: bool) -> tuple[Array, Floats]:
    """Return the nodes, and the mean number of each node's failed units that are on their way
    to its parent.
    """
    flow = network.flow
    supply = network.supply
    pairs = network.nodes
    queues = queues_of(network, varies)
    returning = returning_units(network)
    fixed = flow.demand * supply.days / DAYS_PER_YEAR
    fixed[network.shops.node] += queues.mean
    np.add.at(fixed, pairs.supplier[~pairs.top], returning[~pairs.top])
    asked = pairs.sum_by_supplier(flow.sent_up)
    batch = flow.batch if varies else np.ones(len(pairs))
    share = divide(flow.sent_up, flow.demand[pairs.supplier]) * ~pairs.top

    fixed_excess = fixed * (batch - 1)
    fixed_excess[network.shops.node] += queues.excess
    node_law = _by_node(network, law)

    nodes = np.zeros(len(pairs), NODE)
    set_fields(
        nodes,
        part=pairs.part,
        supplier=pairs.supplier,
        top=pairs.top,
        demand=flow.demand,
        own=flow.own,
        batch=batch.round(13),  # So that sites with one ratio have the very same number.
        fixed=fixed,
        fixed_excess=fixed_excess,
        grounding=grounding_removals(network.parts, pairs, network.fleet, flow),
        up_share=share,
        up_split=lumpy_split(share, batch, batch[pairs.supplier]),
        supplies=asked > 0,
        terminal=(asked <= 0) & (flow.used <= flow.own),
        law=node_law,
        **{name: _fact(name, node_law) for name in _NODE_FACTS},
    )
    for number in np.unique(law):
        prepare = LAWS[number].prepare
        if prepare:
            prepare(network, nodes, law[pairs.part] == number)
    return nodes, returning


def _draws(network: Network, varies: bool) -> Array:
    flow = network.flow
    sub_part = flow.draws.sub_part
    draws = np.zeros(len(sub_part), DRAW)
    draws["node"] = sub_part
    draws["share"] = divide(flow.drawn, flow.demand[sub_part])
    if varies:
        draws["split"] = lumpy_split(draws["share"], flow.drawn_batch, flow.batch[sub_part])
    return draws


def _check_size(network: Network, nodes: Array) -> None:
    fixed, excess, horizon, horizon_excess = copy_fields(
        nodes, "fixed", "fixed_excess", "horizon", "horizon_excess"
    )
    means = network.nodes.sum_by_part(fixed + horizon * network.nodes.top)
    ratios = divide(excess + horizon_excess, fixed + horizon)
    spread = network.nodes.max_by_part(ratios)
    parts = network.parts
    problems = []
    for values, limit, what, causes in (
        (means, MAX_PIPELINE, "a mean", "rate and times"),
        (spread, MAX_DISPERSION, "a variance-to-mean ratio", "rate_cv and variance_to_mean"),
    ):
        for part in np.flatnonzero(~(values <= limit)):
            name = parts["part"][part]
            text = (
                f'the pipeline of "{name}" has {what} of {values[part]:,.0f}, and the limit is {limit:,}; '
                f"check its {causes}"
            )
            problems.append(parts.at(part, "part").note("too-large", text, part=name, limit=limit))
    if problems:
        raise InputError(*problems)

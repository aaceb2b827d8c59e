"""Where a formula is known to be poor. benchmarks/accuracy.py is the evidence for each threshold."""

from collections.abc import Collection
from enum import Enum
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide
from sparopt.errors import Note, noted, some
from sparopt.evaluation.ageing import aged_pairs, excess_by_age, services_away
from sparopt.evaluation.evaluator import Evaluator
from sparopt.evaluation.layout import BACKORDERS, UNFILLED
from sparopt.evaluation.overlay import row_shares
from sparopt.evaluation.queues import FULLEST, queues_of
from sparopt.evaluation.urgency import doubts
from sparopt.network.flow import critical_shares
from sparopt.network.life import has_life_limit
from sparopt.network.lower_lots import in_lot_trees
from sparopt.network.model import Network

CHECK = "check the plan with simulate"
_BUSY = 0.8  # A shop's load.
_QUEUED = 0.25  # The share of a pipeline's variance that its shop's queue causes.
_BY_AGE = 0.01  # How far ageing moves a pipeline's variance ÷ mean.
_EARLY_SHAPE = 0.9  # Of a Weibull.
_FAIL_EARLY = "{} fail early in life, so their removals come in clusters"
_BACKORDERS_MOVED = 0.18  # The share of the backorders by which that moves them.
_FILL_MOVED = 0.017
_WHOLE_SERVICE = 0.9  # The time that a unit is away, as a share of its mean time on a system.
_DATED = 0.3  # The share of a pipeline's variance that known days take off.
_NEARLY_COVERED = 0.1  # A part's backorders, as a share of its units that are away.
_VERY_UNCERTAIN = 0.8  # A rate's CV.
_FAR_TAIL = 0.03  # A part's unfilled share.
_OFTEN_OUT = 0.15  # A part's unfilled share.
_NEGLIGIBLE = 0.01  # A variance.
_FROM_LOTS = 2.0  # The variance that waiting for orders adds to a pipeline, over its backorders.
_UNEQUAL = 1.5  # Between the times in which a pool's members are resupplied.
_LUMPY = 1.2  # A variance-to-mean ratio.
_MATERIAL = 0.2  # The share of all backorders that such parts must have.


class Error(Enum):
    """What the formula may do to the backorders. Each value is a warning's code."""

    UNDERSTATES = "formula-understates"
    OVERSTATES = "formula-overstates"
    MISJUDGES = "formula-misjudges"


_VERBS = {Error.UNDERSTATES: "understate", Error.OVERSTATES: "overstate", Error.MISJUDGES: "misjudge"}


class _Doubt(NamedTuple):
    parts: Bools
    weights: Floats  # Each part's backorders.
    cause: str
    error: Error


def _caution(
    network: Network,
    parts: Bools,
    weights: Floats,
    cause: str,
    error: Error,
    figure: str = "their backorders",
) -> Note:
    names = network.parts["part"][parts][np.argsort(-weights[parts], kind="stable")].tolist()
    text = f"{cause.format(some(names))}, so the formula may {_VERBS[error]} {figure}; {CHECK}"
    return noted(error.value, text, parts=names)


def _queued(network: Network, cells: Array) -> Bools:
    """Return the parts whose repairs queue in a way that the formula follows poorly."""
    shops = network.shops
    poor = np.zeros(len(network.nodes), bool)
    if len(shops):
        queues = queues_of(network)
        variance = (cells["mean"] + cells["excess"])[shops.node]
        long = queues.mean + queues.excess > _QUEUED * variance
        lumpy = network.flow.batch[shops.node] > _LUMPY
        poor[shops.node] = long | lumpy | (shops.load > _BUSY)[shops.shop]
    return network.nodes.any_by_part(poor)


def _overloaded(network: Network) -> list[Note]:
    shops = network.shops
    if not len(shops):
        return []
    highest = queues_of(network).highest_load
    names = list(dict.fromkeys(shops.names[(highest > FULLEST) & (highest > shops.load * 1.001)]))
    if not names:
        return []
    text = (
        f"with uncertain rates, {some(names)} may be overloaded, and its queue would then grow without end; "
        f"the figures stop at a load of {FULLEST:g}; {CHECK}"
    )
    return [noted("shop-may-overload", text, shops=names)]


def _moved_by_age(network: Network, stock: Ints, excess: Floats) -> bool:
    """Whether so much more variance ÷ mean in each part's removals would change the plan's figures much."""
    engine = Evaluator(network, "vari-metric")
    before = engine.totals(stock)
    nodes = engine.layout.nodes
    days = network.supply.days
    part = network.nodes.part
    # Age shows less over a shorter time.
    shown = np.sqrt(divide(days, network.nodes.max_by_part(days)[part]))
    nodes["fixed_excess"] += excess[part] * shown * nodes["fixed"]
    change = np.abs(engine.totals(stock) - before)
    more_backorders = change[BACKORDERS] > _BACKORDERS_MOVED * before[BACKORDERS]
    return bool(more_backorders or change[UNFILLED] > _FILL_MOVED * network.flow.own.sum())


def _clustered_roughly(network: Network) -> Bools:
    """Return the parts that fail early and are away for much of their limit, whose tail is then too short."""
    fails_early = aged_pairs(network).any(axis=1) & (network.parts["weibull_shape"] < _EARLY_SHAPE)
    return np.asarray(fails_early & (excess_by_age(network) < -_BY_AGE))


def _by_age(network: Network, cells: Array, felt: Floats, timed: Bools) -> list[Note]:
    """Return the cautions for the parts whose removals by age are followed only roughly."""
    if not has_life_limit(network.parts).any():
        return []
    excess = excess_by_age(network) * ~timed
    found = []
    for sign, error, words in (
        (1, Error.UNDERSTATES, _FAIL_EARLY),
        (-1, Error.OVERSTATES, "{} come off by age, not at random"),
    ):
        parts = sign * excess > _BY_AGE
        if parts.any() and _moved_by_age(network, cells["stock"], np.abs(excess) * parts):
            found.append(_caution(network, parts, felt, words, error))
    early = timed & _clustered_roughly(network)
    if early.any() and felt[early].sum() >= _MATERIAL * felt.sum():
        found.append(_caution(network, early, felt, _FAIL_EARLY, Error.UNDERSTATES))
    outlasted = timed & aged_pairs(network).any(axis=1) & (services_away(network) > _WHOLE_SERVICE)
    if outlasted.any() and felt[outlasted].sum() >= _MATERIAL * felt.sum():
        cause = "a unit of {} is away for about as long as it stays fitted, or longer"
        found.append(_caution(network, outlasted, felt, cause, Error.MISJUDGES))
    return found


def _is_nearly_covered(evaluator: Evaluator, felt: Floats) -> Bools:
    """Return the parts whose backorders are few beside their units that are away."""
    return np.asarray(felt < _NEARLY_COVERED * evaluator.nodes.sum_by_part(evaluator.layout.nodes["fixed"]))


def _nearly_covered_waves(evaluator: Evaluator, cells: Array, felt: Floats) -> list[_Doubt]:
    """Return the doubt about parts that fall due at sites with a supplier, where few of them wait.

    The very days on which the units fall due then settle which site waits.
    """
    timing = evaluator.layout.timing
    if timing is None or evaluator.network.course is None:
        return []
    nodes = evaluator.network.nodes
    dated = np.append(0, np.cumsum(timing.instants["due"] > _DATED))
    first = timing.nodes["first"]
    falls_due = dated[first + timing.nodes["count"]] > dated[first]
    is_covered = _is_nearly_covered(evaluator, felt)
    parts = nodes.any_by_part(falls_due & ~nodes.top & (cells["mean"] > 0)) & is_covered
    return [_Doubt(parts, felt, "the stock nearly covers a wave or planned work of {}", Error.MISJUDGES)]


def _holes_on_one_system(evaluator: Evaluator, felt: Floats, effective: Floats) -> list[Note]:
    """Return the caution for parts of which a system loses several at once, where few of them wait."""
    network = evaluator.network
    if network.course is None:
        return []
    apart = network.fleet.removals.sum(axis=1) * critical_shares(network.parts)
    share_systems = network.fleet.critical.sum(axis=1) < 0.9 * apart
    is_covered = _is_nearly_covered(evaluator, felt)
    grounding = effective.sum(axis=1)
    parts = share_systems & is_covered & (grounding > 0)
    if not parts.any() or grounding[parts].sum() < _MATERIAL * grounding.sum():
        return []
    cause = "several units of {} fall due together on each system, and few of them are short"
    return [_caution(network, parts, grounding, cause, Error.MISJUDGES, "the systems that are down")]


def _unequally_supplied(network: Network, cells: Array) -> Bools:
    """Return the parts whose lenders and borrowers are resupplied in different times.

    A lender reorders in its own time, but a pool's pipeline counts the borrower's.
    """
    demand = network.flow.demand
    in_pool = network.lending.in_pool
    years = divide(cells["mean"], demand)
    stock = cells["stock"] * (demand > 0)
    lenders = divide(in_pool(years * stock), in_pool(stock))
    users = divide(in_pool(years * demand), in_pool(demand))
    unequal = np.maximum(lenders, users) > _UNEQUAL * np.minimum(lenders, users)
    return network.nodes.any_by_part(unequal & (in_pool(stock) > 0))


def _unfilled(network: Network, cells: Array) -> Floats:
    """Return each part's share of removals that are not met at once."""
    own = network.flow.own
    return divide(network.nodes.sum_by_part(cells["unfilled"] * own), network.nodes.sum_by_part(own))


def _uncertain_and_waiting(network: Network, cells: Array) -> Bools:
    """Return the parts with very uncertain rates that wait for a supplier.

    A supplier runs out only if the rate is high, and then far out. That shows where shortages are rare.
    """
    nodes = network.nodes
    cv = np.fmax(network.parts["rate_cv"], nodes.max_by_part(np.nan_to_num(network.flow.site_cv)))
    waits = nodes.any_by_part(network.flow.sent_up * ~nodes.top)
    single = ~(network.parts["variance_to_mean"] > _LUMPY) & ~nodes.any_by_part(network.lending.lent)
    return np.asarray((cv > _VERY_UNCERTAIN) & waits & single & (_unfilled(network, cells) < _FAR_TAIL))


def _in_spells(cells: Array) -> Bools:
    return np.asarray((cells["waiting_triples"] > 0) | (cells["spell"] > 0))


def _in_lot_trees(network: Network) -> Bools:
    return in_lot_trees(network.nodes, network.flow, network.lots)


def _waiting_for_lots_inside(network: Network, cells: Array) -> Bools:
    """Return the assemblies whose wait for sub-parts comes in spells, which their pipelines leave out."""
    draws = network.flow.draws
    share = divide(network.flow.drawn, network.flow.demand[draws.sub_part])
    spread = cells["backorders_excess"] * (_in_spells(cells) | _in_lot_trees(network))
    added = np.bincount(draws.assembly, share**2 * spread[draws.sub_part], len(cells))
    return network.nodes.any_by_part(added > _FROM_LOTS * cells["backorders"] + _NEGLIGIBLE)


def _without_spells(network: Network, cells: Array) -> Bools:
    """Return the parts with a site that lends or has curves, and so takes two moments of its supplier's
    spells.
    """
    below = ~network.nodes.top & (network.flow.sent_up > 0)
    supplier_in_spells = _in_spells(cells)[network.nodes.supplier]
    return network.nodes.any_by_part(below & supplier_in_spells & (cells["spell"] == 0))


def _doubts(network: Network, cells: Array, felt: Floats, effective: Floats) -> list[_Doubt]:
    # A batch belongs to one fleet row, but the formula deals its units out among those that share the stock.
    sharing = row_shares(network) < 0.9 * critical_shares(network.parts)[:, None]
    sharing &= network.fleet.critical > 0
    lumpy = (network.parts["variance_to_mean"] > _LUMPY) & sharing.any(axis=1)
    gathered = network.fleet.redundant.any(axis=1) | network.cannibalises
    lent = network.nodes.any_by_part(network.lending.lent)
    stocked = network.nodes.any_by_part(cells["stock"])
    return [
        _Doubt(
            _queued(network, cells),
            felt,
            "a shop's queue has a longer tail than the formula gives {}",
            Error.UNDERSTATES,
        ),
        _Doubt(
            _unequally_supplied(network, cells),
            felt,
            "{} are lent by sites that are resupplied in other times than the borrowers",
            Error.MISJUDGES,
        ),
        _Doubt(
            lent & network.uncertain & stocked & (_unfilled(network, cells) > _OFTEN_OUT),
            felt,
            "{} are lent and have uncertain rates, and their fill rate can be higher than promised",
            Error.OVERSTATES,
        ),
        _Doubt(
            _uncertain_and_waiting(network, cells),
            felt,
            "{} have very uncertain rates, and their supplier is seldom out but then far out",
            Error.UNDERSTATES,
        ),
        _Doubt(
            _waiting_for_lots_inside(network, cells) & (_unfilled(network, cells) < _OFTEN_OUT),
            felt,
            "{} wait for sub-parts that are bought in lots",
            Error.UNDERSTATES,
        ),
        _Doubt(
            _without_spells(network, cells),
            felt,
            "{} are bought in lots for sites that lend, cannibalise or have redundancy",
            Error.MISJUDGES,
        ),
        _Doubt(
            network.nodes.any_by_part(_in_lot_trees(network) & (network.nodes.depth > 1)),
            felt,
            "{} are ordered in lots by lower sites, in a tree of three levels or more",
            Error.MISJUDGES,
        ),
        _Doubt(
            gathered
            & (network.supply.provisioned | lumpy | network.nodes.any_by_part(_in_lot_trees(network))),
            effective.sum(axis=1),
            "{} leave their holes in spells or lumps",
            Error.MISJUDGES,
        ),
    ]


def _doubts_of_rush(network: Network, cells: Array, felt: Floats) -> list[_Doubt]:
    if network.rush is None:
        return []
    return [
        _Doubt(
            doubts.short_for_want_of_a_lot(network, cells),
            felt,
            "{} are rushed by a supplier that is often out while it waits for a lot",
            Error.MISJUDGES,
        ),
        _Doubt(
            doubts.far_from_a_short_supplier(network, cells),
            felt,
            "{} are rushed by a supplier that is often out, and is about as far as its own resupply is long",
            Error.UNDERSTATES,
        ),
        _Doubt(
            doubts.beyond_the_chain(network, cells),
            felt,
            "{} are rushed to sites with a large stock or a long pipeline",
            Error.MISJUDGES,
        ),
        _Doubt(
            doubts.rushed_at_uncertain_rates(network, cells),
            felt,
            "{} are rushed and have uncertain rates",
            Error.MISJUDGES,
        ),
    ]


def urgency_cautions(network: Network, cells: Array, window_hours: Collection[float]) -> list[Note]:
    """Return the cautions about windows, emergency purchases, and pools that have windows or are rushed."""
    if network.rush is None and not window_hours:
        return []
    found = []
    requests = doubts.roughly_timed(network, cells, window_hours)
    if requests.any():
        cause = (
            "many requests for {} wait for a supplier or for a repair, whose time left is known only roughly"
        )
        figure = "the shares that are met within the windows, by a few points"
        found.append(_caution(network, requests > 0, requests, cause, Error.MISJUDGES, figure))
    for weights, cause in (
        (doubts.often_borrowed(network, cells), "{} are often lent to sites that hold some themselves"),
        (
            doubts.moved_by_lenders(network, cells),
            "{} lie mostly with lenders that are resupplied in other times",
        ),
    ):
        if weights.any():
            figure = "their backorders and the shares that are met in time"
            found.append(_caution(network, weights > 0, weights, cause, Error.MISJUDGES, figure))
    spared = doubts.spared_by_purchases(network, cells)
    if spared.any():
        cause = "the demand for {} counts the repairs of assemblies that are bought in an emergency instead"
        purchases = network.nodes.sum_by_part(cells["emergencies"])
        found.append(
            _caution(network, spared, purchases, cause, Error.OVERSTATES, "their emergency purchases")
        )
    return found


def may_need_caution(network: Network) -> bool:
    others_wait = not network.nodes.top.all() or len(network.structure.child) > 0
    in_spells = (network.lots > 1).any() or network.uncertain.any()
    is_plain = not network.has_practices and network.rush is None
    return bool(not is_plain or (others_wait and (in_spells or network.course is not None)))


def cautions(evaluator: Evaluator, cells: Array, effective: Floats) -> list[Note]:
    """Return the cautions for a plan with these cells, and these effective backorders by part
    and fleet row.
    """
    network = evaluator.network
    if not may_need_caution(network):
        return []
    felt = network.nodes.sum_by_part(divide(network.flow.own, network.flow.demand) * cells["backorders"])
    timed = network.nodes.any_by_part(evaluator.layout.nodes["timed"]) & evaluator.layout.varies
    found = _overloaded(network) + _by_age(network, cells, felt, timed)
    found += _holes_on_one_system(evaluator, felt, effective)
    of_rush = _doubts_of_rush(network, cells, felt)
    of_waves = _nearly_covered_waves(evaluator, cells, felt)
    for parts, weights, words, error in _doubts(network, cells, felt, effective) + of_rush + of_waves:
        if parts.any() and weights[parts].sum() >= _MATERIAL * weights.sum():
            found.append(_caution(network, parts, weights, words, error))
    return found

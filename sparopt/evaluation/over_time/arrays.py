"""Lays a course out for the kernels.

A *timed* node's figures are means over its instants. The bounds see it through the layout's own fields.
Those are set so that its mean pipeline is never under `fixed` plus the shares of the mean waiting.
"""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide, offsets, ranges, record
from sparopt.compiling import by_reference
from sparopt.evaluation.ageing import aged_pairs, early_echo, services_away
from sparopt.evaluation.over_time.families import whole_families
from sparopt.evaluation.over_time.narrow import SUREST
from sparopt.evaluation.splitting import lumpy_split
from sparopt.network.course import LATEST_FIELDS, Course, Instants
from sparopt.network.model import Network

# `surest` is the highest chance of a trial in narrow.py, or 0 where the pipeline is never under a Poisson's.
# `early` is the chance that a new unit fails within the longest wait. It goes as wait ** `shape`.
TIMED = record(whole="first count", real="surest early shape")
STANDING = record(real="mean excess waiting waiting_excess tail")  # Of a node, at one instant.
_SHARES = [f"share_of_{name}" for name in LATEST_FIELDS]
_TRACE = 1e-12  # What is left of a share, so that the search still sees the link.
_NARROW = 1e-3  # Trials of a smaller chance than this are as good as a Poisson.
_SKEW = 3.0  # A trial is taken as this many times as likely as an early failure. It is fitted to simulation.
_NARROW_EFFORT = 4.0


@by_reference
class Timing(NamedTuple):
    nodes: Array  # For every node of the layout.
    instants: Array
    first_drawn: Ints  # For every draw of the layout.
    drawn: Array


def new_standings(timing: Timing | None) -> Array | None:
    return None if timing is None else np.zeros(len(timing.instants), STANDING)


def efforts(timing: Timing) -> Floats:
    """Return how many plain nodes each node is worth, beyond the first."""
    own = timing.nodes
    return np.asarray(own["count"] * np.where(own["surest"] > 0, _NARROW_EFFORT, 1.0))


def set_means(course: Course, network: Network, nodes: Array, draws: Array, varies: bool) -> None:
    """Give the nodes and the draws that are followed their means over the period."""
    own = course.nodes
    nodes["fixed"][own] = course.fixed
    nodes["fixed_excess"][own] = np.maximum(course.excess, 0.0) * varies
    nodes["up_share"][own] = _linked(course.share, nodes["up_share"][own])
    draws["share"][course.draws] = _linked(course.draw_share, draws["share"][course.draws])
    if varies:
        flow = network.flow
        nodes["up_split"] = lumpy_split(nodes["up_share"], flow.batch, flow.batch[network.nodes.supplier])
        draws["split"] = lumpy_split(draws["share"], flow.drawn_batch, flow.batch[flow.draws.sub_part])


def _linked(share: Floats, usual: Floats) -> Floats:
    """Return shares that are above 0 just where the period's mean demand gives a link."""
    return np.maximum(share, _TRACE * usual) * (usual > 0)


def can_be_timed(network: Network) -> Bools:
    """Return the parts whose whole family has the plain law and no practice that needs one distribution."""
    nodes = network.nodes
    ordering = network.ordering
    others = (ordering.lots > 1) | ordering.chosen | network.lending.lent | network.rushed
    parts = nodes.any_by_part(others) | network.supply.provisioned | network.fleet.redundant.any(axis=1)
    parts |= network.options.counts > 0
    if network.cannibalises:
        parts |= network.fleet.critical.any(axis=1)
    return ~whole_families(network, parts)


class _Links(NamedTuple):
    """What each instant waits for: its supplier's instants, and then its sub-parts'."""

    instant: Ints
    source: Ints
    share: Floats


def _zero_stock_means(fixed: Floats, links: _Links) -> Floats:
    means = fixed.copy()
    step = fixed
    while step.any():  # The links form no circle.
        step = np.asarray(np.bincount(links.instant, links.share * step[links.source], len(fixed)), float)
        means += step
    return means


def _least_shares(weight: Floats, links: _Links, first: Ints, counts: Ints, source_first: Ints) -> Floats:
    """Return for each run of links the largest share of its source's mean waiting that it is sure to add.

    The runs start at `first`, and their sources' instants at `source_first`.
    """
    own = ranges(first, counts)
    starts = offsets(counts)[:-1]
    places = np.repeat(starts - source_first, counts) + links.source[own]
    reached = np.bincount(places, weight[links.instant[own]] * links.share[own], len(own))
    ratios = divide(reached, weight[ranges(source_first, counts)], np.inf)
    return np.asarray(np.minimum.reduceat(ratios, starts)) if len(starts) else np.zeros(0)


def mark_timed(course: Course, network: Network, nodes: Array, is_plain: bool) -> None:
    """Mark the nodes that get instants. Their variances are there, and not in the nodes."""
    own = course.instants.nodes
    if is_plain and len(own):
        timed = own[can_be_timed(network)[network.nodes.part[own]]]
        nodes["timed"][timed] = True
        nodes["fixed_excess"][timed] = 0.0
        nodes["stop_loss"][timed] = False


def _with_splits(instants: Instants, network: Network, nodes: Array, draws: Array, varies: bool) -> Timing:
    """Return the instants in the layout's order, with lumpy demand's share of each split."""
    flow = network.flow
    timed = np.zeros(len(nodes), TIMED)
    timed["first"][instants.nodes] = offsets(instants.counts)[:-1]
    timed["count"][instants.nodes] = instants.counts
    records = instants.records.copy()
    drawn = instants.drawn.copy()
    counts = timed["count"][flow.draws.assembly[instants.draws]]
    first_drawn = np.zeros(len(draws), np.int64)
    first_drawn[instants.draws] = offsets(counts)[:-1]
    node = np.repeat(instants.nodes, instants.counts)
    draw = np.repeat(instants.draws, counts)
    for name in _SHARES:
        records[name] *= nodes["up_share"][node] > 0
    drawn["share"] *= draws["share"][draw] > 0
    supplier = network.nodes.supplier[node]
    records["split"] = lumpy_split(records["share_of_more"], flow.batch[node], flow.batch[supplier])
    drawn["split"] += lumpy_split(
        drawn["share"], flow.drawn_batch[draw], flow.batch[flow.draws.sub_part[draw]]
    )
    if not varies:
        for name in ("excess", "split", "due", "certainty", "bunching", "together"):
            records[name] = 0.0
        drawn["split"] = 0.0
    return Timing(timed, records, first_drawn, drawn)


def _set_early_failures(timing: Timing, network: Network, varies: bool) -> None:
    """Failures of new units come in clusters, which skew a pipeline and show most in a short one."""
    shape = network.parts.filled("weibull_shape", 1.0)
    fails_early = aged_pairs(network).any(axis=1) & (shape < 1) & varies
    if not fails_early.any():
        return
    part = network.nodes.part
    early = (early_echo(network) * services_away(network) * fails_early)[part]
    timing.nodes["early"] = early * divide(network.flow.own, network.flow.demand)
    timing.nodes["shape"] = shape[part]
    own = np.flatnonzero(timing.nodes["count"])
    counts = timing.nodes["count"][own]
    places = ranges(timing.nodes["first"][own], counts)
    skewing = np.repeat(np.minimum(_SKEW * early[own], 1.0), counts)
    timing.instants["certainty"][places] = np.maximum(timing.instants["certainty"][places], skewing)


def lay_out_timing(
    course: Course | None, network: Network, nodes: Array, draws: Array, varies: bool
) -> Timing | None:
    """Return the instants, or None if no node is timed. This also sets what the bounds know of them."""
    if course is None or not nodes["timed"].any():
        return None
    instants = course.instants
    timing = _with_splits(instants, network, nodes, draws, varies)
    records = timing.instants
    first, counts = timing.nodes["first"], timing.nodes["count"]
    own = instants.nodes
    pairs = network.nodes
    supplier = np.where(pairs.top[own], own, pairs.supplier[own])
    assembly = network.flow.draws.assembly[instants.draws]
    sub_part = network.flow.draws.sub_part[instants.draws]
    met = np.repeat(first[sub_part], counts[assembly]) + timing.drawn["source"]
    shares = np.array([records[name] for name in _SHARES])
    links = _Links(
        instant=np.append(np.arange(len(records)), ranges(first[assembly], counts[assembly])),
        source=np.append(ranges(first[supplier], counts[own]), met),
        share=np.append(shares.min(axis=0), timing.drawn["share"]),
    )
    at_most = links._replace(share=np.append(shares.max(axis=0), timing.drawn["share"]))
    longest = records["longest"] = _zero_stock_means(records["fixed"], at_most)
    _set_early_failures(timing, network, varies)
    weight = records["weight"]
    timed = nodes["timed"][own]

    def set_timed(field: str, values: Floats) -> None:
        nodes[field][own[timed]] = values[timed]

    set_timed("fixed", np.add.reduceat(weight * records["fixed"], first[own]))
    set_timed("most_felt", np.add.reduceat(weight * longest, first[own]))
    least = _least_shares(weight, links, first[own], counts[own], first[supplier])
    set_timed("up_share", _linked(least, nodes["up_share"][own]))
    first_link = len(records) + timing.first_drawn[instants.draws]
    least = _least_shares(weight, links, first_link, counts[assembly], first[sub_part])
    drawn = nodes["timed"][assembly]
    draws["share"][instants.draws[drawn]] = _linked(least, draws["share"][instants.draws])[drawn]

    chances = np.maximum(records["certainty"], -records["bunching"] * longest)
    family = network.structure.blocks.family[pairs.part[own]]
    surest = np.zeros(family.max() + 1)
    np.maximum.at(surest, family, np.maximum.reduceat(chances, first[own]))
    timing.nodes["surest"][own] = (np.minimum(surest, SUREST) * (surest > _NARROW))[family] * timed
    nodes["convex"] &= timing.nodes["surest"] == 0
    counts[~nodes["timed"]] = 0
    return timing

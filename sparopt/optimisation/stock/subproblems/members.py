"""Each assembly that no other holds, with its own copy of every sub-part under it.

A sub-part that is used in several places has a copy in each. Its value at each site is shared out among them,
in shares that add up to 1, so the assemblies can be bounded one by one.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from sparopt.arrays import Array, Bools, Floats, Ints, divide, offsets, ranges
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.kernels.assemblies.bundles import OWN, SPAN, SUB_PARTS
from sparopt.optimisation.kernels.assemblies.spots import SPOT

_LEAST_SLOPE = 1e-3  # So that every copy that is needed gets some share.
_LOWER_LEEWAY = 0.1  # Of the top site's tolerance, for each echelon under it.


def count_members(pricer: Pricer) -> Floats:
    """How many members each part has: itself, and each occurrence of a sub-part at any depth."""
    problem = pricer.problem
    members: Floats = np.ones(len(problem.height))
    for _ in range(problem.height.max()):
        members = np.ones(len(members)) + np.bincount(
            problem.assembly, members[problem.sub_part], len(members)
        )
    return members


class _Worth(NamedTuple):
    """About what one more unit costs. Each array has a row for the mean, and one for the excess."""

    backorders: Floats
    below: Floats  # The part of that which falls on the sites below.
    pipeline: Floats


def _passed_up(share: Floats, split: Floats, pipeline: Floats) -> Floats:
    """What a source's mean and excess cost a pipeline that waits for it: `passed_down` in reverse."""
    return np.array([share * pipeline[0] + split * pipeline[1], share**2 * pipeline[1]])


def _poisson_mass(mean: Floats, count: Ints) -> Floats:
    return np.asarray(np.exp(count * np.log(mean) - mean - gammaln(count + 1)))


def _slopes(cells: Array, varies: bool) -> tuple[Floats, Floats]:
    """By node, the slopes of the backorders' two moments in the pipeline's, and the chance of one unit left.

    They are a Poisson's, which is near enough to steer a search.
    """
    mean = np.maximum(cells["mean"], 1e-100)
    stock = cells["stock"]
    tail = np.maximum(cells["tail"], _LEAST_SLOPE)
    last_unit = _poisson_mass(mean, stock - 1)
    slopes = np.zeros((2, 2, len(mean)))
    slopes[0, 0] = tail
    if varies:
        slopes[0, 1] = last_unit / 2
        slopes[1, 0] = 2 * cells["backorders"] * (1 - tail)
        slopes[1, 1] = np.maximum(tail - cells["backorders"] * last_unit, 0.0)
    return slopes, np.maximum(last_unit, _LEAST_SLOPE)


class Members:
    """A *spot* is one member at one site. The arrays are by spot, unless their names say otherwise."""

    def __init__(self, pricer: Pricer, assemblies: Ints) -> None:
        self._pricer = pricer
        self._nodes = pricer.layout.nodes
        self.members_by_assembly = count_members(pricer)[assemblies].astype(np.int64)
        part, link, holder, level = self._expand(assemblies)
        assembly = np.repeat(np.arange(len(assemblies)), self.members_by_assembly)

        parts = pricer.layout.parts
        sites = parts["sites"][part]
        first_spot = offsets(sites)
        first_member = offsets(self.members_by_assembly)
        self.first_spot_by_assembly = first_spot[first_member[:-1]]
        member = np.repeat(np.arange(len(part)), sites)
        spot = np.arange(len(member))
        site = spot - first_spot[member]
        self.assembly = assembly[member]  # Its place among the assemblies.
        self.node = parts["first_node"][part[member]] + site
        self._level = level[member]
        self._own = first_spot[first_member[1:] - 1][self.assembly] + site  # The assembly's spot there.
        self._supplier = spot + self._nodes["supplier"][self.node] - self.node
        self._depth = pricer.layout.places["depth"][pricer.places(self.node)]

        self.spots = spots = np.zeros(len(member), SPOT)
        spots["node"] = self.node
        spots["holder"] = first_spot[holder[member]] + site
        for name in ("fixed", "fixed_excess", "up_share", "up_split", "batch"):
            spots[name] = self._nodes[name][self.node]
        held = self._level > 0
        place = member - first_member[self.assembly]
        spots["column"] = np.where(held, SUB_PARTS + SPAN * place, OWN)
        draw = pricer.layout.links["first_draw"][link[member[held]]] + site[held]
        spots["draw_share"][held] = pricer.layout.draws["share"][draw]
        spots["draw_split"][held] = pricer.layout.draws["split"][draw]
        spots["holds"] = (parts["last_link"] > parts["first_link"])[part[member]]
        spots["opens"] = (link == parts["first_link"][part[holder]])[member]
        self._member = member

    def _expand(self, assemblies: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """For each member: its part, its link, the member that holds it, and how many members hold it."""
        parts = self._pricer.layout.parts
        child = self._pricer.layout.links["child"]
        size = count_members(self._pricer).astype(np.int64)
        before = offsets(size[child])  # The members under the earlier links.
        ends = np.cumsum(self.members_by_assembly)
        part = np.zeros(ends[-1], np.int64)
        link = np.zeros_like(part)
        holder = np.zeros_like(part)
        level = np.zeros_like(part)
        these = ends - 1
        part[these] = assemblies
        holder[these] = these
        while len(these):
            first_link = parts["first_link"][part[these]]
            counts = parts["last_link"][part[these]] - first_link
            links = ranges(first_link, counts)
            above = np.repeat(these, counts)
            first_member = above + 1 - size[part[above]]
            these = first_member + before[links + 1] - before[np.repeat(first_link, counts)] - 1
            part[these] = child[links]
            link[these] = links
            holder[these] = above
            level[these] = level[above] + 1
        return part, link, holder, level

    def _worth(self, felt: Floats, direct: Floats, slopes: Floats) -> _Worth:
        """Work out what a mean and an excess cost at each spot, from the users back to the sub-parts.

        A backorder costs `felt` where it is, and a unit in the pipeline costs `direct` besides. The `slopes`
        are those of the backorders' mean and excess, in the pipeline's mean and excess.
        """
        spots = self.spots
        worth = _Worth(*np.zeros((3, 2, len(spots))))
        for level, depth in product(range(self._level.max() + 1), range(self._depth.max(), -1, -1)):
            these = np.flatnonzero((self._level == level) & (self._depth == depth))
            holder = worth.pipeline[:, spots["holder"][these]]
            own = worth.below[:, these] + _passed_up(
                spots["draw_share"][these], spots["draw_split"][these], holder
            )
            own[0] += felt[these]
            worth.backorders[:, these] = own
            pipeline = own[0] * slopes[0][:, these] + own[1] * slopes[1][:, these]
            pipeline[0] += direct[these]
            worth.pipeline[:, these] = pipeline
            if depth:
                passed = _passed_up(spots["up_share"][these], spots["up_split"][these], pipeline)
                for moment in range(2):
                    worth.below[moment] += np.bincount(self._supplier[these], passed[moment], len(spots))
        return worth

    def _reach(self, felt: Floats, direct: Floats) -> _Worth:
        """The same, if every unit in a pipeline were a backorder."""
        slopes = np.zeros((2, 2, len(self.spots)))
        slopes[0, 0] = 1.0
        return self._worth(felt, direct, slopes)

    def weigh(self, cells: Array) -> None:
        """Set the spots' shares and estimates from these cells, which hold the weights and a good plan."""
        spots = self.spots
        is_assembly = self._level == 0
        backorder = cells["backorder_weight"][self.node]
        unfilled = cells["unfilled_weight"][self.node]
        stock = cells["stock"][self.node]
        spots["highest"] = self._reach(backorder, unfilled).backorders[0]
        self._mark_needed(is_assembly | (backorder + unfilled > 0))

        slopes, last_unit = _slopes(cells, self._pricer.layout.varies)
        slopes = slopes[:, :, self.node]
        direct = unfilled * last_unit[self.node]
        # With no stock a shorter wait fills nothing, but it would if there were stock.
        price = cells["price_weight"][self.node] + cells["unit_weight"][self.node]
        unstocked = is_assembly & (stock == 0)
        direct[unstocked] = np.minimum(unfilled, price)[unstocked]
        self._share_by(self._worth(backorder * is_assembly, direct * is_assembly, slopes).backorders[0])
        worth = self._worth(backorder * spots["share"], direct * spots["share"], slopes)
        spots["worth"] = worth.backorders.sum(axis=0)
        spots["worth_below"], spots["excess_below"] = worth.below
        spots["credit"], spots["excess_credit"] = worth.pipeline

    def sum_shares(self, by_node: Floats) -> Floats:
        """Each assembly's share of a figure of the nodes."""
        return np.asarray(np.bincount(self.assembly, self.spots["share"] * by_node[self.node]), dtype=float)

    def unit_worth(self, cells: Array) -> tuple[Floats, Floats]:
        """By node, about what one more unit would gain, and what one less would lose."""
        worth = np.bincount(self.node, self.spots["worth"], len(cells))
        mean = np.maximum(cells["mean"], 1e-100)
        exactly = _poisson_mass(mean, cells["stock"])
        gain = worth * np.maximum(cells["tail"] - exactly, 0.0) + cells["unfilled_weight"] * exactly
        loss = worth * cells["tail"] + cells["unfilled_weight"] * _poisson_mass(mean, cells["stock"] - 1)
        return gain, np.where(cells["stock"] > cells["least"], loss, np.inf)

    def _share_by(self, claim: Floats) -> None:
        """Share each node's value among its copies in proportion to their claims."""
        claim = (claim + 1e-200) * np.where(self.spots["needed"], 1.0, 1e-50)
        self.spots["share"] = claim / np.bincount(self.node, claim)[self.node]

    def _mark_needed(self, counts: Bools) -> None:
        """Mark these spots, which count for themselves, and all that they wait for."""
        spots = self.spots
        demand = self._nodes["demand"][self.node]
        reach = self._reach(counts.astype(float), np.zeros(len(spots)))
        reached = reach.backorders[0]
        reached_below = reach.below[0]
        spots["needed"] = (reached > 0) & (demand > 0)
        sub_part = spots["needed"] & (self._level > 0)
        spots["alone"] = np.bincount(self._own, sub_part, len(spots)) == 0
        spots["passes"] = np.bincount(self._own, sub_part & (reached_below > 0), len(spots)) > 0
        self._set_delays(demand)
        self._set_leeway(demand)

    def _set_delays(self, demand: Floats) -> None:
        """DELAY weighs the mean wait for each sub-part by how often the assembly asks for it at all sites."""
        spots = self.spots
        direct = np.flatnonzero(spots["needed"] & (self._level == 1))
        asked = np.bincount(self._member, spots["draw_share"] * demand)[self._member]
        weight = np.zeros(len(spots))
        weight[direct] = asked[direct] / demand[direct]
        spots["delay_weight"] = weight
        direct = direct[weight[direct] > 0]
        least_wait = np.full(len(spots), np.inf)
        np.minimum.at(least_wait, self._own[direct], spots["draw_share"][direct] / weight[direct])
        spots["delay_wait"] = np.where(np.isfinite(least_wait), least_wait, 0.0)
        supplied = direct[spots["up_share"][direct] > 0]
        reach = spots["up_share"][supplied] * weight[supplied] / weight[self._supplier[supplied]]
        most_reach = np.zeros(len(spots))
        np.maximum.at(most_reach, self._own[supplied], reach)
        spots["delay_reach"] = most_reach

    def _set_leeway(self, demand: Floats) -> None:
        """Give each site a share of the tolerance that follows its share of the assembly's demand."""
        busiest = np.zeros(len(self.members_by_assembly))
        np.maximum.at(busiest, self.assembly, demand[self._own])
        busy = np.maximum(divide(demand[self._own], busiest[self.assembly]), 0.02)
        self.spots["leeway"] = busy * np.where(self._depth > 0, _LOWER_LEEWAY, 1.0)

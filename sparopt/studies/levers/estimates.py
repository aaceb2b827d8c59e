"""Estimates every lever's saving at the plan's multipliers, with many levers in each pass.

A lever *owns* the block of its part, and those of the assemblies that hold the part. Levers that own
different blocks share a pass. Where a block is a whole family, the fall in its value is the lever's own
doing. Where blocks are tied by a shared sub-part or a shop, the pass only screens the lever.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.network.layout import lay_out_assemblies
from sparopt.network.model import Network
from sparopt.optimisation.choices.repricing import Priced
from sparopt.results.plan import Plan
from sparopt.studies.levers.cuts import Cutter, Lever
from sparopt.studies.repricing import Repricer

_NO_OWNER = -1
_FEW_SITES = 16
_SHOP_STEP = 0.02  # The share by which a shop's load is eased, to price it.
_MULTIPLIER_STEP = 0.1  # The share by which the multipliers are moved, to see how the plan answers.


class Estimate(NamedTuple):
    saving: float
    # How much too high it may be, as the multipliers would move with the lever.
    overstated: float = 0.0
    is_screened: bool = False  # Whether other levers in its pass may have blurred it.


class Estimator:
    def __init__(self, plan: Plan, repricer: Repricer, cutter: Cutter) -> None:
        self._plan = plan
        self._network = plan.network
        self._blocks = plan.network.structure.blocks
        self._block_of_part = self._blocks.of_part
        self._block_of_node = self._block_of_part[plan.network.nodes.part]
        self._repricer = repricer
        self._cutter = cutter

    @cached_property
    def _owned(self) -> list[list[int]]:
        """The blocks that a lever on each part owns."""
        above, start = lay_out_assemblies(self._network)
        blocks = self._block_of_part[above].tolist()
        return [sorted(set(blocks[first:last])) for first, last in pairwise(start)]

    def passes(self, levers: Sequence[Lever]) -> list[list[Lever]]:
        """Group the levers that can be priced together."""
        of_parts = [lever for lever in levers if not lever.is_of_site]
        of_sites = [lever for lever in levers if lever.is_of_site]
        return self._passes_of_parts(of_parts) + self._passes_of_sites(of_sites)

    def _passes_of_sites(self, levers: Sequence[Lever]) -> list[list[Lever]]:
        """A few sites have a pass each. Many are screened by echelon, if all parts have the same ones."""
        if len(levers) <= _FEW_SITES or self._network.nodes.routes:
            return [[lever] for lever in levers]
        echelons: dict[int, list[Lever]] = {}
        for lever in levers:
            echelons.setdefault(self._network.sites.depth[lever.number], []).append(lever)
        return list(echelons.values())

    def _passes_of_parts(self, levers: Sequence[Lever]) -> list[list[Lever]]:
        """Put each lever into the first pass in which its blocks are free."""
        passes: list[list[Lever]] = []
        taken = [0] * len(self._blocks)  # A bit for each pass.
        for lever in levers:
            owned = self._owned[lever.number]
            busy = 0
            for block in owned:
                busy |= taken[block]
            first_free = ~busy & (busy + 1)
            for block in owned:
                taken[block] |= first_free
            if first_free.bit_length() > len(passes):
                passes.append([])
            passes[first_free.bit_length() - 1].append(lever)
        return passes

    def alone(self, lever: Lever) -> Estimate:
        """The estimate of one lever, from a pass of its own."""
        base = self._repricer.base
        priced = self._repricer.priced(self._cut([lever]), self._parts_of([lever]))
        overstated = self._overstated((priced.slack - base.slack)[None, :])[0]
        return Estimate(base.lagrangian - priced.lagrangian, float(overstated))

    def together(self, levers: Sequence[Lever]) -> list[Estimate]:
        """The estimates of the levers of one pass."""
        if len(levers) == 1:
            return [self.alone(levers[0])]
        return self._of_sites(levers) if levers[0].is_of_site else self._of_parts(levers)

    def _of_sites(self, levers: Sequence[Lever]) -> list[Estimate]:
        """Each site gets the gain of its own nodes and of those under it.

        The rest of a block's gain is shared by how many fewer of its units are in transit to each site.
        """
        before = self._network
        nodes = before.nodes
        block = self._block_of_node
        base = self._repricer.base
        network = self._cut(levers)
        priced = self._repricer.priced(network)
        subtrees = [slice(lever.number, before.sites.end[lever.number]) for lever in levers]
        is_under = np.zeros(len(before.sites), bool)
        for subtree in subtrees:
            is_under[subtree] = True
        own = (base.node_values() - priced.node_values()) * is_under[nodes.site]
        rest = base.values - priced.values - np.bincount(block, own)
        fall = before.flow.demand * (before.supply.days - network.supply.days)
        share = divide(fall, np.bincount(block, fall)[block])
        by_site = nodes.sum_by_site(own + share * rest[block])
        return [Estimate(float(by_site[subtree].sum()), is_screened=True) for subtree in subtrees]

    def _of_parts(self, levers: Sequence[Lever]) -> list[Estimate]:
        base = self._repricer.base
        network = self._cut(levers)
        priced = self._repricer.priced(self._with_queues_held(network), self._parts_of(levers))
        owner = np.full(len(self._blocks), _NO_OWNER)
        for place, lever in enumerate(levers):
            owner[self._owned[lever.number]] = place
        gains = base.values - priced.values + self._gains_in_shops(network)
        gains = self._passed_up(gains, owner, network)
        owned = owner != _NO_OWNER
        savings = np.bincount(owner[owned], gains[owned], len(levers))
        overstated = self._overstated(self._room_made(priced, owner, len(levers)))
        tied = self._is_tied[[lever.number for lever in levers]]
        return list(map(Estimate, savings.tolist(), overstated.tolist(), tied.tolist()))

    def _cut(self, levers: Sequence[Lever]) -> Network:
        return self._repricer.under_choices(self._cutter.cut(levers))

    def _parts_of(self, levers: Sequence[Lever]) -> Bools:
        parts = np.zeros(len(self._network.parts), bool)
        parts[[lever.number for lever in levers if not lever.is_of_site]] = True
        return parts

    @cached_property
    def _is_tied(self) -> Bools:
        """The parts whose levers reach beyond the blocks that they own."""
        network = self._network
        tied = ~self._blocks.whole
        tied[self._block_of_node[network.shops.node[self._in_shared_shop]]] = True
        return np.asarray(tied[self._block_of_part])

    # Sub-parts that several assemblies share.

    def _passed_up(self, gains: Floats, owner: Ints, network: Network) -> Floats:
        """Share the gain of each shared sub-part that no lever owns among the assemblies that draw on it.

        Each gets a share in proportion to the fall in its draws.
        """
        flow = self._network.flow
        sub_part = self._block_of_node[flow.draws.sub_part]
        assembly = self._block_of_node[flow.draws.assembly]
        passes_up = (owner[sub_part] == _NO_OWNER) & (owner[assembly] != _NO_OWNER)
        fall = np.maximum(flow.drawn - network.flow.drawn, 0.0) * passes_up
        fall *= fall > 1e-9 * flow.drawn
        share = divide(fall, np.bincount(sub_part, fall, len(gains))[sub_part])
        return np.asarray(gains + np.bincount(assembly, share * gains[sub_part], len(gains)))

    # Shops. All the levers of a pass together would empty a queue, so each is credited with its own load.

    @cached_property
    def _in_shared_shop(self) -> Bools:
        shops = self._network.shops
        return np.asarray(shops.shop < len(shops.table))

    def _with_queues_held(self, network: Network) -> Network:
        shared = self._in_shared_shop
        if not shared.any():
            return network
        before = self._network.shops
        shops = replace(
            before,
            arrivals=np.where(shared, before.arrivals, network.shops.arrivals),
            bench_days=np.where(shared, before.bench_days, network.shops.bench_days),
        )
        return replace(network, shops=shops)

    @cached_property
    def _shop_prices(self) -> Floats:
        """What it saves to free one repairer in each shop of the shops table."""
        network = self._network
        shops = network.shops
        prices = np.zeros(len(shops))
        for shop in np.unique(shops.shop[self._in_shared_shop]):
            arrivals = shops.arrivals * (1 - _SHOP_STEP * (shops.shop == shop))
            eased = replace(network, shops=replace(shops, arrivals=arrivals))
            priced = self._repricer.priced(eased, self._parts_of([]))
            prices[shop] = self._repricer.base.lagrangian - priced.lagrangian
        return divide(prices, _SHOP_STEP * shops.work)

    def _gains_in_shops(self, network: Network) -> Floats:
        before = self._network.shops
        freed = before.arrivals * before.bench_days - network.shops.arrivals * network.shops.bench_days
        gains = freed * self._shop_prices[before.shop]
        return np.asarray(np.bincount(self._block_of_node[before.node], gains, len(self._blocks)), float)

    # The multipliers would move.

    def _room_made(self, priced: Priced, owner: Ints, levers: int) -> Floats:
        """Levers × targets: how much less of each limit the blocks of each lever use."""
        goal = self._plan.goal
        assert goal is not None
        by_block = (self._repricer.base.measures - priced.measures) @ goal.rows.T
        room = np.zeros((levers + 1, len(goal.targets)))  # The last row is for the blocks with no owner.
        np.add.at(room, owner, by_block)
        return room[:-1]

    @cached_property
    def _give(self) -> Floats:
        """How much more of each limit the plan uses, for each share by which the multipliers fall."""
        repricer = self._repricer
        if not repricer.multipliers.any():
            return np.zeros_like(repricer.multipliers)
        lower = repricer.priced(self._network, multipliers=repricer.multipliers * (1 - _MULTIPLIER_STEP))
        return np.asarray(np.abs(repricer.base.slack - lower.slack) / _MULTIPLIER_STEP)

    def _overstated(self, room: Floats) -> Floats:
        """The room that a lever makes is valued at the multiplier, but that falls as the room is spent."""
        fall = np.minimum(divide(np.abs(room), self._give, 1.0), 2.0)
        return np.asarray(0.5 * (fall * np.abs(room)) @ self._repricer.multipliers)

"""Follows the repair shops through a programme. A shop ties together the families whose repairs it does."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, divide
from sparopt.errors import Findings, InputError
from sparopt.evaluation.over_time.families import whole_families
from sparopt.evaluation.over_time.grid import Grid
from sparopt.evaluation.over_time.waiting import Arrivals, Shop, Waiting, queue_over_time
from sparopt.evaluation.queues import load_factors
from sparopt.network.flow import flow_from
from sparopt.network.model import Network
from sparopt.network.shops import FollowedQueues, Shops, arrange_shops, overloads
from sparopt.network.timetable import Timetable
from sparopt.units import DAYS_PER_YEAR

_BEHIND = 3.0  # A shop falls behind if its queue grows by so many units a repairer within a period.
_MOVED = 1.0  # In units. A queue whose mean moves by more over the programme needs fine samples.


def shops_of(timetable: Timetable, usual: Network) -> Shops:
    """Return the shops, with every node whose repairs queue in any period."""
    if not len(usual.tables["shops"]) and not usual.queues:
        return usual.shops
    own = sum(network.flow.own for network in timetable.networks) + timetable.planned.sum(axis=0)
    flow = flow_from(own, usual.flow.site_cv, usual.structure, usual.nodes, usual.supply)
    return arrange_shops(
        usual.parts, usual.tables["shops"], usual.nodes, usual.supply, flow, usual.queues, Findings()
    )


def with_shop_mates(usual: Network, shops: Shops, parts: Bools) -> Bools:
    """Return these whole families, and all that share a shop with them, however indirectly."""
    part = usual.nodes.part[shops.node]
    while True:
        mates = part[np.isin(shops.shop, shops.shop[parts[part]])]
        if parts[mates].all():
            return parts
        parts = whole_families(usual, parts | np.isin(np.arange(len(parts)), mates))


@dataclass(frozen=True)
class ShopQueues:
    """The queues of the shops that are followed. A *row* is a place among `shops.node`."""

    shops: Shops
    followed: Bools  # By row.
    grid: Grid
    arrivals: Floats  # rows × cells
    waiting: Waiting  # rows × edges

    @classmethod
    def of(
        cls, usual: Network, shops: Shops, grid: Grid, found: Iterable[tuple[Ints, Arrivals]]
    ) -> "ShopQueues":
        """`found` has some rows at a time, with their arrivals."""
        followed = np.zeros(len(shops.node), bool)
        units, due, sure = np.zeros((3, len(shops.node), grid.cells))
        for rows, own in found:
            followed[rows] = True
            units[rows], due[rows], sure[rows] = own.units, own.due, own.sure
        _refuse_overloads(usual, shops, (units[:, 0] - due[:, 0]) / grid.days, units.mean(axis=1) / grid.days)
        factors = load_factors(usual, replace(shops, arrivals=units.sum(axis=1)))
        waiting = Waiting(*np.zeros((3, len(shops.node), grid.cells + 1)))
        for number in np.unique(shops.shop[followed]):
            rows = np.flatnonzero(shops.shop == number)
            own_factors = factors[:, number] if np.ptp(factors[:, number]) else np.ones(1)
            shop = Shop(
                int(shops.repairers[number]),
                float(shops.bench_cv[number]),
                own_factors,
                shops.bench_days[rows],
                usual.flow.batch[shops.node[rows]],
            )
            queue = queue_over_time(shop, Arrivals(grid.days, units[rows], due[rows], sure[rows]))
            for whole, figure in zip(waiting, queue, strict=True):
                whole[rows] = figure
        return cls(shops, followed, grid, units, waiting)

    def moving_parts(self, usual: Network) -> Bools:
        """Return the parts whose queue changes much over the programme."""
        moves = np.ptp(self.waiting.mean[:, self.grid.before :], axis=1) > _MOVED
        return np.isin(np.arange(len(usual.parts)), usual.nodes.part[self.shops.node[moves]])

    def at(self, rows: Ints, times: Floats) -> Waiting:
        """Return the queues at these times, of which each of the rows has its own."""
        grid = self.grid
        place = np.clip(grid.before + times / grid.days, 0, grid.cells)
        cell = np.minimum(place.astype(int), grid.cells - 1)
        later = place - cell
        row = rows[:, None]
        return Waiting(*((1 - later) * own[row, cell] + later * own[row, cell + 1] for own in self.waiting))

    def in_period(self, timetable: Timetable, period: int, network: Network) -> Network:
        """Return a period's network, with its real work in the shops and their mean queues."""
        shops = self.shops
        cells = self.grid.cells_of(timetable, period)
        steady = (network.flow.demand * network.supply.mended)[shops.node] / DAYS_PER_YEAR
        arrivals = np.where(self.followed, self.arrivals[:, cells].mean(axis=1) / self.grid.days, steady)
        mean, excess, _ = (
            (own[:, cells] + own[:, cells.start + 1 : cells.stop + 1]).mean(axis=1) / 2
            for own in self.waiting
        )
        followed = shops.total(self.followed.astype(float)) > 0
        # Little's law, over the units that join the queue, or those that leave it if they are more.
        days = timetable.ends[period] - timetable.starts[period]
        drained = shops.total(self.waiting.mean[:, cells.start] - self.waiting.mean[:, cells.stop]) / days
        wait_days = divide(shops.total(mean), shops.total(arrivals) + np.maximum(drained, 0.0))
        growth = shops.total(self.waiting.mean[:, cells].max(axis=1) - self.waiting.mean[:, cells.start])
        overloaded = shops.total(arrivals * shops.bench_days) > shops.repairers
        behind = followed & (overloaded | (growth > _BEHIND * shops.repairers))
        queues = FollowedQueues(followed, behind, wait_days, mean, np.maximum(excess, 0.0))
        return replace(network, shops=replace(shops, arrivals=arrivals, followed=queues))


def _refuse_overloads(usual: Network, shops: Shops, at_first: Floats, overall: Floats) -> None:
    """Refuse the shops that could not keep up before the programme, and those with work but no repairers."""
    arrivals = np.where((shops.repairers == 0)[shops.shop], overall, at_first)
    problems = overloads(replace(shops, arrivals=arrivals), usual.parts, usual.nodes, " before the programme")
    if problems:
        raise InputError(*problems)

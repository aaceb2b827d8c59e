"""Real demand, run through the same process."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Bools, Floats, Ints, divide, ranges
from sparopt.errors import refusal
from sparopt.network.model import Network
from sparopt.simulation.process import TRACE
from sparopt.simulation.randomness import CONSTANT, batch_mean
from sparopt.simulation.replications import Runner
from sparopt.simulation.steps.common import Rules
from sparopt.simulation.urgency import RUSH_CYCLES, RUSH_FIGURES
from sparopt.simulation.world import (
    BACKORDER_DAYS,
    FILLED,
    FIRST_WINDOW,
    GROUP,
    REMOVALS,
    REVISION,
    World,
    build_world,
    longest_cycle,
)

_MOST_BATCHES = 50_000_000
# A short history is replayed at many random times.
_ENOUGH_BATCHES = 10_000
_MOST_DRAWS = 200
_MOST_UNITS = 500_000  # In all of those replays.
_POSITIONS = 20  # A plan with lots is replayed from this many points of its order cycle, or more.
_ROUNDING = 1e-12  # What sums of times leave of no backorders at all.
_NEARLY_WHOLE = 0.1  # What a last period may lack.


class Demand(NamedTuple):
    """Units used, by entry. A site of -1 is any of the part's; a period under 0 comes before the replay."""

    part: Ints
    site: Ints
    period: Ints
    units: Floats


class Revision(NamedTuple):
    """The levels and the lots that take over as a period of the replay begins."""

    period: int
    stock: Ints
    lots: Ints


class Realised(NamedTuple):
    backorders: Floats  # By part.
    fill_rate: float
    orders: float
    site_backorders: Floats
    site_fill_rate: Floats  # NaN where nothing was asked for.
    by_node: Floats  # 3 × nodes: the backorders, the units asked for, and those that found stock.
    in_time: Floats  # Windows × nodes: the units that were had within each.
    rush: Floats  # The RUSH_FIGURES, a year.


class Replay:
    """A history says in which period units were used, but not when in it.

    They go in batches of the part's usual size, at seeded random times. Where all of a part's times are whole
    periods, its backorders are those at the periods' ends, which do not depend on the times.

    Nor does it say how near a site was to its next order. The promise is a mean over the order cycle, so the
    replays start at points spread evenly over it, which are the same for every plan.
    """

    def __init__(
        self,
        network: Network,
        demand: Demand,
        period_days: float,
        periods: float,
        seed: int,
        window_hours: Sequence[float] = (),
    ) -> None:
        self.network = network
        self._period_days = period_days
        self._periods = periods
        cycles = 1 if network.rush is None else 1 + RUSH_CYCLES
        warm_up = float((np.ceil(cycles * longest_cycle(network) / period_days) + 1) * period_days)
        self._rules = Rules(warm_up, period_days * periods, CONSTANT, 0.0, False, seed % (1 << 31) << 32)
        recent = (demand.period * period_days >= -warm_up) & (demand.units > 0)
        self._demand = Demand._make(column[recent] for column in demand)
        self._world = self._by_node(window_hours)
        self._runner = Runner(self._world)
        rng = np.random.default_rng(seed)
        times = np.stack(
            [self._world.nodes[name] for name in ("repair_days", "resupply_days", "return_days")]
        )
        off_beat = np.abs(times / period_days - np.round(times / period_days)) >= 0.02
        if network.rush is not None:  # What is rushed depends on the order of events within a period.
            off_beat |= network.rush.rushed
        whole = ~network.nodes.any_by_part(off_beat.any(axis=0))[self._demand.part]
        whole &= np.ceil(periods) - periods < _NEARLY_WHOLE
        self._scattered = [self._trace(rng, np.zeros_like(whole))]
        draws = min(-(-_ENOUGH_BATCHES // max(len(self._scattered[0]), 1)), _MOST_DRAWS)
        self._most_draws = max(_MOST_UNITS // max(int(self._demand.units.sum()), 1), 1)
        draws = min(draws, self._most_draws)
        self._scattered += [self._trace(rng, np.zeros_like(whole)) for _ in range(draws - 1)]
        self._by_period = [self._trace(rng, whole) for _ in range(draws)] if whole.any() else self._scattered
        self._phases = rng.random(len(self._world.nodes))

    def _by_node(self, window_hours: Sequence[float]) -> World:
        """Return the world with a tally for each node that has removals, in place of each fleet row."""
        network = self.network
        world = build_world(network, network.on_hand, np.zeros(len(network.fleet)), None, window_hours)
        nodes, world.sources["group"] = np.unique(world.sources["node"], return_inverse=True)
        self._node = nodes  # This and the next two are of each tally.
        self._part = network.nodes.part[nodes]
        self._site = network.nodes.site[nodes]
        # The history has the removals that life limits caused.
        practices = world.practices and world.practices._replace(pace=0 * world.practices.pace)
        return world._replace(groups=np.zeros(len(nodes), GROUP), practices=practices)

    def _trace(self, rng: np.random.Generator, at_start: Bools) -> Array:
        """Draw the batches of one replay, in order of time.

        The entries `at_start` come as their period begins.
        """
        demand = self._demand
        sources = self._world.sources
        sites = len(self.network.sites)
        units = np.floor(demand.units + rng.random(len(demand.units))).astype(np.int64)
        # Each entry's sources are a range of them, once they are sorted by part and site.
        pair = self.network.nodes.part[sources["node"]] * sites + self.network.nodes.site[sources["node"]]
        order = np.argsort(pair, kind="stable")
        pair = pair[order]
        first = np.searchsorted(pair, demand.part * sites + np.maximum(demand.site, 0))
        last = np.searchsorted(pair, demand.part * sites + demand.site % sites, side="right")
        size = batch_mean(self.network.parts.filled("variance_to_mean", 1.0))[demand.part]
        batches = np.where(at_start & (last - first == 1), units > 0, np.ceil(units / size)).astype(np.int64)
        batches *= last > first
        if batches.sum() > _MOST_BATCHES:
            raise refusal("too-large", "the history has too many units to replay", limit=_MOST_BATCHES)
        entry = np.repeat(np.arange(len(units)), batches)
        place = ranges(0, batches)
        cumulative = np.concatenate([[0.0], np.cumsum(sources["rate"][order])])
        drawn = np.searchsorted(
            cumulative, rng.uniform(cumulative[first[entry]], cumulative[last[entry]]), side="right"
        )
        trace = np.zeros(len(entry), TRACE)
        trace["source"] = order[np.clip(drawn - 1, first[entry], last[entry] - 1)]
        trace["size"] = (units[entry] + place) // batches[entry]
        within = (
            rng.random(len(entry)) * np.minimum(self._periods - demand.period[entry], 1) * ~at_start[entry]
        )
        trace["time"] = (demand.period[entry] + within) * self._period_days
        return np.asarray(trace[np.argsort(trace["time"], kind="stable")])

    def _following(self, stock: Ints, lots: Ints, revisions: Sequence[Revision] = ()) -> World:
        """Return the world that starts with this plan, and makes these revisions as it runs."""
        world = self._world.holding(self.network, stock, lots)
        lots = world.buyers["lot"]
        records = [world.revisions]
        for revision in revisions:
            new_lots = np.minimum(revision.lots, revision.stock + 1)
            nodes = np.flatnonzero((revision.stock != stock) | (new_lots != lots))
            changes = np.zeros(len(nodes), REVISION)
            changes["time"] = revision.period * self._period_days
            changes["node"] = nodes
            changes["change"] = (revision.stock - stock)[nodes]
            changes["lot"] = new_lots[nodes]
            records.append(changes)
            stock = revision.stock
            lots = new_lots
        return world._replace(revisions=np.concatenate(records, dtype=REVISION))

    def _runs(self, world: World, traces: list[Array]) -> tuple[Floats, float, Floats]:
        """Return the mean tally, the mean number of orders, and the mean rush supply."""
        in_lots = world.orders_in_lots
        if in_lots:
            traces = traces * -(-min(_POSITIONS, self._most_draws) // len(traces))
        tally = np.zeros((1, 1))  # It takes the shape of the runs' own.
        orders = 0.0
        rush = np.zeros(len(RUSH_FIGURES))
        for number, trace in enumerate(traces):
            start = world.into_cycle((self._phases + number / len(traces)) % 1) if in_lots else world
            run = self._runner(
                start, self._rules._replace(key=self._rules.key + (number << 24)), np.zeros(0), trace
            )
            tally = tally + run.tally[0]
            orders = orders + run.orders[0]
            rush = rush + run.rush[0]
        return tally / len(traces), float(orders / len(traces)), rush / len(traces)

    def _waiting(self, world: World) -> Floats:
        """Return each tally's mean backorders."""
        days = self._runs(world, self._by_period)[0][:, BACKORDER_DAYS]
        return np.where(days > _ROUNDING * self._rules.days, days / self._rules.days, 0.0)

    def _by_part(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._part, values, len(self.network.parts)), float)

    def _by_site(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._site, values, len(self.network.sites)), float)

    def backorders(self, stock: Ints, lots: Ints) -> Floats:
        """Return each part's mean backorders."""
        return self._by_part(self._waiting(self._following(stock, lots)))

    def realised(self, stock: Ints, lots: Ints, revisions: Sequence[Revision] = ()) -> Realised:
        """Return what a plan would have achieved, in one run through any `revisions` of it.

        The fill rate is the share of units that find stock when they arrive.
        """
        world = self._following(stock, lots, revisions)
        tally, orders, rush = self._runs(world, self._scattered)
        total = tally.sum(axis=0)
        filled = divide(total[FILLED], total[REMOVALS], 1.0)
        filled_by_site = divide(self._by_site(tally[:, FILLED]), self._by_site(tally[:, REMOVALS]), np.nan)
        waiting = self._waiting(world)
        by_node = np.zeros((3, len(self.network.nodes)))
        by_node[:, self._node] = waiting, tally[:, REMOVALS], tally[:, FILLED]
        in_time = np.zeros((tally.shape[1] - FIRST_WINDOW, len(self.network.nodes)))
        in_time[:, self._node] = tally[:, FIRST_WINDOW:].T
        return Realised(
            self._by_part(waiting),
            float(filled),
            orders,
            self._by_site(waiting),
            filled_by_site,
            by_node,
            in_time,
            rush,
        )

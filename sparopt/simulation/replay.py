"""Real demand, run through the same process."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Array, Floats, Ints, divide, ranges
from sparopt.errors import require
from sparopt.network.model import Network
from sparopt.simulation.process import TRACE, Rules
from sparopt.simulation.randomness import CONSTANT
from sparopt.simulation.replications import Runner, batch_mean
from sparopt.simulation.world import BACKORDER_DAYS, FILLED, REMOVALS, build_world, longest_cycle

_MOST_BATCHES = 50_000_000


class Demand(NamedTuple):
    """Units used, by entry. A site of -1 is any of the part's; a period under 0 comes before the replay."""

    part: Ints
    site: Ints
    period: Ints
    units: Floats


class Replay:
    """A history says in which period units were used, but not when in it.

    Where all of a part's times are whole periods that does not matter, and they go at the period's start.
    Otherwise they go in batches of the part's usual size, at seeded random times.
    """

    def __init__(self, network: Network, demand: Demand, period_days: float, periods: int, seed: int) -> None:
        self.network, self._days, self._key = network, period_days * periods, seed % (1 << 31) << 32
        self._warm_up = float((np.ceil(longest_cycle(network) / period_days) + 1) * period_days)
        self._no_required = np.zeros(len(network.fleet))
        world, rng = (
            build_world(network, network.on_hand, self._no_required, None),
            np.random.default_rng(seed),
        )
        sources, sites = world.sources, len(network.sites)
        units = np.floor(demand.units + rng.random(len(demand.units))).astype(np.int64)
        units *= demand.period * period_days >= -self._warm_up
        # Each entry's sources are a range of them, once they are sorted by node.
        order = np.argsort(sources["node"], kind="stable")
        first = np.searchsorted(sources["node"][order], demand.part * sites + np.maximum(demand.site, 0))
        last = np.searchsorted(
            sources["node"][order], demand.part * sites + demand.site % sites, side="right"
        )
        times = (
            np.stack([world.nodes[name] for name in ("repair_days", "resupply_days", "return_days")])
            / period_days
        )
        whole = (np.abs(times - np.round(times)) < 0.02).reshape(3, -1, sites).all(axis=(0, 2))[demand.part]
        size = batch_mean(network.parts.filled("variance_to_mean", 1.0))[demand.part]
        batches = np.where(whole & (last - first == 1), units > 0, np.ceil(units / size)).astype(np.int64) * (
            last > first
        )
        require(batches.sum() <= _MOST_BATCHES, "the history has too many units to replay")
        entry = np.repeat(np.arange(len(units)), batches)
        place = ranges(0, batches)
        cumulative = np.concatenate([[0.0], np.cumsum(sources["rate"][order])])
        drawn = np.searchsorted(
            cumulative, rng.uniform(cumulative[first[entry]], cumulative[last[entry]]), side="right"
        )
        trace = np.zeros(len(entry), TRACE)
        trace["source"] = order[np.clip(drawn - 1, first[entry], last[entry] - 1)]
        trace["size"] = (units[entry] + place) // batches[entry]
        trace["time"] = (demand.period[entry] + rng.random(len(entry)) * ~whole[entry]) * period_days
        self._trace: Array = trace[np.argsort(trace["time"], kind="stable")]

    def realised(self, stock: Ints) -> tuple[float, float]:
        """The mean backorders, and the share of units met at once."""
        world = build_world(self.network, stock, self._no_required, None)
        rules = Rules(self._warm_up, self._days, CONSTANT, 0.0, False, self._key)
        tally = Runner(world)(world, rules, np.zeros(0), self._trace).tally[0].sum(axis=0)
        return float(tally[BACKORDER_DAYS] / self._days), float(divide(tally[FILLED], tally[REMOVALS], 1.0))

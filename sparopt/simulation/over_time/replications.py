"""Independent runs of a programme, until the worst period's backorders are known well enough."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats, Ints, divide
from sparopt.compiling import spread
from sparopt.errors import refusal
from sparopt.network.model import Network
from sparopt.network.timetable import Timetable
from sparopt.progress import say
from sparopt.simulation.agenda import new_agenda
from sparopt.simulation.doubts import Doubts
from sparopt.simulation.over_time.course import read_course
from sparopt.simulation.over_time.process import run_programme
from sparopt.simulation.over_time.script import revisions
from sparopt.simulation.process import OUT_OF_ROOM
from sparopt.simulation.randomness import batch_mean
from sparopt.simulation.replications import (
    MAX_DEMANDS,
    OWN_DEMANDS,
    Design,
    half_width,
    more_room,
    usual_room,
    warm_up_years,
)
from sparopt.simulation.steps.common import Rules
from sparopt.simulation.urgency import RUSH_FIGURES
from sparopt.simulation.world import (
    BACKORDER_DAYS,
    EFFECTIVE_DAYS,
    LATE_DAYS,
    LATE_EFFECTIVE_DAYS,
    TALLY,
    World,
)
from sparopt.units import DAYS_PER_YEAR

_BATCHES = 100  # Only the sum of each batch of runs is kept, and the intervals come from those.
# The first runs take about so many demands, so that quiet periods are not left rough where runs are cheap.
_FIRST_DEMANDS = 5e6
_FIRST_RUNS = (200, 4000)  # The fewest and the most.
_RUN_OVERHEAD = 1000  # What setting up a run costs, in demands.


class Batches(NamedTuple):
    """The first axis is a batch of runs. The figures are sums over its runs, or means: see `per_run`."""

    runs: Floats
    tallies: Floats  # × periods × (groups + meters) × (TALLY + windows)
    emergency: Floats
    demands: Floats
    rush: Floats  # × RUSH_FIGURES, a year.
    ran_out: Floats  # × parts
    left: Floats  # × parts: the units on the shelves once all that was on its way has come.

    def plus(self, other: "Batches") -> "Batches":
        return Batches(*(mine + theirs for mine, theirs in zip(self, other, strict=True)))

    def per_run(self) -> "Batches":
        return Batches(self.runs, *((field.T / self.runs).T for field in self[1:]))


def _lots(timetable: Timetable) -> Ints:
    """Return periods × nodes. A network has no lot where it has no demand, but an idle node keeps its own."""
    lots = np.array([network.lots for network in timetable.networks])
    is_idle = np.array([network.flow.demand == 0 for network in timetable.networks])
    return np.where(is_idle, lots.max(axis=0), lots)


class ProgrammeExperiment:
    """`whole` is the programme's `whole_network`, and `world` is built from that.

    `stock` is periods × nodes, and `required` is periods × fleet rows.
    """

    def __init__(
        self,
        timetable: Timetable,
        whole: Network,
        world: World,
        stock: Ints,
        required: Floats,
        design: Design,
    ) -> None:
        self.timetable = timetable
        self.design = design
        self.warm_up_years = warm_up_years(whole, world, design)
        self._whole = whole
        self._doubts = Doubts(whole, world)
        warm_up = self.warm_up_years * DAYS_PER_YEAR
        lots = np.minimum(_lots(timetable), stock + 1)
        world = world.holding(whole, stock[0], lots[0])
        systems = timetable.systems
        world.groups["present"] = np.bincount(systems.row, systems.entered <= -warm_up, len(world.groups))
        self._world = world._replace(revisions=revisions(timetable, whole, stock, lots))
        self._course = read_course(timetable, whole, self._world, stock, required, warm_up)
        self._has_a_past = self._nodes_with_a_past()
        self._work = self._work_of_a_run(warm_up)
        if not self._work * (design.replications or 10) <= MAX_DEMANDS:
            text = "this is too much to simulate; lower --warm-up-years or --replications"
            raise refusal("too-large", text, limit=MAX_DEMANDS)

    def _nodes_with_a_past(self) -> Floats:
        """Return 1 for each node that was in use before day 0, and so may be anywhere in its order cycle."""
        systems = self.timetable.systems
        first = self.timetable.networks[0]
        sources = self._world.sources
        has_run = np.append(np.bincount(systems.row, systems.entered < 0, len(first.fleet)) > 0, True)
        is_used = has_run[sources["group"]] & (self._course.rates[0] > 0)
        nodes = first.nodes
        parts = nodes.any_by_part(np.bincount(sources["node"], is_used, len(nodes)))
        for links in reversed(first.structure.links_by_height()):
            np.logical_or.at(parts, first.structure.child[links], parts[first.structure.parent[links]])
        return np.asarray(parts[nodes.part] & (first.flow.demand > 0), float)

    def _work_of_a_run(self, warm_up: float) -> float:
        """Return what a run costs, in demands."""
        world = self._world
        course = self._course
        daily = course.rates @ batch_mean(world.sources["ratio"])
        demands = daily @ (self.timetable.ends - self.timetable.starts) + daily[0] * warm_up
        by_period = (course.rates.size + course.shares.size) / 20 + len(daily) * world.tally_rows
        fixed = _RUN_OVERHEAD + len(world.nodes) / 10 + world.ageing_units + len(course.script)
        return float(demands + by_period + fixed)

    def _drawn(self, rng: np.random.Generator) -> tuple[World, Floats, Floats]:
        """Return one run's world, and the factors on its sources' rates and on its links' shares."""
        world = self._world
        if world.orders_in_lots:
            world = world.into_cycle(rng.random(len(world.nodes)) * self._has_a_past)
        of_sources, of_links = self._doubts.draw(rng)
        if world.practices is not None:
            pace = world.practices.pace * of_sources / batch_mean(world.sources["ratio"])
            world = world._replace(practices=world.practices._replace(pace=pace))
        return world, of_sources, of_links

    def _batch(self, task: tuple[int, int, int]) -> Batches:
        """Make so many runs for a batch that has had some already, and return their sums."""
        number, done, runs = task
        design = self.design
        timetable = self.timetable
        nodes = self._whole.nodes
        rng = np.random.default_rng([design.seed, number, done])
        agenda = new_agenda(usual_room(self._world))
        sigma = math.sqrt(math.log1p(design.time_cv**2))
        course = self._course._replace(cumulative=self._course.cumulative.copy())
        edges = np.stack([timetable.starts, timetable.ends], axis=-1).ravel()
        rows = self._world.tally_rows
        total = self._nothing()
        for _ in range(runs):
            world, of_sources, of_links = self._drawn(rng)
            course = course._replace(rate_factors=of_sources, share_factors=of_links)
            key = int(rng.integers(1 << 62))
            warm_up = float(self.warm_up_years * DAYS_PER_YEAR)
            rules = Rules(warm_up, course.last_day, design.times, sigma, design.stop_when_down, key)
            while True:
                played = world.fresh()._replace(shares=world.shares.copy())
                if world.urgency is not None:
                    urgency = world.urgency.fresh(course.last_day, len(edges) - 1, rows)
                    played = played._replace(urgency=urgency._replace(edges=edges))
                by_period = np.zeros((len(timetable), rows, len(TALLY)))
                ran_out = np.zeros(len(nodes), bool)
                demands = np.zeros(1, np.int64)
                tally = np.zeros((rows, len(TALLY)))
                spent = run_programme(played, agenda, rules, course, tally, by_period, ran_out, demands)
                if spent != OUT_OF_ROOM:
                    break
                agenda = more_room(agenda)
            total.runs[0] += 1
            total.tallies[0, ..., : len(TALLY)] += by_period
            total.emergency[0] += spent
            total.demands[0] += demands[0]
            if ran_out.any():
                total.ran_out[0] += nodes.any_by_part(ran_out)
            total.left[0] += np.add.reduceat(played.shelves["count"], nodes.start[:-1])
            if played.urgency is not None:
                total.tallies[0, ..., len(TALLY) :] += played.urgency.in_time[::2]
                total.rush[0] += played.urgency.rush_a_year()
        return total

    def _nothing(self) -> Batches:
        """Return one batch with no runs."""
        world = self._world
        windows = 0 if world.urgency is None else len(world.urgency.window_days)
        tallies = np.zeros((1, len(self.timetable), world.tally_rows, len(TALLY) + windows))
        rush = np.zeros((1, len(RUSH_FIGURES)))
        ran_out, left = np.zeros((2, 1, len(self._whole.parts)))
        return Batches(np.zeros(1), tallies, np.zeros(1), np.zeros(1), rush, ran_out, left)

    def _more(self, done: Sequence[int], wanted: int) -> Batches:
        """Return the further runs that bring these batches up to so many in all, as evenly as can be."""
        sizes = [len(range(number, wanted, len(done))) for number in range(len(done))]
        tasks = [
            (number, had, size - had) for number, (had, size) in enumerate(zip(done, sizes, strict=True))
        ]
        batches = Batches(*(np.concatenate(field) for field in zip(*spread(self._batch, tasks), strict=True)))
        # Only what happens within a period counts, also of the wait for an emergency buy.
        batches.tallies[..., BACKORDER_DAYS] -= batches.tallies[..., LATE_DAYS]
        batches.tallies[..., EFFECTIVE_DAYS] -= batches.tallies[..., LATE_EFFECTIVE_DAYS]
        return batches

    def _precision(self, means: Batches) -> tuple[float, float]:
        """Return the worst period's backorders, and the widest half-interval of any as a share of those."""
        days = self.timetable.ends - self.timetable.starts
        backorders = means.tallies[:, :, : len(self._world.groups), BACKORDER_DAYS].sum(axis=2) / days
        worst = float(backorders.mean(axis=0).max())
        return worst, float(divide(half_width(backorders).max(), worst))

    def run(self) -> tuple[Batches, float]:
        """Return the means of each batch, and the precision of the backorders that was reached."""
        design = self.design
        most = design.replications or max(int(OWN_DEMANDS / self._work), 10)
        batches = min(_BATCHES, most)
        if not design.replications:
            most -= most % batches
        first = int(np.clip(_FIRST_DEMANDS / self._work, *_FIRST_RUNS))
        wanted = design.replications or min(first - first % batches, most)
        sums = self._more([0] * batches, wanted)
        while True:
            means = sums.per_run()
            worst, reached = self._precision(means)
            if wanted >= most or worst * (1 + reached) < 1e-5 or reached <= design.precision:
                return means, reached
            say(f"simulating; backorders are known to {reached:.1%} after {wanted:,} runs")
            growth = np.clip(1.1 * (reached / design.precision) ** 2, 1.3, 10)
            wanted = min(math.ceil(wanted * growth / batches) * batches, most)
            sums = sums.plus(self._more(sums.runs.astype(int).tolist(), wanted))

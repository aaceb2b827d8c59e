"""Independent runs, until the backorders are known to the precision asked for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparopt.arrays import Array, Floats, divide
from sparopt.compiling import spread
from sparopt.errors import refusal
from sparopt.network.model import Network
from sparopt.progress import say
from sparopt.simulation.agenda import Agenda, new_agenda
from sparopt.simulation.doubts import Doubts
from sparopt.simulation.process import OUT_OF_ROOM, TRACE, run
from sparopt.simulation.randomness import CONSTANT, batch_mean
from sparopt.simulation.steps.common import AT_ONCE, Rules
from sparopt.simulation.urgency import RUSH_COST, RUSH_CYCLES, RUSH_FIGURES
from sparopt.simulation.world import BACKORDER_DAYS, DOWN_DAYS, NO_REVISIONS, TALLY, World, longest_cycle
from sparopt.units import DAYS_PER_YEAR

MAX_DEMANDS = 2e9  # In all the runs that a user asks for.
OWN_DEMANDS = 6e7  # The most that are run unasked.
_RUN_OVERHEAD = 400  # What setting up a run costs, in demands.
_MAX_JOBS = 50_000_000
_FURTHER_KEYS = 1 << 48  # No run uses so many.


@dataclass(frozen=True)
class Design:
    """How to simulate. What is left as None is chosen to suit the model."""

    seed: int = 0
    precision: float = 0.01
    replications: int | None = None
    years: float | None = None
    warm_up_years: float | None = None
    times: int = CONSTANT
    time_cv: float = 0.5
    stop_when_down: bool = False


class Runs(NamedTuple):
    """The first axis is the run."""

    tally: Floats  # × groups × TALLY
    metered: Floats  # × meters × TALLY
    periods: Floats  # × periods × (groups + meters) × TALLY, or what an experiment keeps of that.
    emergency: Floats
    demands: Floats
    orders: Floats  # That the top sites placed.
    rush: Floats  # × RUSH_FIGURES, a year.

    @staticmethod
    def joined(parts: list["Runs"]) -> "Runs":
        return Runs(*(np.concatenate(field) for field in zip(*parts, strict=True)))


def half_width(values: Floats) -> Floats:
    """Return the half-width of the 95% interval for the mean, over the first axis."""
    return np.asarray(stdtrit(len(values) - 1, 0.975) * values.std(axis=0, ddof=1) / math.sqrt(len(values)))


def whole_periods(days: float, period_days: float) -> int:
    return int(days / period_days + 1e-9)


def warm_up_years(network: Network, world: World, design: Design) -> float:
    """Return the warm-up that was asked for, or else one in which the start is forgotten."""
    if design.warm_up_years is not None:
        return design.warm_up_years
    return _usual_warm_up_years(network, world, design)


def _usual_warm_up_years(network: Network, world: World, design: Design) -> float:
    # With constant times the start is forgotten after one cycle. Tails and queues remember it longer.
    queues = (world.shops["count"] < 1e9).any()
    cycles = 1.05 if design.times == CONSTANT else 8 * max(design.time_cv, 1)
    if queues:
        cycles += 20
    if design.stop_when_down:
        cycles += 3
    if network.rush is not None:
        cycles += RUSH_CYCLES
    cycle_days = longest_cycle(network) + world.sources["swap_days"].max(initial=0.0)
    return float(cycles * cycle_days / DAYS_PER_YEAR)


def usual_room(world: World) -> int:
    """Return the jobs that an agenda has room for at first."""
    return 4096 + 4 * len(world.shares) + world.ageing_units


def more_room(agenda: Agenda) -> Agenda:
    if len(agenda.jobs) >= _MAX_JOBS:
        text = "too many units are waiting at once to simulate; is a shop overloaded?"
        raise refusal("too-many-waiting", text, limit=_MAX_JOBS)
    return new_agenda(4 * len(agenda.jobs))


def _with_windows(found: Runs, played: World) -> Runs:
    """Return a run with a further column in its tallies for each window."""
    if played.urgency is None:
        return found
    in_time = played.urgency.in_time
    in_all = in_time.sum(axis=0)[None]
    groups = len(played.groups)
    return found._replace(
        tally=np.concatenate([found.tally, in_all[:, :groups]], axis=-1),
        metered=np.concatenate([found.metered, in_all[:, groups:]], axis=-1),
        periods=np.concatenate([found.periods, in_time[None, :-1]], axis=-1),
    )


class Runner:
    """Runs a world again and again, with more room for jobs whenever that runs out."""

    def __init__(self, world: World) -> None:
        self._agenda: Agenda = new_agenda(usual_room(world))

    def __call__(self, world: World, rules: Rules, cumulative: Floats, trace: Array) -> Runs:
        periods = whole_periods(rules.days, rules.period_days)
        while True:
            tally = np.zeros((world.tally_rows, len(TALLY)))
            noted = np.zeros((periods, *tally.shape))
            demands = np.zeros(1, np.int64)
            played = world.fresh()
            if world.urgency is not None:
                played = played._replace(urgency=world.urgency.fresh(rules.days, periods, world.tally_rows))
            spent = run(played, self._agenda, rules, cumulative, trace, tally, noted, demands)
            found = Runs(
                tally[None, : len(world.groups)],
                tally[None, len(world.groups) :],
                np.diff(noted, axis=0, prepend=0.0)[None],
                np.array([spent]),
                demands.astype(float),
                np.array([played.buyers["orders"].sum()], float),
                np.zeros((1, len(RUSH_FIGURES))),
            )
            if played.urgency is not None:
                found = found._replace(rush=played.urgency.rush_a_year()[None])
            if spent != OUT_OF_ROOM and self._run_on(played, rules, cumulative):
                return _with_windows(found, played)
            self._agenda = more_room(self._agenda)

    def _run_on(self, played: World, rules: Rules, cumulative: Floats) -> bool:
        """Go on until the last request's windows have closed, and return whether there was room to.

        Without this, a request that still waits at the end would be late, however recently it was made.
        """
        if played.urgency is None or not len(played.urgency.window_days):
            return True
        further = rules._replace(
            warm_up=-rules.days,
            days=rules.days + float(played.urgency.window_days.max()) + AT_ONCE,
            key=rules.key + _FURTHER_KEYS,
            resumed=True,
        )
        uncounted = np.zeros((played.tally_rows, len(TALLY)))
        spent = run(
            played._replace(revisions=NO_REVISIONS),
            self._agenda,
            further,
            cumulative,
            np.zeros(0, TRACE),
            uncounted,
            np.zeros((0, *uncounted.shape)),
            np.zeros(1, np.int64),
        )
        return spent != OUT_OF_ROOM


class Experiment:
    """Runs for the long-run means. Of each year they keep the days that each group's systems were down."""

    period_days: float = DAYS_PER_YEAR

    def __init__(self, network: Network, world: World, design: Design) -> None:
        self.network = network
        self.world = world
        self.design = design
        self._doubts = Doubts(network, world)
        self.uncertain = self._doubts.any
        yearly = max(world.sources["rate"].sum() * DAYS_PER_YEAR, 1e-9)
        warm_up = _usual_warm_up_years(network, world, design)
        self.warm_up_years = warm_up_years(network, world, design)
        self.runs_the_horizon = bool(
            network.supply.provisioned[network.nodes.any_by_part(network.flow.demand)].any()
        )
        if self.runs_the_horizon:
            years = network.supply.horizon_years
        else:
            # Each run draws the rates once, so uncertain rates want many short runs.
            wanted = 500 if self.uncertain else 30_000
            years = math.ceil(min(max(wanted / yearly, min(3 * warm_up, 3e6 / yearly), 1), 2000))
        self._yearly_demands = yearly
        self.years = design.years or self._length(years)
        self._demands = self._work(self.years)
        if not self._demands * (design.replications or 10) <= MAX_DEMANDS:
            text = "this is too much to simulate; lower --years, --warm-up-years or --replications"
            raise refusal("too-large", text, limit=MAX_DEMANDS)

    def _length(self, years: float) -> float:
        """Return the years of a run, given those that suit a long-run mean."""
        return years

    def _work(self, years: float) -> float:
        """Return what a run of this length costs, in demands."""
        demands = self._yearly_demands * (years + self.warm_up_years)
        return float(demands + _RUN_OVERHEAD + len(self.world.nodes) / 10 + self.world.ageing_units)

    def _kept(self, runs: list[Runs]) -> Runs:
        groups = len(self.world.groups)
        return Runs.joined([run._replace(periods=run.periods[:, :, :groups, DOWN_DAYS]) for run in runs])

    def _runs(self, numbers: range) -> Runs:
        runner = Runner(self.world)
        design = self.design
        done = []
        rng = np.random.default_rng([design.seed, numbers.start])
        sources = self.world.sources
        batches = sources["rate"] / batch_mean(sources["ratio"])
        sigma = math.sqrt(math.log1p(design.time_cv**2))
        in_lots = self.world.orders_in_lots
        for _ in numbers:
            world = self.world
            rates = batches
            if in_lots:  # No warm-up would forget where a slow part's cycle began.
                world = world.into_cycle(rng.random(len(world.nodes)))
            if self.uncertain:
                of_sources, of_links = self._doubts.draw(rng)
                rates = batches * of_sources
                world = world._replace(shares=world.shares * of_links)
            if world.practices is not None:  # Units that age come off in their own time.
                pace = world.practices.pace * rates / sources["rate"]
                world = world._replace(practices=world.practices._replace(pace=pace))
                rates = rates * (pace == 0)
            warm_up = self.warm_up_years * DAYS_PER_YEAR
            days = self.years * DAYS_PER_YEAR
            rules = Rules(
                float(warm_up),
                float(days),
                design.times,
                sigma,
                design.stop_when_down,
                int(rng.integers(1 << 62)),
                float(self.period_days),
            )
            done.append(runner(world, rules, np.cumsum(rates), np.zeros(0, TRACE)))
        kept = self._kept(done)
        # Rush supply is a complementary cost only over a horizon.
        over_horizon = kept.rush[:, RUSH_COST] * self.network.supply.horizon_years
        return kept._replace(emergency=kept.emergency + over_horizon)

    def _more(self, first: int, last: int) -> list[Runs]:
        step = int(np.clip(2e5 / self._demands, 1, 200))
        return spread(
            self._runs, [range(start, min(start + step, last)) for start in range(first, last, step)]
        )

    def run(self) -> tuple[Runs, float]:
        """Return the runs, and the half-width of the backorders' interval as a share of their mean."""
        most = self.design.replications or max(int(OWN_DEMANDS / self._demands), 10)
        wanted = self.design.replications or min(200 if self.uncertain else 20, most)
        runs = Runs.joined(self._more(0, wanted))
        while True:
            totals = runs.tally[:, :, BACKORDER_DAYS].sum(axis=1)
            done = len(runs.tally)
            reached = float(divide(half_width(totals), totals.mean()))
            negligible = totals.mean() * (1 + reached) < 1e-5 * self.years * DAYS_PER_YEAR and done >= 100
            if done >= most or negligible or (0 < reached <= self.design.precision):
                return runs, reached
            say(f"simulating; backorders are known to {reached:.1%} after {done:,} runs")
            wanted = min(
                int(done * np.clip(1.1 * (reached / self.design.precision) ** 2 or 5, 1.3, 10)), most
            )
            runs = Runs.joined([runs, *self._more(done, wanted)])

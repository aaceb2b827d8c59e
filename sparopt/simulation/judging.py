"""Runs that are cut into the periods of a contract, to count those that miss its targets."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sparopt.arrays import Floats
from sparopt.network.model import Network
from sparopt.progress import say
from sparopt.simulation.gauges import Gauge
from sparopt.simulation.replications import OWN_DEMANDS, Design, Experiment, Runs, whole_periods
from sparopt.simulation.world import World
from sparopt.units import DAYS_PER_YEAR

PERIODS_A_YEAR = {"month": 12, "quarter": 4, "year": 1}
_USUAL_YEARS = 25  # Of a run. Many short runs give a steadier interval than a few long ones.
_FIRST_RUNS = 100


class Effort(NamedTuple):
    """The runs are made short enough for `least_runs` of them to fit in `demands`, if they can be."""

    demands: float = OWN_DEMANDS
    least_runs: int = 10


class Misses(NamedTuple):
    """The share of periods that miss any target, with its 95% interval, and the share that miss each."""

    chance: float
    low: float
    high: float
    periods: int
    by_target: Floats

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2


def _misses(shares: Floats, periods_a_run: int) -> Misses:
    """Sum up the shares of periods that miss, given as runs × (any target, then each).

    The interval is Wilson's. The periods of one run are alike, so they count as the number of independent
    ones that would scatter as the runs do. Where no period differs from the rest, each run counts as one.
    """
    runs = len(shares)
    chance = float(shares[:, 0].mean())
    scatter = float(shares[:, 0].var(ddof=1))
    worth = float(np.clip(chance * (1 - chance) / scatter, 1, periods_a_run)) if scatter > 0 else 1.0
    weight = float(stdtrit(runs - 1, 0.975)) ** 2 / (runs * worth)
    middle = (chance + weight / 2) / (1 + weight)
    half = math.sqrt(weight * chance * (1 - chance) + weight**2 / 4) / (1 + weight)
    low = 0.0 if chance == 0 else middle - half
    high = 1.0 if chance == 1 else middle + half
    return Misses(chance, low, high, runs * periods_a_run, shares[:, 1:].mean(axis=0))


class Judging(Experiment):
    """An experiment that keeps, of each run, the share of periods that miss any target, and each one."""

    def __init__(
        self,
        network: Network,
        world: World,
        design: Design,
        judged: str,
        targets: Sequence[tuple[Gauge, float]],
        effort: Effort,
    ) -> None:
        self.period_days = DAYS_PER_YEAR / PERIODS_A_YEAR[judged]
        self._targets = targets
        self._effort = effort
        super().__init__(network, world, design)

    @property
    def periods_a_run(self) -> int:
        return whole_periods(self.years * DAYS_PER_YEAR, self.period_days)

    @property
    def fits_the_effort(self) -> bool:
        return self._demands * self._effort.least_runs <= self._effort.demands

    def _length(self, years: float) -> float:
        if self.runs_the_horizon:
            return years
        years = min(years, max(_USUAL_YEARS, math.ceil(3 * self.warm_up_years)))
        while years > 1 and self._work(years) * self._effort.least_runs > self._effort.demands:
            years = math.floor(0.8 * years)
        return years

    def _work(self, years: float) -> float:
        """Return the cost of a run, in demands. Noting one row of a tally costs about as much as a demand."""
        return super()._work(years) + years * DAYS_PER_YEAR / self.period_days * self.world.tally_rows

    def _kept(self, runs: list[Runs]) -> Runs:
        joined = Runs.joined(runs)
        missed = [gauge.misses(joined.periods, self.period_days, value) for gauge, value in self._targets]
        shares = np.stack([np.any(missed, axis=0), *missed], axis=-1).mean(axis=1)
        return joined._replace(periods=shares, tally=joined.tally[:, :0], metered=joined.metered[:, :0])

    def misses(self, enough: Callable[[Misses], bool]) -> Misses:
        """Add runs until what is known is `enough`, or the effort is spent."""
        affordable = max(int(self._effort.demands / self._demands), self._effort.least_runs)
        most = self.design.replications or affordable
        runs = Runs.joined(self._more(0, self.design.replications or min(_FIRST_RUNS, most)))
        while True:
            found = _misses(runs.periods, self.periods_a_run)
            done = len(runs.periods)
            if done >= most or enough(found):
                return found
            say(f"simulating; {found.chance:.1%} of {found.periods:,} periods miss")
            runs = Runs.joined([runs, *self._more(done, min(math.ceil(1.5 * done), most))])

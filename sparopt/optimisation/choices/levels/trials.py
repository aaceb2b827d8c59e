"""A few whole networks which between them put each part in each of its cases."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from sparopt.arrays import Bools, Floats, Ints, offsets, ranges
from sparopt.evaluation.annual import AnnualCosts
from sparopt.optimisation.choices.levels.cases import Cases, nth_options
from sparopt.optimisation.choices.levels.posing import LevelProblem
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.subproblems.relaxation import Relaxation
from sparopt.problem.repair_levels import longest_waits

_UNKNOWN = 1e100  # As a ceiling on a variance.


class Trial:
    """One network. It gives the floors of its `own` parts, whose cases no earlier one has."""

    def __init__(self, problem: LevelProblem, chosen: Ints, case: Ints, own: Bools) -> None:
        network = problem.at_economic_lots(chosen)
        self.network = network = network.with_free_lots(network.ordering.free & own[network.nodes.part])
        evaluator, self.goal = problem.posed(network)
        self.pricer = Pricer(evaluator, self.goal.counts_fill)
        self.costs = AnnualCosts(network)
        self.case = case
        self.own = np.flatnonzero(own)
        self.assemblies = self.own[network.structure.height[self.own] > 0]
        self.ceilings = np.zeros((3, len(network.flow.drawn)))

    def read(self, by_case: Floats) -> Floats:
        """Values of cases × sites, as values at this trial's nodes."""
        nodes = self.network.nodes
        return np.asarray(by_case[self.case[nodes.part], nodes.site])

    def write(self, by_case: Floats, parts: Ints, values: Floats) -> None:
        """Put these parts' values, which are by node, into an array of cases × sites."""
        nodes = self.network.nodes
        own = nodes.of_parts(parts)
        by_case[self.case[nodes.part[own]], nodes.site[own]] = values[own]

    def relaxed(self, weights: Floats) -> Relaxation:
        """Its floors hold whichever options the sub-parts take."""
        return Relaxation(self.pricer, weights, self.ceilings)


def _ranks(cases: Cases) -> tuple[Ints, list[int]]:
    """Each part's rank, and the most options of a part at each rank that can be afforded."""
    rank = cases.path_rank[cases.first_path]
    widths = list[int]()
    for level in range(1, max(rank[cases.single].max(), 1) + 1):
        width = int(cases.widths[cases.single & (rank == level)].max(initial=1))
        trials = np.prod([*widths, width])
        if widths and (trials > tuning.MOST_TRIALS or trials * cases.network.least.size > tuning.TRIED_PAIRS):
            break
        widths.append(width)
    return rank, widths


def tried_pairs(cases: Cases) -> int:
    """About how many nodes the trials have in all."""
    return int(np.prod(_ranks(cases)[1])) * cases.network.least.size


class Trials:
    """Parts of one rank take their nth options together, so few networks show every case of many parts.

    A part with several paths, or of too high a rank, is not `covered`. Its stock has a floor of 0.
    """

    def __init__(self, problem: LevelProblem, cases: Cases, usual: Ints) -> None:
        """Where a trial leaves a part's option open, it is the `usual` one."""
        self.cases = cases
        self.built: list[Trial] = []
        rank, widths = _ranks(cases)
        self.covered: Bools = cases.single & (rank <= len(widths))
        self._steps = self._building(problem, usual, rank, widths)

    def build(self, clock: Clock) -> bool:
        """Build the trials, and return whether they are all there. If time runs out, a later call goes on."""
        return not any(clock.expired for _ in self._steps)

    def _building(self, problem: LevelProblem, usual: Ints, rank: Ints, widths: list[int]) -> Iterator[None]:
        cases = self.cases
        met = np.zeros(len(self.cases), bool)
        for level in range(1, len(widths) + 1):
            decided = cases.single & (rank <= level)
            for numbers in product(*map(range, widths[:level])):
                number = np.array([0, *numbers])[np.minimum(rank, level)]
                chosen = nth_options(cases.network, np.where(decided, number, usual))
                case = cases.of(chosen)[cases.first_path]
                own = decided & ~met[case]
                if own.any():
                    yield  # Here `build` looks at the clock.
                    self.built.append(Trial(problem, chosen, case, own))
                    met[case[own]] = True
        self._share_ceilings()

    def _share_ceilings(self) -> None:
        """An assembly's wait for a sub-part is at most the highest that any of the sub-part's cases gives."""
        cases = self.cases
        structure = cases.network.structure
        counts = np.bincount(structure.parent, minlength=len(cases.widths))
        first = offsets(counts[cases.part])
        within = ranges(np.zeros_like(counts), counts)
        highest = np.zeros((3, first[-1], len(cases.network.sites)))
        draws = cases.network.flow.draws
        site = cases.network.nodes.site[draws.assembly]
        places = [(first[trial.case[structure.parent]] + within)[draws.link] for trial in self.built]
        unseen = ~self.covered[structure.child] & self.covered[structure.parent]
        if unseen.any():  # No trial shows all the cases of these sub-parts.
            years = longest_waits(cases.network, cases.variants)[draws.sub_part]
            for trial, at in zip(self.built, places, strict=True):
                drawn = trial.network.flow.drawn * unseen[draws.link]
                highest[:, at, site] = drawn * years, (drawn > 0) * _UNKNOWN, (drawn > 0) * _UNKNOWN
        for _ in range(structure.height.max()):  # Each pass completes one more indenture.
            for trial, at in zip(self.built, places, strict=True):
                trial.ceilings = highest[:, at, site]
                highest[:, at, site] = trial.relaxed(trial.goal.objective).ceilings
        for trial, at in zip(self.built, places, strict=True):
            trial.ceilings = highest[:, at, site]

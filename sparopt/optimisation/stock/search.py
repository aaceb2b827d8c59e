"""What the steps of one search for stock share: the plan under search, and the incumbent."""

from functools import cached_property

from sparopt.arrays import Array, Floats, Ints
from sparopt.evaluation.evaluator import Evaluator
from sparopt.optimisation.core import tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Noise
from sparopt.optimisation.core.moves import Moves
from sparopt.optimisation.core.neighbourhood import Neighbourhood
from sparopt.optimisation.core.pricing import Pricer
from sparopt.optimisation.stock.subproblems.kinds import Subproblems
from sparopt.problem.goal import Goal
from sparopt.progress import phase


class Search:
    """The pricer holds the plan under search, which need not meet the targets. The incumbent's plan does."""

    def __init__(self, evaluator: Evaluator, goal: Goal, tolerance: float, clock: Clock) -> None:
        self.goal = goal
        self.seconds: dict[str, float] = {}
        with phase("preparing", self.seconds):
            self.pricer = Pricer(evaluator, goal.counts_fill)
            self.subproblems = Subproblems(self.pricer)
        self.incumbent = self.new_incumbent(tolerance, clock)
        self.is_rounded = False  # Whether the incumbent is about as good as it will get.
        self.last_priced: Floats | None = None  # The multipliers of the latest full pass.
        self.moves_wanted = tuning.NEAREST_MOVES + tuning.MOVES_PER_TARGET * len(goal.targets)
        self.moves_wanted += self.pricer.least.size // tuning.NODES_PER_MOVE

    def new_incumbent(
        self, tolerance: float, clock: Clock, sure_bound: float | None = None
    ) -> Incumbent[Ints]:
        """An incumbent with no plan yet. By default it knows that no objective or cost is negative."""
        goal = self.goal
        noise = Noise.of_stock(tuning.STOCK_NOISE, self.pricer.least.size, goal.minimises_cost)
        if sure_bound is None:
            sure_bound = max(-goal.offset, 0.0)
        return Incumbent(tolerance, clock, noise, goal.offset, sure_bound)

    @property
    def clock(self) -> Clock:
        return self.incumbent.clock

    @property
    def has_assemblies(self) -> bool:
        return len(self.pricer.layout.links) > 0

    @property
    def has_many_assemblies(self) -> bool:
        return self.has_assemblies and self.pricer.least.size > tuning.FEW_ASSEMBLED_PAIRS

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self.pricer)

    @cached_property
    def scan_effort(self) -> float:
        """The work of one call of `nearby`."""
        return self.neighbourhood.scan_effort(self.moves_wanted)

    def offer(self, or_equal: bool = False) -> bool:
        """Offer the pricer's plan to the incumbent, if it meets the targets. Returns whether it was kept."""
        measures = self.pricer.totals
        objective = float(self.goal.objective @ measures)
        return self.goal.met_by(measures) and self.incumbent.offer(self.pricer.stock, objective, or_equal)

    def full_pass(self, multipliers: Floats) -> Floats:
        """Price every family. Returns the plan's measures."""
        measures = self.subproblems.price(self.goal.weights(multipliers), self.clock)
        self.last_priced = multipliers
        self.offer()
        return measures

    def quick_pass(self, multipliers: Floats) -> Floats:
        """Price every family with the stock of suppliers and sub-parts held. Returns the plan's measures."""
        measures = self.pricer.adjust(self.goal.weights(multipliers))
        self.offer()
        return measures

    def nearby(self, multipliers: Floats, wanted: int | None = None) -> Moves:
        """The moves from the pricer's plan that lose least at these multipliers."""
        return self.neighbourhood.best(
            self.goal.weights(multipliers), wanted or self.moves_wanted, self.clock
        )

    def make(self, moves: Moves, chosen: Array) -> None:
        self.pricer.load(moves.applied(chosen, self.pricer.stock))

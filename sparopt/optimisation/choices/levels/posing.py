"""Poses the problem of the stock for any choice of repair options."""

from collections.abc import Mapping
from dataclasses import dataclass

from sparopt.arrays import Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.network.choices import with_choices
from sparopt.network.model import Network
from sparopt.optimisation.choices.lots.buyers import economic_lots
from sparopt.optimisation.choices.routes import evaluator_for
from sparopt.problem.annual import annual_goal, free_lots
from sparopt.problem.goal import Goal


@dataclass(frozen=True)
class LevelProblem:
    """What stays the same from one choice to the next. A choice gives each part the number of its option."""

    network: Network
    targets: Mapping[str, object]
    evaluator: str
    reallocate: bool

    def under(self, chosen: Ints) -> Network:
        network = with_choices(self.network, chosen)
        return network.with_free_lots(free_lots(network))

    def at_economic_lots(self, chosen: Ints) -> Network:
        network = self.under(chosen)
        return network.with_lots(economic_lots(network, AnnualCosts(network)))

    def posed(self, network: Network) -> tuple[Evaluator, Goal]:
        """Every choice has the same limits, as no option changes what is removed from the systems."""
        goal = annual_goal(network, AnnualCosts(network), self.targets)
        return evaluator_for(network, self.evaluator, self.reallocate, goal.tallies), goal

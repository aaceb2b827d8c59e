"""How a choice is made together with the stock.

A *choice* is something that a family decides beside its stock, and that changes its pipelines: an order
quantity, or where a part is repaired. At given multipliers each family can choose on its own. That both
proposes a choice and gives floors that hold for every choice. The stock is then solved for whole choices.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

from sparopt.evaluation.evaluator import Evaluator
from sparopt.literals import Method
from sparopt.network.model import Network
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.incumbent import Incumbent, Plan, Watcher
from sparopt.optimisation.core.solution import Solution
from sparopt.optimisation.stock.steps.balancing import Start
from sparopt.problem.goal import Goal
from sparopt.problem.refusals import check_fixed_downtime

Proposal = TypeVar("Proposal")


class ChoiceSearch(ABC, Generic[Plan, Proposal]):
    """The steps for one kind of choice. The incumbent's objective includes what the choice itself costs."""

    def __init__(self, network: Network, goal: Goal, method: Method, incumbent: Incumbent[Plan]) -> None:
        check_fixed_downtime(network, goal)
        self.network = network
        self.goal = goal
        self.method = method
        self.incumbent = incumbent
        self.seconds: dict[str, float] = {}

    @property
    def clock(self) -> Clock:
        return self.incumbent.clock

    def count_seconds(self, seconds: Mapping[str, float]) -> None:
        """Add the phases of a search for the stock of one choice to this search's own."""
        for name, spent in seconds.items():
            self.seconds[name] = self.seconds.get(name, 0.0) + spent

    @abstractmethod
    def propose(self, start: Start | None) -> Proposal:
        """Find multipliers at which the families' own best choices just meet the targets."""

    @abstractmethod
    def solve_proposed(self, proposal: Proposal) -> None:
        """Solve the stock for the proposed choice."""

    @abstractmethod
    def try_others(self, proposal: Proposal) -> None:
        """Solve the stock for other choices that the floors show to be promising, and raise the bound."""

    @abstractmethod
    def close(self) -> None:
        """Search in full what could still beat the best plan, if that is little enough."""

    @abstractmethod
    def solution(self) -> tuple[Evaluator, Solution]:
        """The best plan, and an evaluator of the network under its choice."""


def solve_with_choices(
    search: ChoiceSearch[Plan, Proposal], start: Start | None, watcher: Watcher
) -> tuple[Evaluator, Solution]:
    """The least cost a year over the choices and the stock together, with a bound over both."""
    search.incumbent.watcher = watcher
    proposal = search.propose(start)
    search.solve_proposed(proposal)
    search.try_others(proposal)
    search.close()
    return search.solution()

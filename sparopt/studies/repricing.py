"""About what a change to the model would save, from the plan's multipliers and without another solve."""

from functools import cached_property

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.evaluation.annual import AnnualCosts
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.last_buys import run_out_limit
from sparopt.network.choices import with_choices
from sparopt.network.model import Network
from sparopt.network.sourcing import with_sourcing
from sparopt.optimisation.choices.repricing import Priced, repriced
from sparopt.optimisation.core.anytime import Clock
from sparopt.problem.annual import annual_goal, free_lots, searched_lots
from sparopt.problem.goal import Goal
from sparopt.problem.targets import read_goal
from sparopt.progress import raise_if_stopped, stop_event
from sparopt.results.plan import Plan
from sparopt.studies.planning import Task, holding_back_changes

_SETTLING_PASSES = 4


class Repricer:
    """Prices variants of a task's network at the multipliers of its plan.

    A variant must have the same nodes and targets. It keeps the plan's repair options, and free order
    quantities are chosen again. Pricing raises Stopped once the run is stopped.
    """

    def __init__(self, plan: Plan, task: Task) -> None:
        assert plan.solution is not None
        self._plan = plan
        self._task = task
        self.multipliers: Floats = plan.solution.multipliers

    @cached_property
    def base(self) -> Priced:
        """The unchanged network. It is searched until it settles, so that no change gives no saving."""
        network = self.under_choices(self._task.network)
        priced = self._priced(network, self._plan.stock, self._plan.network.lots, self.multipliers)
        if not network.structure.height.any() and not network.ordering.buys.any():
            return priced
        for _ in range(_SETTLING_PASSES):
            before = priced
            priced = self._priced(network, before.stock, before.lots, self.multipliers)
            if np.array_equal(priced.stock, before.stock) and np.array_equal(priced.lots, before.lots):
                break
        return priced

    @property
    def graininess(self) -> float:
        """What the plan loses by holding whole units. An estimate may be out by about this much."""
        return max(self._plan.minimised - self.base.lagrangian, 0.0)

    def under_choices(self, network: Network) -> Network:
        """A variant under the plan's repair options and ways of supply, as `priced` takes it."""
        routes = self._plan.network.nodes.routes
        if routes.decided.any():
            network = with_sourcing(network, routes.decided, routes.direct)
        options = self._plan.network.options
        return with_choices(network, options.chosen) if options.weighed else network

    def priced(
        self, network: Network, parts: Bools | None = None, multipliers: Floats | None = None
    ) -> Priced:
        """Price a variant. If only some `parts` have changed, the work is limited to what they affect."""
        base = self.base
        prices = self.multipliers if multipliers is None else multipliers
        return self._priced(network, base.stock, base.lots, prices, parts, base.measures)

    def saving(self, network: Network, parts: Bools | None = None) -> float:
        """About how much lower the objective would be in a variant, in which only these `parts` differ."""
        return self.base.lagrangian - self.priced(self.under_choices(network), parts).lagrangian

    def _goal(self, network: Network) -> Goal:
        targets = self._task.question.targets.given
        if self._plan.objective == "annual":
            goal = annual_goal(network, AnnualCosts(network), targets)
        else:
            goal = read_goal(network, targets)
        return holding_back_changes(goal, self._task)

    def _priced(
        self,
        network: Network,
        stock: Ints,
        lots: Ints,
        multipliers: Floats,
        parts: Bools | None = None,
        unchanged: Floats | None = None,
    ) -> Priced:
        raise_if_stopped()
        plan = self._plan
        if plan.objective == "annual":
            network = network.with_lots(np.where(searched_lots(network), lots, network.lots))
            free = free_lots(network)
            network = network.with_free_lots(free).with_lots(np.where(free, lots, network.lots))
        limit = run_out_limit(network, self._task.question)
        if limit:
            network = limit.network_over(limit.floors(like=plan.stock))
        goal = self._goal(network)
        name = "vari-metric" if plan.evaluator_name == "exact" else plan.evaluator_name
        evaluator = Evaluator(network, name, plan.evaluator.reallocate, goal.tallies)
        priced = repriced(evaluator, goal, multipliers, stock, Clock(stop=stop_event()), parts, unchanged)
        raise_if_stopped()
        return priced

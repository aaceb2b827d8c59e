"""The MILP to which an analyst adds constraints of their own."""

from pathlib import Path

import numpy as np

from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.last_buys import over_risk_floors
from sparopt.inputs.models import as_asked
from sparopt.inputs.networks import planning_network, with_stock_as_asked
from sparopt.inputs.question import Question
from sparopt.model import Model
from sparopt.network.widening import at_every_site
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.stock.formulation import OpenFormulation
from sparopt.problem.targets import read_goal
from sparopt.results.plan import Plan
from sparopt.studies.blocking_overrides import naming_overrides_of
from sparopt.studies.planning import Task, verified
from sparopt.tables.files.writing import check_output, replacing


class FormulationStudy:
    """The MILP for a question, over about this many candidate plans of single families."""

    def __init__(self, model: Model, question: Question, candidates: int) -> None:
        model = as_asked(model, question)
        network = planning_network(model, question, ["targets"], compares=True)
        network = at_every_site(network, np.ones(len(network.parts), bool))  # A constraint may name any pair.
        network, background = with_stock_as_asked(model, network, question)
        network = over_risk_floors(network, question, "the bound holds")
        goal = read_goal(network, question.targets.given)
        self._task = Task(network, question, background)
        self._evaluator = Evaluator(
            network, question.search.evaluator, question.costs.reallocate, goal.tallies
        )
        with naming_overrides_of(self._task):
            self._formulation = OpenFormulation(self._evaluator, goal, candidates)
        self.milp = self._formulation.model

    def solve(self, clock: Clock) -> Plan:
        return verified(self._evaluator, self._formulation.solve(clock), self._task)

    def write(self, path: Path) -> None:
        check_output(path, self._task.background.files, (".mps", ".lp"))
        import pyomo.environ  # noqa: F401  Registers the writers.

        labels = {"symbolic_solver_labels": True}
        with replacing(path) as scratch:
            if scratch.suffix == ".lp":
                self.milp.write(str(scratch), "cpxlp", io_options=labels)
            else:
                options = labels | {"skip_objective_sense": True}
                self.milp.write(str(scratch), "mps", io_options=options, int_marker=True)

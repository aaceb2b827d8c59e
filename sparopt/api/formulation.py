"""The Pyomo formulation, for an analyst's own constraints."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np

from sparopt.api.models import as_model
from sparopt.api.outcome import PathName
from sparopt.evaluation.evaluator import Evaluator
from sparopt.inputs.unused import planning_network
from sparopt.model import Model, files_of
from sparopt.network.widening import at_every_site
from sparopt.optimisation.stock.formulation import OpenFormulation
from sparopt.problem.targets import read_goal
from sparopt.results.plan import Result
from sparopt.studies.planning import Number, Targets, clock_for, option, verified
from sparopt.tables.files.sources import Source
from sparopt.tables.files.writing import check_output, replacing
from sparopt.tables.schema import Kind


class Formulation:
    """A MILP that picks among candidate plans near the best.

    `model` is a Pyomo model, and `model.stock[part, site]` the stock as a linear expression.
    """

    def __init__(self, inner: OpenFormulation, evaluator: Evaluator, source: Model, targets: Targets) -> None:
        self._inner, self._evaluator, self._source, self._targets = inner, evaluator, source, targets
        self.model: Any = inner.model

    def solve(self, *, time_limit: Number | None = None) -> Result:
        """The best plan under the targets and added constraints. Linear ones get new candidates."""
        solution = self._inner.solve(clock_for(time_limit))
        return verified(self._evaluator, solution, self._source, self._targets)

    def write(self, path: PathName) -> None:
        """Write the MILP as an .mps or .lp file. Each binary variable is one change to a base plan."""
        check_output(Path(path), files_of(self._source), (".mps", ".lp"))
        import pyomo.environ  # noqa: F401  Registers the writers.

        labels = {"symbolic_solver_labels": True}
        with replacing(Path(path)) as scratch:
            if scratch.suffix == ".lp":
                self.model.write(str(scratch), "cpxlp", io_options=labels)
            else:
                options = labels | {"skip_objective_sense": True}
                self.model.write(str(scratch), "mps", io_options=options, int_marker=True)


def formulate(
    model: Model | Source,
    *,
    evaluator: str = "vari-metric",
    reallocate: bool = False,
    history: bool = True,
    period: int | str | None = None,
    trend: bool | None = None,
    cannibalise: bool | None = None,
    queues: bool | None = None,
    candidates: int = 2000,
    **targets: Unpack[Targets],
) -> Formulation:
    """The MILP for these targets, over about this many candidate plans of single families."""
    model = as_model(model, cannibalise, queues)
    used = ["targets", "moving"] if reallocate else ["targets"]
    network = planning_network(model, evaluator, history, period, trend, *used, compares=True)
    network = at_every_site(network, np.ones(len(network.parts), bool))  # A constraint may name any pair.
    goal = read_goal(network, targets)
    engine = Evaluator(network, evaluator, reallocate, goal.tallies)
    return Formulation(
        OpenFormulation(engine, goal, int(option("candidates", candidates, Kind.COUNT))),
        engine,
        model,
        targets,
    )

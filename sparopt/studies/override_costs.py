"""What lifting each override alone would save."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from sparopt.arrays import Floats
from sparopt.inputs.networks import as_evaluated
from sparopt.network.lifting import lifted
from sparopt.progress import Stopped
from sparopt.results.overrides import overrides_table
from sparopt.results.plan import Plan
from sparopt.studies.alternatives import solved_again
from sparopt.studies.planning import Task


def override_costs(plan: Plan, task: Task) -> Floats:
    """Return the saving of each row in force, in the objective's terms. It is NaN where no plan is found."""
    costs = np.full(len(task.network.tables["overrides"]), np.nan)
    for row in range(len(costs)):
        network = as_evaluated(lifted(task.network, np.array([row])), plan.evaluator_name)
        freed = solved_again(replace(task, network=network))
        if freed:
            costs[row] = plan.minimised - freed.minimised
    return costs


def priced_overrides(plan: Plan, task: Task | None) -> pd.DataFrame:
    """Return the rows in force. Their costs are blank for a plan that was given, and after a stop."""
    costs = np.full(len(plan.network.tables["overrides"]), np.nan)
    if task and len(costs):
        with suppress(Stopped):
            costs = override_costs(plan, task)
    return overrides_table(plan.network, costs)

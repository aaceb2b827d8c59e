"""A goal that holds back the changes from a previous plan."""

from dataclasses import replace

import numpy as np

from sparopt.evaluation.tallies import Tally
from sparopt.network.previous import Previous
from sparopt.problem.goal import Goal, Target


def with_changes(goal: Goal, previous: Previous, change_cost: float, max_changes: int | None) -> Goal:
    """The goal with the number of changes as one more measure, which has a cost, a limit or both."""
    measure = len(goal.objective)
    targets = list(goal.targets)
    if max_changes is not None:
        # The offset keeps a ratio of the count to its limit finite where either is 0.
        targets.append(Target("max_changes", max_changes, (measure,), max_changes, 1.0, offset=1.0))
    wider = Goal.of(targets, np.append(goal.objective, change_cost))
    return replace(
        goal,
        targets=wider.targets,
        objective=wider.objective,
        rows=wider.rows,
        limits=wider.limits,
        tallies=(*goal.tallies, Tally.of_changes(previous)),
    )

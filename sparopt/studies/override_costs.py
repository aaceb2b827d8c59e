"""What lifting each override alone would save.

Every row is priced at the plan's multipliers. Then some are solved in full: as many as is cheap, and the few
whose saving is so large that the multipliers themselves would move.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import noted
from sparopt.inputs.networks import as_evaluated
from sparopt.network.lifting import families_of_rows, independent_rows, lifted
from sparopt.network.model import Network
from sparopt.optimisation.core import tuning
from sparopt.problem.annual import free_lots, searched_lots
from sparopt.progress import Stopped, say
from sparopt.results.overrides import overrides_table
from sparopt.results.plan import Plan
from sparopt.studies.alternatives import proof_finds_nothing, solved_again
from sparopt.studies.planning import Task
from sparopt.studies.repricing import Repricer

_STOPPED = noted("stopped-before-overrides", "the run was stopped before it had priced the overrides")
_ROUNDING = 1e-9  # Of the objective.


def _without(plan: Plan, task: Task, rows: Ints) -> Network:
    return as_evaluated(lifted(task.network, rows), plan.evaluator_name)


def _barred(plan: Plan, freed: Network) -> Bools:
    """Return the nodes at which the other tables would not allow the plan, once some rows are lifted."""
    stock = plan.stock
    lots = plan.network.lots
    least = freed.least if plan.evaluator.reallocate else np.maximum(freed.least, freed.kept)
    is_chosen = (free_lots(freed) | searched_lots(freed)) & (plan.objective == "annual")
    may_be_chosen = is_chosen & (lots >= freed.ordering.least) & (lots % freed.ordering.multiple == 0)
    return np.asarray((stock < least) | (stock > freed.highest) | ~(may_be_chosen | (lots == freed.lots)))


def _estimates(plan: Plan, task: Task) -> tuple[Floats, Bools]:
    """Return each row's saving at the plan's multipliers, and whether the plan is allowed without the row."""
    network = task.network
    blocks = network.structure.blocks
    family = families_of_rows(network)
    savings = np.zeros(len(family))
    allowed = np.zeros(len(family), bool)
    repricer = Repricer(plan, task)
    for rows in independent_rows(network, np.arange(len(family))):
        freed = repricer.under_choices(_without(plan, task, rows))
        priced = repricer.priced(freed, np.isin(blocks.family, family[rows]))
        by_family = np.bincount(blocks.family_of_block, repricer.base.values - priced.values)
        savings[rows] = by_family[family[rows]]
        barred = network.nodes.any_by_part(_barred(plan, freed))
        allowed[rows] = ~np.isin(family[rows], blocks.family[barred])
    return savings, allowed


def _worth_solving(plan: Plan, savings: Floats) -> Ints:
    """Return the rows to solve in full. It goes by the model's size, so that every run gives the same."""
    network = plan.network
    is_slow = network.structure.height.any() or plan.evaluator_name == "exact" or network.options.weighed
    effort = len(network.nodes) * (tuning.OVERRIDE_SLOW_NODE if is_slow else 1)
    cheap = tuning.OVERRIDE_SOLVES.at(effort)
    largest = np.argsort(-np.abs(savings), kind="stable")
    needed = np.count_nonzero(np.abs(savings) > tuning.OVERRIDE_LARGE_SHARE * plan.minimised)
    return largest[: max(cheap, min(needed, tuning.OVERRIDE_LARGE_SOLVES))]


def _solved_saving(plan: Plan, task: Task, row: int) -> float | None:
    freed = replace(task, network=_without(plan, task, np.array([row])), plan_only=proof_finds_nothing(plan))
    best = solved_again(freed, None if plan.evaluator_name == "exact" else plan)
    return None if best is None else plan.minimised - best.minimised


def _savings(plan: Plan, task: Task) -> Floats:
    """Return each row's saving in the objective's terms. It is NaN if no plan is found without the row."""
    say("pricing the overrides")
    savings, allowed = _estimates(plan, task)
    for row in _worth_solving(plan, savings).tolist():
        saving = _solved_saving(plan, task, row)
        if saving is not None:
            savings[row] = saving
        elif not allowed[row]:
            savings[row] = np.nan
    savings = np.clip(savings, np.where(allowed, 0.0, -np.inf), plan.minimised)
    return np.where(np.abs(savings) <= _ROUNDING * plan.minimised, 0.0, savings)


class OverrideCosts:
    """The overrides in force, priced when first needed. A plan that was given has no `task`, and no costs."""

    def __init__(self, plan: Plan, task: Task | None) -> None:
        self._plan = plan
        self._task = task

    @cached_property
    def _costs(self) -> Floats | float | None:
        """None if the run was stopped first."""
        if self._task is None or self._task.network.overrides is None:
            return np.nan
        try:
            return _savings(self._plan, self._task)
        except Stopped:
            return None

    @cached_property
    def table(self) -> pd.DataFrame:
        return overrides_table(self._plan.network, np.nan if self._costs is None else self._costs)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (_STOPPED,) if self._costs is None else ()

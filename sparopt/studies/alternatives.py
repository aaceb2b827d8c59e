"""The same question again: as if nothing were owned, or as if owned units could move."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Ints, divide
from sparopt.errors import SparoptError, Weight, count, noted, some
from sparopt.formatting import text
from sparopt.network.model import Network
from sparopt.optimisation.core import anytime, tuning
from sparopt.progress import Stopped, raise_if_stopped, say
from sparopt.results.erp_upload import erp_upload, upload_rows, uploaded_levels
from sparopt.results.plan import Background, Plan
from sparopt.studies.planning import Task, optimised

_NO_PLAN_FROM_SCRATCH = noted(
    "no-plan-from-scratch",
    "no plan from scratch was found, so nothing that this plan holds is called surplus, "
    "and the ERP upload has this plan's levels, which what is owned may have raised",
)
_STOPPED_FROM_SCRATCH = noted(
    "stopped-before-surplus",
    "the run was stopped before it had a plan from scratch, so nothing that this plan holds is called "
    "surplus, and the ERP upload has this plan's levels, which what is owned may have raised",
)
_STOPPED_MOVES = noted(
    "stopped-before-moves", "the run was stopped before it had tried whether moving owned units would pay"
)


@dataclass(frozen=True)
class Saving:
    """What letting owned units move between sites would save.

    Attributes:
        amount: The saving in the objective's terms: money, money a year, or backorders.
        share: That amount as a share of the plan's objective.
        gap: The gap of the plan that moves units.
    """

    amount: float
    share: float
    gap: float = 0.0


@dataclass(frozen=True)
class Scratch:
    """All that is kept of the best plan from scratch. Its evaluator is let go, as that is large."""

    network: Network  # With that plan's order quantities and repair options.
    stock: Ints
    total_cost: float


def solved_again(task: Task, start: Plan | None = None) -> Plan | None:
    """The best plan for a side question, in a share of the time limit. None if no plan is found.

    Raises Stopped if the run is stopped, as a plan from half a search would mislead.
    """
    raise_if_stopped()
    clock = task.question.search.clock(anytime.ALTERNATIVE.of_left)
    try:
        plan = optimised(replace(task, background=Background()), clock, start)
    except SparoptError:
        plan = None
    raise_if_stopped()
    return plan


def _holding_of_unplanned(plan: Plan) -> float:
    """What an annual plan saves by leaving owned units out, which is no saving by moves."""
    if plan.objective != "annual":
        return 0.0
    network = plan.network
    left_out = np.maximum(network.nodes.sum_by_part(network.on_hand - plan.stock), 0)
    # The units that are left out are taken to come from each site in proportion to what it owns.
    nodes = network.nodes
    owned_rates = nodes.sum_by_part(network.cost_at_nodes("holding_rate") * network.on_hand)
    rates = divide(owned_rates, nodes.sum_by_part(network.on_hand))
    return float(left_out @ (rates * network.terms.mean_price))


def _beyond_mean_prices(plan: Plan) -> float:
    """What a plan with moves really pays for its purchases, beyond the mean prices that it counted."""
    if plan.objective != "cost":
        return 0.0
    return float(plan.changes.bought @ (plan.network.price - plan.changes.price))


def _owned_value(network: Network) -> float:
    return float(network.on_hand @ network.price)


def proof_finds_nothing(plan: Plan) -> bool:
    """Whether a search like this plan's can do without its slow bound, if only its stock is wanted.

    A bound also guides the listing of plans and the choice of lots, and ends the search once it is near.
    None of that happens for the purchase of many assemblies whose gap stays open.
    """
    network = plan.network
    has_many_assemblies = network.structure.height.any() and network.on_hand.size > tuning.THOROUGH_PAIRS
    return bool(has_many_assemblies and plan.objective != "annual" and plan.status == "feasible")


def _too_large_to_move(network: Network) -> bool:
    return len(network.terms.table) > tuning.SAVING_SUPPLY_ROWS


def _with_wider_limits(task: Task) -> Iterator[Task]:
    """Yield the task, and then the same with ever more changes allowed.

    Owned stock may let a plan meet the targets with fewer changes than the levels to keep can.
    """
    churn = task.question.churn
    yield task
    while churn.max_changes is not None and churn.max_changes < len(task.network.nodes):
        churn = replace(churn, max_changes=2 * churn.max_changes + 1)
        yield replace(task, question=replace(task.question, churn=churn))


class FurtherSolves:
    """What only another solve can say about a plan. Each solve is made when it is first needed, and once.

    There is nothing to solve if nothing is owned, or if the plan was given and so has no `task`.
    """

    def __init__(self, plan: Plan, task: Task | None) -> None:
        self._plan = plan
        self._task = task if task and task.network.on_hand.any() else None
        self._asked = task
        self._stopped: list[str] = []  # A warning for each solve that a stop ended.

    def _solved(self, task: Task, if_stopped: str) -> Plan | None:
        try:
            return solved_again(task)
        except Stopped:
            self._stopped.append(if_stopped)
            return None

    @cached_property
    def _task_from_scratch(self) -> Task | None:
        """Its changes count from the previous upload. It is None where the plan itself is the answer."""
        task = self._asked
        if task is None:
            return None
        approved = self._plan.background.approved
        previous = task.previous
        counts_from_the_plan = True
        if approved and task.question.churn.is_held_back:
            previous = approved.uploaded
            of_the_plan = uploaded_levels(task.network.with_lots(approved.levels.lots), approved.levels.stock)
            counts_from_the_plan = not previous.changed(of_the_plan.stock, of_the_plan.lots).any()
        if counts_from_the_plan and not task.network.on_hand.any():
            return None
        question = task.question
        budget = task.wanted.get("budget")
        if budget is not None:  # What is owned would have to be bought too.
            question = question.with_targets({"budget": budget + _owned_value(task.network)})
        plan_only = proof_finds_nothing(self._plan)
        return Task(task.network.unowned(), question, plan_only=plan_only, previous=previous)

    @cached_property
    def from_scratch(self) -> Scratch | None:
        """The best plan if nothing were owned."""
        if self._task_from_scratch is None:
            return None
        say("planning from scratch, to find the surplus")
        plan = None
        for task in _with_wider_limits(self._task_from_scratch):
            plan = self._solved(task, _STOPPED_FROM_SCRATCH)
            if plan or _STOPPED_FROM_SCRATCH in self._stopped:
                break
        return Scratch(plan.network, plan.stock, plan.cost.total) if plan else None

    def _has_little_to_move(self, task: Task, noise: float) -> bool:
        """Whether the plan from scratch shows that the owned units are about where they are wanted."""
        if self._plan.objective != "cost" or self.from_scratch is None:
            return False
        # Held to the previous upload, the plan from scratch may be dear, so its cost alone does not show it.
        if task.question.churn.is_held_back and self.surplus["value"].sum() > noise:
            return False
        least_to_buy = self.from_scratch.total_cost - _owned_value(task.network)  # If every unit found a use.
        return self._plan.cost.total - least_to_buy <= noise

    @cached_property
    def saving_by_moves(self) -> Saving | None:
        """None also where the saving is so small that a longer search might have found it without moves."""
        task = self._task
        before = self._plan.minimised
        if task is None or task.question.costs.reallocate or before <= 0:
            return None
        network = task.network
        if len(network.sites) == 1 or _too_large_to_move(network):
            return None
        question = task.question
        noise = before * min(max(question.search.gap, self._plan.gap or 0.0, 1e-6), tuning.SURE_SAVING)
        if self._has_little_to_move(task, noise):
            return None
        if network.on_hand.size > tuning.SMALL_MODEL_PAIRS:
            question = question.with_gap_of_at_least(tuning.SAVING_GAP)
        say("trying whether moving owned units would pay")
        question = replace(question, costs=replace(question.costs, reallocate=True))
        moved = self._solved(Task(network, question, previous=task.previous), _STOPPED_MOVES)
        if moved is None or not len(moved.moves):
            return None
        left_out = _holding_of_unplanned(moved) - _holding_of_unplanned(self._plan)
        amount = before - moved.minimised - left_out - _beyond_mean_prices(moved)
        return Saving(amount, amount / before, moved.gap or 0.0) if amount > noise else None

    @property
    def levels_to_keep(self) -> tuple[Network, Ints]:
        """The levels of the plan from scratch, which no surplus raises. Without one, the plan's own."""
        best = self.from_scratch or self._plan
        return replace(best.network, on_hand=self._plan.owned.stock), best.stock

    @cached_property
    def actions(self) -> pd.DataFrame:
        """What to buy and to move, and what is surplus."""
        best = self.from_scratch or self._plan
        return self._plan.changes.actions(best.stock)

    @property
    def surplus(self) -> pd.DataFrame:
        return self.actions[self.actions["action"] == "surplus"].drop(columns="action")

    @cached_property
    def upload_changes(self) -> Bools:
        """The nodes at which the upload differs from the previous plan's."""
        approved = self._plan.background.approved
        if approved is None:
            return np.zeros(len(self._plan.stock), bool)
        levels = uploaded_levels(*self.levels_to_keep)
        return approved.uploaded.changed(levels.stock, levels.lots)

    @cached_property
    def erp_upload(self) -> pd.DataFrame:
        return erp_upload(*self.levels_to_keep, upload_rows(*self.levels_to_keep) | self.upload_changes)

    @cached_property
    def changed_upload(self) -> pd.DataFrame:
        return erp_upload(*self.levels_to_keep, self.upload_changes)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The warnings that come of the further solves."""
        if self._task_from_scratch is None:
            return ()
        warnings = self._on_moves()
        if self.from_scratch is None and _STOPPED_FROM_SCRATCH not in self._stopped:
            warnings.append(_NO_PLAN_FROM_SCRATCH)
        elif self._plan.objective == "annual":
            warnings += self.levels_to_run_down()
        return (*warnings, *self._on_the_limit(self._task_from_scratch), *self._stopped)

    def _on_the_limit(self, task: Task) -> list[str]:
        limit = task.question.churn.max_changes
        rows = 0 if limit is None else int(self.upload_changes.sum())
        if limit is None or rows <= limit:
            return []
        words = (
            f"the ERP upload changes {count(rows, 'row')}, though --max-changes is {limit:,}: with so few, "
            "no levels were found that meet the targets once the surplus is used up"
        )
        return [noted("upload-over-the-limit", words, Weight.CHANGES_ANSWER, rows=rows, limit=limit)]

    def not_tried(self) -> list[str]:
        """A warning if the solve with moves will not be made. This takes no solve itself."""
        task = self._task
        if task is None or task.question.costs.reallocate or not _too_large_to_move(task.network):
            return []
        words = "moving owned units between sites was not tried for so large a model; --reallocate tries it"
        return [noted("moves-not-tried", words, Weight.MINOR, rows=len(task.network.terms.table))]

    def levels_to_run_down(self) -> list[str]:
        """A warning about reordered parts whose level is only so high because that much is owned."""
        if self.from_scratch is None:
            return []
        network, stock = self._plan.network, self._plan.stock
        kept = network.ordering.buys & (stock == network.on_hand) & (stock > self.from_scratch.stock)
        if not kept.any():
            return []
        names = network.parts["part"][network.nodes.any_by_part(kept)].tolist()
        words = (
            f"the levels of {some(names)} are as high as what is owned, and an ERP system would reorder up "
            "to them; the ERP upload and --from-scratch give the levels to run down to"
        )
        return [noted("levels-to-run-down", words, Weight.CHANGES_ANSWER, parts=names)]

    def _on_moves(self) -> list[str]:
        plan = self._plan
        saving = self.saving_by_moves
        if saving is None:
            return []
        amount = text.money(saving.amount, plan.currency)
        if plan.objective == "annual":
            amount += " a year"
        elif plan.objective == "backorders":
            amount = f"{text.number(saving.amount)} backorders"
        share = f"{saving.share:.0%}" if saving.share >= 0.095 else f"{100 * saving.share:.2g}%"
        words = f"--reallocate would save {amount} ({share}), by moving owned units between sites"
        if self._task and self._task.question.churn.change_cost:
            words += ", counting the cost of changes"
        if not plan.network.states_cost("move_cost"):
            words += "; --move-cost prices the moves"
        return [noted("moves-would-save", words, amount=saving.amount, share=saving.share)]

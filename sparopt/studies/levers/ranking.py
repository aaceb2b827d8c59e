"""Ranks the levers. All are estimated, and those whose estimates are in doubt are then solved in full."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats, Ints
from sparopt.errors import Weight, by_weight, count, noted
from sparopt.inputs.plans import PlanSource
from sparopt.inputs.previous import PreviousSource
from sparopt.inputs.question import Question
from sparopt.model import Model
from sparopt.optimisation.core.tuning import Repeats
from sparopt.progress import Stopped, say
from sparopt.results.differences import Difference
from sparopt.results.plan import Plan
from sparopt.studies.alternatives import solved_again
from sparopt.studies.levers.cuts import Cutter, Lever
from sparopt.studies.levers.estimates import Estimate, Estimator
from sparopt.studies.plan_study import study_best_plan
from sparopt.studies.planning import Task
from sparopt.studies.repricing import Repricer

TOP = 10  # So many of the largest savings are checked.
_ACCURACY = 0.08  # The share of a saving by which its estimate may be in doubt.
_SCREENING_DOUBT = 1.0  # A screened lever may save this share more than it seems to.
_ROUNDING = 1e-10  # A saving of under this share of the objective is none.
# By the number of nodes: the most levers that get a pass of their own, and the most that are solved.
_OWN_PASSES = Repeats(3e5, 30, 300)
_SOLVES = Repeats(3e4, 3, 100)

_OF_ASSURANCE = noted(
    "levers-at-raised-targets",
    "the savings are for the mean targets as --assurance raised them, and not afresh for each lever",
)


@dataclass(frozen=True, eq=False)
class LeverStudy:
    """The levers in order, with the largest saving first."""

    plan: Plan
    by: float
    cutter: Cutter
    levers: Sequence[Lever]
    savings: Floats
    solved: Bools
    warnings: tuple[str, ...]

    def changes(self, row: int) -> list[dict[str, Any]]:
        return self.cutter.changes(self.levers[row])

    @cached_property
    def table(self) -> pd.DataFrame:
        network = self.plan.network
        number = np.array([lever.number for lever in self.levers], np.int64)
        of_site = np.array([lever.is_of_site for lever in self.levers], bool)

        def column(names: Any, applies: Bools) -> "pd.Series[Any]":
            return pd.Series(np.where(applies, names[number * applies], None), dtype=object)

        return pd.DataFrame(
            {
                "part": column(network.parts["part"], ~of_site),
                "name": column(network.parts["name"], ~of_site),
                "site": column(network.sites.names, of_site),
                "input": [lever.input.value for lever in self.levers],
                "saving": self.savings,
                "basis": np.where(self.solved, "solved", "estimated"),
            }
        )


class Ranking:
    """What is known so far of each lever's saving. It is NaN until the lever has been estimated."""

    def __init__(self, plan: Plan, task: Task, by: float) -> None:
        self._plan = plan
        self._task = task
        self._by = by
        self._cutter = Cutter(task.network, by, task.question.search.evaluator)
        self._repricer = Repricer(plan, task)
        self._estimator = Estimator(plan, self._repricer, self._cutter)
        self._levers = self._cutter.levers()
        self._place = {lever: place for place, lever in enumerate(self._levers)}
        size = len(self._levers)
        self._savings = np.full(size, np.nan)
        self._overstated = np.zeros(size)
        self._screened = np.zeros(size, bool)
        self._solved = np.zeros(size, bool)
        self._tried = np.zeros(size, bool)  # Solved, or the solve found no plan.

    def _record(self, lever: Lever, estimate: Estimate) -> None:
        place = self._place[lever]
        self._savings[place] = estimate.saving
        self._overstated[place] = estimate.overstated
        self._screened[place] = estimate.is_screened

    def estimate(self) -> None:
        passes = self._estimator.passes(self._levers)
        for done, levers in enumerate(passes):
            say(f"pricing the levers, pass {done + 1} of {len(passes)}")
            for lever, estimate in zip(levers, self._estimator.together(levers), strict=True):
                self._record(lever, estimate)

    def _last_of_top(self) -> float:
        """The saving that a lever must pass to be among the top."""
        return float(np.sort(self._savings)[-TOP]) if len(self._savings) > TOP else -np.inf

    def sharpen(self) -> None:
        """Give a pass of its own to each screened lever that may be among the top."""
        for _ in range(_OWN_PASSES.at(len(self._plan.stock))):
            hoped = np.where(self._screened, self._savings * (1 + _SCREENING_DOUBT), -np.inf)
            if not self._screened.any() or hoped.max() < self._last_of_top():
                return
            say("pricing the largest levers one by one")
            lever = self._levers[int(hoped.argmax())]
            self._record(lever, self._estimator.alone(lever))

    @cached_property
    def _unproved(self) -> float:
        """The part of the objective that a solve may leave unproved. It knows no saving more finely."""
        return max(self._plan.gap or 0.0, self._task.question.search.gap) * self._plan.minimised

    def _doubtful(self) -> Ints:
        """The levers that may be among the top and whose estimates may be too far out, likeliest first."""
        graininess = self._repricer.graininess
        if self._plan.evaluator_name == "exact":  # The estimates then come from another evaluator.
            graininess = np.inf
        doubt = graininess + self._overstated
        allowed = _ACCURACY * np.abs(self._savings)
        if graininess <= self._unproved * (1 + 1e-6):
            allowed = np.maximum(allowed, self._unproved) + graininess
        in_doubt = ~self._solved & (doubt > allowed)
        last = self._last_of_top()
        among_top = self._savings >= last
        may_join = self._savings + graininess > last + max(_ACCURACY * last, self._unproved)
        places = np.flatnonzero(in_doubt & (among_top | may_join))
        return places[np.argsort(-self._savings[places], kind="stable")]

    def solve_the_doubtful(self) -> None:
        clock = self._task.question.search.clock()
        for done in range(_SOLVES.at(len(self._plan.stock))):
            doubtful = self._doubtful()
            untried = doubtful[~self._tried[doubtful]]
            if not len(untried) or clock.expired:
                return
            say(f"solving for lever {done + 1}, with up to {len(untried) - 1:,} more to follow")
            self._solve(int(untried[0]))

    def _solve(self, place: int) -> None:
        plan = self._plan
        task = replace(self._task, network=self._cutter.cut([self._levers[place]]))
        other = solved_again(task, None if plan.evaluator_name == "exact" else plan)
        self._tried[place] = True
        if other is None:
            return
        saving = -Difference.between(plan.minimised, plan.gap, other.minimised, other.gap)
        self._savings[place] = saving.value if saving.value > 0 or saving.is_clear else 0.0
        self._solved[place] = True

    def _without_noise(self) -> Floats:
        """The savings, with 0 for an estimate whose sign is not known."""
        savings = self._savings
        if np.isnan(savings).all():
            return savings
        rounding = _ROUNDING * self._plan.minimised
        is_noise = (
            ~self._solved
            & (savings < rounding)
            & (savings > -self._repricer.graininess - self._unproved - rounding)
        )
        return np.where(is_noise, 0.0, savings)

    def _warnings(self, was_stopped: bool) -> list[str]:
        if was_stopped:
            missing = int(np.isnan(self._savings).sum())
            text = "the run was stopped, so the largest savings were not checked"
            if missing:
                text = (
                    f"the run was stopped, so {missing:,} of {count(len(self._levers), 'lever')} are missing"
                )
            return [noted("levers-stopped", text, Weight.FIRST, missing=missing)]
        if not self._levers:
            return []
        unchecked = int((self._savings[self._doubtful()] >= self._last_of_top()).sum())
        if not unchecked:
            return []
        text = (
            f"the estimates of {unchecked} of the largest savings may be more than 10% out, and were not "
            "solved in full; a batch of their scenarios solves them"
        )
        return [noted("levers-in-doubt", text, Weight.CHANGES_ANSWER, levers=unchecked)]

    def study(self, warnings: Sequence[str] = (), was_stopped: bool = False) -> LeverStudy:
        """The levers that have a saving by now."""
        savings = self._without_noise()
        known = np.flatnonzero(~np.isnan(savings))
        order = known[np.argsort(-savings[known], kind="stable")]
        return LeverStudy(
            self._plan,
            self._by,
            self._cutter,
            [self._levers[place] for place in order],
            savings[order],
            self._solved[order],
            by_weight([*warnings, *self._warnings(was_stopped)]),
        )


def study_levers(
    model: Model, question: Question, by: float, start: PlanSource = None, previous: PreviousSource = None
) -> LeverStudy:
    """Solve the model as it is, and rank its levers. A stop keeps the savings that are known by then."""
    solved = study_best_plan(model, question, start, previous)
    assert solved.task is not None
    warnings = list(solved.warnings_on_figures)
    if solved.assured:
        warnings.append(_OF_ASSURANCE)
    ranking = Ranking(solved.plan, solved.task, by)
    with suppress(Stopped):
        ranking.estimate()
        ranking.sharpen()
        ranking.solve_the_doubtful()
        return ranking.study(warnings)
    return ranking.study(warnings, was_stopped=True)

"""Ranks the levers. All are estimated, and those whose estimates are in doubt are then solved in full."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sparopt.arrays import Bools, Floats
from sparopt.errors import Weight, by_weight, count, noted
from sparopt.optimisation.core.tuning import SMALL_MODEL_PAIRS, Repeats
from sparopt.progress import say
from sparopt.results.differences import Difference
from sparopt.results.plan import Plan
from sparopt.studies.alternatives import solved_again
from sparopt.studies.levers.cuts import Cutter, Lever
from sparopt.studies.levers.estimates import Estimate, Estimator
from sparopt.studies.levers.ranked import LeverStudy
from sparopt.studies.planning import Task
from sparopt.studies.repricing import Repricer
from sparopt.studies.side_by_side import side_by_side

_CHECKED = 10  # So many of the largest savings are made accurate.
_ACCURACY = 0.07  # The share of a saving that may be left in doubt.
_SCREENING_DOUBT = 0.5  # A screened lever may save this share more than it seems to.
_ROUNDING = 1e-10  # A saving of under this share of the objective is none,
_LEAST_SAVING = 1e-9  # and so is one under this.
_TINY_MODEL_NODES = 60  # Up to here a lever is solved to the gap that was asked for, and not only as needed.
# By the number of nodes: the most levers that get a pass of their own, and the most pairs that are solved.
_OWN_PASSES = Repeats(3e5, 30, 300)
_SOLVED_PAIRS = Repeats(3e4, 2, 50)
# The largest levers that are solved even if they seem sure. One plan may have been lucky in its rounding.
_ALWAYS_SOLVED = Repeats(3e3, 0, _CHECKED)


class Ranking:
    """What is known so far of each lever's saving. It is NaN until the lever has been estimated."""

    def __init__(self, plan: Plan, task: Task, by: float, top: int = _CHECKED) -> None:
        """`top` is how many of the largest savings matter."""
        self._plan = plan
        self._task = task
        self._by = by
        self._top = top
        self._cutter = Cutter(task.network, by, task.question.search.evaluator)
        self._repricer = Repricer(plan, task)
        self._estimator = Estimator(plan, self._repricer, self._cutter)
        self._levers = self._cutter.levers()
        self._place = {lever: place for place, lever in enumerate(self._levers)}
        self.passes = self._estimator.passes(self._levers)
        size = len(self._levers)
        self._savings = np.full(size, np.nan)
        self._overstated = np.zeros(size)
        self._screened = np.zeros(size, bool)
        self._solved = np.zeros(size, bool)
        self._tried = np.zeros(size, bool)  # Solved, or the solve found no plan.
        self._surprise = 0.0  # The most by which an estimate has proved too high, beyond its doubt.

    # Estimating.

    def _record(self, lever: Lever, estimate: Estimate) -> None:
        place = self._place[lever]
        self._savings[place] = min(estimate.saving, self._plan.minimised)
        self._overstated[place] = estimate.overstated
        self._screened[place] = estimate.is_screened

    def estimate(self) -> None:
        """Estimate every lever. Each screened one that may be among the top then gets its own pass."""
        for done, levers in enumerate(self.passes):
            say(f"pricing the levers, pass {done + 1} of {len(self.passes)}")
            for lever, estimate in zip(levers, self._estimator.together(levers), strict=True):
                self._record(lever, estimate)
        for _ in range(_OWN_PASSES.at(len(self._plan.stock)) * self._top // _CHECKED):
            hoped = np.where(self._screened, self._savings * (1 + _SCREENING_DOUBT), -np.inf)
            if not self._screened.any() or hoped.max() < self._last_of_top():
                return
            say("pricing the largest levers one by one")
            lever = self._levers[int(hoped.argmax())]
            self._record(lever, self._estimator.alone(lever))

    def _last_of_top(self) -> float:
        """The saving that a lever must pass to be among the top."""
        return float(np.sort(self._savings)[-self._top]) if len(self._savings) > self._top else -np.inf

    # How far an estimate may be out.

    @cached_property
    def _unproved(self) -> float:
        """The part of the objective that a solve may leave unproved. It knows no saving more finely."""
        return max(self._plan.gap or 0.0, self._task.question.search.gap) * self._plan.minimised

    @cached_property
    def _understated(self) -> Floats:
        """How much more than its estimate each lever may save."""
        plan = self._plan
        if plan.evaluator_name == "exact":  # The estimates then come from another evaluator.
            return np.full(len(self._levers), np.inf)
        understated = np.full(len(self._levers), self._repricer.graininess)
        if plan.network.options.weighed:
            # An estimate keeps the plan's repair options. Another may gain as much as the part's best lever.
            of_part = np.array([not lever.is_of_site for lever in self._levers], bool)
            part = np.array([lever.number for lever in self._levers], np.int64)[of_part]
            best = np.zeros(len(plan.network.parts))
            np.maximum.at(best, part, self._savings[of_part])
            understated[of_part] += (best * (plan.network.options.counts > 1))[part]
        return understated

    def _doubtful(self) -> Bools:
        """The levers that may be among the top and whose estimates may be too far out."""
        doubt = self._understated + self._overstated + self._surprise
        allowed = _ACCURACY * np.abs(self._savings)
        graininess = self._repricer.graininess
        if graininess <= self._unproved * (1 + 1e-6):  # A solve's gap would then hide it just as well.
            allowed = np.maximum(allowed, self._unproved) + graininess
        last = self._last_of_top()
        among_top = self._savings >= last
        may_join = self._savings + self._understated > last + max(_ACCURACY * last, self._unproved)
        return np.asarray(~self._solved & (doubt > allowed) & (among_top | may_join))

    # Solving.

    def _to_solve(self) -> list[int]:
        """The levers that are still to be solved, the largest first."""
        order = np.argsort(-self._savings, kind="stable")
        wanted = self._doubtful()
        largest = order[: _ALWAYS_SOLVED.at(len(self._plan.stock))]
        if len(self._plan.stock) > _TINY_MODEL_NODES:
            # A solve that leaves a wide gap could not tell more than the estimate does.
            unproved = (self._plan.gap or 0.0) * self._plan.minimised
            largest = largest[_ACCURACY * self._savings[largest] > unproved]
        wanted[largest] = True
        return [place for place in order.tolist() if wanted[place] and not self._tried[place]]

    def solve_the_doubtful(self) -> None:
        """Solve two levers at a time, until none is in doubt, or the work or a time limit is spent."""
        clock = self._task.question.search.clock()
        for _ in range(_SOLVED_PAIRS.at(len(self._plan.stock))):
            places = self._to_solve()
            if not places or clock.expired:
                return
            say(f"solving the levers: {self._tried.sum()} done, and {len(places):,} in doubt")
            works = [partial(self._solved_plan, place) for place in places[:2]]
            plans = side_by_side(self._plan.network, *works) if len(works) == 2 else [works[0]()]
            for place, other in zip(places, plans, strict=False):
                self._tried[place] = True
                if other:
                    self._record_solved(place, other)

    def _record_solved(self, place: int, other: Plan) -> None:
        plan = self._plan
        saving = -Difference.between(plan.minimised, plan.gap, other.minimised, other.gap)
        self._surprise = max(self._surprise, self._savings[place] - self._overstated[place] - saving.high)
        self._savings[place] = saving.value if saving.value > 0 or saving.is_clear else 0.0
        self._solved[place] = True

    def _solved_plan(self, place: int) -> Plan | None:
        """The best plan under one lever, proved closely enough to know its saving."""
        plan = self._plan
        task = replace(self._task, network=self._cutter.cut([self._levers[place]]))
        search = task.question.search
        # A small model is solved afresh, as its what-if would be.
        is_hurried = search.time_limit is not None or len(plan.stock) > SMALL_MODEL_PAIRS
        start = plan if is_hurried and search.evaluator != "exact" else None
        if len(plan.stock) > _TINY_MODEL_NODES and plan.minimised > 0:
            likely = max(self._savings[place] - self._overstated[place], self._last_of_top())
            question = task.question.with_gap_of_at_least(0.7 * _ACCURACY * likely / plan.minimised)
            other = solved_again(replace(task, question=question), start)
            if other is None or other.status != "optimal" or self._is_known_from(other):
                return other
        return solved_again(task, start)

    def _is_known_from(self, other: Plan) -> bool:
        unproved = (other.gap or 0.0) * other.minimised
        saving = max(self._plan.minimised - other.minimised, self._last_of_top())
        return unproved <= max(_ACCURACY * saving, self._unproved)

    # The outcome.

    def _without_noise(self) -> Floats:
        """The savings, with 0 for an estimate whose sign is not known."""
        savings = self._savings
        if np.isnan(savings).all():
            return savings
        rounding = max(_ROUNDING * self._plan.minimised, _LEAST_SAVING)
        noise = np.where(self._solved, 0.0, self._repricer.graininess + self._unproved)
        return np.where((savings < rounding) & (savings > -noise - rounding), 0.0, savings)

    def _warnings(self, was_stopped: bool) -> list[str]:
        if was_stopped:
            missing = int(np.isnan(self._savings).sum())
            text = "the run was stopped before it had checked the largest savings"
            if missing:
                levers = count(len(self._levers), "lever")
                text = f"the run was stopped before it had priced {missing:,} of {levers}"
            return [noted("levers-stopped", text, Weight.FIRST, missing=missing)]
        unchecked = int((self._savings[self._doubtful()] >= self._last_of_top()).sum())
        if not unchecked:
            return []
        text = (
            f"of the largest savings, {unchecked} may be more than 10% out, as they are only estimated; "
            "a batch of the workbook's sheet Scenarios solves them"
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
            self._overstated[order] + (self._repricer.graininess if len(order) else 0.0),
            by_weight([*warnings, *self._warnings(was_stopped)]),
        )

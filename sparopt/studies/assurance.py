"""Raise the mean targets until enough single periods meet those that were asked for."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sparopt.errors import InputError, NoPlanError, UnreachableError, noted
from sparopt.formatting import text
from sparopt.inputs.plans import StartSource
from sparopt.inputs.question import Assure
from sparopt.optimisation.core.anytime import STOPPED
from sparopt.problem.refusals import stopped_without_plan
from sparopt.progress import Stopped, raise_if_stopped, say
from sparopt.results.contracts import Assurance, Contract, RaisedTarget, exact_percent
from sparopt.results.plan import Plan
from sparopt.simulation.judging import Effort, Misses
from sparopt.simulation.replications import Design
from sparopt.studies import contracts
from sparopt.studies.planning import Task, optimised
from sparopt.studies.promises import Promises
from sparopt.studies.raising import raised_task

_USUAL_SOLVES = 10  # Each solve gets this fraction of a time limit.
_FINEST_STEP = 1.02  # The ratio between the shortages that two tried targets allow.
_LEAST_SHORTAGE = 1e-5  # As a share of what the targets that were asked for allow.
_SEARCH_SEED = 1 << 40  # Far from any that a user would check the plan with.
_RUNS_A_MISS = 5  # With fewer runs for each miss that is allowed, even a faultless plan could not pass.


@dataclass(frozen=True)
class Assured:
    """How a plan's targets were raised, and what a fresh simulation of it then gave."""

    assurance: Assurance
    contract: Contract
    promises: Promises  # The targets before they were raised.
    warnings: tuple[str, ...]


class _Tried(NamedTuple):
    task: Task
    plan: Plan


def _solved(task: Task, start: StartSource) -> _Tried:
    return _Tried(task, optimised(task, task.question.search.clock(1 / _USUAL_SOLVES), start))


def _identity(plan: Plan) -> bytes:
    """Two targets may give the same plan, which is then simulated only once."""
    network = plan.network
    choices = network.options.chosen.tobytes() + network.nodes.routes.direct.tobytes()
    return plan.stock.tobytes() + network.lots.tobytes() + choices


class _Search:
    """A search over the shortage that the targets allow, as a share of what they allowed when asked for."""

    def __init__(self, first: _Tried, assure: Assure) -> None:
        self._task = first.task
        self._assure = assure
        self._allowed = 1 - assure.share  # The chance of a miss.
        self.promises = Promises(first.plan, first.plan.wanted)
        contracts.require_targets(self.promises.service)
        self._tried: dict[float, _Tried | None] = {1.0: first}  # By shortage. None where there is no plan.
        self._misses: dict[bytes, Misses] = {}
        self.stopped = False  # Whether a stop ended the search for the cheapest plan.

    def _simulated(self, plan: Plan, seed: int, decide_early: bool) -> Misses:
        effort = Effort(least_runs=max(math.ceil(_RUNS_A_MISS / self._allowed), 20))
        world = self.promises.world(plan)
        experiment = contracts.judging(
            plan.network, world, Design(seed), self._assure.judged, self.promises.service, effort
        )
        if not experiment.fits_the_effort:
            words = (
                f"--assurance {exact_percent(self._assure.share)} takes too much simulation for this model; "
                "ask for less, or raise the target yourself"
            )
            raise InputError(noted("assurance-too-large", words, share=self._assure.share))
        precision = min(0.1 * self._allowed, 0.01)

        def enough(found: Misses) -> bool:
            if decide_early:  # The last word on a plan is never cut short.
                raise_if_stopped()
            is_decided = abs(found.chance - self._allowed) > 2 * found.half_width
            return found.half_width <= precision or (decide_early and is_decided)

        return experiment.misses(enough)

    def _passes(self, plan: Plan) -> bool:
        """Whether its whole interval is within what is allowed. All plans meet the same random numbers."""
        key = _identity(plan)
        if key not in self._misses:
            self._misses[key] = self._simulated(plan, _SEARCH_SEED, decide_early=True)
        return self._misses[key].high <= self._allowed

    def _next_shortage(self) -> float | None:
        """Fall ever faster until the targets are strict enough, or too strict. Then bisect."""
        strict_enough = [
            shortage for shortage, tried in self._tried.items() if tried is None or self._passes(tried.plan)
        ]
        strict = max(strict_enough, default=0.0)
        lenient = min((shortage for shortage in self._tried if shortage > strict), default=None)
        if lenient is None:
            return None
        if not strict:
            lower = min(lenient / 2, lenient**2)
            return lower if lower >= _LEAST_SHORTAGE else None
        return math.sqrt(strict * lenient) if lenient > _FINEST_STEP * strict else None

    def _nearest_plan(self, shortage: float) -> Plan | None:
        """The plan to start from. The exact evaluator takes none."""
        if self._task.question.search.evaluator == "exact":
            return None
        plans = {known: tried.plan for known, tried in self._tried.items() if tried}
        return plans[min(plans, key=lambda known: abs(math.log(known / shortage)))]

    def _try(self, shortage: float) -> None:
        raise_if_stopped()
        say(f"solving for targets that allow {shortage:.1%} of the shortage")
        try:
            self._tried[shortage] = _solved(raised_task(self._task, shortage), self._nearest_plan(shortage))
        except (UnreachableError, NoPlanError):
            self._tried[shortage] = None

    def _try_shortages(self) -> None:
        try:
            for shortage in iter(self._next_shortage, None):
                self._try(shortage)
            raise_if_stopped()  # The last solve may have been cut short.
        except Stopped:
            self.stopped = True

    def _cheapest_that_passes(self) -> _Tried:
        self._try_shortages()
        simulated = [
            tried for tried in self._tried.values() if tried and _identity(tried.plan) in self._misses
        ]
        passing = [tried for tried in simulated if self._passes(tried.plan)]
        if passing:
            return min(passing, key=lambda tried: tried.plan.minimised)
        if self.stopped:
            raise stopped_without_plan()
        best = 1 - min(misses.chance for misses in self._misses.values())
        share = self._assure.share
        words = (
            f"no plan was shown to meet the targets in {exact_percent(share)} of {self._assure.judged}s: the "
            f"best that was found met them in {text.chance(best)}, and more stock is barred or does not help"
        )
        raise NoPlanError(noted("assurance-not-reached", words, share=share, reached=best))

    def run(self) -> tuple[_Tried, Misses]:
        """A plan that did well may have been lucky, so a fresh simulation has the last word."""
        seed = _SEARCH_SEED
        while True:
            tried = self._cheapest_that_passes()
            seed += 1
            fresh = self._simulated(tried.plan, seed, decide_early=False)
            if fresh.chance <= self._allowed:
                return tried, fresh
            self._misses[_identity(tried.plan)] = fresh


def assured_plan(task: Task, assure: Assure, start: StartSource = None) -> tuple[Plan, Task, Assured]:
    """Return the cheapest plan that passes, the raised task that it answers, and the evidence."""
    if "budget" in task.wanted:
        words = (
            "--assurance cannot be combined with --budget, whose plan is the best for its money already; "
            "simulate --judged gives its chance of a miss"
        )
        raise InputError(noted("assurance-with-budget", words, options=["assurance", "budget"]))
    search = _Search(_solved(task, start), assure)
    (raised, plan), misses = search.run()
    pairs = zip(search.promises.service, Promises(plan, plan.wanted).service, strict=True)
    targets = tuple(RaisedTarget(old.measure, old.where, old.standard, new.standard) for old, new in pairs)
    warnings = (*search.promises.warnings, STOPPED) if search.stopped else tuple(search.promises.warnings)
    assured = Assured(
        Assurance(assure.share, targets), Contract.of(assure.judged, misses), search.promises, warnings
    )
    return plan, raised, assured

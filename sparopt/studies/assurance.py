"""solve --assurance: raise the mean targets until enough single periods meet those that were asked for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from sparopt.errors import NoPlanError, UnreachableError, by_weight, noted, require_choice
from sparopt.formatting import text
from sparopt.model import Model
from sparopt.progress import say
from sparopt.results.verdicts import figure, in_words
from sparopt.simulation.judging import PERIODS_A_YEAR, Effort, Misses
from sparopt.simulation.replications import Design
from sparopt.studies import contracts
from sparopt.studies.contracts import Contract, refuse
from sparopt.studies.promises import Promises
from sparopt.studies.raising import raised_question

if TYPE_CHECKING:
    from sparopt.results.plan import Result

USUAL_SOLVES = 10  # Each gets such a share of a time limit.
_FINEST_STEP = 1.02  # Between the shortages that two tried targets allow.
_LEAST_SHORTAGE = 1e-5  # As a share of what the targets that were asked for allow.
_SEARCH_SEED = 1 << 40  # Far from any that a user would check the plan with.
_RUNS_A_MISS = 5  # With fewer runs for each miss that is allowed, even a faultless plan could not pass.

Solver = Callable[[Model, Any, "Result | None"], "Result"]  # From a model, its targets and a start.


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


@dataclass(frozen=True)
class RaisedTarget:
    measure: str
    where: str
    asked: float
    raised: float


@dataclass(frozen=True)
class Assurance:
    """The `share` of periods that must meet the targets, and the mean targets that were solved for."""

    share: float
    targets: tuple[RaisedTarget, ...]

    @property
    def raised(self) -> bool:
        return any(each.raised != each.asked for each in self.targets)

    def sentence(self, judged: str) -> str:
        aim = f"{_percent(self.share)} of {judged}s"
        several = len(self.targets) > 1
        if not self.raised:
            return f"The mean {'targets are' if several else 'target is'} met in {aim} without being raised."
        first = self.targets[0]
        asked = in_words(first.measure, first.asked, first.where)
        raised = figure(first.measure, first.raised)
        if several:
            return (
                f"To be met in {aim}, the mean targets were all raised, such as from {asked} to {raised}. "
                "The gap is for the raised targets."
            )
        return (
            f"To be met in {aim}, the mean target was raised from {asked} to {raised}. "
            "The gap is for the raised target."
        )


class Terms(NamedTuple):
    judged: str
    share: float


def check_terms(judged: str | None, share: float | None, wanted: Mapping[str, float]) -> Terms | None:
    """None where no assurance is asked for."""
    if judged is None and share is None:
        return None
    if judged is None:
        raise refuse("assurance-without-period", "--assurance needs --judged month, quarter or year")
    require_choice("judged", judged, PERIODS_A_YEAR)
    if share is None:
        words = f"--judged needs --assurance, the share of {judged}s that must meet the targets"
        raise refuse(
            "judged-without-assurance", f"{words}; simulate --judged gives a plan's chance of a miss"
        )
    if not 0 < share < 1:
        words = "--assurance must be above 0% and below 100%, as no stock makes a period certain"
        raise refuse("assurance-out-of-range", words, share=share)
    if "budget" in wanted:
        words = "--assurance cannot be combined with --budget, whose plan is the best for its money already"
        raise refuse("assurance-with-budget", f"{words}; simulate --judged gives its chance of a miss")
    return Terms(judged, share)


class _Search:
    """Over the shortage that the targets allow, as a share of what they allowed when they were asked for."""

    def __init__(self, solve: Solver, model: Model, targets: Any, terms: Terms, start: "Result") -> None:
        self._solve = solve
        self._model = model
        self._targets = targets
        self._terms = terms
        self._allowed = 1 - terms.share
        self.promises = Promises(start, start._wanted)
        contracts.require_targets(self.promises.service)
        self._plans: dict[float, Result | None] = {1.0: start}  # None where the targets have no plan.
        self._misses: dict[bytes, Misses] = {}

    def _simulated(self, plan: "Result", seed: int, decide_early: bool) -> Misses:
        effort = Effort(least_runs=max(math.ceil(_RUNS_A_MISS / self._allowed), 20))
        world = self.promises.world(plan)
        judged, service = self._terms.judged, self.promises.service
        experiment = contracts.judging(plan._network, world, Design(seed), judged, service, effort)
        if not experiment.fits_the_effort:
            words = f"--assurance {_percent(self._terms.share)} takes too much simulation for this model"
            raise refuse("assurance-too-large", f"{words}; ask for less, or raise the target yourself")
        precision = min(0.1 * self._allowed, 0.01)

        def enough(found: Misses) -> bool:
            plain = abs(found.chance - self._allowed) > 2 * found.half_width
            return found.half_width <= precision or (decide_early and plain)

        return experiment.misses(enough)

    @staticmethod
    def _key(plan: "Result") -> bytes:
        network = plan._network
        return plan._stock.tobytes() + network.lots.tobytes() + network.options.chosen.tobytes()

    def _passes(self, plan: "Result") -> bool:
        """Its whole interval must be within what is allowed. All plans meet the same random numbers."""
        key = self._key(plan)
        if key not in self._misses:
            self._misses[key] = self._simulated(plan, _SEARCH_SEED, decide_early=True)
        return self._misses[key].high <= self._allowed

    def _next_shortage(self) -> float | None:
        """Fall ever faster until the targets are strict enough, or too strict. Then bisect."""
        strict = max(
            (each for each, plan in self._plans.items() if not plan or self._passes(plan)), default=0.0
        )
        lenient = min((each for each in self._plans if each > strict), default=None)
        if lenient is None:
            return None
        if not strict:
            lower = min(lenient / 2, lenient**2)
            return lower if lower >= _LEAST_SHORTAGE else None
        return math.sqrt(strict * lenient) if lenient > _FINEST_STEP * strict else None

    def _try(self, shortage: float) -> None:
        say(f"solving for targets that allow {shortage:.1%} of the shortage")
        solved = {each: plan for each, plan in self._plans.items() if plan}
        nearest = solved[min(solved, key=lambda each: abs(math.log(each / shortage)))]
        try:
            self._plans[shortage] = self._solve(
                *raised_question(self._model, self._targets, shortage), nearest
            )
        except (UnreachableError, NoPlanError):
            self._plans[shortage] = None

    def _cheapest_that_passes(self) -> "Result":
        while (shortage := self._next_shortage()) is not None:
            self._try(shortage)
        passing = [plan for plan in self._plans.values() if plan and self._passes(plan)]
        if passing:
            return min(passing, key=lambda plan: plan._minimised)
        best = 1 - min(each.chance for each in self._misses.values())
        judged, share = self._terms
        words = (
            f"no plan was shown to meet the targets in {_percent(share)} of {judged}s: the best that was "
            f"found met them in {text.chance(best)}, and more stock is barred or does not help"
        )
        raise NoPlanError(noted("assurance-not-reached", words, share=share, reached=best))

    def run(self) -> tuple["Result", Misses]:
        """A plan that did well may have been lucky, so a fresh simulation has the last word."""
        seed = _SEARCH_SEED
        while True:
            plan = self._cheapest_that_passes()
            seed += 1
            fresh = self._simulated(plan, seed, decide_early=False)
            if fresh.chance <= self._allowed:
                return plan, fresh
            self._misses[self._key(plan)] = fresh


def assured(solve: Solver, model: Model, targets: Any, terms: Terms, start: "Result") -> "Result":
    """`start` is the plan for the targets as they were asked."""
    search = _Search(solve, model, targets, terms, start)
    plan, misses = search.run()
    pairs = zip(search.promises.service, Promises(plan, plan._wanted).service, strict=True)
    raised = tuple(RaisedTarget(old.measure, old.where, old.standard, new.standard) for old, new in pairs)
    plan.assurance = Assurance(terms.share, raised)
    plan.contract = Contract.of(terms.judged, misses)
    plan._asked = search.promises
    plan._warnings = by_weight([*plan._warnings, *search.promises.warnings])
    return plan


def sentences(result: "Result") -> list[str]:
    """What was raised, and what a fresh simulation then gave."""
    if not (result.assurance and result.contract and result._asked):
        return []
    raised = text.printable(result.assurance.sentence(result.contract.judged))
    return [raised, result.contract.sentences(contracts.named(result._asked.service))]


def targets_of(result: "Result") -> str:
    """Those that a plan's gap is for, in words."""
    return "the raised targets" if result.assurance and result.assurance.raised else "the targets"

"""One job. It carries all that it needs, so a worker shares no disk with the sender."""

import hashlib
import threading
import time
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

import sparopt
from sparopt.api.models import read
from sparopt.batching.changes import changed, changed_periods, without_settings
from sparopt.batching.packing import Packed
from sparopt.batching.scenarios import Change
from sparopt.demand.periods import PlannedPeriod
from sparopt.errors import InputError, NoPlanError, SparoptError, UnreachableError, code_of
from sparopt.inputs.question import Question, refuse_with
from sparopt.model import Model, network_of
from sparopt.problem.targets import has_targets
from sparopt.results.plan import PRACTICE_FIGURES
from sparopt.results.points import thinned
from sparopt.results.urgency import RUSH_COLUMNS, WINDOW_COLUMN, row_figures
from sparopt.studies.comparison import Comparison
from sparopt.studies.frontier import study_frontier
from sparopt.studies.phasing import study_phasing
from sparopt.studies.plan_study import study_best_plan

STATUS_OF = {
    InputError.exit_code: "invalid",
    UnreachableError.exit_code: "unreachable",
    NoPlanError.exit_code: "no plan",
}
_CURVE_POINTS = 120  # Of each frontier in the report.
# Each is a column of the summary where it applies.
FURTHER_FIGURES = (
    *PRACTICE_FIGURES,
    "discounted_cost",
    "annual_cost",
    "objective",
    *RUSH_COLUMNS,
    "run_out_chance",
)
# The warnings that say what a scenario came to. The batch repeats them.
_REMARKS = ("assembly-follows", "sub-part-rate-at-site", "fleet-resized", "no-change")
_ONE_AT_A_TIME = threading.Lock()  # The threads of one process share HiGHS's scheduler.


@dataclass(frozen=True)
class Job:
    model: Packed
    changes: tuple[Change, ...]
    question: Question
    reading: dict[str, Any]  # The keywords of `read`.
    survey: bool = False  # Only trace what each budget would buy.
    version: str = field(default_factory=lambda: sparopt.__version__)

    def fingerprint(self) -> str:
        """A digest of all that the job's outcome depends on. Stored folders rely on how it is made."""
        given = [
            sorted((name, str(value)) for name, value in keywords.items() if value is not None)
            for keywords in (self.question.keywords(), self.reading)
        ]
        return hashlib.sha256(
            repr((self.model.digest(), self.changes, given, self.version)).encode()
        ).hexdigest()


@dataclass(frozen=True)
class Done:
    """The outcome of a job: its row of the summary, its plan, and its curve for the report."""

    figures: dict[str, Any]
    plan: pd.DataFrame | None = None
    curve: dict[str, list[Any]] = field(default_factory=dict)

    @classmethod
    def failed(cls, error: str, status: str = "failed", seconds: float | None = None) -> "Done":
        return cls({"status": status, "error": " | ".join(error.splitlines()[:10]), "seconds": seconds})


def _survey(model: Model, question: Question) -> Done:
    """The fleet's frontier, and the least that its targets other than a budget cost."""
    refuse_with("shared", question, "objective")  # A scenario may have set it.
    question = question.with_keyword("budget", None)
    if "budget" in network_of(model).settings.numbers:
        model = read(without_settings(model.tables, "budget"))
    points = study_frontier(model, question).points
    least = points["total_cost"].iloc[0]
    if has_targets(network_of(model), question.targets.given):
        least = study_best_plan(model, question).plan.cost.total
    minimised = points.get("effective_backorders", points["backorders"])
    curve = {"total_cost": points["total_cost"].tolist(), "backorders": minimised.tolist()}
    return Done({"status": "surveyed", "cost": least}, curve=curve)


def _solve(model: Model, question: Question) -> Done:
    study = study_best_plan(model, question)
    plan = study.plan
    figures: dict[str, Any] = {
        "status": plan.status,
        "availability": plan.availability,
        "gap": plan.gap,
        "backorders": plan.backorders,
        "fill_rate": plan.fill_rate,
        "cost": plan.cost.total,
        "warnings": " | ".join(study.all_warnings()),
    }
    for name in PRACTICE_FIGURES:
        if getattr(plan, name) is not None:
            figures[name] = getattr(plan, name)
    figures |= row_figures(plan.windows, plan.rush)
    if len(plan.last_buys):
        figures["run_out_chance"] = float(plan.last_buys["run_out_chance"].max())
    if plan.annual:
        figures["annual_cost"] = plan.annual.total
    if plan.objective == "annual":
        figures["objective"] = plan.objective
    if plan.objective == "backorders":
        figures["minimised"] = "backorders" if plan.effective_backorders is None else "effective_backorders"
    curve = thinned(Comparison(plan).points, _CURVE_POINTS)[["total_cost", "availability", "backorders"]]
    return Done(figures, plan.plan_table, curve.to_dict("list"))


def _phase(periods: list[PlannedPeriod], question: Question) -> Done:
    """The availability and the fill rate are the lowest period's, and the backorders are the sum of all."""
    phasing = study_phasing(periods, question, question.search.clock())
    table = phasing.periods
    figures: dict[str, Any] = {
        "status": phasing.status,
        "gap": phasing.gap,
        "warnings": " | ".join(phasing.warnings),
        "cost": phasing.cost.total,
        "discounted_cost": phasing.cost.discounted,
    }
    if len(phasing.last_buys):
        figures["run_out_chance"] = float(phasing.last_buys["run_out_chance"].max())
    if phasing.objective == "backorders":
        figures["minimised"] = "effective_backorders" if "effective_backorders" in table else "backorders"
    windows = [name for name in table.columns if name.startswith(WINDOW_COLUMN)]
    for name in ("availability", "fill_rate", "backorders", *PRACTICE_FIGURES, *windows):
        if name in table:
            figures[name] = float(table[name].sum() if name.endswith("backorders") else table[name].min())
    spending = {"period": table["period"].astype(str).tolist(), "spent": table["spend"].cumsum().tolist()}
    return Done(figures, phasing.buys, spending)


def _work(job: Job) -> Done:
    model = job.model.unpack(job.reading)
    if job.question.over_years:
        periods, question = changed_periods(model, job.changes, job.question)
        done = _phase(periods, question)
        warnings = periods[0].network.warnings
    else:
        model, question = changed(model, job.changes, job.question)
        done = _survey(model, question) if job.survey else _solve(model, question)
        warnings = model.warnings
    done.figures["remarks"] = [[code_of(note), str(note)] for note in warnings if code_of(note) in _REMARKS]
    return done


def run_job(job: Job) -> Done:
    """Do the job. This never raises, as a failure is the job's outcome."""
    if job.version != sparopt.__version__:
        return Done.failed(f"this worker has sparopt {sparopt.__version__}, not {job.version}")
    with _ONE_AT_A_TIME:
        start = time.perf_counter()
        try:
            done = _work(job)
        except SparoptError as error:
            return Done.failed(
                str(error), STATUS_OF.get(error.exit_code, "failed"), time.perf_counter() - start
            )
        except Exception as error:
            return Done.failed(f"{type(error).__name__}: {error}", seconds=time.perf_counter() - start)
        done.figures["seconds"] = time.perf_counter() - start
        return done

"""The planner's work so far. The server holds it, so it outlives a reload of the page and a worker."""

import itertools
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from sparopt.app import checks, levers, reading, replanning, saved_plans, studies, tasks, views
from sparopt.app.commands import Everything, Script
from sparopt.app.forms import (
    MOST_WHAT_IFS,
    Backtesting,
    Cutting,
    Goal,
    Override,
    Pulling,
    Simulating,
    StudyGoal,
    WhatIf,
)
from sparopt.app.long_tables import LongTable
from sparopt.app.memory import Plan, Study
from sparopt.app.overrides import Overrides
from sparopt.app.refusal import Refusal
from sparopt.app.runner import Job, Runner
from sparopt.app.saving import Kept
from sparopt.app.sheets import Sheet
from sparopt.app.sources import Sources
from sparopt.app.study_book import StudyBook
from sparopt.app.tasks import Answer
from sparopt.app.views import View
from sparopt.app.work_format import SavedPlan

_AFTER_A_PLAN = {
    "costs": tasks.price_overrides,
    "rank": tasks.rank,
    "frontier": tasks.trace,
    "advice": tasks.advise,
}


class Work:
    """Each step has an answer, a job or problems, under its name. Hold `runner.lock` to use it."""

    def __init__(self, runner: Runner, own: Path | None) -> None:
        self.runner = runner
        self.sources = Sources()
        self.revision = 0
        self.sheets: list[Sheet] = []
        self.tables: dict[str, LongTable] = {}
        self.overrides = Overrides()
        self._goal: Goal | None = None  # The last that was asked for.
        self._saved_plan: SavedPlan | None = None  # From a file, until it is shown.
        self._overrides_revision = 0  # By which the page knows that their tables have changed.
        self._searches = 0  # How many have given a plan.
        self._answers: dict[str, Answer] = {}
        self._problems: dict[str, list[View]] = {}
        self._asked: dict[str, Any] = {}  # The form behind each answer.
        self._cancelled: set[str] = set()
        self._offer: Answer | None = None  # A cancelled search's plan, while an earlier plan stands.
        self._studies = StudyBook()
        self._what_ifs: dict[str, WhatIf] = {}
        self._lever_savings: dict[str, View] = {}  # By the name of the what-if that tries each.
        self._numbers = itertools.count(1)
        if own:
            self.read(Sources(own))
        self._saved_edition = self.edition

    @property
    def edition(self) -> tuple[object, ...]:
        """It changes whenever the planner does something that a file would keep."""
        asked = tuple(self._what_ifs.values()), self._studies.kept()
        return self.sources.version, self.sources.name, self.overrides.edited, asked, self._searches

    @property
    def is_unsaved(self) -> bool:
        has_work = self.sources.own or self.sources.uploads or self.overrides.rows
        return bool(has_work) and self.edition != self._saved_edition

    def mark_saved(self, edition: tuple[object, ...]) -> None:
        self._saved_edition = edition
        self.revision += 1

    def kept(self) -> Kept:
        if self.sources.own and not self._is_read():
            raise Refusal("The files have not been read yet. See Data.", code="not-read")
        shown = saved_plans.Shown(self.plan, self._answers["plan"].view) if "plan" in self._answers else None
        what_ifs = tuple(self._what_ifs.values())
        plan = shown or self._saved_plan
        return Kept(self.sources, self._goal, self.overrides, what_ifs, plan, self._studies.kept())

    def open(self, kept: Kept) -> None:
        """Take saved work in place of this. Its plan is shown once its files have been read."""
        self.start_again()
        self.overrides = kept.overrides
        self._goal = kept.goal
        self.read(kept.sources)
        self._what_ifs = {f"what-if-{next(self._numbers)}": what_if for what_if in kept.what_ifs}
        self._saved_plan = kept.plan if isinstance(kept.plan, SavedPlan) else None
        self._studies = StudyBook(kept.studies)
        self._saved_edition = self.edition

    def start_again(self) -> None:
        self.overrides = Overrides()
        self._goal = None
        self._studies = StudyBook()
        self.read(self.sources.changed(own=None, uploads=()))

    @property
    def plan(self) -> Plan:
        if "plan" not in self._answers:
            raise Refusal("There is no plan yet. Find one first.", code="no-plan")
        plan = self._answers["plan"].plan
        assert plan is not None
        return replace(plan, sources=replace(plan.sources, name=self.sources.name))

    def _start(self, job: Job, keep: Callable[[Any], None]) -> None:
        def finished(future: Future[Any]) -> None:
            self.revision += 1
            if future.cancelled():
                return
            refusal = future.exception()
            if refusal and job.stopping:  # It had no plan yet.
                self._cancelled.add(job.step)
            elif isinstance(refusal, Refusal):
                self._problems[job.step] = refusal.problems
            else:
                keep(future.result())

        self.runner.cancel(lambda other: other.step == job.step)
        self._problems.pop(job.step, None)
        self._cancelled.discard(job.step)
        self.revision += 1
        job.future.add_done_callback(finished)
        self.runner.submit(job)

    def _keep(self, step: str, answer: Answer, asked: object = None) -> None:
        self._answers[step] = replace(answer, view=answer.view | {"revision": self.revision}, tables={})
        self._asked[step] = asked
        if answer.study:
            self._studies.record(answer.study)
        self.tables |= {name: LongTable(table) for name, table in answer.tables.items()}
        if step in ("data", "plan", "costs"):
            self._tabulate_overrides()

    def _about_plan(
        self, step: str, task: Callable[..., Answer], *form: object, background: bool = False
    ) -> None:
        job = Job(step, task, (self.plan, *form), background)
        self._start(job, lambda answer: self._keep(step, answer, *form))

    def _forget_plan(self) -> None:
        """The studies stand, as they do not follow from the plan."""
        self._forget_all_but(studies.STEPS, studies.TABLES)

    def _forget_answers(self) -> None:
        self._studies.forget_answers()
        self._forget_all_but((), ())

    def _forget_all_but(self, steps: tuple[str, ...], tables: tuple[str, ...]) -> None:
        self.runner.cancel(lambda job: job.step not in steps)
        self._answers = {step: answer for step, answer in self._answers.items() if step in ("data", *steps)}
        self.tables = {name: table for name, table in self.tables.items() if name in ("catalogue", *tables)}
        self._problems = {step: problems for step, problems in self._problems.items() if step in steps}
        self._cancelled &= set(steps)
        self._offer = None
        self._saved_plan = None
        self._lever_savings = {}
        self._tabulate_overrides()
        self.revision += 1

    def add_upload(self, file: Path, is_previous: bool = False) -> None:
        """Add a dropped file. It is read on `resume`, together with those that were dropped with it."""
        self._forget_answers()
        if file not in self.sources.uploads:
            self.overrides = replace(self.overrides, awaits_new_file=True)
        self.sources = self.sources.with_upload(file)
        if is_previous:
            self.sources = self.sources.with_previous(file)

    def read(self, sources: Sources) -> None:
        def keep(read: reading.Read) -> None:
            self.sources = replace(read.sources, name=self.sources.name)
            self.sheets = read.sheets
            self.tables = {}
            if read.overrides is not None:
                self.overrides = self.overrides.with_files(read.overrides)
            self._keep("data", Answer(read.view | {"version": sources.version}, read.tables))
            self._show_saved_plan()
            for goal in self._studies.awaited.values() if self.model_view else ():
                self._run_study(goal, background=True)

        self._forget_answers()
        self._what_ifs = {
            step: what_if for step, what_if in self._what_ifs.items() if what_if.outlives_the_data
        }
        self.sources = sources
        if sources.own or sources.uploads:
            self._start(Job("data", reading.read, (sources,)), keep)
        else:
            self.sheets = []
            self.tables = {}
            self._answers = {}
            self._what_ifs = {}
            self.sources = sources.emptied()

    def _read_again(self) -> None:
        """Read the files that were dropped in. The reading of saved work that was cut short loses nothing."""
        if self._saved_plan is None and not self._studies.awaited:
            self.read(self.sources.changed())
        else:
            self.open(replace(self.kept(), sources=self.sources.changed()))

    def rename(self, name: str) -> None:
        """Rename the model. The plan stands, since its figures do not change."""
        self.sources = replace(self.sources, name=name.strip())
        self.revision += 1

    def _is_read(self) -> bool:
        return "data" in self._answers and self._answers["data"].view["version"] == self.sources.version

    @property
    def model_view(self) -> View:
        """The model as the page has it. It is empty until the files give one."""
        return (self._is_read() and self._answers["data"].view["model"]) or {}

    def require_model(self) -> None:
        if not self.model_view:
            raise Refusal("The files have not been read yet. See Data.", code="not-read")

    def _show_saved_plan(self) -> None:
        saved = self._saved_plan
        if saved and self.model_view:
            overrides = None if saved.overrides is None else tuple(saved.overrides)
            sources = replace(self.sources, overrides=overrides, as_of=saved.as_of)
            self._start(Job("saved-plan", saved_plans.reopen, (sources, saved)), self._adopt)

    @property
    def day(self) -> str:
        """The day on which the overrides' dates are judged."""
        return self.model_view.get("as_of") or date.today().isoformat()

    def sources_to_plan(self) -> Sources:
        """Return the sources with the overrides as they stand.

        The day is written out where it matters, so that the plan can be repeated on any other day.
        """
        has_dates = any(row.until for row in self.overrides.rows)
        as_of = self.day if has_dates and not self.model_view.get("has_own_day") else ""
        return replace(self.sources, overrides=self.overrides.edited, as_of=as_of)

    def set_overrides(self, overrides: Overrides) -> None:
        """Take a new list. The plan stands until it is solved again, so that many can be set in a row."""
        self.overrides = overrides
        self._tabulate_overrides()
        self.revision += 1

    def _overrides_of(self, sources: Sources) -> tuple[Override, ...]:
        return self.overrides.in_files if sources.overrides is None else sources.overrides

    def _tabulate_overrides(self) -> None:
        plan = self.plan if "plan" in self._answers else None
        rows = self.overrides.rows
        solved_with = self._overrides_of(plan.sources) if plan else ()
        costs = self.tables["override_costs"].table if "override_costs" in self.tables else None
        tables = {"overrides": replanning.overrides_table(rows, solved_with, costs, self.day)}
        if plan and plan.changes is not None:
            tables["changes"] = replanning.changes_table(plan.changes, rows)
        if "catalogue" in self.tables:
            parts = self.tables["catalogue"].table
            tables = {name: views.named(table, parts) for name, table in tables.items()}
        self.tables |= {name: LongTable(table) for name, table in tables.items()}
        self._overrides_revision += 1

    def _is_outdated(self, sources: Sources) -> bool:
        """Return whether the overrides in force are no longer those that an answer was found with."""
        today = self.day
        then = {row for row in self._overrides_of(sources) if not row.has_expired_by(sources.as_of or today)}
        return then != {row for row in self.overrides.rows if not row.has_expired_by(today)}

    def solve(self, goal: Goal) -> None:
        """Start to find a plan. The last plan stays until there is a new one."""

        def keep(answer: Answer) -> None:
            if job.stopping and "plan" in self._answers:
                self._offer = answer
                return
            self._searches += 1
            if not job.stopping:
                self._adopt(answer)
            else:
                self._forget_plan()
                self._keep("plan", answer)
                self._cancelled = {*_AFTER_A_PLAN, *self._what_ifs}  # The planner has asked for no more work.

        self.require_model()
        self._offer = None
        self._goal = goal
        self.runner.cancel(lambda other: other.step == "saved-plan")
        job = Job("plan", tasks.solve, (self.sources_to_plan(), goal))
        self._start(job, keep)

    def _adopt(self, answer: Answer) -> None:
        self._forget_plan()
        self._keep("plan", answer)
        self.resume()

    def accept_offer(self) -> None:
        """Take the cancelled search's plan in place of the one that stands."""
        if self._offer is None:
            raise Refusal("No cancelled search has left a plan.", code="no-offer")
        self._searches += 1
        self._adopt(self._offer)

    def resume(self) -> None:
        """Start whatever follows by itself and has no answer: after a plan, a cancel or a crash."""
        if not self._is_read():
            self._read_again()
        elif self._saved_plan:
            self._show_saved_plan()
        elif "plan" in self._answers:
            started = {*self._answers, *(job.step for job in self.runner.jobs())}
            for step, task in _AFTER_A_PLAN.items():
                if step not in started:
                    self._about_plan(step, task, background=True)
            for step, what_if in self._what_ifs.items():
                if step not in started:
                    self._about_plan(step, tasks.try_what_if, what_if, background=True)

    def add_what_if(self, what_if: WhatIf) -> None:
        """Add a what-if and start it, unless it is there already."""
        if what_if in self._what_ifs.values():
            return
        if len(self._what_ifs) >= MOST_WHAT_IFS:
            raise Refusal(f"There are {MOST_WHAT_IFS} what-ifs already. Remove one first.", code="too-many")
        step = f"what-if-{next(self._numbers)}"
        self._about_plan(step, tasks.try_what_if, what_if)
        self._what_ifs[step] = what_if

    def remove_what_if(self, step: str) -> None:
        if self._what_ifs.pop(step, None):
            self.runner.cancel(lambda job: job.step == step)
            self._answers.pop(step, None)
            self._problems.pop(step, None)
            self.revision += 1

    def rank_levers(self, cut: Cutting) -> None:
        self._about_plan("levers", levers.rank, cut)

    def pull_lever(self, asked: Pulling) -> None:
        if "levers" not in self._answers:
            raise Refusal("The plan has changed since. Rank the levers again.", code="gone", status=404)
        edits = self.tables["lever_edits"].table
        what_if, saving = levers.as_what_if(asked, self._answers["levers"].view, edits)
        self.add_what_if(what_if)
        self._lever_savings[what_if.name] = saving
        self.revision += 1

    def simulate(self, design: Simulating) -> None:
        self._about_plan("simulation", checks.simulate, design)

    def backtest(self, design: Backtesting) -> None:
        if design.replay is None and "plan" in self._answers:
            design = design.model_copy(update={"replay": self._answers["plan"].view["has_budget"]})
        self._about_plan("backtest", checks.backtest, design)

    def start_study(self, goal: StudyGoal) -> None:
        """Start to find the buys over time, or a kit. The last answer stays until there is a new one."""
        self.require_model()
        self._studies.ask(goal)
        self._run_study(goal)

    def _run_study(self, goal: StudyGoal, background: bool = False) -> None:
        def keep(answer: Answer) -> None:
            if job.stopping and goal.step in self._answers:
                self._studies.offers[goal.step] = answer
            else:
                self._keep(goal.step, answer)

        job = Job(goal.step, studies.run, (Study(self.sources_to_plan(), goal),), background)
        self._start(job, keep)

    def accept_study_offer(self, step: str) -> None:
        if step not in self._studies.offers:
            raise Refusal("No cancelled search has left an answer.", code="no-offer")
        self.revision += 1
        self._keep(step, self._studies.offers.pop(step))

    def study(self, step: str) -> Study:
        return self._studies.found(step, self.sources.name)

    def cancel(self) -> None:
        """Cancel every job. Each is shown as cancelled until it is started again.

        A search that is under way is first asked for its answer so far. A second cancel ends it.
        """
        for job in self.runner.jobs():
            if job.step in ("plan", *studies.STEPS) and job.phase and not job.stopping:
                job.stopping = True
            else:
                self._cancelled.add(job.step)
                job.future.cancel()

    def script(self) -> Script:
        plans = {step: answer.plan for step, answer in self._answers.items() if answer.plan}
        what_ifs = tuple((what_if, plans[step]) for step, what_if in self._what_ifs.items() if step in plans)
        checks = (
            self._asked[step] if step in self._answers else None
            for step in ("simulation", "backtest", "levers")
        )
        return Script(self.plan, what_ifs, *checks)

    def _everything(self) -> Everything:
        script = self.script() if "plan" in self._answers else None
        return Everything(self.sources, script, self._studies.all_found(self.sources.name))

    def to_repeat(self) -> Everything:
        everything = self._everything()
        if not (everything.script or everything.studies):
            raise Refusal("There is no plan yet. Find one first.", code="no-plan")
        return everything

    def progress(self) -> View:
        jobs = [
            {
                "step": job.step,
                "phase": job.phase,
                "best": job.best,
                "stopping": job.stopping,
                "seconds": time.monotonic() - job.began,
                "background": job.background,
            }
            for job in self.runner.jobs()
        ]
        return {"revision": self.revision, "jobs": jobs}

    def view(self) -> View:
        return self.progress() | {
            "own": self.sources.own and self.sources.own.name,
            "uploads": [file.name for file in self.sources.uploads],
            "reading": self.sources.reading.model_dump(),
            "name": self.sources.name,
            "choices": [{"number": choice.number, "title": choice.title} for choice in self.sources.choices],
            "answered": {rule.keyword: rule.value for rule in self.sources.rules if not rule.name},
            "previous": self.sources.previous and self.sources.previous.title,
            "goal": self._goal and self._goal.model_dump(),
            "overrides_revision": self._overrides_revision,
            "awaits_solve": "plan" in self._answers and self._is_outdated(self.plan.sources),
            "has_saved_plan": self._saved_plan is not None,
            "unsaved": self.is_unsaved,
            "stale": not self._is_read(),
            "answers": {step: answer.view for step, answer in self._answers.items()},
            "problems": self._problems,
            "cancelled": sorted(self._cancelled),
            "offer": self._offer and self._offer.view,
            "tables": {name: len(table) for name, table in self.tables.items()},
            "what_ifs": {step: what_if.model_dump() for step, what_if in self._what_ifs.items()},
            "lever_savings": self._lever_savings,
            "studies": self._studies.view(self.sources.name, self._is_outdated),
            "commands": self._everything().lines(),
        }

"""The planner's work so far. The server holds it, so it outlives a reload of the page and a worker."""

import itertools
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path
from typing import Any

from sparopt.app import checks, reading, tasks
from sparopt.app.commands import Script
from sparopt.app.forms import Backtesting, Goal, Simulating, WhatIf
from sparopt.app.long_tables import LongTable
from sparopt.app.memory import Plan
from sparopt.app.refusal import Refusal
from sparopt.app.runner import Job, Runner
from sparopt.app.sheets import Sheet
from sparopt.app.sources import Sources
from sparopt.app.tasks import Answer
from sparopt.app.views import View

MOST_WHAT_IFS = 20
_AFTER_A_PLAN = {"rank": tasks.rank, "frontier": tasks.trace, "advice": tasks.advise}


class Work:
    """Each step has an answer, a job or problems, under its name. Hold `runner.lock` to use it."""

    def __init__(self, runner: Runner, own: Path | None) -> None:
        self.runner = runner
        self.sources = Sources()
        self.revision = 0
        self.sheets: list[Sheet] = []
        self.tables: dict[str, LongTable] = {}
        self._answers: dict[str, Answer] = {}
        self._problems: dict[str, list[View]] = {}
        self._asked: dict[str, Any] = {}  # The form behind each answer.
        self._cancelled: set[str] = set()
        self._offer: Answer | None = None  # A cancelled search's plan, while an earlier plan stands.
        self._what_ifs: dict[str, WhatIf] = {}
        self._numbers = itertools.count(1)
        if own:
            self.read(Sources(own))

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
        self._answers[step] = Answer(answer.view | {"revision": self.revision}, plan=answer.plan)
        self._asked[step] = asked
        self.tables |= {name: LongTable(table) for name, table in answer.tables.items()}

    def _about_plan(
        self, step: str, task: Callable[..., Answer], *form: object, background: bool = False
    ) -> None:
        job = Job(step, task, (self.plan, *form), background)
        self._start(job, lambda answer: self._keep(step, answer, *form))

    def _forget_plan(self) -> None:
        self.runner.cancel()
        self._answers = {step: answer for step, answer in self._answers.items() if step == "data"}
        self.tables = {name: table for name, table in self.tables.items() if name == "catalogue"}
        self._problems = {}
        self._cancelled = set()
        self._offer = None
        self.revision += 1

    def add_upload(self, file: Path) -> None:
        """Add a dropped file. It is read on `resume`, together with those that were dropped with it."""
        self._forget_plan()
        self.sources = self.sources.with_upload(file)

    def read(self, sources: Sources) -> None:
        def keep(read: reading.Read) -> None:
            self.sources = replace(read.sources, name=self.sources.name)
            self.sheets = read.sheets
            self.tables = {}
            self._keep("data", Answer(read.view | {"version": sources.version}, read.tables))

        self._forget_plan()
        self.sources = sources
        if sources.own or sources.uploads:
            self._start(Job("data", reading.read, (sources,)), keep)
        else:
            self.sheets = []
            self.tables = {}
            self._answers = {}
            self._what_ifs = {}
            self.sources = Sources(version=sources.version, listed=sources.listed)

    def rename(self, name: str) -> None:
        """Rename the model. The plan stands, since its figures do not change."""
        self.sources = replace(self.sources, name=name.strip())
        self.revision += 1

    def _is_read(self) -> bool:
        return "data" in self._answers and self._answers["data"].view["version"] == self.sources.version

    def solve(self, goal: Goal) -> None:
        """Start to find a plan. The last plan stays until there is a new one."""

        def keep(answer: Answer) -> None:
            if not job.stopping:
                self._adopt(answer)
            elif "plan" in self._answers:
                self._offer = answer
            else:
                self._forget_plan()
                self._keep("plan", answer)
                self._cancelled = {*_AFTER_A_PLAN, *self._what_ifs}  # The planner has asked for no more work.

        if not self._is_read() or not self._answers["data"].view["model"]:
            raise Refusal("The files have not been read yet. See Data.", code="not-read")
        self._offer = None
        job = Job("plan", tasks.solve, (self.sources, goal))
        self._start(job, keep)

    def _adopt(self, answer: Answer) -> None:
        self._forget_plan()
        self._keep("plan", answer)
        self.resume()

    def accept_offer(self) -> None:
        """Take the cancelled search's plan in place of the one that stands."""
        if self._offer is None:
            raise Refusal("No cancelled search has left a plan.", code="no-offer")
        self._adopt(self._offer)

    def resume(self) -> None:
        """Start whatever follows by itself and has no answer: after a plan, a cancel or a crash."""
        if not self._is_read():
            self.read(self.sources.changed())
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

    def simulate(self, design: Simulating) -> None:
        self._about_plan("simulation", checks.simulate, design)

    def backtest(self, design: Backtesting) -> None:
        if design.replay is None and "plan" in self._answers:
            design = design.model_copy(update={"replay": self._answers["plan"].view["has_budget"]})
        self._about_plan("backtest", checks.backtest, design)

    def cancel(self) -> None:
        """Cancel every job. Each is shown as cancelled until it is started again.

        A search for the plan that is under way is first asked for its plan so far. A second cancel ends it.
        """
        for job in self.runner.jobs():
            if job.step == "plan" and job.phase and not job.stopping:
                job.stopping = True
            else:
                self._cancelled.add(job.step)
                job.future.cancel()

    def script(self) -> Script:
        plans = {step: answer.plan for step, answer in self._answers.items() if answer.plan}
        what_ifs = tuple((what_if, plans[step]) for step, what_if in self._what_ifs.items() if step in plans)
        checks = (self._asked[step] if step in self._answers else None for step in ("simulation", "backtest"))
        return Script(self.plan, what_ifs, *checks)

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
            "stale": not self._is_read(),
            "answers": {step: answer.view for step, answer in self._answers.items()},
            "problems": self._problems,
            "cancelled": sorted(self._cancelled),
            "offer": self._offer and self._offer.view,
            "tables": {name: len(table) for name, table in self.tables.items()},
            "what_ifs": {step: what_if.model_dump() for step, what_if in self._what_ifs.items()},
            "commands": self.script().lines() if "plan" in self._answers else [],
        }

"""The commands that repeat the planner's work, in a folder that holds the uploaded files."""

import os
import re
import shlex
from dataclasses import dataclass
from typing import Any

from sparopt.app.checks import backtest_options, simulation_options
from sparopt.app.forms import EVALUATED, Backtesting, Cutting, Simulating, WhatIf
from sparopt.app.memory import Plan, Study
from sparopt.app.sheets import Place
from sparopt.app.sources import Sources

OVERRIDES_FILE = "overrides.xlsx"
POWERSHELL = os.name == "nt"


def quoted(words: list[str], powershell: bool = POWERSHELL) -> str:
    if not powershell:
        return shlex.join(words)
    return " ".join(
        # PowerShell ends a string at a curly quotation mark too.
        word if re.fullmatch(r"-*[a-z][a-z-]*", word) else "'" + re.sub("(['‘’‚‛])", r"\1\1", word) + "'"
        for word in words
    )


def flags(keywords: dict[str, Any]) -> list[str]:
    """Return the command line's words for the library's keywords."""
    words = []
    for name, value in keywords.items():
        flag = "--column" if name == "columns" else "--" + name.replace("_", "-")
        if isinstance(value, bool):
            words += [flag if value else flag.replace("--", "--no-")]
        elif isinstance(value, dict):
            words += [word for left, right in value.items() for word in (flag, f"{left}={right}")]
        elif isinstance(value, list):
            words += [word for item in value for word in (flag, item)]
        else:
            words += [flag, value]
    return words


def _local(text: str, sources: Sources) -> str:
    """Return the text with each upload under its name alone."""
    for file in sources.uploads:
        text = text.replace(str(file), file.name)
    return text


def _file_word(place: Place, sources: Sources) -> str:
    name = _local(str(place), sources)
    return f"./{name}" if name.startswith(("-", "~")) else name


def _empty_folder(sources: Sources) -> str:
    return sources.free_name("no-tables")


def _model(sources: Sources, overrides_file: str = OVERRIDES_FILE) -> list[str]:
    """Return MODEL and the flags for reading it."""
    keywords = sources.keywords()
    tables = [_local(rule, sources) for rule in keywords.get("table", ())]
    if sources.overrides is not None:
        tables.append(f"overrides={sources.free_name(overrides_file)}")
    name = _file_word(Place(sources.main.file), sources) if sources.main else _empty_folder(sources)
    return [name, *flags(keywords | {"table": tables})]


def _goal(plan: Plan) -> list[str]:
    previous = plan.sources.previous
    named = {"previous": _file_word(previous, plan.sources)} if previous else {}
    return flags(named | plan.goal.keywords())


def _lines(commands: list[list[str]], sources: Sources) -> list[str]:
    lines = [quoted(["sparopt", *command]) for command in commands]
    if sources.main is None:
        lines.insert(0, f"mkdir {'-Force' if POWERSHELL else '-p'} {_empty_folder(sources)}")
    return lines


def overrides_file(study: Study) -> str:
    """A study has a file of its own, as the plan may have been found with other overrides."""
    return f"{study.goal.step}-{OVERRIDES_FILE}"


def study_lines(study: Study) -> list[str]:
    step = study.goal.step
    name = study.sources.free_name
    outputs = ["--out", name(f"{step}.xlsx"), "--report", name(f"{step}.html")]
    model = _model(study.sources, overrides_file(study))
    return _lines([[step, *model, *flags(study.goal.keywords()), *outputs]], study.sources)


@dataclass(frozen=True)
class Script:
    """A plan, and all that has been asked about it."""

    plan: Plan
    what_ifs: tuple[tuple[WhatIf, Plan], ...] = ()  # Each with the plan that it gave.
    simulating: Simulating | None = None
    backtesting: Backtesting | None = None
    cutting: Cutting | None = None

    def name(self, wanted: str) -> str:
        return self.plan.sources.free_name(wanted)

    def what_if_files(self, index: int) -> tuple[str, str]:
        """Return its model's folder, and its plan."""
        return self.name(f"what-if-{index + 1}"), self.name(f"what-if-{index + 1}.csv")

    def lines(self) -> list[str]:
        goal = self.plan.goal
        workbook = self.name("plan.xlsx")
        model = _model(self.plan.sources)
        outputs = ["--out", workbook, "--report", self.name("plan.html")]
        commands = [["solve", *model, *_goal(self.plan), *outputs]]
        if self.simulating:
            options = simulation_options(goal, self.simulating)
            commands += [["simulate", *model, "--stock", workbook, *flags(options)]]
        if self.backtesting:
            replayed = ["--stock", workbook] if self.backtesting.replay else []
            commands += [["backtest", *model, *replayed, *flags(backtest_options(goal, self.backtesting))]]
        if self.cutting:
            commands += [["levers", *model, "--by", self.cutting.by, *_goal(self.plan)]]
        for index, (what_if, _) in enumerate(self.what_ifs):
            folder, stock = self.what_if_files(index)
            if what_if.fixed:
                options = goal.keywords(*EVALUATED)
                commands += [["evaluate", folder, "--stock", stock, *flags(options)]]
            else:
                commands += [["solve", folder, "--start", stock, *_goal(self.plan)]]
        return _lines(commands, self.plan.sources)


@dataclass(frozen=True)
class Everything:
    """All the work that commands can repeat."""

    sources: Sources
    script: Script | None
    studies: tuple[Study, ...]

    def lines(self) -> list[str]:
        lines = self.script.lines() if self.script else []
        for study in self.studies:
            lines += [line for line in study_lines(study) if line not in lines]  # One mkdir is enough.
        return lines

"""The commands that repeat the planner's work, in a folder that holds the uploaded files."""

import os
import re
import shlex
from dataclasses import dataclass
from typing import Any

from sparopt.app.checks import backtest_options, simulation_options
from sparopt.app.forms import EVALUATED, Backtesting, Cutting, Simulating, WhatIf
from sparopt.app.memory import Plan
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


def _model(sources: Sources, empty_folder: str) -> list[str]:
    """Return MODEL and the flags for reading it."""
    keywords = sources.keywords()
    tables = [_local(rule, sources) for rule in keywords.get("table", ())]
    if sources.overrides is not None:
        tables.append(f"overrides={sources.free_name(OVERRIDES_FILE)}")
    name = _file_word(Place(sources.main.file), sources) if sources.main else empty_folder
    return [name, *flags(keywords | {"table": tables})]


def _goal(plan: Plan) -> list[str]:
    previous = plan.sources.previous
    named = {"previous": _file_word(previous, plan.sources)} if previous else {}
    return flags(named | plan.goal.keywords())


@dataclass(frozen=True)
class Script:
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
        empty_folder = self.name("no-tables")
        model = _model(self.plan.sources, empty_folder)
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
        lines = [quoted(["sparopt", *command]) for command in commands]
        if self.plan.sources.main is None:
            lines.insert(0, f"mkdir {'-Force' if POWERSHELL else '-p'} {empty_folder}")
        return lines

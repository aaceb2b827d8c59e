"""The commands that repeat the planner's work, in a folder that holds the uploaded files."""

import os
import re
import shlex
from dataclasses import dataclass
from typing import Any

from sparopt.app.checks import backtest_options, simulation_options
from sparopt.app.forms import RATES, Backtesting, Simulating, WhatIf
from sparopt.app.memory import Plan
from sparopt.app.sources import Sources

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


def _model(sources: Sources, empty_folder: str) -> list[str]:
    """Return mODEL and the flags for reading it. An upload goes by its name alone."""

    def local(text: str) -> str:
        for file in sources.uploads:
            text = text.replace(str(file), file.name)
        return text

    keywords = sources.keywords()
    if "table" in keywords:
        keywords["table"] = [local(rule) for rule in keywords["table"]]
    name = local(str(sources.main.file)) if sources.main else empty_folder
    return [f"./{name}" if name.startswith(("-", "~")) else name, *flags(keywords)]


@dataclass(frozen=True)
class Script:
    plan: Plan
    what_ifs: tuple[tuple[WhatIf, Plan], ...] = ()  # Each with the plan that it gave.
    simulating: Simulating | None = None
    backtesting: Backtesting | None = None

    def name(self, wanted: str) -> str:
        """Return a name that no upload has, since an output never replaces an input."""
        while wanted.lower() in (file.name.lower() for file in self.plan.sources.uploads):
            wanted = f"new-{wanted}"
        return wanted

    def what_if_files(self, index: int) -> tuple[str, str]:
        """Return its model's folder, and its plan."""
        return self.name(f"what-if-{index + 1}"), self.name(f"what-if-{index + 1}.csv")

    def lines(self) -> list[str]:
        goal = self.plan.goal
        workbook = self.name("plan.xlsx")
        empty_folder = self.name("no-tables")
        model = _model(self.plan.sources, empty_folder)
        outputs = ["--out", workbook, "--report", self.name("plan.html")]
        commands = [["solve", *model, *flags(goal.keywords()), *outputs]]
        if self.simulating:
            options = simulation_options(goal, self.simulating)
            commands += [["simulate", *model, "--stock", workbook, *flags(options)]]
        if self.backtesting:
            replayed = ["--stock", workbook] if self.backtesting.replay else []
            commands += [["backtest", *model, *replayed, *flags(backtest_options(goal, self.backtesting))]]
        for index, (what_if, _) in enumerate(self.what_ifs):
            folder, stock = self.what_if_files(index)
            if what_if.fixed:
                options = goal.keywords("reallocate", "readiness", *RATES)
                commands += [["evaluate", folder, "--stock", stock, *flags(options)]]
            else:
                commands += [["solve", folder, "--start", stock, *flags(goal.keywords())]]
        lines = [quoted(["sparopt", *command]) for command in commands]
        if self.plan.sources.main is None:
            lines.insert(0, f"mkdir {'-Force' if POWERSHELL else '-p'} {empty_folder}")
        return lines

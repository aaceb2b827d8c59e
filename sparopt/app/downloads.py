"""The worker's tasks that write a file to download. Each is given a new, empty folder."""

import shutil
from dataclasses import replace
from pathlib import Path

import sparopt
from sparopt.app import changes, memory, overrides, plain_sheets
from sparopt.app.commands import OVERRIDES_FILE, POWERSHELL, Everything, Script, overrides_file
from sparopt.app.sources import Sources


def workbook(script: Script, folder: Path) -> Path:
    path = folder / "plan.xlsx"
    memory.result(script.plan).write(path)
    return path


def report(script: Script, folder: Path) -> Path:
    path = folder / "plan.html"
    memory.result(script.plan).write_report(path)
    return path


def erp_changes(script: Script, folder: Path) -> Path:
    if script.plan.changes is None:
        raise sparopt.InputError(
            "There is no previous plan to differ from. See Changes.", code="no-previous-plan"
        )
    path = folder / "erp-changes.xlsx"
    plain_sheets.write(memory.result(script.plan).alternatives.changed_upload, "ERP upload", path)
    return path


def clean_model(sources: Sources, folder: Path) -> Path:
    path = folder / "model.xlsx"
    undated = replace(sources, as_of="")  # With today's date as a setting, no override would ever expire.
    sparopt.check(memory.model(undated), write_model=path)
    return path


def powershell_script(name: str, commands: list[str]) -> str:
    """Return a script that stops at the first command that fails, and says how to run it."""
    lines = [
        "# By default Windows runs no scripts. This command runs this one, and changes no setting:",
        f"#     powershell -ExecutionPolicy Bypass -File {name}",
        '$ErrorActionPreference = "Stop"',
        "Set-Location -LiteralPath $PSScriptRoot",
    ]
    for command in commands:
        lines += [command, "if ($LASTEXITCODE) { exit $LASTEXITCODE }"]
    return "\n".join([*lines, ""])


def _write_inputs(script: Script, inside: Path) -> None:
    """Write the plan's overrides, and each what-if's model and stock."""
    if script.plan.sources.overrides is not None:
        overrides.write(script.plan.sources.overrides, inside / script.name(OVERRIDES_FILE))
    for index, (what_if, found) in enumerate(script.what_ifs):
        model = changes.changed_model(script.plan, what_if)
        model_name, plan_name = script.what_if_files(index)
        sparopt.check(model, write_model=inside / model_name)
        memory.evaluated(model, found.stock, found.goal).write(inside / plan_name)


def bundle(work: Everything, folder: Path) -> Path:
    """Write an archive of the commands, with the uploads and the what-ifs' models that they read."""
    inside = folder / "repeat"
    inside.mkdir()
    free_name = work.sources.free_name
    for file in work.sources.uploads:
        shutil.copyfile(file, inside / file.name)
    if work.script:
        _write_inputs(work.script, inside)
    for study in work.studies:
        if study.sources.overrides is not None:
            overrides.write(study.sources.overrides, inside / free_name(overrides_file(study)))
    if POWERSHELL:
        name = free_name("repeat.ps1")
        text = powershell_script(name, work.lines())
        encoding = "utf-8-sig"  # Without the mark, Windows PowerShell reads it in a code page.
    else:
        name = free_name("repeat.sh")
        text = "\n".join(["#!/bin/sh", "set -e", 'cd "$(dirname "$0")"', *work.lines(), ""])
        encoding = "utf-8"
    (inside / name).write_text(text, encoding)
    return Path(shutil.make_archive(str(inside), "zip", inside))

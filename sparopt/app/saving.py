"""The work that is saved, and its way to and from a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sparopt.app import saved_sources, uploads, work_archive
from sparopt.app.forms import Goal, WhatIf
from sparopt.app.overrides import Overrides
from sparopt.app.refusal import Refusal
from sparopt.app.saved_plans import Shown, saved_plan
from sparopt.app.sources import Sources, stamp
from sparopt.app.study_book import KeptStudy
from sparopt.app.work_format import FORMAT_VERSION, SavedPlan, SavedWork


@dataclass(frozen=True)
class Kept:
    """All that a file keeps. Checks and levers are not kept. What-ifs and studies are worked out again."""

    sources: Sources
    goal: Goal | None
    overrides: Overrides
    what_ifs: tuple[WhatIf, ...]
    plan: Shown | SavedPlan | None  # It is still in its saved form while the files are being read.
    studies: tuple[KeptStudy, ...] = ()


def _check_unchanged(sources: Sources, files: list[Path]) -> None:
    """A MODEL's file that has been edited since it was read is not the data of the plan."""
    for file in files:
        if file not in sources.uploads and stamp(file) != sources.own_stamps.get(file):
            problem = f"{file.name} has changed since it was read. Press Read the files again, under Data."
            raise Refusal(problem, code="model-changed")


def save(kept: Kept, goal_in_form: Goal | None, path: Path) -> None:
    files = saved_sources.files_to_save(kept.sources)
    if not files:
        raise Refusal("There is nothing to save yet. See Data.", code="nothing-to-save")
    _check_unchanged(kept.sources, files)
    studies: dict[str, Any] = {
        goal.step: {"goal": goal, "was_found": was_found} for goal, was_found in kept.studies
    }
    saved = SavedWork(
        format_version=FORMAT_VERSION,
        goal=goal_in_form or kept.goal,
        overrides=list(kept.overrides.rows),
        overrides_in_files=list(kept.overrides.in_files),
        what_ifs=list(kept.what_ifs),
        plan=saved_plan(kept.plan) if isinstance(kept.plan, Shown) else kept.plan,
        **studies,
        **saved_sources.saved_fields(kept.sources, files),
    )
    work_archive.pack(saved, files, path)


def places_of_files(saved: SavedWork, name: str, folder: Path) -> list[Path]:
    """Return where each saved file is to be kept. Its name is made safe, as that of any upload is."""
    files = [uploads.new_place(folder, file.name) for file in saved.files]
    if len({uploads.caseless(file.name) for file in files}) < len(files):
        raise work_archive.damaged(name, "two of its files have the same name")
    if not files:
        raise work_archive.damaged(name, "it holds no data")
    return files


def opened(saved: SavedWork, files: list[Path], earlier: Sources) -> Kept:
    return Kept(
        saved_sources.opened_sources(saved, files, earlier),
        saved.goal,
        Overrides(tuple(saved.overrides), tuple(saved.overrides_in_files)),
        tuple(saved.what_ifs),
        saved.plan,
        tuple(KeptStudy(study.goal, study.was_found) for study in (saved.phase, saved.kit) if study),
    )

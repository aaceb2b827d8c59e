"""The requests about buying over time, and about a kit."""

from typing import Literal

from fastapi import APIRouter, BackgroundTasks, Request, Response

from sparopt.app import forms, studies
from sparopt.app.handling import attachment, held_work, passing_folder, worked_out

_SUFFIXES = {"workbook": ".xlsx", "report": ".html"}
router = APIRouter()


@router.post("/phase", status_code=204)
def phase(request: Request, goal: forms.PhaseGoal) -> None:
    with held_work(request) as work:
        work.start_study(goal)


@router.post("/kit", status_code=204)
def kit(request: Request, goal: forms.KitGoal) -> None:
    with held_work(request) as work:
        work.start_study(goal)


@router.post("/{step}/so-far", status_code=204)
def study_so_far(request: Request, step: Literal["phase", "kit"]) -> None:
    with held_work(request) as work:
        work.accept_study_offer(step)


@router.post("/downloads/{step}/{kind}")
async def download(
    request: Request,
    step: Literal["phase", "kit"],
    kind: Literal["workbook", "report"],
    afterwards: BackgroundTasks,
) -> Response:
    with held_work(request) as work:
        study = work.study(step)
    with passing_folder(request, afterwards) as folder:
        path = folder / f"{step}{_SUFFIXES[kind]}"
        return attachment(await worked_out(request, "download", studies.write, study, path))

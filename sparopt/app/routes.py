"""What the page can ask for. A request names a file or a sheet only by its number in the app's own list."""

import asyncio
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, BackgroundTasks, Query, Request, Response
from fastapi.responses import FileResponse

from sparopt.app import answering, downloads, forms, questions, tasks, uploads
from sparopt.app.refusal import Refusal
from sparopt.app.runner import Job
from sparopt.app.sheets import Place, Sheet
from sparopt.app.work import Work

_GONE = "That is no longer there. Reload the page."
router = APIRouter()


@contextmanager
def _work(request: Request) -> Iterator[Work]:
    work: Work = request.app.state.work
    with work.runner.lock:
        yield work


def _listed(work: Work, number: int) -> Place:
    if not 0 <= number < len(work.sources.listed):
        raise Refusal(_GONE, code="gone", status=404)
    return work.sources.listed[number]


def _sheet(work: Work, number: int) -> Sheet:
    place = _listed(work, number)
    if place.file.exists():
        for sheet in work.sheets:
            if sheet.place == place:
                return sheet
    raise Refusal(_GONE, code="gone", status=404)


def reply(request: Request, content: object, status: int = 200) -> Response:
    """Return JSON for the page, without the uploads' folder, whose path means nothing to the planner."""
    folder = json.dumps(f"{request.app.state.uploads}{os.sep}")[1:-1]
    text = json.dumps(content, allow_nan=False, default=lambda number: number.item())
    return Response(text.replace(folder, ""), status, media_type="application/json")


async def _answer(request: Request, step: str, task: Callable[..., Any], *arguments: object) -> Any:
    """Run a task in the worker and wait for its answer, which is shown once and not kept."""
    job = Job(step, task, arguments)
    finished = asyncio.Event()
    loop = asyncio.get_running_loop()
    job.future.add_done_callback(lambda _: loop.call_soon_threadsafe(finished.set))
    with _work(request) as work:
        work.runner.submit(job)
    await finished.wait()
    if job.future.cancelled():
        raise Refusal("It was cancelled.", code="cancelled")
    return job.future.result()


@router.get("/state")
def state(request: Request) -> Response:
    with _work(request) as work:
        return reply(request, work.view() | {"most_bytes": uploads.MOST_BYTES})


@router.get("/progress")
def progress(request: Request) -> Response:
    with _work(request) as work:
        return reply(request, work.progress())


@router.put("/files", status_code=204)
async def add_file(request: Request, name: str) -> None:
    size = int(request.headers.get("content-length", 0))
    async with request.app.state.uploading:  # One at a time, so that the limits hold over all of them.
        file = await uploads.receive(request.app.state.uploads, name, size, request.stream())
    with _work(request) as work:
        work.add_upload(file)


@router.delete("/files/{number}", status_code=204)
def remove_file(request: Request, number: int) -> None:
    with _work(request) as work:
        file = _listed(work, number).file
        if file in work.sources.uploads:  # A second click finds it gone.
            work.read(work.sources.without_upload(file))
            uploads.once_free(file.unlink)


@router.post("/files/{number}/use", status_code=204)
def use_file(request: Request, number: int, use: forms.FileUse) -> None:
    with _work(request) as work:
        made = questions.answered(_listed(work, number).file, use, work.sources, work.sheets)
        if made:
            work.read(work.sources.with_choices(*made))


@router.delete("/files", status_code=204)
def start_again(request: Request) -> None:
    with _work(request) as work:
        files = work.sources.uploads
        work.read(work.sources.changed(own=None, uploads=()))
        for file in files:
            uploads.once_free(file.unlink)


@router.post("/role", status_code=204)
def set_role(request: Request, role: forms.Role) -> None:
    with _work(request) as work:
        choice = answering.role(_sheet(work, role.sheet), role, work.sources)
        work.read(work.sources.with_choices(choice))


@router.post("/mapping", status_code=204)
def set_mapping(request: Request, mapping: forms.Mapping) -> None:
    with _work(request) as work:
        choice = answering.mapping(_sheet(work, mapping.sheet), mapping)
        work.read(work.sources.with_choices(choice))


@router.post("/header-row", status_code=204)
def set_header_row(request: Request, header: forms.HeaderRow) -> None:
    with _work(request) as work:
        sources = work.sources.with_choices(answering.header_row(_sheet(work, header.sheet), header.row or 0))
        if header.row is None:  # That choice has overruled the earlier one, and now goes too.
            sources = sources.without_choice(sources.choices[-1].number)
        work.read(sources)


@router.post("/answers", status_code=204)
def answer(request: Request, answer: forms.Answer) -> None:
    with _work(request) as work:
        work.read(work.sources.with_choices(answering.answer(answer, work.sources, work.sheets)))


@router.delete("/choices/{number}", status_code=204)
def undo(request: Request, number: int) -> None:
    with _work(request) as work:
        work.read(work.sources.without_choice(number))


@router.post("/name", status_code=204)
def set_name(request: Request, name: forms.Name) -> None:
    with _work(request) as work:
        work.rename(name.name)


@router.post("/reading", status_code=204)
def set_reading(request: Request, reading: forms.Reading) -> None:
    with _work(request) as work:
        work.read(work.sources.with_reading(reading))


@router.post("/solve", status_code=204)
def solve(request: Request, goal: forms.Goal) -> None:
    with _work(request) as work:
        work.solve(goal)


@router.post("/cancel", status_code=204)
def cancel(request: Request) -> None:
    with _work(request) as work:
        work.cancel()


@router.post("/plan-so-far", status_code=204)
def plan_so_far(request: Request) -> None:
    with _work(request) as work:
        work.accept_offer()


@router.post("/resume", status_code=204)
def resume(request: Request) -> None:
    with _work(request) as work:
        work.resume()


@router.post("/what-ifs", status_code=204)
def add_what_if(request: Request, what_if: forms.WhatIf) -> None:
    with _work(request) as work:
        work.add_what_if(what_if)


@router.delete("/what-ifs/{step}", status_code=204)
def remove_what_if(request: Request, step: str) -> None:
    with _work(request) as work:
        work.remove_what_if(step)


@router.post("/simulate", status_code=204)
def simulate(request: Request, design: forms.Simulating) -> None:
    with _work(request) as work:
        work.simulate(design)


@router.post("/backtest", status_code=204)
def backtest(request: Request, design: forms.Backtesting) -> None:
    with _work(request) as work:
        work.backtest(design)


@router.post("/explain")
async def explain(request: Request, asked: forms.Part) -> Response:
    with _work(request) as work:
        plan = work.plan
    return reply(request, await _answer(request, "explain", tasks.explain, plan, asked.part))


@router.post("/point")
async def point(request: Request, asked: forms.Point) -> Response:
    with _work(request) as work:
        plan = work.plan
    return reply(request, await _answer(request, "point", tasks.open_point, plan, asked.point))


@router.get("/tables/{name}")
def rows(
    request: Request,
    name: str,
    start: Annotated[int, Query(ge=0)] = 0,
    count: Annotated[int, Query(ge=0, le=1000)] = 200,
    search: Annotated[str, Query(max_length=200)] = "",
    sort: str = "",
    descending: bool = False,
) -> Response:
    with _work(request) as work:
        table = work.tables.get(name)
        if table is None:
            raise Refusal("That table is no longer there.", code="gone", status=404)
    return reply(request, table.window(start, count, search, sort, descending))


@router.post("/downloads/{kind}")
async def download(
    request: Request,
    kind: Literal["workbook", "report", "clean_model", "bundle"],
    afterwards: BackgroundTasks,
) -> Response:
    with _work(request) as work:
        about = work.sources if kind == "clean_model" else work.script()
    folder = Path(tempfile.mkdtemp(dir=request.app.state.uploads.parent))
    try:
        file = await _answer(request, "download", getattr(downloads, kind), about, folder)
    except Refusal:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    afterwards.add_task(shutil.rmtree, folder, ignore_errors=True)
    return FileResponse(file, media_type="application/octet-stream", filename=file.name)

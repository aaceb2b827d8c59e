"""What the page can ask for. A request names a file or a sheet only by its number in the app's own list."""

from typing import Annotated, Literal

from fastapi import APIRouter, BackgroundTasks, Query, Request, Response

from sparopt.app import answering, downloads, forms, questions, tasks, uploads, work_archive
from sparopt.app.handling import attachment, held_work, passing_folder, reply, worked_out
from sparopt.app.refusal import Refusal
from sparopt.app.sheets import Place, Sheet
from sparopt.app.work import Work

_GONE = "That is no longer there. Reload the page."
router = APIRouter()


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


@router.get("/state")
def state(request: Request) -> Response:
    with held_work(request) as work:
        limits = {"most_bytes": uploads.MOST_BYTES, "most_work_bytes": work_archive.MOST_BYTES}
        return reply(request, work.view() | limits)


@router.get("/progress")
def progress(request: Request) -> Response:
    with held_work(request) as work:
        return reply(request, work.progress())


@router.put("/files", status_code=204)
async def add_file(request: Request, name: str, previous: bool = False) -> None:
    size = int(request.headers.get("content-length", 0))
    async with request.app.state.uploading:  # One at a time, so that the limits hold over all of them.
        file = await uploads.receive(request.app.state.uploads, name, size, request.stream())
    with held_work(request) as work:
        work.add_upload(file, previous)


@router.delete("/files/{number}", status_code=204)
def remove_file(request: Request, number: int) -> None:
    with held_work(request) as work:
        file = _listed(work, number).file
        if file in work.sources.uploads:  # A second click finds it gone.
            work.read(work.sources.without_upload(file))
            uploads.once_free(file.unlink)


@router.post("/files/{number}/use", status_code=204)
def use_file(request: Request, number: int, use: forms.FileUse) -> None:
    with held_work(request) as work:
        made = questions.answered(_listed(work, number).file, use, work.sources, work.sheets)
        if made:
            work.read(work.sources.with_choices(*made))


@router.delete("/files", status_code=204)
def start_again(request: Request) -> None:
    with held_work(request) as work:
        files = work.sources.uploads
        work.start_again()
        for file in files:
            uploads.once_free(file.unlink)


@router.post("/role", status_code=204)
def set_role(request: Request, role: forms.Role) -> None:
    with held_work(request) as work:
        choice = answering.role(_sheet(work, role.sheet), role, work.sources)
        work.read(work.sources.with_choices(choice))


@router.post("/mapping", status_code=204)
def set_mapping(request: Request, mapping: forms.Mapping) -> None:
    with held_work(request) as work:
        choice = answering.mapping(_sheet(work, mapping.sheet), mapping)
        work.read(work.sources.with_choices(choice))


@router.post("/header-row", status_code=204)
def set_header_row(request: Request, header: forms.HeaderRow) -> None:
    with held_work(request) as work:
        sources = work.sources.with_choices(answering.header_row(_sheet(work, header.sheet), header.row or 0))
        if header.row is None:  # That choice has overruled the earlier one, and now goes too.
            sources = sources.without_choice(sources.choices[-1].number)
        work.read(sources)


@router.post("/answers", status_code=204)
def answer(request: Request, answer: forms.Answer) -> None:
    with held_work(request) as work:
        work.read(work.sources.with_choices(answering.answer(answer, work.sources, work.sheets)))


@router.delete("/choices/{number}", status_code=204)
def undo(request: Request, number: int) -> None:
    with held_work(request) as work:
        work.read(work.sources.without_choice(number))


@router.post("/name", status_code=204)
def set_name(request: Request, name: forms.Name) -> None:
    with held_work(request) as work:
        work.rename(name.name)


@router.post("/reading", status_code=204)
def set_reading(request: Request, reading: forms.Reading) -> None:
    with held_work(request) as work:
        work.read(work.sources.with_reading(reading))


@router.post("/solve", status_code=204)
def solve(request: Request, goal: forms.Goal) -> None:
    with held_work(request) as work:
        work.solve(goal)


@router.post("/cancel", status_code=204)
def cancel(request: Request) -> None:
    with held_work(request) as work:
        work.cancel()


@router.post("/plan-so-far", status_code=204)
def plan_so_far(request: Request) -> None:
    with held_work(request) as work:
        work.accept_offer()


@router.post("/resume", status_code=204)
def resume(request: Request) -> None:
    with held_work(request) as work:
        work.resume()


@router.post("/what-ifs", status_code=204)
def add_what_if(request: Request, what_if: forms.WhatIf) -> None:
    with held_work(request) as work:
        work.add_what_if(what_if)


@router.delete("/what-ifs/{step}", status_code=204)
def remove_what_if(request: Request, step: str) -> None:
    with held_work(request) as work:
        work.remove_what_if(step)


@router.post("/levers", status_code=204)
def rank_levers(request: Request, cut: forms.Cutting) -> None:
    with held_work(request) as work:
        work.rank_levers(cut)


@router.post("/levers/what-if", status_code=204)
def pull_lever(request: Request, asked: forms.Pulling) -> None:
    with held_work(request) as work:
        work.pull_lever(asked)


@router.post("/simulate", status_code=204)
def simulate(request: Request, design: forms.Simulating) -> None:
    with held_work(request) as work:
        work.simulate(design)


@router.post("/backtest", status_code=204)
def backtest(request: Request, design: forms.Backtesting) -> None:
    with held_work(request) as work:
        work.backtest(design)


@router.post("/explain")
async def explain(request: Request, asked: forms.Part) -> Response:
    with held_work(request) as work:
        plan = work.plan
    return reply(request, await worked_out(request, "explain", tasks.explain, plan, asked.part))


@router.post("/point")
async def point(request: Request, asked: forms.Point) -> Response:
    with held_work(request) as work:
        plan = work.plan
    return reply(request, await worked_out(request, "point", tasks.open_point, plan, asked.point))


@router.get("/tables/{name}")
def rows(
    request: Request,
    name: str,
    start: Annotated[int, Query(ge=0)] = 0,
    count: Annotated[int, Query(ge=0, le=1000)] = 200,
    search: Annotated[str, Query(max_length=200)] = "",
    sort: str = "",
    descending: bool = False,
    only: str = "",
) -> Response:
    with held_work(request) as work:
        table = work.tables.get(name)
        if table is None:
            raise Refusal("That table is no longer there.", code="gone", status=404)
    return reply(request, table.window(start, count, search, sort, descending, only))


@router.post("/downloads/{kind}")
async def download(
    request: Request,
    kind: Literal["workbook", "report", "erp_changes", "clean_model", "bundle"],
    afterwards: BackgroundTasks,
) -> Response:
    with held_work(request) as work:
        subjects = {"clean_model": work.sources_to_plan, "bundle": work.to_repeat}
        about = subjects.get(kind, work.script)()
    with passing_folder(request, afterwards) as folder:
        return attachment(await worked_out(request, "download", getattr(downloads, kind), about, folder))

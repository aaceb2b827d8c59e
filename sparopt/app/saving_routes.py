"""The requests to save the work to one file, and to open such a file."""

import asyncio
from datetime import date
from pathlib import Path

from fastapi import APIRouter, BackgroundTasks, Request, Response

from sparopt.app import forms, saving, uploads, work_archive
from sparopt.app.handling import attachment, held_work, passing_folder
from sparopt.app.refusal import Refusal

router = APIRouter()


@router.post("/work")
async def save(request: Request, asked: forms.Saving, afterwards: BackgroundTasks) -> Response:
    """Save the work. The solver is not needed, so this does not wait for a search."""
    async with request.app.state.uploading:  # No file is replaced meanwhile.
        with held_work(request) as work:
            kept = work.kept()
            edition = work.edition
        with passing_folder(request, afterwards) as folder:
            path = folder / f"work-{date.today()}{work_archive.SUFFIX}"
            await asyncio.to_thread(saving.save, kept, asked.goal, path)
    with held_work(request) as work:
        work.mark_saved(edition)
    return attachment(path)


async def _receive(request: Request, name: str, path: Path) -> None:
    work_archive.check_size(name, int(request.headers.get("content-length", 0)))
    with path.open("wb") as file:
        async for chunk in request.stream():
            work_archive.check_size(name, file.tell() + len(chunk))
            file.write(chunk)


@router.put("/work", status_code=204)
async def open_saved(request: Request, name: str, afterwards: BackgroundTasks, replace: bool = False) -> None:
    """Open saved work. The work in hand goes only once the whole file has been checked."""
    name = uploads.safe_name(name)
    async with request.app.state.uploading:
        with passing_folder(request, afterwards) as folder:
            archive = folder / "archive"
            await _receive(request, name, archive)
            saved, unpacked = await asyncio.to_thread(work_archive.unpack, archive, name, folder)
            files = saving.places_of_files(saved, name, request.app.state.uploads)
            with held_work(request) as work:
                if work.is_unsaved and not replace:
                    problem = f"The work in hand has not been saved. Open {name} in its place?"
                    raise Refusal(problem, code="unsaved-work")
                work.runner.cancel()
                uploads.exchange(request.app.state.uploads, dict(zip(files, unpacked, strict=True)), folder)
                work.open(saving.opened(saved, files, work.sources))

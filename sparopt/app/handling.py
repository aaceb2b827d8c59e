"""What the routes share: the work, replies, and tasks whose answer a request waits for."""

import asyncio
import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fastapi import BackgroundTasks, Request, Response
from fastapi.responses import FileResponse

from sparopt.app.refusal import Refusal
from sparopt.app.runner import Job
from sparopt.app.work import Work


@contextmanager
def held_work(request: Request) -> Iterator[Work]:
    work: Work = request.app.state.work
    with work.runner.lock:
        yield work


def reply(request: Request, content: object, status: int = 200) -> Response:
    """Return JSON for the page, without the uploads' folder, whose path means nothing to the planner."""
    folder = json.dumps(f"{request.app.state.uploads}{os.sep}")[1:-1]
    text = json.dumps(content, allow_nan=False, default=lambda number: number.item())
    return Response(text.replace(folder, ""), status, media_type="application/json")


async def worked_out(request: Request, step: str, task: Callable[..., Any], *arguments: object) -> Any:
    """Run a task in the worker and wait for its answer, which is shown once and not kept."""
    job = Job(step, task, arguments)
    finished = asyncio.Event()
    loop = asyncio.get_running_loop()
    job.future.add_done_callback(lambda _: loop.call_soon_threadsafe(finished.set))
    with held_work(request) as work:
        work.runner.submit(job)
    await finished.wait()
    if job.future.cancelled():
        raise Refusal("It was cancelled.", code="cancelled")
    return job.future.result()


@contextmanager
def passing_folder(request: Request, afterwards: BackgroundTasks) -> Iterator[Path]:
    """Yield a new folder, which goes once the reply has been sent, or at a refusal."""
    folder = Path(tempfile.mkdtemp(dir=request.app.state.uploads.parent))
    try:
        yield folder
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    afterwards.add_task(shutil.rmtree, folder, ignore_errors=True)


def attachment(file: Path) -> Response:
    return FileResponse(file, media_type="application/octet-stream", filename=file.name)

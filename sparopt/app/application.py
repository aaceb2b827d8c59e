"""Puts the routes, the page's files and the replies to refusals together."""

import asyncio
import mimetypes
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from sparopt.app import replanning_routes, routes, saving_routes, study_routes
from sparopt.app.handling import reply
from sparopt.app.phrases import column_words, sentence_case
from sparopt.app.refusal import Refusal
from sparopt.app.work import Work

# Windows' registry may give any suffix another type, and a browser then refuses the file.
_MEDIA_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def build(work: Work, uploads: Path) -> FastAPI:
    # Telemetry would record each path, with its token, wherever this machine's environment sends it.
    app = FastAPI(openapi_url=None, telemetry={"tracing": False, "metrics": False, "logs": False})
    app.state.work = work
    app.state.uploads = uploads
    app.state.uploading = asyncio.Lock()

    @app.exception_handler(Refusal)
    def refused(request: Request, refusal: Refusal) -> Response:
        return reply(request, {"code": refusal.code, "problems": refusal.problems}, refusal.status)

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> Response:
        faults = (
            f"{sentence_case(column_words(str(fault['loc'][-1])))}: {fault['msg']}"
            for fault in error.errors()
        )
        return refused(request, Refusal(*faults, code="bad-form", status=422))

    @app.exception_handler(ClientDisconnect)
    def abandoned(request: Request, _: ClientDisconnect) -> Response:
        return refused(request, Refusal("The upload was cut short.", code="cut-short", status=400))

    @app.exception_handler(OSError)
    def unsaved(request: Request, error: OSError) -> Response:
        problem = f"A file could not be saved or removed: {error.strerror}."
        return refused(request, Refusal(problem, code="cannot-write", status=507))

    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    app.include_router(replanning_routes.router)  # Before the route that takes every other download.
    app.include_router(routes.router)
    app.include_router(saving_routes.router)
    app.include_router(study_routes.router)
    app.mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True))
    return app

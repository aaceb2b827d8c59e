"""Puts the routes, the page's files and the replies to refusals together."""

import asyncio
import mimetypes
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.staticfiles import StaticFiles
from starlette.requests import ClientDisconnect

from sparopt.app.phrases import column_words, sentence_case
from sparopt.app.refusal import Refusal
from sparopt.app.routes import reply, router
from sparopt.app.work import Work


def build(work: Work, uploads: Path) -> FastAPI:
    # Telemetry would record each path, with its token, wherever this machine's environment sends it.
    app = FastAPI(openapi_url=None, telemetry={"tracing": False, "metrics": False, "logs": False})
    app.state.work, app.state.uploads, app.state.uploading = work, uploads, asyncio.Lock()

    @app.exception_handler(Refusal)
    def refused(request: Request, refusal: Refusal) -> Response:
        return reply(request, {"problems": refusal.problems}, refusal.status)

    @app.exception_handler(RequestValidationError)
    def malformed(request: Request, error: RequestValidationError) -> Response:
        faults = (
            f"{sentence_case(column_words(str(each['loc'][-1])))}: {each['msg']}" for each in error.errors()
        )
        return refused(request, Refusal(*faults, status=422))

    @app.exception_handler(ClientDisconnect)
    def abandoned(request: Request, _: ClientDisconnect) -> Response:
        return refused(request, Refusal("The upload was cut short.", status=400))

    @app.exception_handler(OSError)
    def unsaved(request: Request, error: OSError) -> Response:
        return refused(
            request, Refusal(f"A file could not be saved or removed: {error.strerror}.", status=507)
        )

    # Windows' registry may call a script plain text, and a browser then refuses it.
    mimetypes.add_type("text/javascript", ".js")
    app.include_router(router)
    app.mount("/", StaticFiles(directory=Path(__file__).parent / "static", html=True))
    return app

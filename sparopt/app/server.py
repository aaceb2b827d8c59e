"""Listens on the loopback address until it is stopped, and then removes all that it wrote."""

import asyncio
import errno
import os
import secrets
import socket
import threading
import webbrowser
from contextlib import ExitStack, closing
from pathlib import Path

import uvicorn

import sparopt
from sparopt.app import application
from sparopt.app.guard import Guard
from sparopt.app.runner import Runner
from sparopt.app.scratch import scratch_folder
from sparopt.app.stopping import stopped_gently
from sparopt.app.work import Work

LOOPBACK = "127.0.0.1"
UPLOADS_FOLDER = "parts list"  # A report calls a model of parts.csv by its folder, unless it is given a name.


class _Server(uvicorn.Server):
    runner: Runner

    def stop(self) -> None:
        self.should_exit = True

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.runner.cancel()  # Otherwise a request that waits for a job holds up the exit.
        await super().shutdown(sockets)


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        # os.strerror does not know Windows' numbers. Python adds the address to the system's own words.
        reason = str(error.strerror).partition(" (while")[0]
        why = "is in use" if error.errno == errno.EADDRINUSE else f"is refused ({reason})"
        problem = f"port {port} {why}; choose another, or leave out --port"
        raise sparopt.InputError(problem, code="bad-port", fields={"port": port}) from None


def run(model: Path | None, port: int, open_browser: bool) -> None:
    """Serve the app until a signal stops it."""
    if model and not model.exists():
        raise sparopt.InputError(
            f"{model}: no such file or folder", code="missing-file", fields={"file": str(model)}
        )
    with ExitStack() as stack:
        listener = stack.enter_context(_listener(port))
        token = secrets.token_urlsafe(32)
        port = listener.getsockname()[1]
        config = uvicorn.Config(
            "",  # Set below, once there is a handler for Ctrl-C to remove what the app makes.
            access_log=False,  # Each path holds the token.
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        server = _Server(config)
        stack.enter_context(stopped_gently(server.stop))
        scratch = stack.enter_context(scratch_folder())
        uploads = scratch / UPLOADS_FOLDER
        uploads.mkdir()
        server.runner = stack.enter_context(closing(Runner(scratch)))
        with server.runner.lock:
            work = Work(server.runner, model and Path(os.path.abspath(model)))
        config.app = Guard(application.build(work, uploads), token, port)
        address = f"http://{LOOPBACK}:{port}/{token}/"
        print(f"sparopt is at {address}\nKeep this window open while you work. Ctrl-C stops it.", flush=True)
        if open_browser:  # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        # Windows' default loop prints a traceback whenever a browser drops a connection.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as loop:
            loop.run(server.serve([listener]))

"""The process that does the library's work, so that a crash or a cancel does not take the server along."""

import signal
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, Literal

import sparopt
from sparopt.app.messages import problems_of

STOP = "stop"
Outcome = Literal["done", "stopped", "failed"]


class _Stopped(BaseException):
    """Ends a task.

    It is no Exception, so that no handler in the library takes it for a failure of its own.
    """


def _outcome(pipe: Connection, task: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Outcome, Any]:
    """Run a task, and return how it ended, with its value or its problems."""

    def report(phase: str) -> None:
        if pipe.poll() and pipe.recv() == STOP:
            raise _Stopped
        pipe.send(("progress", phase))

    try:
        with sparopt.listening(report):
            return "done", task(*arguments)
    except _Stopped:
        return "stopped", None
    except sparopt.SparoptError as error:
        return "failed", problems_of(error)
    except MemoryError:
        return "failed", [{"text": "There is not enough memory for this model; split it."}]
    except Exception as error:
        traceback.print_exc()
        return "failed", [{"text": f"sparopt met a fault of its own: {type(error).__name__}: {error}"}]


def work(pipe: Connection, scratch: Path) -> None:
    """Run one task after another, until the server goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches both processes; the server ends this one.
    for name in ("read", "solve", "what_if"):  # Imported while the planner is still choosing files.
        getattr(sparopt, name)
    tempfile.tempdir = str(scratch)  # What a killed worker leaves of a workbook then goes with the rest.
    with suppress(EOFError, OSError):
        while True:
            job = pipe.recv()
            if job != STOP:  # Such a request came too late for the task that it was meant for.
                pipe.send(_outcome(pipe, *job))

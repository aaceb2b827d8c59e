"""The process that does the library's work, so that a crash or a cancel does not take the server along."""

import signal
import tempfile
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Literal

import sparopt
from sparopt.app.messages import problems_of

STOP = "stop"  # Asks for the task's answer so far.
ABANDON = "abandon"  # Says that no answer is wanted.
Outcome = Literal["done", "abandoned", "failed"]


class _Abandoned(BaseException):
    """Ends a task.

    It is no Exception, so that no handler in the library takes it for a failure of its own.
    """


@dataclass(frozen=True)
class _Order:
    """A task, and what the server has asked of it since."""

    task: Callable[..., Any]
    arguments: tuple[Any, ...]
    stop: threading.Event = field(default_factory=threading.Event)
    abandoned: threading.Event = field(default_factory=threading.Event)


def _take_orders(pipe: Connection, orders: SimpleQueue[_Order | None]) -> None:
    """Read the server's messages on a thread, so that a search hears of a stop while it runs."""
    try:
        order = _Order(*pipe.recv())
        orders.put(order)
        while True:
            message = pipe.recv()
            if message == ABANDON:
                order.abandoned.set()
            elif message == STOP:
                order.stop.set()
            else:
                order = _Order(*message)
                orders.put(order)
    except (EOFError, OSError):
        pass  # The server has gone.
    finally:
        orders.put(None)


def _outcome(pipe: Connection, order: _Order) -> tuple[Outcome, Any]:
    """Run a task, and return how it ended, with its value or its problems."""

    def report(message: str) -> None:
        if order.abandoned.is_set():
            raise _Abandoned
        is_best = getattr(message, "code", "") == "best-so-far"
        pipe.send(("best" if is_best else "phase", str(message)))

    try:
        with sparopt.listening(report), sparopt.stoppable(order.stop):
            return "done", order.task(*order.arguments)
    except _Abandoned:
        return "abandoned", None
    except sparopt.SparoptError as error:
        return "failed", problems_of(error)
    except MemoryError:
        return "failed", [{"text": "There is not enough memory for this model; split it."}]
    except Exception as error:
        traceback.print_exc()
        return "failed", [{"text": f"sparopt met a fault of its own: {type(error).__name__}: {error}"}]


def work(pipe: Connection, scratch: Path) -> None:
    """Run one task after another, until the server goes."""
    for name in ("SIGINT", "SIGBREAK"):  # These keys reach both processes; the server ends this one.
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    for name in ("read", "solve", "what_if"):  # Imported while the planner is still choosing files.
        getattr(sparopt, name)
    tempfile.tempdir = str(scratch)  # What a killed worker leaves of a workbook then goes with the rest.
    orders: SimpleQueue[_Order | None] = SimpleQueue()
    threading.Thread(target=_take_orders, args=(pipe, orders), daemon=True).start()
    with suppress(OSError):
        for order in iter(orders.get, None):
            pipe.send(_outcome(pipe, order))

"""What Ctrl-C does. The command line starts with the system's own answer to it, which is to quit at once."""

import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sparopt.cli.progress import Progress
from sparopt.progress import stoppable

INTERRUPTED = 130  # The exit code, as shells have it.
_KEYS = [getattr(signal, name) for name in ("SIGINT", "SIGBREAK") if hasattr(signal, name)]
_TIDYING_SECONDS = 0.5  # For removing a half-written file, after the second Ctrl-C.
_STOPPING = "Stopping with the best plan so far."
_HURRYING = "Stopping with whatever can be had in a moment, as there is no plan yet."
_NO_PLAN_YET = "Stopped. There was no plan yet, so nothing was written."


def _handle_keys(handler: Callable[..., object] | signal.Handlers) -> None:
    """Ctrl-Break, which only Windows has, always does what Ctrl-C does."""
    for key in _KEYS:
        signal.signal(key, handler)


def _quits_at_once() -> bool:
    """It does not where a program with a handler of its own has called the command line."""
    return signal.getsignal(signal.SIGINT) is signal.SIG_DFL


@contextmanager
def tidy_interrupts() -> Iterator[None]:
    """While files are written or workers run, Ctrl-C raises, so that they are cleaned up."""
    abrupt = _quits_at_once()
    if abrupt:
        _handle_keys(signal.default_int_handler)
    try:
        yield
    finally:
        if abrupt:
            _handle_keys(signal.SIG_DFL)


def _tell(sentence: str) -> None:
    print(f"\n{sentence}", file=sys.stderr, flush=True)  # The terminal has echoed ^C on the last line.


def _next_interrupt(signals: socket.socket) -> bool:
    """Wait for Ctrl-C. Returns False if the work ends first."""
    return any(number[0] in _KEYS for number in iter(lambda: signals.recv(1), b""))


def _answer_interrupts(signals: socket.socket, stop: threading.Event, heard: Progress) -> None:
    if not _next_interrupt(signals):
        return
    if not (heard.has_plan or heard.is_searching):
        _tell(_NO_PLAN_YET)
        os._exit(INTERRUPTED)
    stop.set()
    _tell(f"{_STOPPING if heard.has_plan else _HURRYING} Press Ctrl-C again to quit at once.")
    if _next_interrupt(signals):
        time.sleep(_TIDYING_SECONDS)
        os._exit(INTERRUPTED)


@contextmanager
def stopping_at_interrupt(heard: Progress) -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, which stops the searches within. The second quits.

    The first quits too, if there is no plan and none is near. Python runs a handler only once compiled code
    has returned, so a thread hears of each signal through a socket, and acts at once.
    """
    stop = threading.Event()
    if not _quits_at_once():
        yield stop
        return

    def raise_next_time(*_: object) -> None:
        _handle_keys(signal.default_int_handler)

    signals, sender = socket.socketpair()
    sender.setblocking(False)
    thread = threading.Thread(target=_answer_interrupts, args=(signals, stop, heard), daemon=True)
    thread.start()
    signal.set_wakeup_fd(sender.fileno())
    _handle_keys(raise_next_time)
    try:
        with stoppable(stop):
            yield stop
    finally:
        _handle_keys(signal.SIG_DFL)
        signal.set_wakeup_fd(-1)
        sender.close()
        thread.join()
        signals.close()

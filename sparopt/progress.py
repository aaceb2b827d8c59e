"""Lets long work say what it is doing to whoever listens, be asked to stop, and time its phases."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Stopped(Exception):
    """Ends work that is of no use unless it is whole. Whoever began that work catches it."""


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Within this, long work tells `listener` what it is at. An exception from that stops the work."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def say(message: str) -> None:
    if listener := _listener.get():
        listener(message)


@contextmanager
def stoppable(stop: threading.Event | None) -> Iterator[None]:
    """Within this, searches end early once `stop` is set. With None, nothing stops them."""
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)


def stop_event() -> threading.Event | None:
    return _stop.get()


def raise_if_stopped() -> None:
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise Stopped


@contextmanager
def phase(name: str, seconds: dict[str, float]) -> Iterator[None]:
    """Announce a phase and add its duration to `seconds`."""
    say(name)
    start = time.perf_counter()
    try:
        yield
    finally:
        seconds[name] = seconds.get(name, 0.0) + time.perf_counter() - start

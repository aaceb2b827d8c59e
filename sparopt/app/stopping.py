"""Turns each way of ending the app into a request to stop, so that it can tidy up first."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]
_WINDOW_CLOSED = 2  # Windows' CTRL_CLOSE_EVENT.


@contextmanager
def _hearing_the_window_close(stop: Callable[[], None]) -> Iterator[None]:
    """Windows sends no signal for this. It calls a handler, and ends the process once that returns."""
    if sys.platform != "win32":
        yield
    else:
        import ctypes

        tidied = threading.Event()

        def hear(event: int) -> bool:
            if event != _WINDOW_CLOSED:
                return False
            stop()
            return tidied.wait()

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(hear)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            tidied.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)


@contextmanager
def stopped_gently(stop: Callable[[], None]) -> Iterator[None]:
    """Within this, Ctrl-C, Ctrl-Break, SIGTERM and closing the window only call `stop`.

    uvicorn raises a signal again once it has stopped, which by default would end the process before it tidies
    up.
    """
    before = {number: signal.signal(number, lambda *_: stop()) for number in _SIGNALS}
    try:
        with _hearing_the_window_close(stop):
            yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)

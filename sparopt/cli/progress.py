"""Shows on standard error what the work is at, and the best plan so far."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sparopt.errors import code_of
from sparopt.progress import listening

_QUIET_SECONDS = 3.0  # Before the first line, and between lines that have no better figures.
_TICK_SECONDS = 1.0
_READING = "reading"


class Progress:
    """What the work has said so far."""

    def __init__(self) -> None:
        self.phase = _READING
        self.best = ""  # The best plan's cost and gap, in words.
        self.has_plan = False

    def hear(self, message: str) -> None:
        from sparopt.formatting.text import printable

        if code_of(message) == "best-so-far":
            self.best = printable(message)
            self.has_plan = True
        else:
            self.phase = printable(message)

    @property
    def is_searching(self) -> bool:
        """Whether the reading and any compiling are over, so that a stop can be prompt."""
        from sparopt.compiling import compile_watch

        return self.phase != _READING and not compile_watch.active

    def __str__(self) -> str:
        return f"{self.phase}; {self.best}" if self.best else self.phase


def _show(heard: Progress, ended: threading.Event) -> None:
    from sparopt.compiling import compile_watch

    began = time.monotonic()
    shown_at = began
    shown_best = None
    while not ended.wait(_TICK_SECONDS):
        now = time.monotonic()
        has_improved = shown_best not in (None, heard.best)
        if compile_watch.active or not (has_improved or now - shown_at >= _QUIET_SECONDS):
            continue
        shown_at = now
        shown_best = heard.best
        print(f"[{now - began:.0f} s] {heard}", file=sys.stderr, flush=True)


@contextmanager
def progress() -> Iterator[Progress]:
    """Say what the work is at every few seconds, and each second while the best plan or its gap improves."""
    from sparopt.compiling import compile_watch

    compile_watch.announce = True
    heard = Progress()
    ended = threading.Event()
    threading.Thread(target=_show, args=(heard, ended), daemon=True).start()
    try:
        with listening(heard.hear):
            yield heard
    finally:
        ended.set()

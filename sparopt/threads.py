"""Spreading work over the cores, on plain threads. Kernels and most of NumPy release the GIL."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import Generic, TypeVar

import numba

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_FEW_ITEMS = 16  # With more, it costs little to do the first alone.
_done_before: set[object] = set()  # The code of each kind of work.


def cores() -> int:
    """The threads to use: SPAROPT_THREADS, NUMBA_NUM_THREADS, or the cores open to this process."""
    chosen = os.environ.get("SPAROPT_THREADS", "")
    return int(chosen) if chosen.isdecimal() and int(chosen) > 0 else int(numba.config.NUMBA_NUM_THREADS)


@cache
def _pool(helpers: int, process: int) -> ThreadPoolExecutor:
    """The threads that help a caller. A forked process has none of its parent's, so it gets its own."""
    return ThreadPoolExecutor(helpers, "sparopt")


class _Queue(Generic[Item, Outcome]):
    """Items that several threads take in turn. After a failure in any thread, none takes another."""

    def __init__(self, work: Callable[[Item], Outcome], items: list[Item]) -> None:
        self._work = work
        self._waiting = list(enumerate(items))[::-1]
        self._lock = threading.Lock()
        self.outcomes: dict[int, Outcome] = {}
        self.failures: list[BaseException] = []

    def do_next(self) -> bool:
        """Returns whether there was an item left to do."""
        with self._lock:
            if not self._waiting:
                return False
            number, item = self._waiting.pop()
        self.outcomes[number] = self._work(item)
        return True

    def drop_rest(self) -> None:
        with self._lock:
            self._waiting.clear()

    def help(self) -> None:
        try:
            while self.do_next():
                pass
        except BaseException as failure:  # The calling thread raises it.
            self.failures.append(failure)
            self.drop_rest()


def spread(work: Callable[[Item], Outcome], items: list[Item]) -> list[Outcome]:
    """Map over threads, in order. Items are kept short so that Ctrl-C is prompt."""
    if len(items) < 2 or cores() == 1:
        return [work(item) for item in items]
    queue = _Queue(work, items)
    kind = getattr(work, "__code__", None)
    if kind is None or kind not in _done_before or len(items) > _FEW_ITEMS:
        queue.do_next()  # Any compiling happens here, where Ctrl-C reaches it.
        _done_before.add(kind)
    helpers = []
    try:
        pool = _pool(cores() - 1, os.getpid())
        for _ in range(min(cores(), len(items)) - 1):
            helpers.append(pool.submit(queue.help))
        while queue.do_next():
            pass
    finally:
        queue.drop_rest()
        # On busy cores a helper may not have begun, and the caller does not wait for that one.
        wait([helper for helper in helpers if not helper.cancel()])
    if queue.failures:
        raise queue.failures[0]
    return [queue.outcomes[number] for number in range(len(items))]

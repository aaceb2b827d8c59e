"""Spreading work over the cores, on plain threads. Kernels and most of NumPy release the GIL."""

import _thread
import os
import threading
from collections.abc import Callable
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


class _Queue(Generic[Item, Outcome]):
    """Items that several threads take in turn. After a failure in any thread, none takes another."""

    def __init__(self, work: Callable[[Item], Outcome], items: list[Item]) -> None:
        self._work = work
        self._waiting = list(enumerate(items))[::-1]
        self._lock = threading.Condition()
        self._helping = 0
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

    def wait_for_helpers(self) -> None:
        """Wait for those that have begun. A later one finds nothing left to do."""
        with self._lock:
            self._lock.wait_for(lambda: self._helping == 0)

    def help(self) -> None:
        with self._lock:
            self._helping += 1
        try:
            while self.do_next():
                pass
        except BaseException as failure:  # The calling thread raises it.
            self.failures.append(failure)
            self.drop_rest()
        with self._lock:
            self._helping -= 1
            self._lock.notify()


def spread(work: Callable[[Item], Outcome], items: list[Item]) -> list[Outcome]:
    """Map over threads, in order. Items are kept short so that Ctrl-C is prompt."""
    if len(items) < 2 or cores() == 1:
        return [work(item) for item in items]
    queue = _Queue(work, items)
    kind = getattr(work, "__code__", None)
    if kind is None or kind not in _done_before or len(items) > _FEW_ITEMS:
        queue.do_next()  # Any compiling happens here, where Ctrl-C reaches it.
        _done_before.add(kind)
    try:
        for _ in range(min(cores(), len(items)) - 1):
            # A new thread is put on an idle core, where one from a pool is often woken on the caller's.
            # `Thread.start` would wait for it to begin, which is slow on busy cores.
            _thread.start_new_thread(queue.help, ())
        while queue.do_next():
            pass
    finally:
        queue.drop_rest()
        queue.wait_for_helpers()
    if queue.failures:
        raise queue.failures[0]
    return [queue.outcomes[number] for number in range(len(items))]

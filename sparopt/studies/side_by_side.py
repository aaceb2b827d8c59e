"""Two independent pieces of a report at once. One search of a small model cannot keep two cores busy."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from sparopt.network.model import Network
from sparopt.progress import stop_event, stoppable
from sparopt.threads import cores

First = TypeVar("First")
Second = TypeVar("Second")

_MOST_NODES = 100_000  # A larger model fills the cores by itself, and two searches might not fit in memory.


class _InnerStop(threading.Event):
    """It can be set by itself, and counts as set whenever the caller's stop is."""

    def __init__(self) -> None:
        super().__init__()
        self._outer = stop_event()

    def is_set(self) -> bool:
        return super().is_set() or (self._outer is not None and self._outer.is_set())


def side_by_side(
    network: Network, first: Callable[[], First], second: Callable[[], Second]
) -> tuple[First, Second]:
    """Both answers. The second may be worked out on another thread, where no listener hears it."""
    if cores() == 1 or network.on_hand.size > _MOST_NODES:
        return first(), second()
    stop = _InnerStop()

    def second_until_stopped() -> Second:
        with stoppable(stop):
            return second()

    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(second_until_stopped)
        try:
            return first(), other.result()
        finally:
            stop.set()  # After an error or Ctrl-C, nobody wants the second.

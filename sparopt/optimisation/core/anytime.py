"""The time limit, and each step's share of what is left of it. Without one, steps end on counts of work."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools
from sparopt.compiling import compile_watch
from sparopt.errors import Note, Weight, noted

STOPPED = noted("stopped", "the search was stopped; this is the best plan found by then", Weight.FIRST)
OUT_OF_TIME = noted("out-of-time", "the time limit ended the search; this is the best plan found by then")
HURRIED = noted(
    "hurried",
    "the search shortened some steps to keep within the time limit; more time may narrow the gap",
)
_GRACE = 0.4  # Seconds that a first plan, and then its bound, may take whatever the time limit.
_SURE_EFFORT_A_SECOND = 5e6
_ALARM_SECONDS = 0.05  # How often the time is checked for a kernel.


class Share(NamedTuple):
    """A step may take this share of the time that is left, and always at least so many seconds."""

    of_left: float
    least_seconds: float = -np.inf


# Before anything else, a plan that meets the targets.
COVERING_PIPELINES = Share(0.2, _GRACE)
FIRST_PLAN = Share(0.5, _GRACE)
FIRST_FULL_PASS = Share(0.7)
# Within any attempt to meet the targets by quick passes.
QUICK_SCALING = Share(0.7)
QUICK_RAISING = Share(1.0, _GRACE)
AFTER_A_FULL_PASS = Share(0.3, _GRACE / 2)
# The steps of the search.
MULTIPLIERS = Share(0.45)
BOUND = Share(0.6, 1.5 * _GRACE)
EARLY_BOUND = Share(0.6, _GRACE / 2)  # For raising the assemblies' floors, before rounding
LATER_BOUND = Share(0.8)  # and after it.
TUNING_CREDITS = Share(0.5)
BEFORE_ROUNDING = Share(0.2, _GRACE / 4)
ROUNDING = Share(0.5)
RULES = Share(0.6)  # Searching again under a user's constraints, before the MILP.
# Where order quantities are chosen.
FIRST_LOTS = Share(0.2, _GRACE)
LOT_ATTEMPT = Share(0.6)
LOWER_LOTS = Share(0.5, _GRACE)
# Of the whole limit, and on top of it: for the surplus, and for what moves would save.
ALTERNATIVE = Share(0.2)
# Where levels of repair are chosen.
FIRST_CHOICE = Share(0.15, _GRACE / 2)
FIRST_CHOICE_ATTEMPT = Share(0.15, _GRACE)
ONLY_CHOICE_ATTEMPT = Share(0.85, _GRACE)
BALANCING_CHOICE = Share(0.12)
COSTING_CASES = Share(0.6)
PRICING_CASES = Share(0.4)  # Of the share for costing them.
WITHIN_LIMITS = Share(0.6)
PICKING_CHOICE = Share(0.2)
CHOICE_ATTEMPT = Share(0.3)
OTHER_CHOICES = Share(0.6)
CLOSING_CHOICE = Share(0.6)
# Each of the searches under a limit on the chance of running out, in a network.
RISK_SEARCH = Share(0.35, _GRACE)
# Under the exact evaluator.
EXACT_RELAXATION = Share(0.3)
EXACT_ATTEMPT = Share(0.4)


def _now() -> float:
    """Seconds from some fixed moment, without those spent compiling."""
    return time.monotonic() - compile_watch.seconds


@dataclass
class _Record:
    """What a clock shares with all its portions."""

    cut_short: bool = False


@dataclass(frozen=True)
class Clock:
    """The time limit, if any. Compiling does not count against it.

    Once `stop` is set, all is as if a time limit had just run out. That may happen at any moment, so even a
    clock that is not `limited` can cut a step short. Only a bare `Clock()` never does.
    """

    seconds: float = np.inf
    stop: threading.Event | None = None
    began: float = field(default_factory=lambda: _now())
    _record: _Record = field(default_factory=_Record)
    _grace: float = 1.0  # The share of their least seconds that its portions get.

    @property
    def stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()

    @property
    def left(self) -> float:
        left = self.seconds - (_now() - self.began)
        return min(left, 0.0) if self.stopped else left

    @property
    def expired(self) -> bool:
        """Ask this only where a yes leaves work undone, as it is recorded for the warning."""
        if self.left > 0:
            return False
        self.note_cut()
        return True

    @property
    def effort(self) -> float:
        """The work that surely fits in the time that is left, for a kernel that cannot be interrupted."""
        return max(self.left, 0.1) * _SURE_EFFORT_A_SECOND

    def afford(self, effort: float, times: float = 1.0) -> float:
        """This much work, or `times` what surely fits if that is less."""
        fits = times * self.effort
        if fits >= effort:
            return effort
        self.note_cut()
        return fits

    @property
    def limited(self) -> bool:
        return self.seconds < np.inf or self.stopped

    def portion(self, share: Share) -> "Clock":
        """A clock for one step, which starts now. Even after a stop, the step has its least seconds."""
        stop = None if self.stopped else self.stop
        seconds = max(self.left * share.of_left, self._grace * share.least_seconds)
        return replace(self, seconds=seconds, stop=stop, began=_now())

    def without(self, pause: "Clock") -> "Clock":
        """The same clock, as if it had stood still since `pause` began."""
        return replace(self, began=self.began + _now() - pause.began)

    def turn(self, done: int, turns: int) -> "Clock":
        """A clock for the next of so many like searches. They share what is left, and the least seconds."""
        return replace(self.portion(Share(1 / (turns - done))), _grace=self._grace / turns)

    @contextmanager
    def alarm(self) -> Iterator[Bools]:
        """A flag that is set when the time is up, for a kernel whose work may take longer than foreseen."""
        flag = np.zeros(1, bool)
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_ALARM_SECONDS):
                flag[0] = not compile_watch.active and self.expired
                if flag[0]:
                    return

        if self.limited or self.stop is not None:
            threading.Thread(target=watch, daemon=True).start()
        try:
            yield flag
        finally:
            ended.set()

    def note_cut(self) -> None:
        """Record that a step did less than it would have done with no limit."""
        self._record.cut_short = True

    @property
    def cut_short(self) -> bool:
        """Whether this clock, or any portion of the same limit, has made a step do less."""
        return self._record.cut_short

    def warnings(self) -> list[Note]:
        """Say what this limit did to a search that has just ended with a wider gap than was asked for."""
        if not self.cut_short:
            return []
        if self.stopped:
            return [STOPPED]
        return [OUT_OF_TIME if self.left <= 0 else HURRIED]

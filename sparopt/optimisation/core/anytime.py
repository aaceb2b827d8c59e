"""The time limit, and each step's share of what is left of it. Without one, steps end on counts of work."""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sparopt.compiling import compile_watch

_GRACE = 0.4  # Seconds that a first plan, and then its bound, may take whatever the time limit.
_SURE_EFFORT_A_SECOND = 5e6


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
TUNING_CREDITS = Share(0.5)
BEFORE_ROUNDING = Share(0.2, _GRACE / 4)
ROUNDING = Share(0.5)
RULES = Share(0.6)  # Searching again under a user's constraints, before the MILP.
# Where order quantities are chosen.
FIRST_LOTS = Share(0.2, _GRACE)
LOT_ATTEMPT = Share(0.6)
# Of the whole limit, and on top of it: for the surplus, and for what moves would save.
ALTERNATIVE = Share(0.2)
# Where levels of repair are chosen.
FIRST_CHOICE = Share(0.15, _GRACE / 2)
FIRST_CHOICE_ATTEMPT = Share(0.15, _GRACE)
BALANCING_CHOICE = Share(0.12)
COSTING_CASES = Share(0.6)
PRICING_CASES = Share(0.4)  # Of the share for costing them.
WITHIN_LIMITS = Share(0.6)
PICKING_CHOICE = Share(0.2)
CHOICE_ATTEMPT = Share(0.3)
OTHER_CHOICES = Share(0.6)
CLOSING_CHOICE = Share(0.6)
# Under the exact evaluator.
EXACT_RELAXATION = Share(0.3)
EXACT_ATTEMPT = Share(0.4)


@dataclass(frozen=True)
class Clock:
    """The time limit, if any. Compiling does not count against it."""

    seconds: float = np.inf
    began: float = field(default_factory=lambda: time.monotonic() - compile_watch.seconds)

    @property
    def left(self) -> float:
        return self.seconds - (time.monotonic() - compile_watch.seconds - self.began)

    @property
    def expired(self) -> bool:
        return self.left <= 0

    @property
    def effort(self) -> float:
        """The work that surely fits in the time that is left, for a kernel that cannot be interrupted."""
        return max(self.left, 0.1) * _SURE_EFFORT_A_SECOND

    @property
    def limited(self) -> bool:
        return self.seconds < np.inf

    def portion(self, share: Share) -> "Clock":
        """A clock for one step, which starts now."""
        return Clock(max(self.left * share.of_left, share.least_seconds))

"""The programme on one axis of days: its periods, its systems, its planned work and its last buys.

The evaluator and the simulator both start from this. Day 0 is the start of the first period.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Bools, Floats, Ints
from sparopt.network.model import Network

ALWAYS = -np.inf  # The day on which a system of unknown age entered service.


class Systems(NamedTuple):
    """Every system that the programme ever has, by fleet row and then from the oldest to the newest."""

    row: Ints
    entered: Floats  # The day on which it was new. If that is ALWAYS, its units are of random age.
    left: Floats  # The day on which it leaves the fleet, or infinity.


@dataclass(frozen=True)
class Timetable:
    """Before day 0, each system that has entered runs as in the first period. Between periods, none runs."""

    networks: Sequence[Network]  # Each period's, at steady rates. All have the same nodes and fleet rows.
    starts: Floats  # The day on which each period starts.
    ends: Floats
    step_days: float  # Every start and end is a multiple of this.
    systems: Systems
    use_at_start: Floats  # Units of use × fleet rows: what a system with an age_hours has run by day 0.
    planned: Ints  # periods × nodes. A period's units fall due evenly: see `due_days`.
    # These two are by part, and are places among the periods. A place before the first is -1.
    last_buy: Ints  # Orders are placed until that period ends. It is len(self) for a part with none.
    support_until: Ints  # The part is needed until that period ends. It is len(self) for a part with none.

    def __len__(self) -> int:
        return len(self.networks)

    def end_of(self, periods: Ints) -> Floats:
        """Return the day on which each of these periods ends. It is 0 for -1, and infinite after the last."""
        return np.asarray(np.concatenate([[0.0], self.ends, [np.inf]])[periods + 1])

    @property
    def has_last_buy(self) -> Bools:
        return np.asarray(self.last_buy < len(self))


def due_days(count: int, start: float, end: float) -> Floats:
    """Return the days of so many events that are spread evenly from one day to another."""
    return np.asarray(start + (end - start) * (np.arange(count) + 0.5) / max(count, 1))

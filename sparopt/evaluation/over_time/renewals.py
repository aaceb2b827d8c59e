"""How often the unit in one place is replaced, from new: the renewal function (Cox, 1962).

A unit comes off when it fails, by a Weibull, or at its limit. The replacements that follow an unbroken run of
limits are *due*: each comes at a known age. All others are *scattered*.
"""

import math
from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.compiling import kernel
from sparopt.network.life import mean_service

_STEPS = 64  # In one mean service.
_LONGEST_SERVICE = 64  # In mean services. The few units that last longer are taken to end there.
_MOST_SERVICES = 100  # After so many, the scattered replacements go on at their long-run rate.
_RAREST = 1e-9  # A run of limits that is less likely than this is left out.


class Life(NamedTuple):
    """All in one unit of use."""

    failure_rate: float  # 1 ÷ the mean life that a unit would have with no limit.
    shape: float
    limit: float

    @property
    def service(self) -> float:
        """The mean time for which a unit stays on."""
        rate = np.array(max(self.failure_rate, 1e-30 / self.limit))
        return float(mean_service(rate, np.array(self.limit), np.array(self.shape)))

    def survival(self, ages: Floats | float) -> Floats:
        """Return the chance that a unit has not failed by these ages."""
        hazard = (ages * self.failure_rate * math.gamma(1 + 1 / self.shape)) ** self.shape
        return np.asarray(np.exp(-hazard))


@kernel
def renew(ending: Floats, renewals: Floats) -> None:
    """Fill in the mean replacements at each step of age, from the chances that a service ends at each."""
    for step in range(len(renewals)):
        total = ending[step] if step < len(ending) else 0.0
        for service in range(1, min(step + 1, len(ending))):
            total += ending[service] * renewals[step - service]
        renewals[step] = total / (1.0 - ending[0])


def due_chances(life: Life, oldest: float) -> Floats:
    """Return the chance of a replacement that is due at one limit, at two, and so on up to this age."""
    chance = float(life.survival(life.limit))
    runs = int(oldest / life.limit)
    if chance < 1:
        runs = min(runs, int(math.log(_RAREST) / math.log(max(chance, 1e-300))))
    return np.asarray(chance ** np.arange(1, runs + 1))


def scattered_by(life: Life, oldest: float) -> tuple[Floats, Floats]:
    """Return rising ages that reach `oldest`, and the mean scattered replacements up to each."""
    service = life.service
    to_limit = math.ceil(life.limit / service * _STEPS)
    step = life.limit / to_limit
    ends = (np.arange(min(to_limit, _LONGEST_SERVICE * _STEPS) + 1) + 0.5) * step  # A service is rounded.
    ended = 1 - life.survival(ends)
    ended[-1] = 1.0
    renewals = np.zeros(math.ceil(min(oldest, _MOST_SERVICES * service) / step) + 1)
    renew(np.diff(ended, prepend=0.0), renewals)

    ages = (np.arange(len(renewals)) + 0.5) * step
    due = due_chances(life, (len(renewals) - 0.5) * step)
    renewals[to_limit * np.arange(1, len(due) + 1)] -= due
    ages = np.append(0.0, ages)
    counts = np.append(0.0, np.cumsum(np.maximum(renewals, 0.0)))
    if oldest > ages[-1]:
        later_due = due_chances(life, oldest).sum() - due.sum()
        counts = np.append(counts, counts[-1] + max((oldest - ages[-1]) / service - later_due, 0.0))
        ages = np.append(ages, oldest)
    return ages, counts

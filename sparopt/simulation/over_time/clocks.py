"""How much one system has run by each day, in each unit of use. It is 0 on day 0."""

from typing import NamedTuple

import numpy as np

from sparopt.arrays import Floats
from sparopt.compiling import kernel_part
from sparopt.network.timetable import Timetable
from sparopt.network.use import yearly_use
from sparopt.units import DAYS_PER_YEAR

_CRAWL = 1e-9  # The use a day of a system that was idle before day 0, so that its units can have any age.


class Clocks(NamedTuple):
    """A clock runs evenly from one knot to the next. Before the first it runs as it does just after."""

    days: Floats  # fleet rows × knots
    use: Floats  # units of use × fleet rows × knots


def _before_the_start(timetable: Timetable, first_pace: Floats, warm_up: float) -> Clocks:
    """Return two knots. The warm-up goes at the first period's pace, as far as a known age allows that."""
    systems = timetable.systems
    age_days = np.zeros(first_pace.shape[1])
    is_aged = np.isfinite(systems.entered)
    np.maximum.at(age_days, systems.row[is_aged], -systems.entered[is_aged])
    warm_up = max(warm_up, 1.0)
    pace = np.maximum(first_pace, _CRAWL)
    aged = timetable.use_at_start
    has_age = age_days > 0
    fits = (warm_up < age_days) & (first_pace * warm_up <= aged).all(axis=0)
    first_day = np.where(has_age, age_days, 2 * warm_up)
    first_use = np.where(has_age, np.maximum(aged, _CRAWL * age_days), 2 * warm_up * pace)
    second_day = np.where(has_age & ~fits, age_days / 2, warm_up)
    second_use = np.where(has_age & ~fits, first_use / 2, np.minimum(warm_up * pace, first_use))
    return Clocks(-np.stack([first_day, second_day], axis=-1), -np.stack([first_use, second_use], axis=-1))


def read_clocks(timetable: Timetable, warm_up: float) -> Clocks:
    pace = np.stack([yearly_use(network.fleet.table) for network in timetable.networks], axis=-1)
    pace /= DAYS_PER_YEAR
    run = pace * (timetable.ends - timetable.starts)
    by_the_end = np.cumsum(run, axis=-1)
    by_the_start = np.concatenate([np.zeros_like(run[..., :1]), by_the_end[..., :-1]], axis=-1)
    use = np.stack([by_the_start, by_the_end], axis=-1).reshape(*run.shape[:2], 2 * len(timetable))
    days = np.tile(np.stack([timetable.starts, timetable.ends], axis=-1).ravel(), (run.shape[1], 1))
    before = _before_the_start(timetable, pace[..., 0], warm_up)
    return Clocks(np.concatenate([before.days, days], axis=-1), np.concatenate([before.use, use], axis=-1))


@kernel_part
def read_off(known: Floats, wanted: Floats, value: float) -> float:
    """Return where a clock first reaches a value: the day of some use, or the use by some day.

    It is infinite past the last knot.
    """
    if value > known[-1]:
        return np.inf
    low = 1
    high = len(known) - 1
    while low < high:
        middle = (low + high) // 2
        if known[middle] < value:
            low = middle + 1
        else:
            high = middle
    if known[low] == known[low - 1]:
        return float(wanted[low - 1])
    share = (known[low] - value) / (known[low] - known[low - 1])
    return float(wanted[low] - share * (wanted[low] - wanted[low - 1]))

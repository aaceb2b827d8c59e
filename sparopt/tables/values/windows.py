"""Time windows as a user writes them: "4h=90%" asks that 90% of requests are met within four hours.

Among the targets, each window has a name of its own, such as "within 4h". A share of 0 asks for nothing, and
only has the window reported.
"""

import math
import re
from collections.abc import Iterable, Mapping

from sparopt.tables.schema import Kind
from sparopt.tables.values.headers import in_hours, time_unit
from sparopt.tables.values.numbers import option_value

WITHIN = "within"
LONGEST_HOURS = 87_600.0
_HOURS_IN = {"w": 168.0, "d": 24.0, "h": 1.0, "min": 1 / 60}
_UNITS = ("minutes", "hours", "days", "weeks")
_TIME = re.compile(r"(.*?[\d.])\s*([^\W\d]*)\.?")
_BETWEEN_RULES = re.compile(r";|(?<!\d),|,\s|,(?=[\d.]+\s*[^\W\d])")


def short_time(hours: float) -> str:
    """Write a window in the largest unit that it is a whole number of: "4h", "1d" or "30min"."""
    if hours == 0:
        return "0h"
    for unit, size in _HOURS_IN.items():
        if math.isclose(hours / size, round(hours / size), rel_tol=1e-9):
            return f"{round(hours / size)}{unit}"
    return f"{hours:.12g}h"


def window_name(hours: float) -> str:
    return f"{WITHIN} {short_time(hours)}"


def is_window(name: str) -> bool:
    """Return whether a target's name is that of a window."""
    return name.startswith(f"{WITHIN} ")


def hours_of(name: str) -> float:
    """Return the length of the window that has this name."""
    return _hours(name.removeprefix(WITHIN).strip())


def windows_among(targets: Mapping[str, float]) -> dict[float, float]:
    """Return the share that each window among these targets asks for, by its hours, the shortest first."""
    return dict(sorted((hours_of(name), share) for name, share in targets.items() if is_window(name)))


def _hours(written: str, mark: str = "") -> float:
    found = _TIME.fullmatch(written)
    if not found:
        raise ValueError(f'"{written}" is not a time, such as 30min, 4h, 1d or 2w')
    amount = option_value(found[1], Kind.NUMBER, mark)
    unit = found[2].lower()
    if unit in _HOURS_IN:
        hours = amount * _HOURS_IN[unit]
    elif time_unit(unit) in _UNITS:
        hours = amount * in_hours(time_unit(unit))
    elif amount == 0 and not unit:
        hours = 0.0
    else:
        raise ValueError(f'"{written}" needs a unit of minutes, hours, days or weeks: 30min, 4h, 1d or 2w')
    if hours > LONGEST_HOURS:
        raise ValueError(f'"{written}" is over ten years')
    return hours


def _rules(given: object) -> list[tuple[str, object]]:
    """Return the time of each rule, and its share or None."""
    if isinstance(given, Mapping):
        return [(str(time), share) for time, share in given.items()]
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [rule for listed in given for rule in _rules(listed)]
    parted = [rule.partition("=") for rule in _BETWEEN_RULES.split(str(given))]
    return [(time, share.strip() if equals else None) for time, equals, share in parted]


def read_windows(given: object, mark: str = "") -> dict[str, float]:
    """Return the share that each window asks for, by its name. Raises ValueError with the reason.

    `given` is a rule, some rules with commas between them, a list of rules, or a mapping of times to shares.
    """
    windows: dict[str, float] = {}
    for time, written in _rules(given):
        name = window_name(_hours(time.strip(), mark))
        share = 0.0 if written is None else option_value(written, Kind.FRACTION, mark)
        if windows.setdefault(name, share) != share:
            raise ValueError(f'"{time.strip()}" is given twice, with different shares')
    return windows

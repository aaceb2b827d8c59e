"""A job against the unchanged model: what differs, and how well that is known."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from sparopt.results.differences import Difference, to_digits

Figures = Mapping[str, Any]
_CHANGES = ("cost_change", "backorders_change")
RANGES = tuple(f"{change}_{end}" for change in _CHANGES for end in ("low", "high"))
_UNBOUNDED_DIGITS = 2  # Of a change in what was not minimised, which no gap bounds.


def _compared_cost(*jobs: Figures) -> str:
    """The cost that these jobs minimised, if it is the same for all."""
    if all(job.get("objective") == "annual" for job in jobs):
        return "annual_cost"
    return "discounted_cost" if "discounted_cost" in jobs[0] else "cost"


def _minimised(job: Figures) -> str:
    return str(job.get("minimised") or _compared_cost(job))


def changes_between(base: Figures, job: Figures) -> dict[str, float]:
    """The changes in cost and in backorders. The figure that both jobs minimised has a range too."""
    found = {}
    for change, name in zip(_CHANGES, (_compared_cost(job, base), "backorders"), strict=True):
        difference = Difference.between(base[name], base["gap"], job[name], job["gap"])
        found[change] = difference.value
        if _minimised(base) == _minimised(job) == name:
            found |= {f"{change}_low": difference.low, f"{change}_high": difference.high}
    return found


def as_far_as_known(jobs: pd.DataFrame) -> pd.DataFrame:
    """The jobs with their changes rounded for a reader. A range stays only where it is wide."""
    shown = jobs.copy()
    for change in _CHANGES:
        columns = [change, f"{change}_low", f"{change}_high"]
        rows = [_shown(Difference(*figures)) for figures in jobs[columns].itertuples(index=False)]
        shown[columns] = pd.DataFrame(rows, jobs.index, columns, dtype=float)
    return shown


def _shown(difference: Difference) -> tuple[float, float, float]:
    if math.isnan(difference.low):
        return to_digits(difference.value, _UNBOUNDED_DIGITS), math.nan, math.nan
    rounded = difference.rounded()
    if difference.is_rough and difference.value:
        return rounded.value, rounded.low, rounded.high
    return rounded.value, math.nan, math.nan

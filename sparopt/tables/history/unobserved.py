"""What a history leaves unsaid, and how much that matters."""

import numpy as np
import pandas as pd

from sparopt.arrays import Ints, divide
from sparopt.errors import Findings, Note, Weight, count, noted
from sparopt.tables.history.timelines import Timeline
from sparopt.tables.table import Table
from sparopt.tables.values.dates import read_dates
from sparopt.tables.values.periods import MONTH, step_years

_MATTERS = 0.02  # The share by which the two readings of the demand differ.


def warn_of_unobserved(
    table: Table, timeline: Timeline, series: Ints, period_days: float | None, findings: Findings
) -> None:
    """Warn of the blanks and the missing periods, with the demand under each reading of them."""
    units = np.maximum(np.nan_to_num(table["failures"]), 0.0)
    seen = table.given("failures")
    start, length = np.array([period[:2] for period in timeline.periods]).T[:, timeline.of_row]
    only_demands = bool((table["failures"] != 0).all()) and not table.given("hours").any()
    missing = _missing(start // length, series, only_demands) if timeline.even else 0
    if table.instructions.blanks == "zero" or not (missing or not seen.all()):
        return
    step = step_years(timeline.periods[0].unit, period_days)
    total = np.bincount(series, units)
    observed = divide(total, np.bincount(series, seen * length * table.filled("covered", 1.0)) * step).sum()
    throughout = total.sum() / (((start + length).max() - start.min()) * step)
    gaps = []
    if not seen.all():
        gaps.append(count(int((~seen).sum()), "blank entry", "blank entries"))
    if missing:
        gaps.append(count(missing, "missing period"))
    text = (
        f"{table.origin}: {' and '.join(gaps)}, left out as not observed. "
        f"So demand is {observed:,.6g} units a "
        f"year; if they mean that nothing was used it is {throughout:,.6g}: give --blanks zero"
    )
    if missing and only_demands:
        text += ". No row has 0: if periods without demand were left out, the rates are too high"
    dated = timeline.periods[0].unit == MONTH and read_dates(table["period"][:1], "day-first")
    if missing and dated:
        text += ". If the rows are transactions, --per month reads them as a log"
    fields = {"file": table.origin, "observed": float(observed), "if_zero": float(throughout)}
    if observed > (1 + _MATTERS) * throughout and not table.instructions.blanks:
        note = Note(text, Weight.CHANGES_ANSWER, ("--blanks", "zero"), code="unobserved", fields=fields)
    else:
        note = noted("unobserved", text, **fields)
    findings.warnings.append(note)


def _missing(place: Ints, series: Ints, throughout: bool) -> int:
    """Count the periods with no row, between each series' own first and last or throughout the
    whole history.
    """
    spans = pd.Series(place).groupby(series).agg(["min", "max", "size"])
    length = np.ptp(place) + 1 if throughout else spans["max"] - spans["min"] + 1
    return max(int((length - spans["size"]).sum()), 0)

"""What a history leaves unsaid, and how much that matters."""

import numpy as np
import pandas as pd

from sparopt.arrays import Ints, divide
from sparopt.errors import Findings, Note, Weight, count
from sparopt.tables.history.timelines import Timeline
from sparopt.tables.table import Table
from sparopt.tables.values.dates import read_dates
from sparopt.tables.values.periods import MONTH, step_years

_MATTERS = 0.02  # The share by which the two readings of the demand differ.


def warn_of_unobserved(
    table: Table, timeline: Timeline, series: Ints, period_days: float | None, findings: Findings
) -> None:
    units, seen = np.maximum(np.nan_to_num(table["failures"]), 0.0), table.given("failures")
    start, length = np.array([period[:2] for period in timeline.periods]).T[:, timeline.of_row]
    only_demands = bool((table["failures"] != 0).all()) and not table.given("hours").any()
    missing = _missing(start // length, series, only_demands) if timeline.even else 0
    if table.dialect.blanks == "zero" or not (missing or not seen.all()):
        return
    step, total = step_years(timeline.periods[0].unit, period_days), np.bincount(series, units)
    observed = divide(total, np.bincount(series, seen * length * table.filled("covered", 1.0)) * step).sum()
    throughout = total.sum() / (((start + length).max() - start.min()) * step)
    gaps = [count(int((~seen).sum()), "blank entry", "blank entries")] * (not seen.all())
    gaps += [count(missing, "missing period")] * bool(missing)
    text = (
        f"{table.origin}: {' and '.join(gaps)}, left out as not observed. "
        f"So demand is {observed:,.6g} units a "
        f"year; if they mean that nothing was used it is {throughout:,.6g}: give --blanks zero"
    )
    if missing and only_demands:
        text += ". No row has 0: if periods without demand were left out, the rates are too high"
    dated = timeline.periods[0].unit == MONTH and read_dates(table["period"][:1], "day-first")
    text += ". If the rows are transactions, --per month reads them as a log" * bool(missing and dated)
    doubtful = observed > (1 + _MATTERS) * throughout and not table.dialect.blanks
    findings.warnings.append(Note(text, Weight.CHANGES_ANSWER, ("--blanks", "zero")) if doubtful else text)


def _missing(place: Ints, series: Ints, throughout: bool) -> int:
    """Periods without a row between a series' own first and last, or throughout the whole history."""
    spans = pd.Series(place).groupby(series).agg(["min", "max", "size"])
    length = np.ptp(place) + 1 if throughout else spans["max"] - spans["min"] + 1
    return max(int((length - spans["size"]).sum()), 0)

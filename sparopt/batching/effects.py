"""What a what-if comes to, where that may not be what was meant: the fleet, or no change at all."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from sparopt.batching.scenarios import Change
from sparopt.errors import Weight, count, noted
from sparopt.network.model import Network

NO_CHANGE = noted(
    "no-change", "the what-if leaves every figure of the model as it was", Weight.CHANGES_ANSWER
)


def _same_column(one: "pd.Series[float]", other: "pd.Series[float]") -> bool:
    if is_numeric_dtype(one) and is_numeric_dtype(other):
        return bool(np.allclose(one.astype(float), other.astype(float), 1e-12, 0.0, equal_nan=True))
    return list(one.astype(str)) == list(other.astype(str))


def _same_table(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    if len(one) != len(other) or set(one) != set(other):
        return False
    return all(_same_column(one[name], other[name]) for name in one)


def same_tables(one: Mapping[str, pd.DataFrame], other: Mapping[str, pd.DataFrame]) -> bool:
    absent = pd.DataFrame()
    pairs = [(one.get(name, absent), other.get(name, absent)) for name in {*one, *other}]
    return all(_same_table(first, second) for first, second in pairs if len(first) or len(second))


def fleet_notes(before: Network, after: Network, changes: Sequence[Change]) -> list[str]:
    """The fleet that results, where the what-if changes its counts."""
    resized = [change for change in changes if change.column == "count"]
    if not resized:
        return []
    old, new = int(before.fleet.count.sum()), int(after.fleet.count.sum())
    if old == new:
        text = f"the fleet stays at {count(new, 'system')}"
    else:
        text = f"the fleet goes from {old:,} to {count(new, 'system')}"
    if any(change.factor is not None for change in resized):
        text += "; each row's count is rounded to a whole number"
    elif len(before.fleet) > 1 and any(not change.rows for change in resized):
        text += f"; the value is the count of each of its {len(before.fleet)} rows"
    return [noted("fleet-resized", text, Weight.CHANGES_ANSWER, before=old, after=new)]

"""The figures of a batch."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class BatchFigures:
    jobs: pd.DataFrame  # A row for each job.
    skipped: int
    warnings: tuple[str, ...]
    curves: list[dict[str, list[Any]]]  # Each job's frontier, or its spending by period.
    subjects: list[Hashable]  # Each job's model and its changes, apart from those to targets.

    @property
    def failed(self) -> pd.DataFrame:
        return self.jobs[self.jobs["error"].notna()]

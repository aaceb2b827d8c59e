"""What a batch returns."""

from pathlib import Path

import pandas as pd

from sparopt.api.outcome import Outcome
from sparopt.batching.job import STATUS_OF
from sparopt.reporting.batch import BatchView
from sparopt.results.batch import BatchFigures


class Batch(Outcome):
    """The outcome of each job of a batch.

    Attributes:
        jobs: A row for each job, as summary.csv has it.
        failed: The rows of the jobs that gave no plan.
        skipped: The number of jobs that an earlier run had done.

    Examples:
        >>> done = sparopt.batch("models/shared-motor", sweep={"availability": [0.9, 0.95]}, out="runs")
        >>> len(done.jobs), len(done.failed), done.exit_code
        (2, 0, 0)
    """

    def __init__(self, figures: BatchFigures, files: tuple[Path, ...]) -> None:
        super().__init__(BatchView(figures), figures.warnings, files)
        self.jobs: pd.DataFrame = figures.jobs
        self.failed: pd.DataFrame = figures.failed
        self.skipped: int = figures.skipped

    @property
    def exit_code(self) -> int:
        """0 if every job has a plan. Otherwise it is the exit code that all the failures share, or else 1."""
        codes = {status: code for code, status in STATUS_OF.items()}
        found = {codes.get(status, 1) for status in self.failed["status"]}
        return max(found, default=0) if len(found) < 2 else 1

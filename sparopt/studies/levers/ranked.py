"""The levers in order, with their savings."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sparopt.arrays import Bools, Floats
from sparopt.results.plan import Plan
from sparopt.studies.levers.cuts import Cutter, Lever


@dataclass(frozen=True, eq=False)
class LeverStudy:
    """The levers in order, with the largest saving first."""

    plan: Plan
    by: float
    cutter: Cutter
    levers: Sequence[Lever]
    savings: Floats
    solved: Bools
    doubts: Floats  # About how far each estimate may be out.
    warnings: tuple[str, ...]

    def changes(self, row: int) -> list[dict[str, Any]]:
        return self.cutter.changes(self.levers[row])

    @cached_property
    def table(self) -> pd.DataFrame:
        network = self.plan.network
        number = np.array([lever.number for lever in self.levers], np.int64)
        of_site = np.array([lever.is_of_site for lever in self.levers], bool)

        def column(names: Any, applies: Bools) -> "pd.Series[Any]":
            return pd.Series(np.where(applies, names[number * applies], None), dtype=object)

        return pd.DataFrame(
            {
                "part": column(network.parts["part"], ~of_site),
                "name": column(network.parts["name"], ~of_site),
                "site": column(network.sites.names, of_site),
                "input": [lever.input.value for lever in self.levers],
                "saving": self.savings,
                "basis": np.where(self.solved, "solved", "estimated"),
            }
        )

"""A kit with its figures."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from sparopt.errors import Weight, by_weight, code_of, fields_of, noted
from sparopt.evaluation.cautions import CHECK
from sparopt.evaluation.holes import HOPELESS
from sparopt.literals import KitObjective, Status
from sparopt.optimisation.core.incumbent import relative_gap, status_of
from sparopt.optimisation.core.solution import Solution
from sparopt.results.plan import Plan, asks_for_simulation

_CHECK_THE_KIT = "check the kit with --simulate 10000"
_RENAMED = {"pipeline": "mean_demand", "backorders": "mean_short", "confidence": "confidence_alone"}


class Voyages(NamedTuple):
    """How many voyages were simulated, and in how many the kit lasted."""

    simulated: int
    completed: int

    @property
    def confidence(self) -> float:
        return self.completed / self.simulated

    @property
    def interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval of the confidence."""
        from scipy.special import betaincinv

        failed = self.simulated - self.completed
        low = betaincinv(self.completed, failed + 1, 0.025) if self.completed else 0.0
        high = betaincinv(self.completed + 1, failed, 0.975) if failed else 1.0
        return float(low), float(high)


def _for_a_kit(warning: str) -> str:
    """A kit is checked by its own flag, and not by the command that checks a plan."""
    if not asks_for_simulation(warning):
        return warning
    text = warning.removesuffix(CHECK) + _CHECK_THE_KIT
    return noted(code_of(warning), text, Weight.USUAL, **fields_of(warning))


@dataclass(frozen=True, eq=False)
class KitFigures:
    """The stock for one voyage, and the chance that it lasts."""

    plan: Plan  # On the network of the voyage.
    days: float
    solution: Solution | None  # None for a kit that was given.
    voyages: Voyages | None

    @property
    def site(self) -> str:
        return str(self.plan.network.sites.names[0])

    @cached_property
    def stock(self) -> pd.DataFrame:
        return self.plan.stock_table[["part", "site", "quantity", "buy", *_RENAMED]].rename(columns=_RENAMED)

    @cached_property
    def groups(self) -> pd.DataFrame:
        table = self.plan.groups[["site", "system", "count", "required", "readiness"]]
        return table.rename(columns={"readiness": "confidence"})

    @property
    def confidence(self) -> float:
        return float(self.groups["confidence"].prod())

    @property
    def objective(self) -> KitObjective | None:
        if self.solution is None:
            return None
        return "cost" if self.solution.goal.minimises_cost else "confidence"

    @property
    def bound(self) -> float | None:
        if self.solution is None:
            return None
        if self.objective == "cost":
            return self.solution.bound
        # The search minimises a risk, which is minus the logarithm of the confidence.
        return max(math.exp(-self.solution.bound), HOPELESS, self.confidence)

    @property
    def gap(self) -> float | None:
        if self.solution is None or self.bound is None:
            return None
        if self.objective == "cost":
            return self.solution.gap
        return (
            relative_gap(self.bound, self.confidence)
            if self.solution.gap or self.confidence < HOPELESS
            else 0.0
        )

    @property
    def status(self) -> Status:
        if self.solution is None or self.gap is None:
            return "evaluated"
        return status_of(self.gap, self.solution.tolerance)

    @property
    def simulated_confidence(self) -> float | None:
        return self.voyages.confidence if self.voyages else None

    @property
    def simulated_confidence_ci(self) -> tuple[float, float] | None:
        return self.voyages.interval if self.voyages else None

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        network = self.plan.network
        warnings = [_for_a_kit(warning) for warning in self.plan.warnings]
        shared = np.count_nonzero(network.fleet.removals, axis=1) > 1
        if shared.any():
            text = (
                "the types of system share parts, but their chances are taken as independent; "
                f"{_CHECK_THE_KIT}"
            )
            warnings.append(
                noted("kit-systems-share-parts", text, parts=network.parts["part"][shared].tolist())
            )
        return by_weight(warnings)

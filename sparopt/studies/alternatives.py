"""The same question again: as if nothing were owned, as if owned units could move, or for another target."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sparopt.errors import SparoptError, Weight, noted
from sparopt.model import Model, network_of, with_network
from sparopt.network.model import Network
from sparopt.optimisation.core import anytime, tuning
from sparopt.optimisation.core.anytime import Clock
from sparopt.problem.targets import wanted_values
from sparopt.progress import say

if TYPE_CHECKING:
    from sparopt.results.plan import Result


@dataclass(frozen=True)
class Saving:
    """In the objective's terms: money, money a year, or backorders."""

    amount: float
    share: float
    gap: float = 0.0  # Of the plan that moves units.


def _holding_of_unplanned(result: "Result") -> float:
    """What an annual plan saves by leaving owned units out, which is no saving by moves."""
    network = result._network
    if result.objective != "annual":
        return 0.0
    left_out = np.maximum(network.nodes.sum_by_part(network.on_hand - result._stock), 0)
    return float(left_out @ (network.cost_rate("holding_rate") * network.terms.mean_price))


class Alternatives:
    """Each is solved when it is first asked for. It is None if it has no plan."""

    def __init__(
        self,
        solve: Callable[..., "Result"],
        model: Model,
        targets: Any,
        seconds: float,
        options: dict[str, Any],
    ) -> None:
        self._solve, self._model, self._targets, self._options = solve, model, targets, options
        self.network = network_of(model)
        self.plan_seconds = seconds
        self._seconds = seconds * anytime.ALTERNATIVE.of_left
        self._owned_value = float(self.network.on_hand @ self.network.price)

    def _solved(self, model: Model, targets: Any, **changed: Any) -> "Result | None":
        try:
            return self._solve(model, targets, Clock(self._seconds), **self._options | changed)
        except SparoptError:
            return None

    @cached_property
    def from_scratch(self) -> "Result | None":
        """A budget grows by the value of what is owned, which then has to be bought too."""
        network, targets = self.network, dict(self._targets)
        if not network.on_hand.any():
            return None
        if (budget := wanted_values(network, targets).get("budget")) is not None:
            targets["budget"] = budget + self._owned_value
        say("planning from scratch, to find the surplus")
        return self._solved(with_network(self._model, network.unowned()), targets)

    @property
    def _too_large_to_move(self) -> bool:
        return len(self.network.terms.table) > tuning.SAVING_SUPPLY_ROWS

    @property
    def warnings(self) -> list[str]:
        if self._options["reallocate"] or not (self._too_large_to_move and self.network.on_hand.any()):
            return []
        text = "moving owned units between sites was not tried for so large a model; --reallocate tries it"
        return [noted("moves-not-tried", text, Weight.MINOR, rows=len(self.network.terms.table))]

    def saving_by_moves(self, result: "Result") -> Saving | None:
        """None where it is so small that a longer search might have found it without moves."""
        network, gap, before = self.network, self._options["gap"], result._minimised
        if self._options["reallocate"] or len(network.sites) == 1 or before <= 0 or not network.on_hand.any():
            return None
        if self._too_large_to_move:
            return None
        noise = before * min(max(gap, result.gap or 0.0, 1e-6), tuning.SURE_SAVING)
        scratch = self.from_scratch if result.objective == "cost" else None
        if scratch and before - (scratch.cost.total - self._owned_value) <= noise:  # Even if all found a use.
            return None
        if network.on_hand.size > tuning.SMALL_MODEL_PAIRS:
            gap = max(gap, tuning.SAVING_GAP)
        say("trying whether moving owned units would pay")
        moved = self._solved(self._model, self._targets, reallocate=True, gap=gap)
        amount = (
            before - moved._minimised - _holding_of_unplanned(moved) if moved and len(moved.moves) else 0.0
        )
        return Saving(amount, amount / before, moved.gap or 0.0) if moved and amount > noise else None

    def with_targets(self, result: "Result", targets: dict[str, float], network: Network) -> "Result | None":
        """`network` is this one, perhaps with other targets in its tables."""
        options: dict[str, Any] = {} if self._options["evaluator"] == "exact" else {"start": result}
        if self.network.on_hand.size > tuning.THOROUGH_PAIRS:
            options |= {
                "gap": max(self._options["gap"], tuning.SAVING_GAP, result.gap or 0.0),
                "method": "marginal",
            }
        say("pricing a point more or less")
        return self._solved(with_network(self._model, network), {**self._targets, **targets}, **options)

"""With a multiplier on each limit, the model falls apart into families of parts. Each kind is a subproblem.

A family's *value* is its measures times `weights`: the objective, plus each multiplier times its limit's row.
"""

from collections.abc import Iterator
from typing import Protocol

from sparopt.arrays import Floats, Ints
from sparopt.optimisation.core.anytime import Clock
from sparopt.optimisation.core.enumeration import Allowance, Enumerator, Listed


class Subproblem(Protocol):
    families: Ints

    def price(self, weights: Floats, clock: Clock) -> None:
        """Leave the pricer at the plans of least value that can be found for these families."""

    def lower_bound(self, weights: Floats, clock: Clock, may_lack: float) -> Floats:
        """A value that no plan of each family is under. It must just have been priced at these weights.

        Work may stop once the bounds lack no more than this share of the priced plans' value.
        """

    def higher_bounds(self, clock: Clock, insists: bool) -> Iterator[Floats]:
        """After `lower_bound`, yield ever higher floors for all the model's families, with 0 for others' own.

        They take ever longer, and end sooner unless the caller `insists`. The pricer may have moved on.
        """

    @property
    def is_slow(self) -> bool:
        """Whether those ended where insisting would have gained more."""

    def plans_within(self, lister: Enumerator, ceilings: Floats, allowance: Allowance) -> list[Listed] | None:
        """Every plan whose value is within its family's ceiling, or None if they pass the allowance."""

"""The difference between two plans, written only as finely as their gaps let it be known."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

_MOST_DIGITS = 3
_ROUNDING_ERROR = 1e-9  # As a share of the figures themselves.
_WIDE = 0.05  # Doubt above this share of the difference is spelt out.


def _power_under(value: float) -> float:
    return float(10.0 ** math.floor(math.log10(value)))


def to_digits(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")


@dataclass(frozen=True)
class Difference:
    """The change in a figure that two plans minimise, with the doubt that their gaps leave.

    Attributes:
        value: The difference between the two plans that were found.
        low: The least that the difference between the two best plans can be.
        high: The most that it can be.

    Examples:
        >>> change = sparopt.Difference.between(1000, 0.01, 1200, 0.01)
        >>> change.value, change.low, change.high, change.is_clear
        (200, 188.0, 210.0, True)
    """

    value: float
    low: float
    high: float

    @classmethod
    def between(cls, before: float, gap_before: float | None, after: float, gap_after: float | None) -> Self:
        """Compare two plans.

        Args:
            before: The first plan's value of the figure that both minimise.
            gap_before: The first plan's gap. It is None for a plan that was given, and not optimised.
            after: The second plan's value of that figure.
            gap_after: The second plan's gap.

        Returns:
            The second value less the first.
        """
        value = after - before
        if abs(value) <= _ROUNDING_ERROR * max(abs(before), abs(after)):
            value = 0.0
        return cls(value, value - (gap_after or 0.0) * after, value + (gap_before or 0.0) * before)

    def __neg__(self) -> Self:
        return replace(self, value=-self.value, low=-self.high, high=-self.low)

    def not_negative(self) -> Self:
        """Use a sign that is known beforehand, as it is for the cost of a stricter target.

        Returns:
            The difference, with each of its negative figures raised to 0.
        """
        return replace(self, value=max(self.value, 0.0), low=max(self.low, 0.0), high=max(self.high, 0.0))

    @property
    def _doubt(self) -> float:
        return max(self.value - self.low, self.high - self.value)

    @property
    def is_clear(self) -> bool:
        """Whether it is proved that there is a difference, and which way."""
        return self.low > 0 or self.high < 0

    @property
    def is_rough(self) -> bool:
        """Whether one figure, without its range, would mislead."""
        return self._doubt > _WIDE * abs(self.value)

    def rounded(self) -> Self:
        """Keep only the digits that are known.

        Returns:
            The difference with its range rounded outwards, and its value ending at the first doubtful digit.
        """
        if not (self.value or self._doubt):
            return self
        step = _power_under(2 * self._doubt) if self._doubt else 0.0
        if self.value:
            step = max(step, _power_under(abs(self.value)) / 10 ** (_MOST_DIGITS - 1))

        def stepped(figure: float, whole: Callable[[float], int], size: float) -> float:
            return to_digits(whole(round(figure / size, 6)) * size, 12)

        value = stepped(self.value, round, step) if self.is_clear else 0.0
        low, high = stepped(self.low, math.floor, step / 10), stepped(self.high, math.ceil, step / 10)
        if self.is_clear and not value:  # A difference that is proved is never shown as 0.
            value = to_digits(self.value, 1)
        return replace(self, value=value, low=low, high=high)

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
    """`value` is between the two plans that were found. That between the best two is from `low` to `high`."""

    value: float
    low: float
    high: float

    @classmethod
    def between(cls, before: float, gap_before: float | None, after: float, gap_after: float | None) -> Self:
        """Of a figure that both plans minimise. A plan that was given, and not optimised, has no gap."""
        value = after - before
        if abs(value) <= _ROUNDING_ERROR * max(abs(before), abs(after)):
            value = 0.0
        return cls(value, value - (gap_after or 0.0) * after, value + (gap_before or 0.0) * before)

    def __neg__(self) -> Self:
        return replace(self, value=-self.value, low=-self.high, high=-self.low)

    def not_negative(self) -> Self:
        """For a difference whose sign is known beforehand, such as the cost of a stricter target."""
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
        """The value's last digit is the first that is in doubt, and the range is rounded outwards."""
        if not (self.value or self._doubt):
            return self
        step = _power_under(2 * self._doubt) if self._doubt else 0.0
        if self.value:
            step = max(step, _power_under(abs(self.value)) / 10 ** (_MOST_DIGITS - 1))

        def stepped(figure: float, whole: Callable[[float], int], size: float) -> float:
            return to_digits(whole(round(figure / size, 6)) * size, 12)

        value = stepped(self.value, round, step) if self.is_clear else 0.0
        low, high = stepped(self.low, math.floor, step / 10), stepped(self.high, math.ceil, step / 10)
        return replace(self, value=value or to_digits(self.value, 1) * self.is_clear, low=low, high=high)

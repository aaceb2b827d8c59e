"""Whether a promise held: the rule, the sentence that says so, and the worst of several."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from sparopt.formatting import text

# The measures that are shares, of which more is better. Every other is limited from above.
SHARES = ("availability", "site_availability", "readiness", "fill_rate")
PERCENTAGES = (*SHARES, "run_out_risk")
_WORDS = {
    "availability": "{} availability",
    "site_availability": "{} availability",
    "readiness": "a readiness of {}",
    "fill_rate": "a fill rate of {}",
    "backorders": "{} backorders",
    "wait_hours": "a wait of {} hours",
    "run_out_risk": "a chance of running out of {}",
    "budget": "a budget of {}",
    "cost": "a cost of {}",
    "max_weight": "a weight of {}",
    "weight": "a weight of {}",
    "max_volume": "a volume of {}",
    "volume": "a volume of {}",
}
_ROUNDING = 1e-9


def figure(measure: str, value: float) -> str:
    if measure in ("budget", "cost"):
        return text.money(value)
    return text.percent(value) if measure in PERCENTAGES else text.number(value)


def in_words(measure: str, value: float, where: str = "") -> str:
    """Such as "a fill rate of 95.00% at north"."""
    words = _WORDS.get(measure, "{} " + text.heading(measure)).format(figure(measure, value))
    return f"{words} {where}".strip()


def standard_of(asked: float | None, promised: float) -> float:
    """What is judged: the target, or the promise where there was none."""
    return promised if asked is None else asked


@dataclass(frozen=True)
class Verdict:
    """A target, what the plan promised for it, and what came of it.

    Attributes:
        measure: What is judged, such as "availability" or "fill_rate".
        asked: The target. It is None where there was none, and then the promise itself is judged.
        promised: What the plan promised.
        realised: What the simulation or the replay gave.
        held: Whether the target was met, or missed by no more than the noise.
        noise: How far the run's own chance may have moved `realised`.
        where: What narrows the measure, such as "at north". It is blank for the whole model.
    """

    measure: str
    asked: float | None
    promised: float
    realised: float
    held: bool
    noise: float = 0.0
    where: str = ""

    @classmethod
    def judge(
        cls,
        measure: str,
        asked: float | None,
        promised: float,
        realised: float,
        noise: float = 0.0,
        where: str = "",
    ) -> "Verdict":
        """It held if the target is met, or missed by no more than `noise`, in the measure's own units."""
        standard = standard_of(asked, promised)
        allowed = noise + _ROUNDING * max(abs(standard), 1.0)
        held = bool(_missed_by(measure, standard, realised) <= allowed)
        asked = None if asked is None else float(asked)
        return cls(measure, asked, float(promised), float(realised), held, float(noise), where)

    @property
    def standard(self) -> float:
        """What is judged: the target, or the promise where there was none."""
        return standard_of(self.asked, self.promised)

    @property
    def missed_by(self) -> float:
        """In the measure's own units. It is negative where there was room to spare."""
        return _missed_by(self.measure, self.standard, self.realised)

    @property
    def severity(self) -> float:
        """The miss as a share of the shortage that was allowed, so that different measures compare."""
        allowed = 1 - self.standard if self.measure in SHARES else self.standard
        if allowed > 0:
            return self.missed_by / allowed
        return math.inf if self.missed_by > 0 else 0.0

    def sentence(self, source: str = "the simulation") -> str:
        """The opening line of a check. `source` is what gave the realised figure."""
        opening = "The promise held" if self.held else "The promise did not hold"
        standard = in_words(self.measure, self.standard, self.where)
        outcome = f"{source} gave {figure(self.measure, self.realised)}"
        if self.held and self.missed_by > _ROUNDING:
            outcome += ", which misses by no more than its own noise"
        if self.asked is None:
            return text.printable(f"{opening}: the plan promised {standard}, and {outcome}.")
        promised = figure(self.measure, self.promised)
        return text.printable(
            f"{opening}: the target was {standard}, the plan promised {promised}, and {outcome}."
        )

    def to_dict(self) -> dict[str, Any]:
        names = ("measure", "asked", "promised", "realised", "held", "noise", "where")
        return {name: getattr(self, name) for name in names}


def _missed_by(measure: str, standard: float, realised: float) -> float:
    return standard - realised if measure in SHARES else realised - standard


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """One that did not hold, if there is any, and of those the most severe."""
    return max(verdicts, key=lambda verdict: (not verdict.held, verdict.severity))

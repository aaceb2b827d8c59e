"""The risk of a contract: the chance that one month, quarter or year misses the targets."""

from dataclasses import dataclass

from sparopt.errors import count
from sparopt.formatting import text
from sparopt.literals import Judged
from sparopt.results.verdicts import figure, in_words
from sparopt.simulation.judging import PERIODS_A_YEAR, Misses
from sparopt.tables.files.sheets import Figure


def exact_percent(share: float) -> str:
    """A share as the user gave it, such as 99.5%."""
    return f"{100 * share:.10g}%"


@dataclass(frozen=True)
class Contract:
    """The chance that one period misses the targets, from a simulation.

    Attributes:
        judged: The length of the period.
        miss_chance: The chance that one such period misses a target.
        miss_chance_ci: The 95% interval of that chance.
        expected_penalty: What the misses are expected to cost a year. None without a penalty.
        penalty: What each period that misses costs, or None.
        periods: How many periods were simulated.
    """

    judged: Judged
    miss_chance: float
    miss_chance_ci: tuple[float, float]
    expected_penalty: float | None
    penalty: float | None
    periods: int

    @classmethod
    def of(cls, judged: Judged, misses: Misses, penalty: float | None = None) -> "Contract":
        expected = None if penalty is None else penalty * misses.chance * PERIODS_A_YEAR[judged]
        return cls(judged, misses.chance, (misses.low, misses.high), expected, penalty, misses.periods)

    def sheet_rows(self) -> list[tuple[str, object]]:
        low, high = self.miss_chance_ci
        figures = {
            f"Chance that a {self.judged} misses": (self.miss_chance, "percent"),
            "Low end of its 95% interval": (low, "percent"),
            "High end of its 95% interval": (high, "percent"),
            "Expected penalty a year": (self.expected_penalty, "money"),
        }
        return [
            (name, Figure(value, text.SHEET_FORMATS[kind]))
            for name, (value, kind) in figures.items()
            if value is not None
        ]

    def sentences(self, targets: str, currency: str = "") -> str:
        """Say what the chance is, and what it costs. `targets` names what a period may miss."""
        low, high = map(text.chance, self.miss_chance_ci)
        words = (
            f"The chance that a {self.judged} misses {targets} is {text.chance(self.miss_chance)} "
            f"({low} to {high}, from {count(self.periods, f'simulated {self.judged}')})."
        )
        if self.penalty is not None and self.expected_penalty is not None:
            expected = text.money(float(f"{self.expected_penalty:.3g}"), currency)
            words += (
                f" At {text.money(self.penalty, currency)} a miss, expect to pay about {expected} a year."
            )
        return text.printable(words)


@dataclass(frozen=True)
class RaisedTarget:
    """One target of service, before and after it was raised.

    Attributes:
        measure: What the target is on, such as "availability".
        where: The site, system or group that it is narrowed to. It is blank for the whole model.
        asked: The value that each period is judged on.
        raised: The mean value that the plan was solved for.
    """

    measure: str
    where: str
    asked: float
    raised: float


@dataclass(frozen=True)
class Assurance:
    """How far the mean targets were raised, so that enough single periods meet those that were asked for.

    Attributes:
        share: The share of periods that must meet the targets.
        targets: Each target of service, as asked and as raised.
    """

    share: float
    targets: tuple[RaisedTarget, ...]

    @property
    def raised(self) -> bool:
        """Whether any target had to be raised."""
        return any(target.raised != target.asked for target in self.targets)

    def sentence(self, judged: str) -> str:
        aim = f"{exact_percent(self.share)} of {judged}s"
        several = len(self.targets) > 1
        if not self.raised:
            return f"The mean {'targets are' if several else 'target is'} met in {aim} without being raised."
        first = self.targets[0]
        asked = in_words(first.measure, first.asked, first.where)
        raised = figure(first.measure, first.raised)
        if several:
            return (
                f"To be met in {aim}, the mean targets were all raised, such as from {asked} to {raised}. "
                "The gap is for the raised targets."
            )
        return (
            f"To be met in {aim}, the mean target was raised from {asked} to {raised}. "
            "The gap is for the raised target."
        )

"""The risk of a contract: the chance that one month, quarter or year misses the targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sparopt.errors import InputError, count, noted
from sparopt.formatting import text
from sparopt.network.model import Network
from sparopt.simulation.judging import PERIODS_A_YEAR, Effort, Judging, Misses
from sparopt.simulation.replications import Design
from sparopt.simulation.world import World
from sparopt.studies.promises import Promise
from sparopt.tables.files.sheets import Figure


@dataclass(frozen=True)
class Contract:
    """`miss_chance` is that of one `judged` period, from so many simulated `periods`, with its 95% interval.

    `expected_penalty` is for a year, at `penalty` for each period that misses. Both are None without one.
    """

    judged: str
    miss_chance: float
    miss_chance_ci: tuple[float, float]
    expected_penalty: float | None
    penalty: float | None
    periods: int

    @classmethod
    def of(cls, judged: str, misses: Misses, penalty: float | None = None) -> "Contract":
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
        """`targets` are in words."""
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


def named(promises: Sequence[Promise]) -> str:
    """The targets of a contract, as what a period misses."""
    if len(promises) == 2:
        return "either of the two targets"
    if len(promises) > 1:
        return f"any of the {len(promises):,} targets"
    kind = "promise" if promises[0].asked is None else "target"
    return f"the {kind}, {promises[0]},"


def refuse(code: str, words: str, **fields: Any) -> InputError:
    return InputError(noted(code, words, **fields))


def require_targets(promises: Sequence[Promise]) -> None:
    if not promises:
        raise refuse(
            "judged-without-target",
            "--judged needs a target for a period to miss: give --availability, --site-availability, "
            "--readiness, --backorders, --wait-hours or --fill-rate, "
            "or set one in settings, fleet or targets",
        )


def judging(
    network: Network, world: World, design: Design, judged: str, promises: Sequence[Promise], effort: Effort
) -> Judging:
    """Refuses a run that holds no whole period."""
    targets = [(each.gauge, each.standard) for each in promises if each.gauge]
    experiment = Judging(network, world, design, judged, targets, effort)
    if not experiment.periods_a_run:
        cause = "--years" if design.years else "horizon_years"
        words = f"--judged {judged}: {cause} is {experiment.years:g}, which holds no whole {judged}"
        raise refuse("no-whole-period", words, judged=judged, years=experiment.years)
    return experiment

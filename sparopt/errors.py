"""What can go wrong, and the exit code of each."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field


class SparoptError(Exception):
    """The base of every error that sparopt raises on purpose."""

    exit_code = 1


class InputError(SparoptError, ValueError):
    """Bad tables or options. `problems` has one line for each."""

    exit_code = 2

    def __init__(self, *problems: str, warnings: Sequence[str] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.warnings = tuple(warnings)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UnreachableError(SparoptError):
    """It is proved that no plan meets the targets."""

    exit_code = 3


class NoPlanError(SparoptError):
    """No plan was found, though none was ruled out."""

    exit_code = 4


@dataclass
class Findings:
    """Collects errors and warnings, so that the user sees them all in one go."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors), warnings=self.warnings)


def some(names: Collection[object], most: int = 5) -> str:
    """The first few names, for a message."""
    shown = ", ".join(str(name) for name in list(names)[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def require(holds: object, problem: str) -> None:
    if not holds:
        raise InputError(problem)

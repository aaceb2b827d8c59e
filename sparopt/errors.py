"""What can go wrong, and the exit code of each."""

import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self


class Weight(IntEnum):
    """How near the top a warning stands."""

    FIRST = 0
    CHANGES_ANSWER = 1
    USUAL = 2
    MINOR = 3


class Note(str):
    """A warning or an error, with its weight and the flags that would settle it."""

    weight: Weight
    flags: tuple[str, ...]

    def __new__(cls, text: str, weight: Weight = Weight.CHANGES_ANSWER, flags: Sequence[str] = ()) -> Self:
        note = super().__new__(cls, text)
        note.weight, note.flags = weight, tuple(flags)
        return note


def minor(text: str) -> Note:
    return Note(text, Weight.MINOR)


def by_weight(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each warning once, with those that change the answer first."""
    return tuple(sorted(dict.fromkeys(warnings), key=lambda each: getattr(each, "weight", Weight.USUAL)))


class SparoptError(Exception):
    """The base of every error that sparopt raises on purpose."""

    exit_code = 1
    warnings: tuple[str, ...] = ()

    @property
    def lines(self) -> list[str]:
        """The message, with each line that is a Note kept as one."""
        return [
            line
            for each in self.args
            for line in ([each] if isinstance(each, Note) else str(each).splitlines())
        ]


class InputError(SparoptError, ValueError):
    """Bad tables or options. `problems` has one line for each."""

    exit_code = 2

    def __init__(self, *problems: str, warnings: Sequence[str] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.warnings = by_weight(warnings)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UnreachableError(SparoptError):
    """It is proved that no plan meets the targets."""

    exit_code = 3

    def __str__(self) -> str:
        return "\n".join(self.lines)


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


def quoted(names: Iterable[object], most: int = 5) -> str:
    return some([f'"{name}"' for name in names], most)


def typed(*arguments: str) -> str:
    """Arguments as they are pasted into a shell."""

    def spelt(argument: str) -> str:
        if re.fullmatch(r"[\w%+,./:=@-]+", argument):
            return argument
        return shlex.quote(argument) if re.search(r'["$`!]|\\(?:\\|$)', argument) else f'"{argument}"'

    return " ".join(map(spelt, arguments))


def with_flag(text: str, flag: str, value: str, weight: Weight = Weight.CHANGES_ANSWER) -> Note:
    """A note that ends in the flag that settles it."""
    return Note(f"{text} {typed(flag, value)}", weight, (flag, value))

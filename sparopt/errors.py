"""What can go wrong, and the exit code of each."""

import difflib
import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Self

from sparopt.account import Account


class Weight(IntEnum):
    """How near the top a warning stands."""

    FIRST = 0
    CHANGES_ANSWER = 1
    USUAL = 2
    MINOR = 3


@dataclass(frozen=True)
class Answer:
    """One way to answer a question about the files."""

    label: str
    flags: tuple[str, ...]  # Flags and their values, in turn.
    evidence: str = ""  # Sample values, and the totals that it leads to.
    # What the user must still type, if anything. It takes the place of the N that ends the last flag's value.
    blank: str = ""

    def __str__(self) -> str:
        evidence = f" ({self.evidence})" if self.evidence else ""
        blank = f", where N is {self.blank}" if self.blank else ""
        return f"{self.label}{evidence}: {typed(*self.flags)}{blank}"


class Note(str):
    """A warning or an error, with what a program needs to word it or to act on it.

    `code` names its kind, and `fields` holds its facts, such as the file and the header. `plain` is its text
    without any flag. `flags` would settle it; where there is a choice, `answers` has each way to.
    """

    weight: Weight
    flags: tuple[str, ...]
    code: str
    fields: Mapping[str, object]
    plain: str
    answers: tuple[Answer, ...]

    def __new__(
        cls,
        text: str,
        weight: Weight = Weight.CHANGES_ANSWER,
        flags: Sequence[str] = (),
        *,
        code: str = "",
        fields: Mapping[str, object] | None = None,
        plain: str = "",
        answers: Sequence[Answer] = (),
    ) -> Self:
        note = super().__new__(cls, text)
        note.weight = weight
        note.flags = tuple(flags)
        note.code = code
        note.fields = dict(fields or {})
        note.plain = plain or str(text)
        note.answers = tuple(answers)
        return note


def noted(code: str, text: str, weight: Weight = Weight.USUAL, /, **fields: object) -> Note:
    """A note with a code and fields, which names no flag."""
    return Note(text, weight, code=code, fields=fields)


def with_answers(
    code: str,
    text: str,
    answers: Sequence[Answer],
    weight: Weight = Weight.CHANGES_ANSWER,
    /,
    **fields: object,
) -> Note:
    """A note that ends in the ways to settle it."""
    whole = " ".join([text, *(f"{answer}." for answer in answers)]).removesuffix(".")
    return Note(whole, weight, code=code, fields=fields, plain=text, answers=answers)


def minor(text: str) -> Note:
    return Note(text, Weight.MINOR)


def code_of(message: str) -> str:
    """Blank for a message that has none."""
    return message.code if isinstance(message, Note) else ""


def fields_of(message: str) -> Mapping[str, object]:
    """Return a message's fields, which are empty for a plain string."""
    return message.fields if isinstance(message, Note) else {}


def by_weight(warnings: Iterable[str]) -> tuple[str, ...]:
    """Each warning once, with those that change the answer first."""
    return tuple(sorted(dict.fromkeys(warnings), key=lambda each: getattr(each, "weight", Weight.USUAL)))


class SparoptError(Exception):
    """The base of every error that sparopt raises on purpose.

    An error may report several problems, one to a line. `code` and `fields` are those of the first line
    that has a code. Each of `lines` has its own.
    """

    exit_code = 1
    warnings: tuple[str, ...] = ()
    _general_code = "error"  # For an error none of whose lines has a code.

    @property
    def code(self) -> str:
        """The kind of error, such as "missing-column". Unlike the text, it is for programs to read."""
        return code_of(self._first_coded_line()) or self._general_code

    @property
    def fields(self) -> Mapping[str, object]:
        """The facts of the error, such as its file, row and column."""
        return fields_of(self._first_coded_line())

    def _first_coded_line(self) -> str:
        return next((line for line in self.lines if code_of(line)), "")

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
    _general_code = "bad-input"
    worth_trying: tuple[
        tuple[str, ...], ...
    ] = ()  # Flags that were tried, and with which the reading got further.

    def __init__(self, *problems: str, warnings: Sequence[str] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.warnings = by_weight(warnings)

    def __str__(self) -> str:
        return "\n".join(self.problems)


class UnreachableError(SparoptError):
    """It is proved that no plan meets the targets."""

    exit_code = 3
    _general_code = "unreachable"

    def __str__(self) -> str:
        return "\n".join(self.lines)


class NoPlanError(SparoptError):
    """No plan was found, though none was ruled out."""

    exit_code = 4
    _general_code = "no-plan"


@dataclass
class Findings:
    """Collects errors and warnings, so that the user sees them all in one go."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    account: Account = field(default_factory=Account)
    accepted: frozenset[str] = frozenset()  # The codes of the doubts that the user has set aside.

    def doubt(
        self, code: str, question: str, answers: Sequence[Answer], kept: Answer, /, **fields: object
    ) -> None:
        """Stop the run with a question, unless the user has accepted the present reading, `kept`."""
        if code not in self.accepted:
            keeping = replace(kept, flags=("--accept", code))
            self.errors.append(with_answers(code, question, [*answers, keeping], **fields))

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors), warnings=self.warnings)


def some(names: Collection[object], most: int = 5) -> str:
    """The first few names, for a message."""
    shown = ", ".join(str(name) for name in list(names)[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def units(number: float) -> str:
    return f"{number:,.10g} {'unit' if number == 1 else 'units'}"


def require(holds: object, problem: str) -> None:
    if not holds:
        raise InputError(problem)


def require_choice(name: str, given: str, choices: Iterable[str]) -> None:
    """Raise an InputError unless the option `name` was given one of its choices."""
    choices = list(choices)
    if given not in choices:
        text = f'--{name}: "{given}" is not one of {", ".join(choices)}{nearest(given, choices)}'
        raise InputError(noted("bad-choice", text, flag=f"--{name}", value=given, choices=choices))


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """Return a "did you mean" to end a message with, or "" if no known name is close to `name`."""
    by_lower_case = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_lower_case, n=1, cutoff=cutoff)
    return f'; did you mean "{by_lower_case[close[0]]}"?' if close else ""


def flag(name: str) -> str:
    """Return the command line's flag for a keyword: "--fill-rate" for "fill_rate"."""
    return "--" + name.replace("_", "-")


def quoted(names: Iterable[object], most: int = 5) -> str:
    return some([f'"{name}"' for name in names], most)


def typed(*arguments: str) -> str:
    """Arguments as they are pasted into a shell."""

    def spelt(argument: str) -> str:
        if re.fullmatch(r"[\w%+,./:=@-]+", argument):
            return argument
        return shlex.quote(argument) if re.search(r'["$`!]|\\(?:\\|$)', argument) else f'"{argument}"'

    return " ".join(map(spelt, arguments))


def with_flag(
    text: str, flag: str, value: str, weight: Weight = Weight.CHANGES_ANSWER, code: str = "", **fields: object
) -> Note:
    """A note that ends in the flag that settles it."""
    return Note(f"{text} {typed(flag, value)}", weight, (flag, value), code=code, fields=fields, plain=text)

"""A message that is a string, and also carries what a program needs to act on it."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

from sparopt.errors.phrases import some, typed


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
    without any flag. `flags` would resolve it. Where there is a choice, `answers` has each way to do so.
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

    @property
    def detail(self) -> str:
        """The text without the file, the rows and the header that it starts with, if its fields name them."""
        file = str(self.fields.get("file", ""))
        rows: Any = self.fields.get("rows")
        if not isinstance(rows, list):
            rows = [self.fields["row"]] if "row" in self.fields else []
        for place in (Location(file, str(self.fields.get("header", "")), rows), Location(file)):
            if file and self.startswith(f"{place}: "):
                return self.removeprefix(f"{place}: ")
        return str(self)


def noted(code: str, text: str, weight: Weight = Weight.USUAL, /, **fields: object) -> Note:
    """Return a note with a code and fields, which names no flag."""
    return Note(text, weight, code=code, fields=fields)


def with_answers(
    code: str,
    text: str,
    answers: Sequence[Answer],
    weight: Weight = Weight.CHANGES_ANSWER,
    /,
    **fields: object,
) -> Note:
    """Return a note that ends in the ways to answer it."""
    whole = " ".join([text, *(f"{answer}." for answer in answers)]).removesuffix(".")
    return Note(whole, weight, code=code, fields=fields, plain=text, answers=answers)


def minor(text: str) -> Note:
    return Note(text, Weight.MINOR)


def code_of(message: str) -> str:
    """Return a message's code, which is blank for a plain string."""
    return message.code if isinstance(message, Note) else ""


def fields_of(message: str) -> Mapping[str, object]:
    """Return a message's fields, which are empty for a plain string."""
    return message.fields if isinstance(message, Note) else {}


def by_weight(warnings: Iterable[str]) -> tuple[str, ...]:
    """Return each warning once, with those that change the answer first."""
    return tuple(
        sorted(dict.fromkeys(warnings), key=lambda warning: getattr(warning, "weight", Weight.USUAL))
    )


def with_flag(
    text: str, flag: str, value: str, weight: Weight = Weight.CHANGES_ANSWER, code: str = "", **fields: object
) -> Note:
    """Return a note that ends in the flag that resolves it."""
    return Note(f"{text} {typed(flag, value)}", weight, (flag, value), code=code, fields=fields, plain=text)


@dataclass(frozen=True)
class Location:
    """The place in a table that a message is about. As text it reads "parts.csv, row 14, repair_days"."""

    file: str
    header: str = ""  # As the file has it.
    rows: Collection[int] = ()  # As a spreadsheet numbers them.
    column: str = ""  # The standard name of the column that the header means.

    def __str__(self) -> str:
        pieces = [self.file]
        if len(self.rows):
            pieces.append(f"row {some(self.rows)}")
        if self.header:
            pieces.append(self.header)
        return ", ".join(pieces)

    @property
    def fields(self) -> dict[str, Any]:
        """Those of file, row, rows, header and column that are known. `row` is the first of the rows."""
        fields: dict[str, Any] = {"file": self.file}
        rows = [int(row) for row in self.rows]
        if rows:
            fields["row"] = rows[0]
        if len(rows) > 1:
            fields["rows"] = rows
        if self.header:
            fields["header"] = self.header
        if self.column:
            fields["column"] = self.column
        return fields

    def note(self, code: str, text: str, weight: Weight = Weight.USUAL, /, **fields: object) -> Note:
        """Return a note that starts with this place, and has it among its fields."""
        return Note(f"{self}: {text}", weight, code=code, fields=self.fields | fields)


def file_note(file: object, code: str, text: str, /, **fields: object) -> Note:
    """Return a note about a whole file or folder, which starts with its name or its path."""
    return Location(str(file)).note(code, text, Weight.USUAL, **fields)

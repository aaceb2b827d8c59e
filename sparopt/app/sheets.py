"""A sheet of the planner's files: where it is, and what the server must know of it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import sparopt


class Place(NamedTuple):
    """One sheet of a workbook, or a whole file, whose `sheet` is blank."""

    file: Path
    sheet: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.sheet}" if self.sheet else str(self.file)

    @property
    def origin(self) -> str:
        """How the library names it, in its messages and in a rule's scope."""
        return f"{self.file.name}, sheet {self.sheet.strip()}" if self.sheet else self.file.name

    @property
    def title(self) -> str:
        """How the page names it."""
        return f"{self.file.name} › {self.sheet}" if self.sheet else self.file.name


def _letters_and_digits(header: str) -> str:
    """Return a header as the library compares it."""
    return re.sub(r"[\W_]", "", header.casefold())


@dataclass(frozen=True)
class Sheet:
    place: Place
    table: str  # What it is read as; blank if it is not read.
    likely: str  # What its name or its columns suggest.
    has_rows: bool
    headers: dict[str, str]  # By column letter.
    named_units: dict[str, str]  # By column letter: the unit of time that its header names.
    unit_rules: dict[tuple[str, str], str]  # By column and unit: the name that reads it in that unit.

    @classmethod
    def of(cls, excerpt: sparopt.Excerpt) -> "Sheet":
        choices = excerpt.choices[["column", "unit", "rule"]].to_numpy()
        return cls(
            Place(excerpt.file, excerpt.sheet),
            excerpt.table,
            excerpt.likely,
            has_rows=len(excerpt.rows) > 0,
            headers=dict(excerpt.columns[["letter", "header"]].to_numpy()),
            named_units=dict(excerpt.named_units),
            unit_rules={(column, unit): rule for column, unit, rule in choices},
        )

    def letters_of(self, header: str) -> list[str]:
        wanted = _letters_and_digits(header)
        if not wanted:
            return []
        return [letter for letter, written in self.headers.items() if _letters_and_digits(written) == wanted]

    def name_of(self, letter: str) -> str:
        """Return the name by which a rule calls a column: its header, or its letter if that is blank or
        repeated.
        """
        header = self.headers[letter]
        if self.letters_of(header) == [letter] and not header.startswith("@"):
            return header
        return f"@{letter}"

    def has_headers_of(self, other: "Sheet") -> bool:
        own, others = (set(map(_letters_and_digits, sheet.headers.values())) for sheet in (self, other))
        return own == others and any(own)

"""A sheet or a file as it was found: a grid of cells, whose columns go by letters."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


class Percentage(float):
    """A number that a workbook shows with a percent sign: 0.05 as 5%."""


class Shown(float):
    """A number that a workbook shows as an identifier: 7 as 007, or as 000-0007."""

    text = ""

    @classmethod
    def of(cls, value: float, text: str) -> "Shown":
        shown = cls(value)
        shown.text = text
        return shown


def letter(column: int) -> str:
    """Return the name by which a rule calls a column: @A for the first, as a spreadsheet has it."""
    higher, last = divmod(column, 26)
    prefix = letter(higher - 1) if higher > 0 else "@"
    return prefix + chr(ord("A") + last)


def column_number(text: str) -> int | None:
    """Return the column that a name such as @C stands for, counted from 0, or None for any other text."""
    found = re.fullmatch(r"@([A-Za-z]{1,3})", text.strip())
    return number_of_letters(found[1]) if found else None


def number_of_letters(letters: str) -> int:
    """Return the column that a spreadsheet calls by these letters, counted from 0."""
    number = 0
    for character in letters.upper():
        number = 26 * number + ord(character) - ord("A") + 1
    return number - 1


@dataclass(frozen=True)
class Grid:
    origin: str  # How messages name it: "parts.csv", or "model.xlsx, sheet parts".
    rows: Sequence[Sequence[Any]]
    delimiter: str = ""  # Empty where cells carry their own types.
    workbook: bool = False
    rearranged: bool = False  # Its rows are no longer the file's own.

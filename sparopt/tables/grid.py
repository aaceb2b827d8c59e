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
    """@A for the first column, as a spreadsheet has it."""
    return (letter(column // 26 - 1) if column > 25 else "@") + chr(65 + column % 26)


def column_number(text: str) -> int | None:
    """The column that @C names, counted from 0."""
    if not (found := re.fullmatch(r"@([A-Za-z]{1,3})", text.strip())):
        return None
    return sum((ord(each) - 64) * 26**n for n, each in enumerate(reversed(found[1].upper()))) - 1


@dataclass(frozen=True)
class Grid:
    origin: str  # How messages name it: "parts.csv", or "model.xlsx, sheet parts".
    rows: Sequence[Sequence[Any]]
    delimiter: str = ""  # Empty where cells carry their own types.
    workbook: bool = False
    rearranged: bool = False  # Its rows are no longer the file's own.

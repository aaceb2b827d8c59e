"""A time whose unit is given row by row: in its own cell, as "14D", or in the next column."""

import re
from collections.abc import Sequence
from typing import Any

from sparopt.tables import dialects
from sparopt.tables.values.headers import in_hours, time_unit
from sparopt.tables.values.numbers import cell_value, scan, with_word
from sparopt.tables.values.text import as_text

_UNIT_HEADER = re.compile(dialects.any_of("time_unit_header"))


def is_time_unit_header(header: str) -> bool:
    return bool(_UNIT_HEADER.fullmatch(dialects.squash(header)))


def in_one_unit(cells: Sequence[Any], units: Sequence[Any] | None, native: str) -> list[Any] | None:
    """Convert times to the `native` unit.

    Returns None unless every time has a unit, and leaves no doubt about its decimals.
    """
    converted: list[Any] = []
    for row, cell in enumerate(cells):
        if not as_text(cell):
            converted.append("")
            continue
        if units is None:
            number, word = with_word(cell) or (cell, "")
        else:
            number = cell
            word = as_text(units[row])
        written = scan(number) if isinstance(number, str) else None
        value = cell_value(number, ".")[0]
        unit = time_unit(word)
        if value is None or not unit or (written and written.ambiguous):
            return None
        converted.append(value * in_hours(unit) / in_hours(native))
    return converted if any(time != "" for time in converted) else None

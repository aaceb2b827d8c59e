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
    """The times in the `native` unit. None unless every one has a unit, and no doubt about its decimals."""
    converted: list[Any] = []
    for row, cell in enumerate(cells):
        if not as_text(cell):
            converted.append("")
            continue
        number, word = (cell, as_text(units[row])) if units is not None else with_word(cell) or (cell, "")
        written = scan(number) if isinstance(number, str) else None
        value, unit = cell_value(number, ".")[0], time_unit(word)
        if value is None or not unit or (written and written.ambiguous):
            return None
        converted.append(value * in_hours(unit) / in_hours(native))
    return converted if any(each != "" for each in converted) else None

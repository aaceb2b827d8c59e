"""--where: keeping only some of a table's rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from sparopt.arrays import Bools
from sparopt.errors import InputError, quoted, require
from sparopt.tables.dialects import squash
from sparopt.tables.layout.cells import as_text
from sparopt.tables.layout.table_area import Layout
from sparopt.tables.rules import letter, lettered


def is_named(rule: str, header: str, column: str) -> bool:
    """A rule may name a header as it is written, or the column that it means."""
    return squash(rule) in (squash(header), squash(column)) and bool(squash(rule))


def filtered_columns(
    where: Mapping[str, tuple[str, ...]], table: str, headers: Sequence[str], columns: Mapping[int, str]
) -> dict[int, str]:
    """The rule for each column of this table that has one."""
    found: dict[int, str] = {}
    for rule in where:
        if place := lettered(rule):
            if place[0] == table:
                last = letter(len(headers) - 1)[1:]
                require(place[1] < len(headers), f"--where {rule}: the {table} table ends at column {last}")
                found[place[1]] = rule
            continue
        written = [n for n, header in enumerate(headers) if is_named(rule, header, "")]
        meant = [n for n, column in columns.items() if is_named(rule, "", column)]
        found |= dict.fromkeys([*written, *meant][:1], rule)
    return found


def _plain(text: str) -> str:
    return text.lstrip("0") or "0" if text.isdecimal() else text.casefold()


def _spellings(text: str) -> set[str]:
    """A label such as "261 GI for order" is of the type 261."""
    return {_plain(text), _plain(text.partition(" ")[0] if text[:3].isdecimal() else text)}


def _listed(values: Sequence[str]) -> Sequence[str]:
    """Without the flag's whole text, which comes last in case it is one value with a comma."""
    whole = len(values) > 1 and {each.strip() for each in values[-1].split(",")} == set(values[:-1])
    return values[:-1] if whole else values


def unmatched(labels: Sequence[str], values: Sequence[str]) -> list[str]:
    """The values of a rule that none of a column's labels has."""
    known, listed = set[str]().union(*map(_spellings, labels)), _listed(values)
    if len(listed) < len(values) and _plain(values[-1]) in known:
        return []
    return [value for value in listed if value and _plain(value) not in known]


def rows_kept(layout: Layout, n: int, values: Sequence[str], origin: str) -> Bools:
    wanted, texts = (
        set(map(_plain, values)),
        {cell: as_text(cell) for cell in dict.fromkeys(layout.columns[n])},
    )
    kept = {cell for cell, text in texts.items() if _spellings(text) & wanted}
    if not kept and texts:
        raise InputError(
            f"{origin}, {as_text(layout.header[n])}: --where keeps no row, as none has "
            f"{quoted(_listed(values))}; the values are {quoted(dict.fromkeys(texts.values()), 10)}"
        )
    return np.fromiter(map(kept.__contains__, layout.columns[n]), bool, len(layout.rows))

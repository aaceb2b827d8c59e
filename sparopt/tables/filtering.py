"""--where: keeping only some of a table's rows."""

from collections.abc import Mapping, Sequence

import numpy as np

from sparopt.arrays import Bools
from sparopt.errors import InputError, quoted
from sparopt.tables.cells import as_text
from sparopt.tables.headers import squash
from sparopt.tables.layout import Layout
from sparopt.tables.rules import lettered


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
            found |= {place[1]: rule} if place[0] == table and place[1] < len(headers) else {}
            continue
        written = [n for n, header in enumerate(headers) if is_named(rule, header, "")]
        meant = [n for n, column in columns.items() if is_named(rule, "", column)]
        found |= dict.fromkeys([*written, *meant][:1], rule)
    return found


def _plain(text: str) -> str:
    return text.lstrip("0") or "0" if text.isdecimal() else text.casefold()


def rows_kept(layout: Layout, n: int, values: Sequence[str], origin: str) -> Bools:
    wanted, texts = (
        set(map(_plain, values)),
        {cell: as_text(cell) for cell in dict.fromkeys(layout.columns[n])},
    )
    # "261 GI for order" is of the type 261.
    coded = {cell: text.partition(" ")[0] if text[:3].isdecimal() else text for cell, text in texts.items()}
    kept = {cell for cell, text in texts.items() if {_plain(text), _plain(coded[cell])} & wanted}
    if not kept and texts:
        raise InputError(
            f"{origin}, {as_text(layout.header[n])}: --where keeps no row, as none has "
            f"{quoted(values[:-1] or values)}; the values are {quoted(dict.fromkeys(texts.values()), 10)}"
        )
    return np.fromiter(map(kept.__contains__, layout.columns[n]), bool, len(layout.rows))
